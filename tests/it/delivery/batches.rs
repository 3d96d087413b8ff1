use std::collections::HashMap;

use futures_util::future::join_all;
use serde_json::json;

use super::*;
use crate::support::{Push, Reply, until};

fn batches_of(max_events: usize, max_wait: &str, mut more: Value) -> Value {
    more["batch"] = json!({"maxEvents": max_events, "maxWait": max_wait});
    more
}

fn payloads(push: &Push) -> Vec<Value> {
    push.json().as_array().unwrap().iter().map(|entry| entry["payload"].clone()).collect()
}

fn numbers(receiver: &Receiver) -> Vec<Vec<u64>> {
    receiver.pushes().iter().map(|push| payloads(push).iter().map(|n| n.as_u64().unwrap()).collect()).collect()
}

#[tokio::test]
async fn a_full_batch_goes_at_once_signed_and_with_each_payload_as_it_was_published() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, batches_of(2, "1m", json!({}))).await;
    let payload = r#"{ "n" : 1.10, "big": 12345678901234567890123, "text": "\u00e9" }"#;
    let first = tenant.post_raw("events", format!(r#"{{"eventType":"a.b","payload":{payload}}}"#)).await.expect(202);
    let second = tenant.publish_payload(json!("two")).await;

    let push = &receiver.wait_for(1).await[0];
    let secret = tenant.get(&format!("endpoints/{endpoint}/secret")).await.expect(200);
    assert!(push.is_signed_with(secret["secret"].as_str().unwrap()));
    assert!(push.text().contains(&format!(r#""payload":{payload}}}"#)), "{}", push.text());
    let entries = push.json();
    assert_eq!(
        [&entries[0]["id"], &entries[0]["eventType"], &entries[1]["id"]],
        [&first["id"], &json!("a.b"), &json!(second)]
    );
    assert!((chrono::Utc::now() - time(&entries[0]["timestamp"])).num_minutes() < 5);
    assert_eq!(tenant.delivery_in(&second, "delivered").await["attemptCount"], 1);

    tenant.post(&format!("endpoints/{endpoint}/test"), json!({})).await.expect(200);
    assert_eq!(receiver.pushes()[1].json()[0]["eventType"], "pushcart.test");
}

#[tokio::test]
async fn one_answer_counts_for_all_and_a_repeat_has_the_same_id() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500, 200]).await);
    let (tenant, _) =
        tenant_with(&node, "acme", &receiver, batches_of(100, "300ms", json!({"retrySchedule": "500ms"}))).await;
    publish_numbers(&tenant, 0..7).await;
    queue_empties(&node).await;
    publish_numbers(&tenant, 7..8).await;

    let pushes = receiver.wait_for(3).await;
    assert_eq!(numbers(&receiver), [(0..7).collect(), (0..7).collect(), vec![7]]);
    assert!(pushes[0].id() == pushes[1].id() && pushes[1].id() != pushes[2].id());
    assert_eq!(pushes.iter().map(Push::attempt).collect::<Vec<_>>(), [1, 2, 1]);
    for entry in pushes[0].json().as_array().unwrap() {
        assert_eq!(tenant.delivery_in(entry["id"].as_str().unwrap(), "delivered").await["attemptCount"], 2);
    }
}

#[tokio::test]
async fn no_batch_is_over_four_mebibytes_and_max_in_flight_counts_requests() {
    let (node, receiver) = (Node::start().await, Receiver::scripted(|_| Reply::hang()).await);
    let (tenant, _) = tenant_with(&node, "acme", &receiver, batches_of(1000, "1s", json!({"maxInFlight": 1}))).await;
    let event = json!({"eventType": "a", "payload": "x".repeat(900_000)});
    tenant.post("events", json!(vec![event; 10])).await.expect(202);
    assert!(payloads(&receiver.wait_for(1).await[0]).len() > 1);
    assert_eq!(receiver.count(), 1);
    receiver.release();
    queue_empties(&node).await;
    assert!(receiver.pushes().iter().all(|push| push.body.len() <= 4 << 20));
    assert_eq!(receiver.pushes().iter().flat_map(payloads).count(), 10);
}

