//! Sources, the relay and the importer.

pub mod every_kind;
mod follow;
mod import;
#[cfg(feature = "kafka")]
mod kafka;
mod killbill;
mod messages;
mod nats;
mod outbox;
mod rabbitmq;
mod relay;
pub mod servers;
mod settings;
#[cfg(feature = "sqs")]
mod sqs;

use serde_json::{Value, json};

use crate::support::{Database, Node, NodeBuilder, Push, Receiver, Tenant, eventually, pushcart_command};

/// A node with one source, named `bus`.
pub fn node_with(source: &str) -> NodeBuilder {
    Node::builder().settings(&format!("[[sources]]\nname = \"bus\"\n{source}"))
}

/// Tenant `acme`, with one endpoint that gets its events in order.
pub async fn acme(node: &Node) -> (Tenant, Receiver, String) {
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "ordered": true})).await;
    (tenant, receiver, endpoint)
}

/// An event that every kind of source takes, with a number as its `objectId`.
pub fn numbered(tenant: &str, number: u64) -> String {
    json!({"objectId": number.to_string(), "objectType": "INVOICE", "eventType": "INVOICE_CREATION",
           "accountId": null, "tenantId": tenant, "metaData": null})
    .to_string()
}

pub fn numbered_all(numbers: std::ops::Range<u64>) -> Vec<String> {
    numbers.map(|number| numbered("acme", number)).collect()
}

pub fn numbers(pushes: &[Push]) -> Vec<u64> {
    pushes.iter().map(|push| push.json()["objectId"].as_str().unwrap().parse().unwrap()).collect()
}

pub async fn source_where(node: &Node, what: &str, wanted: impl Fn(&Value) -> bool) -> Value {
    eventually(&format!("the source {what}"), async || {
        let answer = node.admin.get("sources").await;
        Some(answer.json["data"][0].clone()).filter(|source| answer.status == 200 && wanted(source))
    })
    .await
}

pub async fn running(node: &Node) -> Value {
    source_where(node, "runs", |source| source["state"] == "running").await
}

pub async fn failing(node: &Node, cause: &str) -> Value {
    source_where(node, &format!("fails with {cause:?}"), |source| {
        source["state"] == "failing" && source["error"].as_str().unwrap().contains(cause)
    })
    .await
}

pub async fn has_accepted(node: &Node, count: u64) {
    let source = source_where(node, &format!("has {count}"), |source| source["accepted"].as_u64() >= Some(count)).await;
    assert_eq!(source["accepted"], count);
}

/// Waits until nothing is left on the bus, and checks that the events are those numbered, each once.
pub async fn has_stored_once(node: &Node, numbers: std::ops::Range<u64>) {
    let count = numbers.end - numbers.start;
    source_where(node, &format!("has {count}, and no lag"), |source| {
        source["accepted"].as_u64() >= Some(count) && source["state"] == "running" && source["lag"] == 0
    })
    .await;
    let stored = "SELECT object_id::bigint FROM event WHERE event_type = 'INVOICE_CREATION' ORDER BY 1";
    let stored: Vec<i64> = sqlx::query_scalar(stored).fetch_all(&mut node.database.connect().await).await.unwrap();
    assert_eq!(stored, numbers.map(|number| number as i64).collect::<Vec<_>>());
}

pub async fn warns(node: &Node, text: &str) -> Value {
    source_where(node, &format!("warns of {text:?}"), |source| source["warnings"].to_string().contains(text)).await
}

pub async fn doctor(node: &Node) -> (bool, String) {
    let output = pushcart_command().args(["doctor", "--config"]).arg(node.config_file()).output().await.unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// A database with tenant `acme` and no node, for a source that finds messages at its start.
pub async fn database_with_acme() -> Database {
    let mut node = Node::start().await;
    node.tenant("acme").await;
    node.stop().await;
    node.database.clone()
}

/// Makes each insert of an event fail. The sequence `refusals` counts them.
const REFUSE_EVENTS: &str = "
    CREATE SEQUENCE IF NOT EXISTS refusals;
    CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS
        $$BEGIN PERFORM nextval('refusals'); RAISE disk_full USING MESSAGE = 'no space left'; END$$;
    CREATE TRIGGER refuse BEFORE INSERT ON event FOR EACH ROW EXECUTE FUNCTION refuse()";
const TAKE_EVENTS: &str = "DROP FUNCTION refuse CASCADE";
/// As a week does.
pub const FORGET_KEYS: &str = "DELETE FROM idempotency";

/// Oldest first.
pub async fn rejects(node: &Node) -> Vec<Value> {
    let list = node.admin.get("sources/bus/rejects").await.expect(200);
    list["data"].as_array().unwrap().iter().rev().cloned().collect()
}
