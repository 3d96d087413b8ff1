use std::{collections::HashMap, time::Duration};

use futures_util::future::join_all;
use serde_json::json;

use super::*;
use crate::support::Reply;

#[tokio::test]
async fn each_key_arrives_in_order_through_two_nodes_and_many_failures() {
    let node = Node::start().await;
    let other = node.recipe().start().await;
    let fails =
        |push: &crate::support::Push| push.attempt() == 1 && push.json()["n"].as_u64().unwrap().is_multiple_of(3);
    let receiver = Receiver::scripted(move |push| Reply::status(if fails(push) { 500 } else { 200 })).await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"ordered": true, "retrySchedule": "20ms"})).await;
    let clients = [tenant.on(&other), tenant];

    join_all(["orderingKey", "accountId", "objectId"].map(async |member| {
        for pair in 0..15 {
            let event = |n| json!({"eventType": "a", member: member, "payload": {"key": member, "n": n}});
            clients[pair % 2].post("events", json!([event(2 * pair), event(2 * pair + 1)])).await.expect(202);
        }
    }))
    .await;

    queue_empties(&node).await;
    let mut seen: HashMap<String, Vec<u64>> = HashMap::new();
    for push in receiver.pushes() {
        seen.entry(push.json()["key"].to_string()).or_default().push(push.json()["n"].as_u64().unwrap());
    }
    let expected: Vec<u64> = (0..30).flat_map(|n| vec![n; if n % 3 == 0 { 2 } else { 1 }]).collect();
    assert_eq!(seen.into_values().collect::<Vec<_>>(), [expected.clone(), expected.clone(), expected]);
}

#[tokio::test]
async fn a_retrying_event_holds_back_its_own_key_only_until_it_is_final() {
    let node = Node::start().await;
    let receiver = Receiver::scripted(|push| {
        Reply::status(if push.json() == "bad" { 500 } else { 200 }).after(Duration::from_millis(5))
    })
    .await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"ordered": true, "retrySchedule": "1h"})).await;
    let publish = async |key: &str, payload: &str| {
        tenant.publish(json!({"eventType": "a", "orderingKey": key, "payload": payload})).await
    };
    let (bad, behind, beside) = (publish("x", "bad").await, publish("x", "behind").await, publish("y", "beside").await);

    tenant.delivery_in(&beside, "delivered").await;
    tenant.delivery_after(&bad, 1).await;
    assert_eq!(tenant.delivery_in(&behind, "pending").await["attemptCount"], 0);

    node.database.execute_in_each_shard("UPDATE queue SET due_at = now() WHERE due_at IS NOT NULL").await;
    tenant.delivery_in(&behind, "delivered").await;
    assert_eq!(tenant.delivery_in(&bad, "failed").await["attemptCount"], 2);
    assert_eq!(receiver.pushes().last().unwrap().json(), "behind");
}

#[tokio::test]
async fn the_next_of_a_key_is_sent_even_if_its_row_is_rewritten_as_its_turn_comes() {
    let (node, receiver) = (Node::start().await, Receiver::scripted(|_| Reply::hang()).await);
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"ordered": true})).await;
    publish_numbers(&tenant, 0..2).await;
    receiver.wait_for(1).await;
    let shard = node.database.shard_of("acme").await;
    let (mut other, server) = (node.database.shard(shard).connect().await, node.database.server_of(shard).await);
    sqlx::raw_sql("BEGIN; UPDATE queue SET extra = extra WHERE due_at IS NULL").execute(&mut other).await.unwrap();

    receiver.release();
    let waiting =
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'";
    crate::support::until("the settler waits for the row", async || server.count(waiting).await > 0).await;
    sqlx::raw_sql("COMMIT").execute(&mut other).await.unwrap();

    receiver.wait_for(2).await;
}
