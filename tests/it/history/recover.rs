use std::collections::HashSet;

use serde_json::{Value, json};

use super::{LONG_AGO, moment, publish_keyed, publish_many, recover_all, set_state, wait_for_state};
use crate::support::{Node, Push, Receiver, Reply, Tenant, until};

/// An active endpoint with `count` failed deliveries that were never sent, and their events.
async fn endpoint_with_failures(tenant: &Tenant, settings: Value, count: usize) -> (String, Vec<String>) {
    let endpoint = tenant.add_endpoint(settings).await;
    set_state(tenant, &endpoint, "disabled").await;
    let events = publish_many(tenant, count).await;
    let path = format!("endpoints/{endpoint}/recover?since={LONG_AGO}");
    until("all have failed", async || tenant.get(&path).await.expect(200)["count"] == count).await;
    recover_all(tenant, &endpoint).await.refused(409, "disabled");
    set_state(tenant, &endpoint, "active").await;
    (endpoint, events)
}

#[tokio::test]
async fn what_was_published_while_disabled_is_delivered_once() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let (endpoint, events) = endpoint_with_failures(&tenant, json!({"url": receiver.url()}), 1).await;

    assert_eq!(recover_all(&tenant, &endpoint).await.expect(202), json!({"count": 1}));
    assert_eq!(recover_all(&tenant, &endpoint).await.expect(202), json!({"count": 0}));
    tenant.delivery_in(&events[0], "delivered").await;
    assert_eq!(receiver.count(), 1);
}

#[tokio::test]
async fn only_the_spans_failures_at_this_endpoint_start_their_schedule_anew() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500]).await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1ms,1ms"})).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    tenant.publish_payload(json!("before")).await;
    let since = moment().await;
    let inside = tenant.publish_payload(json!("inside")).await;
    tenant.post_raw(&format!("endpoints/{endpoint}/test"), "").await.expect(200);
    let until = moment().await;
    tenant.publish_payload(json!("after")).await;
    wait_for_state(&tenant, "failed", 7).await;
    let sent = receiver.count();

    let path = format!("endpoints/{endpoint}/recover");
    tenant.post(&path, json!({})).await.refused(400, "since");
    tenant.post(&path, json!({"since": since, "untill": until})).await.refused(400, "untill");
    tenant.post(&path, json!({"since": until, "until": since})).await.refused(400, "until");
    assert_eq!(tenant.get(&format!("{path}?since={since}&until={until}")).await.expect(200)["count"], 1);
    assert_eq!(tenant.post(&path, json!({"since": since, "until": until})).await.expect(202)["count"], 1);
    wait_for_state(&tenant, "failed", 7).await;
    let pushes = receiver.pushes();
    let again: Vec<_> = pushes[sent..].iter().map(|push| (push.id(), push.attempt())).collect();
    assert_eq!(again, [(&*inside, 4), (&*inside, 5), (&*inside, 6)]);
}

#[tokio::test]
async fn recovered_events_join_the_back_of_their_key_in_event_order() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    let settings = json!({"url": receiver.url(), "ordered": true});
    let (endpoint, recovered) = endpoint_with_failures(&tenant, settings, 20).await;
    let earlier = publish_many(&tenant, 2).await;

    recover_all(&tenant, &endpoint).await.expect(202);
    let later = publish_many(&tenant, 1).await;
    receiver.release();
    let pushes = receiver.wait_for(23).await;
    assert_eq!(pushes.iter().map(Push::id).collect::<Vec<_>>(), [earlier, recovered, later].concat());
}

#[tokio::test]
async fn a_recovered_event_is_held_back_by_its_own_key_alone() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500, 200]).await);
    let settings = json!({"url": receiver.url(), "ordered": true, "retrySchedule": "1d", "state": "disabled"});
    let endpoint = tenant.add_endpoint(settings).await;
    let held = tenant.publish(json!({"eventType": "ACCOUNT_CHANGE", "accountId": "a"})).await;
    let free = publish_keyed(&tenant, "b").await;
    wait_for_state(&tenant, "failed", 2).await;
    set_state(&tenant, &endpoint, "active").await;
    tenant.delivery_after(&publish_keyed(&tenant, "a").await, 1).await;

    recover_all(&tenant, &endpoint).await.expect(202);
    tenant.delivery_in(&free, "delivered").await;
    assert!(tenant.delivery_in(&held, "pending").await["nextAttemptAt"].is_null());
}

#[tokio::test]
async fn a_new_event_does_not_wait_behind_a_large_recovery() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    let settings = json!({"url": receiver.url(), "maxInFlight": 8, "timeout": "2m"});
    let (endpoint, _) = endpoint_with_failures(&tenant, settings, 1500).await;

    assert_eq!(recover_all(&tenant, &endpoint).await.expect(202)["count"], 1500);
    let live = tenant.publish_payload(json!("live")).await;
    receiver.release();
    let place = receiver.wait_for(1501).await.iter().position(|push| push.id() == live).unwrap();
    assert!(place < 100, "it came after {place} others");
    wait_for_state(&tenant, "delivered", 1501).await;
    assert_eq!(receiver.count(), 1501);
}

#[tokio::test]
async fn an_answered_recovery_survives_a_crash() {
    let mut node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    let settings = json!({"url": receiver.url(), "timeout": "2s", "retrySchedule": "1ms,1s,1s"});
    let (endpoint, events) = endpoint_with_failures(&tenant, settings, 600).await;

    recover_all(&tenant, &endpoint).await.expect(202);
    node.kill().await;
    assert!(node.database.count("SELECT count(*) FROM queue").await < 600, "most is still to be queued");
    receiver.release();
    let restarted = node.recipe().start().await;
    wait_for_state(&tenant.on(&restarted), "delivered", 600).await;
    let arrived: HashSet<_> = receiver.pushes().iter().map(|push| push.id().to_owned()).collect();
    assert_eq!(arrived, events.into_iter().collect());
}

#[tokio::test]
async fn pausing_makes_a_recovery_pending_and_disabling_ends_it() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    let (endpoint, _) = endpoint_with_failures(&tenant, json!({"url": receiver.url()}), 400).await;

    recover_all(&tenant, &endpoint).await.expect(202);
    set_state(&tenant, &endpoint, "disabled").await;
    until("the recovery is given up", async || node.database.count("SELECT count(*) FROM recovery").await == 0).await;
    wait_for_state(&tenant, "failed", 400).await;

    set_state(&tenant, &endpoint, "paused").await;
    assert_eq!(recover_all(&tenant, &endpoint).await.expect(202)["count"], 400);
    wait_for_state(&tenant, "pending", 400).await;
}
