//! Records that are compressed, have no value, or were compacted away.

use std::collections::BTreeSet;

use rdkafka::producer::FutureRecord;

use super::{LONG_AGO, admin::Admin, broker::Broker, has_no_warning_or_reject, now, reading};
use crate::sources::{has_stored_once, numbered, numbered_all, rejects, servers::KafkaTopic};
use crate::support::{PATIENCE, until};

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn each_codec_is_read_as_java_and_as_librdkafka_write_it() {
    let broker = Broker::shared().await;
    for (id, codec) in (1..).zip(["gzip", "snappy", "lz4", "zstd"]) {
        let topic = broker.topic(1, &[("compression.type", codec)]).await;
        let node = reading(&topic.source()).await;
        // The broker compresses the first batches itself, and keeps the others as they come.
        topic.send_to(0, &numbered_all(0..50)).await;
        topic.send_by(&topic.producer(&[("compression.codec", codec)]), 0, now(), &numbered_all(50..100)).await;
        has_stored_once(&node, 0..100).await;
        assert_eq!(codecs(&std::fs::read(broker.first_segment(&topic)).unwrap()), [id].into(), "{codec}");
    }
}

/// The ids of the codecs of a segment's batches.
fn codecs(mut segment: &[u8]) -> BTreeSet<u8> {
    let mut codecs = BTreeSet::new();
    while !segment.is_empty() {
        codecs.insert(segment[22] & 0b111);
        segment = &segment[12 + u32::from_be_bytes(segment[8..12].try_into().unwrap()) as usize..];
    }
    codecs
}

/// A record without a number is a tombstone.
async fn send_keyed(topic: &KafkaTopic, time: i64, records: &[(&str, Option<u64>)]) {
    let producer = topic.producer(&[]);
    for (key, number) in records {
        let value = number.map(|number| numbered("acme", number));
        let mut record = FutureRecord::to(&topic.name).key(*key).timestamp(time);
        record.payload = value.as_ref();
        producer.send(record, PATIENCE).await.unwrap();
    }
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn a_tombstone_is_passed_over_and_an_empty_value_is_a_reject() {
    let topic = Broker::shared().await.topic(1, &[]).await;
    let node = reading(&topic.source()).await;
    send_keyed(&topic, now(), &[("a", Some(0)), ("a", None)]).await;
    topic.send_to(0, &[String::new()]).await;
    send_keyed(&topic, now(), &[("b", Some(1)), ("b", None)]).await;
    has_stored_once(&node, 0..2).await;
    let rejects = rejects(&node).await;
    assert!(rejects.len() == 1 && rejects[0]["position"].as_str().unwrap().starts_with("0:2@"), "{rejects:?}");
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn gaps_that_compaction_leaves_are_no_loss_and_no_lag() {
    let settings = [("cleanup.policy", "compact"), ("min.cleanable.dirty.ratio", "0"), ("segment.ms", "60000")];
    let topic = Broker::shared().await.topic(1, &settings).await;
    let mut node = reading(&topic.source()).await;
    send_keyed(&topic, LONG_AGO, &[("a", Some(0)), ("b", Some(1))]).await;
    has_stored_once(&node, 0..2).await;
    node.stop().await;

    // The last record that was read goes, and so do some that were not.
    let records = [("c", Some(100)), ("b", Some(2)), ("d", Some(101)), ("d", None), ("c", Some(3))];
    send_keyed(&topic, LONG_AGO, &records).await;
    // Its time closes the segment, which only then is compacted.
    send_keyed(&topic, now(), &[("e", Some(4))]).await;
    until("the topic is compacted", async || topic.offsets() == [0, 3, 5, 6, 7]).await;

    let node = node.recipe().start().await;
    has_stored_once(&node, 0..5).await;
    has_no_warning_or_reject(&node).await;
}
