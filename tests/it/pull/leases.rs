use serde_json::json;

use super::*;
use crate::support::Receiver;

fn action(delivery: &Value, name: &str) -> String {
    format!("deliveries/{}/{name}", delivery["id"].as_str().unwrap())
}

#[tokio::test]
async fn an_event_goes_out_byte_for_byte_and_is_delivered_once_acknowledged() {
    let node = Node::start().await;
    let tenant = tenant_with_inbox(&node, "acme", json!({})).await;
    assert_none(receive(&tenant, json!({})).await);
    let payload = "{ \"amount\": 1.10,\n\"big\": 123456789012345678901234567890, \"é\": \"\\u00e9\" }";
    let body = format!(r#"{{"eventType": "invoice.paid", "payload": {payload}}}"#);
    let id = tenant.post_raw("events", body).await.expect(202)["id"].as_str().unwrap().to_owned();

    let answer = poll(&tenant, json!({})).await;
    assert!(answer.text.contains(payload), "{}", answer.text);
    let (events, pending) = (answer.json["data"].as_array().unwrap(), tenant.delivery_in(&id, "pending").await);
    assert_eq!([&events[0]["id"], &events[0]["eventType"]], [&id, "invoice.paid"]);
    assert_eq!(events[0]["timestamp"], pending["createdAt"]);
    assert_none(receive(&tenant, json!({})).await);

    assert_eq!(ack(&tenant, &[events[0].clone(), events[0].clone()]).await, ["duplicate"]);
    let delivery = tenant.get(action(&pending, "").trim_end_matches('/')).await.expect(200);
    assert_eq!((&delivery["state"], &delivery["attemptCount"]), (&json!("delivered"), &json!(1)));
    assert_eq!(ack(&tenant, events).await, ["duplicate"]);
    until("statistics count it", async || tenant.get("stats").await.json["totals"]["delivered"] == 1).await;

    let test = tenant.post("endpoints/inbox/test", json!({})).await.json;
    let received = receive_one(&tenant, "30s").await;
    assert_eq!([&test["state"], &received["eventType"]], ["pending", "pushcart.test"]);
    assert_none(ack(&tenant, &[received]).await);
}

#[tokio::test]
async fn a_lease_that_runs_out_is_a_failed_attempt_and_the_last_one_raises_the_alert() {
    let (node, alerts) = (Node::start().await, Receiver::ok().await);
    let tenant = tenant_with_inbox(&node, "acme", json!({"retrySchedule": "100ms"})).await;
    tenant.add_endpoint(json!({"url": alerts.url(), "eventTypes": ["pushcart.*"]})).await;
    let id = tenant.publish_payload(json!(1)).await;

    let (first, second) = (receive_one(&tenant, "100ms").await, receive_one(&tenant, "100ms").await);
    assert_eq!([&first["id"], &second["id"]], [&id, &id]);
    let failed = tenant.delivery_in(&id, "failed").await;
    assert_eq!(failed["attemptCount"], 2);
    assert!(failed["lastError"].as_str().unwrap().contains("did not acknowledge"), "{failed}");
    assert_eq!(alerts.wait_for(1).await[0].header("pushcart-event-type"), "pushcart.delivery.failed");
    assert_eq!(tenant.get("endpoints/inbox").await.json["health"], "ok");

    assert_eq!(ack(&tenant, &[first, second]).await, ["duplicate"]);
    tenant.delivery_in(&id, "delivered").await;
}

#[tokio::test]
async fn a_late_receipt_ends_a_delivery_unless_another_poller_holds_it() {
    let node = Node::start().await;
    let tenant = tenant_with_inbox(&node, "acme", json!({"ordered": true, "retrySchedule": "0s,1h"})).await;
    publish_numbers(&tenant, 0..3, 1).await;

    let (late, current) = (receive_one(&tenant, "50ms").await, receive_one(&tenant, "1m").await);
    assert_eq!(ack(&tenant, &[late]).await, ["expired"]);
    assert_none(receive(&tenant, json!({})).await);
    assert_none(ack(&tenant, &[current]).await);

    let (late, _) = (receive_one(&tenant, "50ms").await, receive_one(&tenant, "50ms").await);
    tenant.delivery_after(late["id"].as_str().unwrap(), 2).await;
    assert_none(ack(&tenant, &[late]).await);
    assert_eq!(receive_one(&tenant, "1m").await["payload"], 2);
}

#[tokio::test]
async fn many_late_receipts_end_deliveries_that_wait_or_have_failed() {
    let node = Node::start().await;
    for (name, schedule, state) in [("waits", "1h", "pending"), ("fails", "", "failed")] {
        let tenant = tenant_with_inbox(&node, name, json!({"retrySchedule": schedule})).await;
        publish_numbers(&tenant, 0..40, 1).await;
        let events = receive(&tenant, json!({"lease": "50ms"})).await;
        let count = async |state: &str, attempts: u32| {
            let list = tenant.get(&format!("deliveries?state={state}")).await.expect(200);
            list["data"].as_array().unwrap().iter().filter(|it| it["attemptCount"] == attempts).count()
        };
        until("the leases have run out", async || count(state, 1).await == 40).await;
        assert_none(ack(&tenant, &events).await);
        assert_eq!(count("delivered", 2).await, 40);
        assert_eq!(ack(&tenant, &events).await, vec![json!("duplicate"); 40]);
    }
}

#[tokio::test]
async fn a_made_up_receipt_cannot_acknowledge_an_attempt_at_a_url() {
    use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
    let (node, receiver) = (Node::start().await, crate::support::Receiver::answering(&[500]).await);
    let tenant = node.tenant("acme").await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "uid": "inbox", "retrySchedule": ""})).await;
    let event = tenant.publish_payload(json!(1)).await;
    tenant.delivery_in(&event, "failed").await;
    node.database.execute_in_each_shard("UPDATE history SET at = to_timestamp(1000)").await;

    let [event_id, endpoint_id] = [&event, &endpoint].map(|id| id.parse::<uuid::Uuid>().unwrap().into_bytes());
    let receipt =
        BASE64_URL_SAFE_NO_PAD.encode([&event_id, &endpoint_id[8..], &1_000_000_000_i64.to_be_bytes()].concat());
    assert_eq!(ack(&tenant, &[json!({"receipt": receipt})]).await, ["ended"]);
    tenant.delivery_in(&event, "failed").await;
}

