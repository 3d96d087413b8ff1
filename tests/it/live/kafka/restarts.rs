//! Tests that kill their broker, and so have one of their own.

use nix::sys::signal::Signal;
use rdkafka::producer::Producer;

use super::broker::{ApacheKafka, Broker};
use super::{LONG_AGO, has_no_warning_or_reject, reading, transactions::begin};
use crate::sources::every_kind::loses_nothing_repeats_nothing_and_keeps_order;
use crate::sources::{FORGET_KEYS, failing, has_stored_once, numbered_all, warns};
use crate::support::PATIENCE;

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn the_suite_of_every_kind() {
    loses_nothing_repeats_nothing_and_keeps_order(ApacheKafka::start().await).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn a_restart_repeats_nothing_and_one_that_loses_the_logs_end_skips_nothing() {
    let mut broker = Broker::start().await;
    let topic = broker.topic(1, &[]).await;
    let mut node = reading(&topic.source()).await;
    topic.send_dated(0, LONG_AGO, &numbered_all(0..3)).await;
    has_stored_once(&node, 0..3).await;
    node.database.execute(FORGET_KEYS).await;

    broker.crash().await;
    failing(&node, "Connection refused").await;
    broker.resume().await;
    let segment = broker.first_segment(&topic);
    let length = segment.metadata().unwrap().len();
    topic.send_dated(0, LONG_AGO + 1, &numbered_all(3..6)).await;
    has_stored_once(&node, 0..6).await;
    has_no_warning_or_reject(&node).await;
    node.database.execute(FORGET_KEYS).await;

    // As after a power failure. The node is frozen until the partition has grown past its offset again.
    node.signal(Signal::SIGSTOP);
    broker.crash().await;
    std::fs::File::options().write(true).open(&segment).unwrap().set_len(length).unwrap();
    broker.resume().await;
    topic.send_dated(0, LONG_AGO + 2, &numbered_all(6..11)).await;
    node.signal(Signal::SIGCONT);
    has_stored_once(&node, 0..11).await;
    warns(&node, "partition 0 was cut short, and is read from offset 3").await;

    // Again, and now a transaction's marker takes the offset of the last record that was read.
    node.stop().await;
    broker.crash().await;
    std::fs::File::options().write(true).open(&segment).unwrap().set_len(length).unwrap();
    broker.resume().await;
    begin(&topic, 11..15).await.commit_transaction(PATIENCE).unwrap();
    has_stored_once(&node.recipe().start().await, 0..15).await;
}