#[tokio::test]
async fn a_waiting_batch_heeds_a_cancellation_a_change_and_a_restart() {
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, batches_of(3, "1m", json!({}))).await;
    let cancelled = tenant.publish_payload(json!(0)).await;
    publish_numbers(&tenant, 1..2).await;
    let delivery = tenant.delivery_in(&cancelled, "pending").await;
    tenant.post(&format!("deliveries/{}/cancel", delivery["id"].as_str().unwrap()), json!({})).await.expect(202);
    publish_numbers(&tenant, 2..3).await;

    node.stop().await;
    let node = node.recipe().start().await;
    let tenant = tenant.on(&node);
    tenant.patch(&format!("endpoints/{endpoint}"), json!({"batch": {"maxEvents": 2}})).await.expect(200);
    receiver.wait_for(1).await;
    assert_eq!(numbers(&receiver), [[1, 2]]);

    publish_numbers(&tenant, 3..4).await;
    tenant.patch(&format!("endpoints/{endpoint}"), json!({"batch": null})).await.expect(200);
    assert_eq!(receiver.wait_for(2).await[1].json(), 3);
}

#[tokio::test]
async fn the_events_of_one_ordering_key_fill_a_batch_in_order() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[200, 500, 200]).await);
    let settings = batches_of(5, "1m", json!({"ordered": true, "retrySchedule": "20ms"}));
    let (tenant, _) = tenant_with(&node, "acme", &receiver, settings).await;
    for number in 0..15 {
        publish_numbers(&tenant, number..number + 1).await;
    }
    queue_empties(&node).await;
    assert_eq!(numbers(&receiver), [0..5, 5..10, 5..10, 10..15].map(Vec::from_iter));
}

#[tokio::test]
async fn a_key_that_waits_for_a_retry_neither_fills_nor_shrinks_the_batches_of_another() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500, 200]).await);
    let settings = batches_of(3, "1m", json!({"ordered": true, "retrySchedule": "1h"}));
    let (tenant, _) = tenant_with(&node, "acme", &receiver, settings).await;
    let publish = async |key, n| tenant.publish(json!({"eventType": "a", "orderingKey": key, "payload": n})).await;
    let first = publish("a", 0).await;
    for number in 1..6 {
        publish("a", number).await;
    }
    tenant.delivery_after(&first, 1).await;
    for number in 6..9 {
        publish("z", number).await;
    }
    receiver.wait_for(2).await;
    assert_eq!(numbers(&receiver), [[0, 1, 2], [6, 7, 8]]);
}

#[tokio::test]
async fn order_holds_through_two_nodes_and_many_failures() {
    let node = Node::start().await;
    let other = node.recipe().start().await;
    let mut requests = 0;
    let receiver = Receiver::scripted(move |_| {
        requests += 1;
        Reply::status(if requests % 3 == 0 { 500 } else { 200 })
    })
    .await;
    let settings = batches_of(8, "20ms", json!({"ordered": true, "retrySchedule": vec!["10ms"; 30].join(",")}));
    let (tenant, _) = tenant_with(&node, "acme", &receiver, settings).await;
    let clients = &[tenant.on(&other), tenant];
    join_all((0..12).map(async |key| {
        for part in 0..10 {
            let event = |n| json!({"eventType": "a", "orderingKey": format!("k{key}"), "payload": [key, 3 * part + n]});
            clients[part % 2].post("events", (0..3).map(event).collect()).await.expect(202);
        }
    }))
    .await;

    queue_empties(&node).await;
    let mut taken: HashMap<String, Vec<u64>> = HashMap::new();
    for (_, push) in (1..).zip(receiver.pushes()).filter(|(number, _)| number % 3 != 0) {
        payloads(&push).iter().for_each(|it| taken.entry(it[0].to_string()).or_default().push(it[1].as_u64().unwrap()));
    }
    assert_eq!(taken.into_values().collect::<Vec<_>>(), vec![Vec::from_iter(0..30); 12]);
}

