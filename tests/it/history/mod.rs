//! Looking up what happened, replaying it, and forgetting it in time.

mod alert_rules;
mod isolation;
mod lists;
mod metrics;
mod publication;
mod purge;
mod recover;
mod recover_kinds;
mod replay;
mod retention;
mod stats;
mod times;

use chrono::{SecondsFormat, Utc};
use serde_json::{Value, json};

use crate::support::{Answer, Node, Tenant, owned_text, text, until};

const LONG_AGO: &str = "2000-01-01T00:00:00Z";

async fn node_with_retention(retention: &str) -> Node {
    Node::builder().settings(&format!("retention = '{retention}'")).start().await
}

/// A time that no event so far shares its millisecond with, nor any that follows.
async fn moment() -> String {
    let next_millisecond = async || {
        let began = Utc::now().timestamp_millis();
        until("the clock moves", async || Utc::now().timestamp_millis() > began).await;
    };
    next_millisecond().await;
    let now = Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true);
    next_millisecond().await;
    now
}

/// Publishes events whose payloads are `{"n":…}`, and gives their ids.
async fn publish_many(tenant: &Tenant, count: usize) -> Vec<String> {
    let events: Vec<_> = (0..count).map(|n| json!({"eventType": "invoice.paid", "payload": {"n": n}})).collect();
    let mut ids = Vec::new();
    for batch in events.chunks(1000) {
        let receipts = tenant.post("events", json!(batch)).await.expect(202);
        ids.extend(receipts.as_array().unwrap().iter().map(|receipt| owned_text(&receipt["id"])));
    }
    ids
}

async fn publish_keyed(tenant: &Tenant, key: &str) -> String {
    tenant.publish(json!({"eventType": "invoice.paid", "orderingKey": key, "payload": {}})).await
}

/// Every item of a list, through all its pages. `path` holds a query.
async fn all(tenant: &Tenant, path: &str) -> Vec<Value> {
    let (mut items, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = tenant.get(&format!("{path}{cursor}")).await.expect(200);
        items.extend_from_slice(page["data"].as_array().unwrap());
        match page["nextCursor"].as_str() {
            Some(next) => cursor = format!("&cursor={next}"),
            None => return items,
        }
    }
}

fn each(items: &[Value], member: &str) -> Vec<String> {
    items.iter().map(|item| owned_text(&item[member])).collect()
}

async fn wait_for_state(tenant: &Tenant, state: &str, count: usize) {
    let path = format!("deliveries?state={state}&limit=1000");
    until(&format!("{count} deliveries are {state}"), async || all(tenant, &path).await.len() == count).await;
}

async fn set_state(tenant: &Tenant, endpoint: &str, state: &str) {
    tenant.patch(&format!("endpoints/{endpoint}"), json!({"state": state})).await.expect(200);
}

/// Posts `retry` or `cancel`.
async fn act(tenant: &Tenant, delivery: &Value, action: &str) -> Answer {
    tenant.post_raw(&format!("deliveries/{}/{action}", text(&delivery["id"])), "").await
}

async fn recover_all(tenant: &Tenant, endpoint: &str) -> Answer {
    tenant.post(&format!("endpoints/{endpoint}/recover"), json!({"since": LONG_AGO})).await
}

/// Gives the answer's count.
async fn recover_kinds(tenant: &Tenant, endpoint: &str, include: &[&str]) -> Value {
    let asked = json!({"since": LONG_AGO, "include": include});
    tenant.post(&format!("endpoints/{endpoint}/recover"), asked).await.expect(202)["count"].take()
}

/// The tables in which any row mentions `id`.
async fn tables_holding(node: &Node, id: &str) -> Vec<String> {
    let sql = "SELECT oid::regclass::text FROM pg_class
               WHERE relnamespace::regnamespace::text SIMILAR TO 'public|pushcart_shard_%' AND relkind IN ('r', 'p')
                 AND NOT relispartition ORDER BY 1";
    let mut conn = node.database.connect().await;
    let mut holding = Vec::new();
    for table in sqlx::query_scalar::<_, String>(sql).fetch_all(&mut conn).await.unwrap() {
        let sql = format!("SELECT EXISTS (SELECT FROM {table} whole WHERE strpos(whole::text, $1) > 0)");
        if sqlx::query_scalar(sqlx::AssertSqlSafe(sql)).bind(id).fetch_one(&mut conn).await.unwrap() {
            holding.push(table);
        }
    }
    holding
}
