//! Work that spans tenants: broadcasts, and recoveries of many endpoints.

mod broadcasts;
mod commands;
mod recoveries;

use serde_json::{Value, json};
use sqlx::PgConnection;

use crate::support::{Client, Node, Receiver, eventually, owned_text, text};

const LONG_AGO: &str = "2000-01-01T00:00:00Z";

/// A tenant with one endpoint, whose path at the receiver is the tenant's name. Gives the ids of both.
async fn customer(node: &Node, receiver: &Receiver, name: &str, mut settings: Value) -> (String, String) {
    let tenant = node.admin.post("tenants", json!({"apiKey": name})).await.expect(201);
    settings["url"] = format!("http://{}/{name}", receiver.address).into();
    let endpoint = node.admin.post(&format!("tenants/{name}/endpoints"), settings).await.expect(201);
    (owned_text(&tenant["id"]), owned_text(&endpoint["id"]))
}

/// The bodies that such a tenant has been sent, in order.
fn bodies(receiver: &Receiver, name: &str) -> Vec<String> {
    let pushes = receiver.pushes().into_iter().filter(|push| push.path[1..] == *name);
    pushes.map(|push| push.text().to_owned()).collect()
}

async fn progress_where(client: &Client, list: &str, receipt: &Value, wanted: impl Fn(&Value) -> bool) -> Value {
    let path = format!("/v1/{list}/{}", text(&receipt["id"]));
    eventually(&format!("{path} is as expected"), async || Some(client.get(&path).await.expect(200)).filter(&wanted))
        .await
}

async fn finished(client: &Client, list: &str, receipt: &Value) -> Value {
    progress_where(client, list, receipt, |progress| progress["state"] == "finished").await
}

/// Until the connection is dropped.
async fn take_away_shard(node: &Node, shard: i64) -> PgConnection {
    let mut conn = node.database.shard(shard).connect().await;
    sqlx::raw_sql("BEGIN; LOCK event, queue, history").execute(&mut conn).await.unwrap();
    conn
}

/// Moves the end of everything in the table back, and restarts the node, which then looks for what has expired.
async fn age(mut node: Node, table: &str, interval: &str) -> Node {
    node.stop().await;
    node.database.execute(&format!("UPDATE {table} SET finished_at = finished_at - interval '{interval}'")).await;
    node.recipe().start().await
}
