//! From publishing to the receiver.

mod alerts;
mod database_faults;
mod fairness;
mod idempotency;
mod nodes;
mod order;
mod outages;
mod publishing;
mod refusals;
mod retries;

use serde_json::{Value, json};

use crate::support::{Node, Receiver, Tenant};

/// A tenant with one endpoint, whose id comes second.
async fn tenant_with(node: &Node, api_key: &str, receiver: &Receiver, mut settings: Value) -> (Tenant, String) {
    let tenant = node.tenant(api_key).await;
    settings["url"] = receiver.url().into();
    let endpoint = tenant.add_endpoint(settings).await;
    (tenant, endpoint)
}

/// Publishes events whose payloads are these numbers, as one array.
async fn publish_numbers(tenant: &Tenant, numbers: std::ops::Range<usize>) {
    let events = numbers.map(|number| json!({"eventType": "invoice.paid", "payload": number})).collect();
    tenant.post("events", events).await.expect(202);
}

async fn queue_empties(node: &Node) {
    crate::support::until("the queue is empty", async || node.database.count("SELECT count(*) FROM queue").await == 0)
        .await;
}

fn time(value: &Value) -> chrono::DateTime<chrono::Utc> {
    value.as_str().unwrap().parse().unwrap()
}
