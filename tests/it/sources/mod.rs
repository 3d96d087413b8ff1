//! Sources, the relay and the importer.

mod every_kind;
mod import;
mod killbill;
mod messages;
mod relay;
pub mod servers;
mod settings;

use serde_json::{Value, json};

use crate::support::{Node, NodeBuilder, Push, Receiver, Tenant, eventually};

/// A node with one source, named `bus`.
fn node_with(source: &str) -> NodeBuilder {
    Node::builder().settings(&format!("[[sources]]\nname = \"bus\"\n{source}"))
}

/// Tenant `acme`, with one endpoint that gets its events in order.
async fn acme(node: &Node) -> (Tenant, Receiver, String) {
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "ordered": true})).await;
    (tenant, receiver, endpoint)
}

/// An event that every kind of source takes, with a number as its `objectId`.
fn numbered(tenant: &str, number: u64) -> String {
    json!({"objectId": number.to_string(), "objectType": "INVOICE", "eventType": "INVOICE_CREATION",
           "accountId": null, "tenantId": tenant, "metaData": null})
    .to_string()
}

fn numbers(pushes: &[Push]) -> Vec<u64> {
    pushes.iter().map(|push| push.json()["objectId"].as_str().unwrap().parse().unwrap()).collect()
}

async fn source_where(node: &Node, what: &str, wanted: impl Fn(&Value) -> bool) -> Value {
    eventually(&format!("the source {what}"), async || {
        let answer = node.admin.get("sources").await;
        Some(answer.json["data"][0].clone()).filter(|source| answer.status == 200 && wanted(source))
    })
    .await
}

async fn running(node: &Node) -> Value {
    source_where(node, "runs", |source| source["state"] == "running").await
}

async fn failing(node: &Node, cause: &str) -> Value {
    source_where(node, &format!("fails with {cause:?}"), |source| {
        source["state"] == "failing" && source["error"].as_str().unwrap().contains(cause)
    })
    .await
}

async fn has_accepted(node: &Node, count: u64) {
    let source = source_where(node, &format!("has {count}"), |source| source["accepted"].as_u64() >= Some(count)).await;
    assert_eq!(source["accepted"], count);
}

/// Oldest first.
async fn rejects(node: &Node) -> Vec<Value> {
    let list = node.admin.get("sources/bus/rejects").await.expect(200);
    list["data"].as_array().unwrap().iter().rev().cloned().collect()
}
