use serde_json::json;

use super::*;
use crate::support::{Reply, until};

/// The hanging receivers never answer and never time out, so what arrives did not wait for them.
#[tokio::test]
async fn more_hanging_endpoints_than_slots_hold_up_neither_another_tenant_nor_a_healthy_neighbour() {
    let node = Node::builder().settings("delivery = { max_in_flight = 64, timeout = '5m' }").start().await;
    let (hanging, healthy) = (Receiver::scripted(|_| Reply::hang()).await, Receiver::ok().await);
    let (unlucky, _) = tenant_with(&node, "unlucky", &hanging, json!({})).await;
    for _ in 0..9 {
        unlucky.add_endpoint(json!({"url": hanging.url()})).await;
    }
    publish_numbers(&unlucky, 0..1000).await;
    hanging.wait_for(10).await;

    unlucky.add_endpoint(json!({"url": healthy.url(), "eventTypes": ["neighbour"]})).await;
    unlucky.publish(json!({"eventType": "neighbour"})).await;
    healthy.wait_for(1).await;

    for _ in 0..70 {
        unlucky.add_endpoint(json!({"url": hanging.url()})).await;
    }
    publish_numbers(&unlucky, 0..10).await;
    hanging.wait_for(32).await;
    let (other, _) = tenant_with(&node, "other", &healthy, json!({})).await;
    publish_numbers(&other, 0..100).await;
    healthy.wait_for(101).await;
    assert_eq!(hanging.count(), 32);
}

#[tokio::test]
async fn a_window_grows_to_max_in_flight_and_no_further() {
    let node = Node::start().await;
    let mut answered = 0..100;
    let answer = Reply::status(200).after(std::time::Duration::from_millis(200));
    let receiver = Receiver::scripted(move |_| answered.next().map_or(Reply::hang(), |_| answer.clone())).await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"maxInFlight": 40, "timeout": "2m"})).await;

    publish_numbers(&tenant, 0..400).await;

    receiver.wait_for(140).await;
    let leased = "SELECT count(*) FROM queue WHERE lease_token IS NOT NULL";
    until("the jobs leased ahead are given back", async || node.database.count(leased).await == 40).await;
    assert_eq!(receiver.count(), 140);
    receiver.release();
    queue_empties(&node).await;
    assert_eq!(receiver.count(), 400);
}

#[tokio::test]
async fn a_rate_limit_holds_across_nodes() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let other = node.recipe().start().await;
    super::nodes::all_know_each_other(&[&node, &other]).await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"rateLimit": 20})).await;

    let began = std::time::Instant::now();
    publish_numbers(&tenant, 0..20).await;
    publish_numbers(&tenant.on(&other), 0..21).await;

    for (earlier, push) in receiver.wait_for(41).await.iter().enumerate() {
        assert!((push.at - began).as_millis() + 10 >= 50 * earlier as u128, "push {earlier} came early");
    }
}

#[tokio::test]
async fn a_tenant_whose_stored_settings_are_damaged_stalls_nobody_else() {
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    let (damaged, endpoint) = tenant_with(&node, "damaged", &receiver, json!({"state": "paused"})).await;
    let (sound, _) = tenant_with(&node, "sound", &receiver, json!({"state": "paused"})).await;
    publish_numbers(&damaged, 0..10).await;
    publish_numbers(&sound, 0..200).await;
    node.stop().await;

    let damage = format!("UPDATE endpoint SET sealed = sealed || 'x' WHERE id = '{endpoint}'");
    node.database.execute(&format!("{damage}; UPDATE endpoint SET state = 'active'")).await;
    let node = node.recipe().start().await;

    receiver.wait_for(200).await;
    until("the log names the tenant", async || node.log().contains(&damaged.id)).await;
}

#[tokio::test]
async fn large_events_at_hanging_endpoints_leave_memory_for_another_tenant() {
    let node = Node::builder().settings("delivery.timeout = '5m'").start().await;
    let (hanging, healthy) = (Receiver::scripted(|_| Reply::hang()).await, Receiver::ok().await);
    let (unlucky, large) = (node.tenant("unlucky").await, json!("x".repeat(1_000_000)));
    for _ in 0..40 {
        unlucky.add_endpoint(json!({"url": hanging.url()})).await;
    }
    for _ in 0..3 {
        unlucky.publish_payload(large.clone()).await;
    }
    // Half of the memory for large bodies.
    hanging.wait_for(37).await;

    let (other, _) = tenant_with(&node, "other", &healthy, json!({})).await;
    other.publish_payload(large).await;

    healthy.wait_for(1).await;
    assert_eq!(hanging.count(), 37);
}

#[tokio::test]
async fn a_request_that_makes_too_many_deliveries_is_refused_whole() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    for _ in 0..201 {
        tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["wide"]})).await;
    }

    let events = vec![json!({"eventType": "wide"}); 1000];
    tenant.post("events", events.into()).await.refused(413, "201000 deliveries");

    assert_eq!(node.database.count("SELECT count(*) FROM queue").await, 0);
}
