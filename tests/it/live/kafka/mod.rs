//! The Kafka source and destination on Apache Kafka.
#![cfg(feature = "kafka")]

mod connections;
mod destination;
mod records;
mod restarts;
mod topics;
mod transactions;

use serde_json::json;

use crate::sources::servers::{kafka_admin as admin, kafka_broker as broker};
use crate::sources::{node_with, running};
use crate::support::Node;

/// In Unix milliseconds.
const LONG_AGO: i64 = 1_600_000_000_000;

fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

/// A node that has tenant `acme`, and has connected to its source.
async fn reading(source: &str) -> Node {
    let node = node_with(source).start().await;
    node.tenant("acme").await;
    running(&node).await;
    node
}

async fn has_no_warning_or_reject(node: &Node) {
    let source = running(node).await;
    assert_eq!((&source["warnings"], &source["rejected"]), (&json!([]), &json!(0)), "{source}");
}
