use chrono::{DateTime, TimeDelta, Utc};
use futures_util::future::join_all;
use serde_json::json;

use super::{act, publish_keyed, set_state};
use crate::support::{Node, Push, Receiver, Reply, owned_text, text};

#[tokio::test]
async fn a_retry_of_a_pending_delivery_uses_no_step() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500, 500, 500, 200]).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1d"})).await;
    let event = tenant.publish_payload(json!({})).await;
    let waiting = tenant.delivery_after(&event, 1).await;

    for attempts in [2, 3] {
        act(&tenant, &waiting, "retry").await.expect(202);
        let after = tenant.delivery_after(&event, attempts).await;
        assert_eq!((&after["state"], &after["nextAttemptAt"]), (&json!("pending"), &waiting["nextAttemptAt"]));
    }
    act(&tenant, &waiting, "retry").await.expect(202);
    assert_eq!(tenant.delivery_in(&event, "delivered").await["attemptCount"], 4);
}

#[tokio::test]
async fn a_finished_delivery_is_sent_again_with_the_same_bytes_and_keeps_its_outcome_on_failure() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500, 500, 500, 200, 500]).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1ms"})).await;
    let payload = r#"{"zz":1, "a":2}"#;
    let receipt = tenant.post_raw("events", format!(r#"{{"eventType":"a","payload":{payload}}}"#)).await.expect(202);
    let event = owned_text(&receipt["id"]);
    let delivery = tenant.delivery_in(&event, "failed").await;

    for (attempts, state) in [(3, "failed"), (4, "delivered"), (5, "delivered")] {
        act(&tenant, &delivery, "retry").await.expect(202);
        let after = tenant.delivery_after(&event, attempts).await;
        assert_eq!(after["state"], state, "{after}");
        assert_eq!(after["attempts"].as_array().unwrap().len(), attempts as usize);
    }
    let pushes = receiver.pushes();
    assert_eq!(pushes.iter().map(Push::attempt).collect::<Vec<_>>(), [1, 2, 3, 4, 5]);
    assert!(pushes.iter().all(|push| push.text() == payload && push.id() == event));
}

#[tokio::test]
async fn retries_asked_for_together_make_one_attempt_which_shows_as_due_now() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let event = tenant.publish_payload(json!({})).await;
    let delivery = tenant.delivery_in(&event, "delivered").await;

    receiver.rescript(|_| Reply::hang());
    let asked = Utc::now() - TimeDelta::seconds(5);
    for answer in join_all((0..8).map(|_| act(&tenant, &delivery, "retry"))).await {
        let due: DateTime<Utc> = owned_text(&answer.expect(202)["nextAttemptAt"]).parse().unwrap();
        assert!(due > asked, "{due}");
    }
    receiver.release();
    assert_eq!(tenant.delivery_in(&event, "delivered").await["attemptCount"], 2);
    assert_eq!(receiver.count(), 2);
}

#[tokio::test]
async fn a_retry_during_an_attempt_follows_it() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::status(500).held()).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1d"})).await;
    let event = tenant.publish_payload(json!({})).await;
    receiver.wait_for(1).await;

    act(&tenant, &tenant.delivery_in(&event, "pending").await, "retry").await.expect(202);
    receiver.release();
    let after = tenant.delivery_after(&event, 2).await;
    let due: DateTime<Utc> = text(&after["nextAttemptAt"]).parse().unwrap();
    assert!(due > Utc::now() + TimeDelta::hours(23), "{after}");
}

#[tokio::test]
async fn a_retry_needs_an_active_endpoint() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let delivery = tenant.delivery_in(&tenant.publish_payload(json!({})).await, "delivered").await;

    for state in ["paused", "disabled"] {
        set_state(&tenant, &endpoint, state).await;
        act(&tenant, &delivery, "retry").await.refused(409, state);
    }
    tenant.delete(&format!("endpoints/{endpoint}")).await.expect(204);
    act(&tenant, &delivery, "retry").await.refused(409, "deleted");
}