#[tokio::test]
async fn control_plugins_see_each_event_and_one_that_fails_holds_back_its_key() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let script = "function priorCall({ context }) {
        if (context.payload === 3 && context.attempt === 1) throw new Error('not yet');
        return context.payload === 1 ? { aborted: true } : { payload: context.payload * 10 };
    }";
    node.admin.put("plugins/gate", json!({"kind": "control", "script": script})).await.expect(200);
    let tenant = node.tenant("acme").await;
    let settings = json!({"url": receiver.url(), "ordered": true, "retrySchedule": "20ms", "controlPlugins": ["gate"]});
    node.admin.post(&format!("tenants/{}/endpoints", tenant.id), batches_of(40, "200ms", settings)).await.expect(201);
    publish_numbers(&tenant, 0..40).await;

    queue_empties(&node).await;
    assert_eq!(numbers(&receiver), [vec![0, 20], (3..40).map(|n| n * 10).collect()]);
    let count = async |query: &str| tenant.get(query).await.expect(200)["data"].as_array().unwrap().len();
    until("it is listed", async || count("deliveries?state=aborted").await == 1).await;
}

#[tokio::test]
async fn a_transform_makes_each_payload_and_cloudevents_have_their_own_batch() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let transform =
        "function transform({ payload: n }) { return n === 1 ? null : { body: n ? { n } : 'plain text' }; }";
    let settings = batches_of(3, "1m", json!({"transform": transform}));
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, settings).await;
    publish_numbers(&tenant, 0..3).await;
    assert_eq!(payloads(&receiver.wait_for(1).await[0]), [json!("plain text"), json!({"n": 2})]);

    tenant
        .patch(&format!("endpoints/{endpoint}"), json!({"format": "cloudevents", "transform": null}))
        .await
        .expect(200);
    publish_numbers(&tenant, 0..3).await;
    let push = &receiver.wait_for(2).await[1];
    assert_eq!(push.header("content-type"), "application/cloudevents-batch+json; charset=utf-8");
    for (number, event) in push.json().as_array().unwrap().iter().enumerate() {
        assert_eq!(
            [&event["specversion"], &event["type"], &event["data"]],
            [&json!("1.0"), &json!("invoice.paid"), &json!(number)]
        );
    }
}

#[tokio::test]
async fn bad_batches_are_refused_with_the_cause() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let url = || json!({"url": "http://127.0.0.1:9/"});
    for (settings, cause) in [
        (batches_of(0, "1s", url()), "batch.maxEvents: must be from 1 to 1000"),
        (batches_of(1001, "1s", url()), "batch.maxEvents: must be from 1 to 1000"),
        (batches_of(10, "61s", url()), "batch.maxWait"),
        (batches_of(10, "1s", json!({"url": "http://127.0.0.1:9/", "plugin": true})), "batch: needs an http"),
        (json!({"url": "http://127.0.0.1:9/", "batch": {"maxEvents": 5}}), "maxWait"),
    ] {
        tenant.post("endpoints", settings).await.refused(400, cause);
    }
}

#[tokio::test]
async fn an_ordered_batch_does_not_read_the_backlog_of_a_queue_that_was_empty_when_it_was_analysed() {
    const BACKLOG: usize = 4000;
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    let settings = batches_of(20, "1ms", json!({"ordered": true}));
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, settings).await;
    let shard = node.database.shard_of_first_tenant().await;
    shard.execute("ALTER TABLE queue SET (autovacuum_enabled = false)").await;
    // It then has a page and no rows, from which the planner concludes that it has none at any size.
    publish_numbers(&tenant, 0..1).await;
    queue_empties(&node).await;
    shard.execute("VACUUM ANALYZE queue").await;
    let path = format!("endpoints/{endpoint}");
    tenant.patch(&path, json!({"state": "paused"})).await.expect(200);
    for first in (1..=BACKLOG).step_by(1000) {
        publish_numbers(&tenant, first..first + 1000).await;
    }

    tenant.patch(&path, json!({"state": "active"})).await.expect(200);
    until("all have come", async || numbers(&receiver).concat().len() > BACKLOG).await;

    node.stop().await;
    let read = shard.entries_read("queue_pkey").await;
    assert!(read < 40 * BACKLOG, "{read} entries were read");
}
