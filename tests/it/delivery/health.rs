use serde_json::json;

use super::*;
use crate::support::{Reply, eventually};

async fn endpoint_where(tenant: &Tenant, endpoint: &str, member: &str, value: &str) -> Value {
    eventually(&format!("{member} is {value}"), async || {
        Some(tenant.get(&format!("endpoints/{endpoint}")).await.expect(200)).filter(|read| read[member] == value)
    })
    .await
}

async fn add_watcher(tenant: &Tenant) -> Receiver {
    let watcher = Receiver::ok().await;
    tenant.add_endpoint(json!({"url": watcher.url(), "eventTypes": ["pushcart.endpoint.*"], "ordered": true})).await;
    watcher
}

#[tokio::test]
async fn a_receiver_that_refuses_everything_is_failing_once_and_holds_nothing_back() {
    let (mut node, receiver) = (Node::start().await, Receiver::answering(&[500, 404]).await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({"retrySchedule": ""})).await;
    let watcher = add_watcher(&tenant).await;
    publish_numbers(&tenant, 0..9).await;
    queue_empties(&node).await;
    endpoint_where(&tenant, &endpoint, "health", "ok").await;

    publish_numbers(&tenant, 9..40).await;
    let failing = endpoint_where(&tenant, &endpoint, "health", "failing").await;
    assert!(failing["failingReason"].as_str().unwrap().contains("404") && failing["downSince"].is_null(), "{failing}");
    assert_eq!(watcher.wait_for(1).await[0].json()["endpointId"], endpoint);
    queue_empties(&node).await;
    // A whole read is still a valid patch, and neither it nor a restart begins a new spell.
    tenant.patch(&format!("endpoints/{endpoint}"), failing.clone()).await.expect(200);
    node.stop().await;
    let node = node.recipe().start().await;
    let tenant = tenant.on(&node);
    publish_numbers(&tenant, 40..60).await;
    queue_empties(&node).await;
    assert_eq!(endpoint_where(&tenant, &endpoint, "health", "failing").await["failingSince"], failing["failingSince"]);
    assert_eq!(receiver.count(), 60);

    receiver.rescript(|_| Reply::status(200));
    tenant.publish_payload(json!(60)).await;
    assert!(endpoint_where(&tenant, &endpoint, "health", "ok").await["failingSince"].is_null());
    queue_empties(&node).await;
    assert_eq!(event_types(&watcher), ["pushcart.endpoint.failing", "pushcart.endpoint.recovered"]);
}

#[tokio::test]
async fn an_outage_that_ends_in_errors_is_no_recovery() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[503]).await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({"retrySchedule": ""})).await;
    let watcher = add_watcher(&tenant).await;
    publish_numbers(&tenant, 0..100).await;
    endpoint_where(&tenant, &endpoint, "health", "down").await;

    receiver.rescript(|_| Reply::status(500));

    endpoint_where(&tenant, &endpoint, "health", "failing").await;
    queue_empties(&node).await;
    assert_eq!(event_types(&watcher), ["pushcart.endpoint.failing", "pushcart.endpoint.down"]);
}

#[tokio::test]
async fn disable_after_disables_an_endpoint_that_keeps_failing_and_no_other() {
    let node = Node::builder().settings("delivery.disable_after = '2s'").start().await;
    let (broken, sound) = (Receiver::answering(&[500]).await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &broken, json!({})).await;
    let (other, watcher) = (tenant.add_endpoint(json!({"url": sound.url()})).await, add_watcher(&tenant).await);

    publish_numbers(&tenant, 0..10).await;

    let disabled = endpoint_where(&tenant, &endpoint, "state", "disabled").await;
    assert_eq!(disabled["disabledReason"], "no attempt has succeeded for 2s");
    queue_empties(&node).await;
    assert_eq!(event_types(&watcher), ["pushcart.endpoint.failing", "pushcart.endpoint.disabled"]);
    assert!(time(&watcher.pushes()[1].json()["at"]) - time(&disabled["failingSince"]) >= chrono::TimeDelta::seconds(2));
    endpoint_where(&tenant, &other, "state", "active").await;
    let enabled = tenant.patch(&format!("endpoints/{endpoint}"), json!({"state": "active"})).await.expect(200);
    assert_eq!(enabled["health"], "ok");
}

#[tokio::test]
async fn an_endpoint_that_answered_a_test_event_can_fail_anew() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500]).await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({})).await;
    for _ in 0..2 {
        receiver.rescript(|_| Reply::status(500));
        for number in 0..10 {
            tenant.delivery_after(&tenant.publish_payload(json!(number)).await, 1).await;
        }
        endpoint_where(&tenant, &endpoint, "health", "failing").await;

        receiver.rescript(|_| Reply::status(200));
        tenant.post(&format!("endpoints/{endpoint}/test"), json!({})).await.expect(200);
        endpoint_where(&tenant, &endpoint, "health", "ok").await;
    }
}
