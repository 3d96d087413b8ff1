//! Endpoints whose receiver asks for its events.

mod commands;
mod leases;
mod nodes;
mod settings;
mod waiting;

use serde_json::{Value, json};

use crate::support::{Answer, Client, Node, Tenant, eventually, until};

/// A tenant with a pull endpoint whose uid is `inbox`.
async fn tenant_with_inbox(node: &Node, api_key: &str, mut settings: Value) -> Tenant {
    let tenant = node.tenant(api_key).await;
    (settings["url"], settings["uid"]) = ("pull:".into(), "inbox".into());
    tenant.add_endpoint(settings).await;
    tenant
}

async fn poll(client: &Client, request: Value) -> Answer {
    client.post("endpoints/inbox/receive", request).await
}

async fn receive(client: &Client, request: Value) -> Vec<Value> {
    poll(client, request).await.expect(200)["data"].as_array().unwrap().clone()
}

/// Waits for an event.
async fn receive_one(client: &Client, lease: &str) -> Value {
    eventually("an event is offered", async || {
        receive(client, json!({"max": 1, "wait": "30s", "lease": lease})).await.pop()
    })
    .await
}

/// Gives the reasons for the receipts that were ignored.
async fn ack(client: &Client, events: &[Value]) -> Vec<Value> {
    let answer = client.post("endpoints/inbox/ack", json!({"receipts": column(events, "receipt")})).await.expect(200);
    let reasons = column(answer["ignored"].as_array().unwrap(), "reason");
    assert_eq!(answer["acknowledged"], events.len() - reasons.len());
    reasons
}

#[track_caller]
fn assert_none(values: Vec<Value>) {
    assert_eq!(values, [Value::Null; 0]);
}

fn column(events: &[Value], member: &str) -> Vec<Value> {
    events.iter().map(|event| event[member].clone()).collect()
}

/// Each payload is its number, and its ordering key the remainder by `keys`.
async fn publish_numbers(tenant: &Tenant, numbers: std::ops::Range<u64>, keys: u64) {
    let event =
        |number: u64| json!({"eventType": "counted", "payload": number, "orderingKey": (number % keys).to_string()});
    tenant.post("events", numbers.map(event).collect()).await.expect(202);
}

async fn two_nodes() -> (Node, Node) {
    let first = Node::start().await;
    let second = first.recipe().start().await;
    for node in [&first, &second] {
        until("a node knows the other", async || node.admin.get("/metrics").await.text.contains("pushcart_nodes 2\n"))
            .await;
    }
    (first, second)
}
