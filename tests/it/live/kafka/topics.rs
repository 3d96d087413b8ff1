//! Topics that get more partitions, lose records to retention, or are made again.

use nix::sys::signal::Signal;

use super::{LONG_AGO, admin::Admin, broker::Broker, has_no_warning_or_reject, now, reading};
use crate::sources::servers::KafkaTopic;
use crate::sources::{doctor, failing, has_accepted, has_stored_once, numbered_all, source_where, warns};
use crate::support::{Node, until};

const MADE_AGAIN: &str = "the topic was made again, and is read from its start";

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn added_partitions_are_read_from_their_start() {
    let topic = Broker::shared().await.topic(1, &[]).await;
    let mut node = reading(&topic.source()).await;
    topic.send_to(0, &numbered_all(0..2)).await;
    has_stored_once(&node, 0..2).await;

    // Frozen, so that the records are there before the source hears of their partitions.
    node.signal(Signal::SIGSTOP);
    topic.grow_to(3).await;
    topic.send_to(1, &numbered_all(2..4)).await;
    topic.send_to(2, &numbered_all(4..6)).await;
    node.signal(Signal::SIGCONT);
    has_stored_once(&node, 0..6).await;

    // An offset in the group counts only at the first connection.
    node.stop().await;
    topic.grow_to(4).await;
    topic.send_to(3, &numbered_all(6..9)).await;
    topic.commit(3, 2);
    let node = node.recipe().start().await;
    has_stored_once(&node, 0..9).await;
    has_no_warning_or_reject(&node).await;
}

/// A node that has read three records in each of two partitions. All are dated [`LONG_AGO`].
async fn after_six() -> (KafkaTopic, Node) {
    let topic = Broker::shared().await.topic(2, &[]).await;
    let node = reading(&topic.source()).await;
    topic.send_dated(0, LONG_AGO, &numbered_all(0..3)).await;
    topic.send_dated(1, LONG_AGO, &numbered_all(3..6)).await;
    has_stored_once(&node, 0..6).await;
    (topic, node)
}

/// Both partitions grow past the old offsets, and the times are those of the old records.
async fn make_again_longer(topic: &KafkaTopic) {
    topic.delete().await;
    topic.create(2, &[]).await;
    topic.send_dated(0, LONG_AGO, &numbered_all(6..11)).await;
    topic.send_dated(1, LONG_AGO, &numbered_all(11..15)).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn a_topic_that_is_made_again_and_outgrows_the_offsets_of_a_stopped_node_is_read_whole() {
    let (topic, mut node) = after_six().await;
    node.stop().await;
    make_again_longer(&topic).await;
    let node = node.recipe().start().await;
    has_stored_once(&node, 0..15).await;
    warns(&node, MADE_AGAIN).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn a_topic_that_is_made_again_and_outgrows_the_offsets_of_a_connected_node_is_read_whole() {
    let (topic, mut node) = after_six().await;
    node.signal(Signal::SIGSTOP);
    make_again_longer(&topic).await;
    node.signal(Signal::SIGCONT);
    has_stored_once(&node, 0..15).await;
    warns(&node, MADE_AGAIN).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn a_deleted_topic_is_named_and_equal_records_in_the_next_are_no_duplicates() {
    let (topic, node) = after_six().await;
    topic.delete().await;
    failing(&node, "cannot find the topic").await;
    let (is_well, diagnosis) = doctor(&node).await;
    assert!(!is_well && diagnosis.contains("cannot find the topic"), "{diagnosis}");
    // The broker makes a topic for any client that asks it to.
    assert_eq!(topic.partitions(), 0);

    // With fewer partitions and records, whose offsets, times and values are those of the old ones.
    topic.create(1, &[]).await;
    topic.send_dated(0, LONG_AGO, &numbered_all(0..2)).await;
    has_accepted(&node, 8).await;
    warns(&node, MADE_AGAIN).await;

    // The old topic's offset in this partition is forgotten too.
    topic.grow_to(2).await;
    topic.send_dated(1, LONG_AGO, &numbered_all(3..7)).await;
    has_accepted(&node, 12).await;
}

/// Has retention remove the records of partition 0, which are all old.
async fn expire(topic: &KafkaTopic) {
    topic.configure("retention.ms", "86400000").await;
    until("retention has removed the records", async || topic.offsets().is_empty()).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn retention_that_overtakes_a_stopped_node_gives_a_warning_even_where_it_had_read_nothing() {
    let topic = Broker::shared().await.topic(1, &[]).await;
    let mut node = reading(&topic.source()).await;
    node.stop().await;
    topic.send_dated(0, LONG_AGO, &numbered_all(100..104)).await;
    expire(&topic).await;
    topic.send_dated(0, now(), &numbered_all(0..2)).await;
    let node = node.recipe().start().await;
    has_stored_once(&node, 0..2).await;
    warns(&node, "offsets 0 to 3 of partition 0 were removed before they were read").await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn retention_that_overtakes_a_connected_node_gives_a_warning() {
    let (topic, mut node) = after_six().await;
    node.signal(Signal::SIGSTOP);
    // A fetch that is under way may still bring the first of these.
    for number in 100..104 {
        topic.send_dated(0, LONG_AGO, &numbered_all(number..number + 1)).await;
    }
    expire(&topic).await;
    topic.send_dated(0, now(), &numbered_all(6..8)).await;
    node.signal(Signal::SIGCONT);

    warns(&node, " to 6 of partition 0 were removed before they were read").await;
    let source = source_where(&node, "has caught up", |source| {
        source["accepted"].as_u64() >= Some(8) && source["state"] == "running" && source["lag"] == 0
    })
    .await;
    let fetched = node.database.count("SELECT count(*) FROM event WHERE object_id LIKE '10_'").await;
    assert!(source["warnings"].to_string().contains(&format!("offsets {} to 6", 3 + fetched)), "{source}");
    has_accepted(&node, 8 + fetched.unsigned_abs()).await;
}
