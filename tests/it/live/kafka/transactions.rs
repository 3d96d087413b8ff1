//! Records that producers write in transactions.

use rdkafka::producer::{FutureProducer, Producer};
use tokio::time::timeout;

use super::broker::{Broker, java, run};
use super::{admin::Admin, has_no_warning_or_reject, now, reading};
use crate::sources::{has_stored_once, numbered_all, servers::KafkaTopic, source_where};
use crate::support::{PATIENCE, until};

/// Writes the events to partition 0 in a transaction, and leaves that open.
pub async fn begin(topic: &KafkaTopic, numbers: std::ops::Range<u64>) -> FutureProducer {
    let id = uuid::Uuid::new_v4().to_string();
    let producer = topic.producer(&[("transactional.id", &id), ("transaction.timeout.ms", "600000")]);
    producer.init_transactions(PATIENCE).unwrap();
    producer.begin_transaction().unwrap();
    topic.send_by(&producer, 0, now(), &numbered_all(numbers)).await;
    producer
}

/// The group's offset and its lag in the topic's only partition, as `kafka-consumer-groups` shows them.
async fn shown_by_kafka(topic: &KafkaTopic) -> Vec<String> {
    let mut tool = java("org.apache.kafka.tools.consumer.group.ConsumerGroupCommand");
    tool.args(["--bootstrap-server", &topic.server, "--timeout", "60000", "--describe", "--group", &topic.name]);
    let table = run(tool).await;
    let row = table.lines().find(|row| row.starts_with(&topic.name)).unwrap_or_default();
    row.split_whitespace().skip(3).step_by(2).take(2).map(String::from).collect()
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn aborted_records_are_never_read_and_markers_leave_no_lag_and_no_warning() {
    let topic = Broker::shared().await.topic(1, &[]).await;
    let mut node = reading(&topic.source()).await;
    begin(&topic, 0..3).await.commit_transaction(PATIENCE).unwrap();
    begin(&topic, 100..103).await.abort_transaction(PATIENCE).unwrap();
    begin(&topic, 3..5).await.commit_transaction(PATIENCE).unwrap();
    begin(&topic, 103..105).await.abort_transaction(PATIENCE).unwrap();
    // Ten records and four markers.
    until("Kafka shows no lag", async || shown_by_kafka(&topic).await == ["14", "0"]).await;
    has_stored_once(&node, 0..5).await;

    // All that goes after the last event was aborted or is a marker, so nothing is lost.
    node.stop().await;
    topic.remove_records().await;
    begin(&topic, 5..6).await.commit_transaction(PATIENCE).unwrap();
    let node = node.recipe().start().await;
    has_stored_once(&node, 0..6).await;
    has_no_warning_or_reject(&node).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn an_open_transaction_holds_back_its_partition_and_is_named_after_a_minute() {
    let topic = Broker::shared().await.topic(2, &[]).await;
    let mut node = reading(&topic.source()).await;
    // The aborted records lie before the open transaction, and their marker lies behind it.
    let aborted = begin(&topic, 100..102).await;
    let open = begin(&topic, 1..3).await;
    aborted.abort_transaction(PATIENCE).unwrap();
    topic.send_to(0, &numbered_all(3..4)).await;
    topic.send_to(1, &numbered_all(0..1)).await;
    node.stop().await;
    let node = node.recipe().start().await;
    has_stored_once(&node, 0..1).await;

    // The minute is as long as one wait may be, so there are two.
    let is_held = |source: &serde_json::Value| {
        assert!(source["accepted"] == 1 && !source["error"].to_string().contains("messages wait"), "{source}");
        source["error"].to_string().contains("an open transaction has held back partition 0 at offset 2")
    };
    if timeout(PATIENCE * 3 / 4, source_where(&node, "names the transaction", is_held)).await.is_err() {
        source_where(&node, "names the transaction", is_held).await;
    }

    open.commit_transaction(PATIENCE).unwrap();
    has_stored_once(&node, 0..4).await;
    has_no_warning_or_reject(&node).await;
}