#[tokio::test]
async fn order_holds_a_retry_back_and_cancelling_the_head_frees_its_key() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[200, 200, 500, 200]).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "ordered": true, "retrySchedule": "1d"})).await;
    let (done, unrelated) = (publish_keyed(&tenant, "a").await, publish_keyed(&tenant, "b").await);
    receiver.wait_for(2).await;
    let (head, behind) = (publish_keyed(&tenant, "a").await, publish_keyed(&tenant, "a").await);
    let failing = tenant.delivery_after(&head, 1).await;

    let parked = tenant.delivery_in(&behind, "pending").await;
    assert!(parked["nextAttemptAt"].is_null());
    act(&tenant, &parked, "retry").await.refused(409, "ordering key");
    let delivered = tenant.delivery_in(&done, "delivered").await;
    act(&tenant, &delivered, "retry").await.refused(409, "ordering key");
    act(&tenant, &tenant.delivery_in(&unrelated, "delivered").await, "retry").await.expect(202);
    tenant.delivery_after(&unrelated, 2).await;

    act(&tenant, &failing, "cancel").await.expect(202);
    tenant.delivery_in(&behind, "delivered").await;
    act(&tenant, &delivered, "retry").await.expect(202);
    tenant.delivery_after(&done, 2).await;
}

#[tokio::test]
async fn a_cancelled_delivery_stays_cancelled_though_its_attempt_in_flight_is_recorded() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::status(500).held()).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1ms"})).await;
    let event = tenant.publish_payload(json!({})).await;
    receiver.wait_for(1).await;
    let delivery = tenant.delivery_in(&event, "pending").await;

    for _ in 0..2 {
        assert_eq!(act(&tenant, &delivery, "cancel").await.expect(202)["state"], "cancelled");
    }
    receiver.release();
    let after = tenant.delivery_after(&event, 1).await;
    assert_eq!((&after["state"], &after["attempts"][0]["status"]), (&json!("cancelled"), &json!(500)));

    receiver.rescript(|_| Reply::status(200));
    act(&tenant, &delivery, "retry").await.expect(202);
    assert_eq!(tenant.delivery_in(&event, "delivered").await["attemptCount"], 2);
    act(&tenant, &delivery, "cancel").await.refused(409, "finished");
    assert_eq!(receiver.count(), 2);
}

#[tokio::test]
async fn cancelling_the_retry_of_a_finished_delivery_gives_it_back_its_state() {
    let node = Node::start().await;
    let abort = json!({"kind": "control", "script": "function priorCall({context}) { return {aborted: context.attempt == 1} }"});
    node.admin.put("plugins/once", abort).await.expect(200);
    for (state, settings) in [
        ("delivered", json!({})),
        ("failed", json!({"state": "disabled"})),
        ("aborted", json!({"controlPlugins": ["once"]})),
    ] {
        let (tenant, receiver, mut settings) = (node.tenant(state).await, Receiver::ok().await, settings);
        settings["url"] = receiver.url().into();
        let endpoint = node.admin.post(&format!("tenants/{state}/endpoints"), settings).await.expect(201);
        let event = tenant.publish_payload(json!({})).await;
        let before = tenant.delivery_in(&event, state).await;
        set_state(&tenant, text(&endpoint["id"]), "active").await;

        let sent = receiver.count();
        receiver.rescript(|_| Reply::status(500).held());
        act(&tenant, &before, "retry").await.expect(202);
        receiver.wait_for(sent + 1).await;
        let answer = act(&tenant, &before, "cancel").await.expect(202);
        assert_eq!((&answer["state"], &answer["reason"]), (&before["state"], &before["reason"]));
        receiver.release();
        let after = tenant.delivery_after(&event, before["attemptCount"].as_u64().unwrap() as u32 + 1).await;
        assert_eq!((&after["state"], &after["lastStatus"]), (&before["state"], &json!(500)));
    }
    assert!(node.admin.get("/metrics").await.text.contains("finished_total{outcome=\"cancelled\"} 0\n"));
}

#[tokio::test]
async fn a_test_event_goes_once_to_one_endpoint() {
    let node = Node::start().await;
    let (tenant, tested, bystander) =
        (node.tenant("acme").await, Receiver::answering(&[500]).await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(json!({"url": tested.url(), "retrySchedule": "1ms"})).await;
    tenant.add_endpoint(json!({"url": bystander.url(), "eventTypes": ["pushcart.test"]})).await;

    let delivery = tenant.post_raw(&format!("endpoints/{endpoint}/test"), "").await.expect(200);
    let summary = [&delivery["eventType"], &delivery["state"], &delivery["attempts"][0]["status"]];
    assert_eq!(json!(summary), json!(["pushcart.test", "failed", 500]));
    assert_eq!(tenant.get("deliveries").await.expect(200)["data"].as_array().unwrap().len(), 1);
    assert_eq!((tested.count(), bystander.count()), (1, 0));
}