#[tokio::test]
async fn retry_cancel_and_erasure_work_as_for_a_url() {
    let node = Node::start().await;
    let tenant = tenant_with_inbox(&node, "acme", json!({"retrySchedule": "1h"})).await;
    let id = tenant.publish_payload(json!(1)).await;
    let (held, delivery) = (receive_one(&tenant, "1m").await, tenant.delivery_in(&id, "pending").await);

    // During a lease, it waits for that lease's result.
    tenant.post(&action(&delivery, "retry"), json!({})).await.expect(202);
    assert_none(receive(&tenant, json!({})).await);
    assert_none(ack(&tenant, &[held]).await);
    assert_eq!(receive_one(&tenant, "50ms").await["id"], id);
    assert_eq!(tenant.delivery_in(&id, "delivered").await["attemptCount"], 2);

    tenant.post(&action(&delivery, "retry"), json!({})).await.expect(202);
    assert_none(ack(&tenant, &[receive_one(&tenant, "1m").await]).await);
    assert_eq!(tenant.delivery_in(&id, "delivered").await["attemptCount"], 3);

    let id = tenant.publish_payload(json!(2)).await;
    let held = receive_one(&tenant, "1m").await;
    tenant.post(&action(&tenant.delivery_in(&id, "pending").await, "cancel"), json!({})).await.expect(202);
    assert_eq!(ack(&tenant, &[held]).await, ["ended"]);

    let id = tenant.publish_payload(json!(3)).await;
    tenant.delete(&format!("events/{id}/payload")).await.expect(204);
    assert_none(receive(&tenant, json!({})).await);
}

#[tokio::test]
async fn what_nobody_asks_for_is_no_stall_fails_after_retention_and_can_be_recovered() {
    let (node, alerts) = (Node::builder().settings("retention = '8s'").start().await, Receiver::ok().await);
    let tenant = tenant_with_inbox(&node, "acme", json!({"ordered": true})).await;
    tenant.add_endpoint(json!({"url": alerts.url(), "eventTypes": ["pushcart.*"]})).await;
    publish_numbers(&tenant, 0..3, 1).await;
    let counted = |text: &String| text.contains("pushcart_backlog{state=\"pull\"} 3\n");
    let metrics =
        eventually("it is counted", async || Some(node.admin.get("/metrics").await.text).filter(counted)).await;
    assert!(metrics.contains("pushcart_oldest_due_age_seconds 0.0\n"), "{metrics}");

    let alert = alerts.wait_for(3).await[0].json();
    assert!(alert["cause"].as_str().unwrap().contains("no receiver asked"), "{alert}");
    assert_eq!(tenant.delivery_in(alert["eventId"].as_str().unwrap(), "failed").await["attemptCount"], 0);
    tenant.post("endpoints/inbox/recover", json!({"since": "1h"})).await.expect(202);
    for number in 0..3 {
        let event = receive_one(&tenant, "1m").await;
        assert_eq!(event["payload"], number);
        assert_none(ack(&tenant, &[event]).await);
    }
}

#[tokio::test]
async fn an_answer_is_bounded_in_count_and_in_bytes() {
    let node = Node::start().await;
    let tenant = tenant_with_inbox(&node, "acme", json!({})).await;
    publish_numbers(&tenant, 0..1000, 1).await;
    publish_numbers(&tenant, 1000..1150, 1).await;
    let events = receive(&tenant, json!({"max": 1000})).await;
    assert_eq!(column(&events, "payload"), Vec::from_iter(0..1000));
    assert_eq!([receive(&tenant, json!({})).await.len(), receive(&tenant, json!({})).await.len()], [100, 50]);
    assert_none(ack(&tenant, &events).await);

    for _ in 0..7 {
        tenant.publish_payload("x".repeat(1_000_000).into()).await;
    }
    assert_eq!([receive(&tenant, json!({})).await.len(), receive(&tenant, json!({})).await.len()], [5, 2]);
}
