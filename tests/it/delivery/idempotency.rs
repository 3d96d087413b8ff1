use std::collections::HashSet;

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use super::*;
use crate::support::Answer;

fn keyed(key: &str, payload: u32) -> Value {
    json!({"eventType": "a", "idempotencyKey": key, "payload": payload})
}

#[tokio::test]
async fn a_repeat_gives_the_first_id_and_other_content_a_conflict() {
    let node = Node::start().await;
    let (acme, globex) = (node.tenant("acme").await, node.tenant("globex").await);
    let id = acme.publish(keyed("k", 1)).await;

    assert_eq!(acme.post("events", keyed("k", 1)).await.expect(202), json!({"id": id, "duplicate": true}));
    let by_header =
        |body: Value| Answer::of(acme.request(Method::POST, "events").header("idempotency-key", "k").json(&body));
    assert_eq!(by_header(json!({"eventType": "a", "payload": 1})).await.expect(202)["id"], id);
    by_header(json!({"eventType": "b", "payload": 1})).await.refused(409, "idempotencyKey");
    by_header(keyed("other", 1)).await.refused(400, "differs");
    by_header(json!([keyed("k", 1)])).await.refused(400, "single event");
    acme.post("events", keyed("k", 2)).await.refused(409, "idempotencyKey");
    assert_eq!(globex.post("events", keyed("k", 2)).await.expect(202)["duplicate"], false);
}

#[tokio::test]
async fn an_array_knows_its_own_repeats_and_a_conflict_refuses_all_of_it() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;

    tenant
        .post("events", json!([keyed("a", 1), keyed("b", 1), keyed("b", 2)]))
        .await
        .refused(409, "[2]: idempotencyKey");
    let receipts = tenant.post("events", json!([keyed("a", 7), keyed("a", 7)])).await.expect(202);

    assert_eq!(receipts[0]["duplicate"], false);
    assert_eq!(receipts[1], json!({"id": receipts[0]["id"], "duplicate": true}));
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 1);
}

#[tokio::test]
async fn racing_repeats_on_two_nodes_are_delivered_once() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let other = node.recipe().start().await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({})).await;
    let clients = [tenant.on(&other), tenant];

    let requests =
        (0..200).map(|n| clients[n % 2].post("events", keyed(&format!("k{}", n % 5), u32::from(n % 7 == 0))));
    let answers = join_all(requests).await;

    assert!(answers.iter().all(|answer| [202, 409].contains(&answer.status)), "{answers:?}");
    let ids: HashSet<_> = answers.iter().filter_map(|answer| answer.json["id"].as_str()).collect();
    let firsts = answers.iter().filter(|answer| answer.json["duplicate"] == false).count();
    queue_empties(&node).await;
    assert_eq!((ids.len(), firsts, receiver.count()), (5, 5, 5));
}
