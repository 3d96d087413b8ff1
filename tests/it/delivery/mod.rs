//! From publishing to the receiver.

mod alerts;
mod batches;
mod closing;
mod compression;
mod database_faults;
mod deadlines;
mod fairness;
mod health;
mod idempotency;
mod matching;
mod nodes;
mod order;
mod outages;
mod publishing;
mod rates;
mod readiness;
mod refusals;
mod retries;

use serde_json::{Value, json};

use crate::support::{Database, Node, Receiver, Tenant};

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

/// Waits until a statement of the server's waits for a lock, and gives its backend's process id.
async fn blocked_backend(database: &Database) -> i64 {
    let sql = "SELECT coalesce(max(pid), 0)::bigint FROM pg_stat_activity
               WHERE datname = current_database() AND wait_event_type = 'Lock'";
    crate::support::eventually("a statement waits", async || Some(database.count(sql).await).filter(|pid| *pid > 0))
        .await
}

fn event_types(receiver: &Receiver) -> Vec<String> {
    receiver.pushes().iter().map(|push| push.header("pushcart-event-type").to_owned()).collect()
}

fn time(value: &Value) -> chrono::DateTime<chrono::Utc> {
    value.as_str().unwrap().parse().unwrap()
}
