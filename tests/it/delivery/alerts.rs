use serde_json::json;

use super::{outages::endpoint_is_down, *};
use crate::support::Reply;

#[tokio::test]
async fn an_outage_raises_one_alert_each_way_for_those_who_ask() {
    let (node, flaky) = (Node::start().await, Receiver::answering(&[503]).await);
    let (watcher, bystander) = (Receiver::ok().await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &flaky, json!({"retrySchedule": "0s,0s,0s"})).await;
    tenant.add_endpoint(json!({"url": watcher.url(), "eventTypes": ["pushcart.*"], "ordered": true})).await;
    tenant.add_endpoint(json!({"url": bystander.url()})).await;
    publish_numbers(&tenant, 0..50).await;

    endpoint_is_down(&tenant, &endpoint, true).await;
    let alert = watcher.wait_for(2).await[1].json();
    flaky.rescript(|_| Reply::status(200));
    watcher.wait_for(3).await;

    queue_empties(&node).await;
    assert_eq!(
        event_types(&watcher),
        ["pushcart.endpoint.failing", "pushcart.endpoint.down", "pushcart.endpoint.recovered"]
    );
    assert_eq!((&alert["endpointId"], &alert["tenantId"]), (&json!(endpoint), &json!(tenant.id)));
    assert!(alert["cause"].as_str().unwrap().contains("503"));
    assert_eq!(bystander.count(), 50);
}

#[tokio::test]
async fn gone_disables_the_endpoint_with_one_alert_for_its_whole_backlog() {
    let (node, gone, watcher) = (Node::start().await, Receiver::answering(&[410]).await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &gone, json!({})).await;
    tenant.add_endpoint(json!({"url": watcher.url(), "eventTypes": ["pushcart.*"]})).await;

    publish_numbers(&tenant, 0..100).await;
    queue_empties(&node).await;
    let later = tenant.publish_payload(json!("later")).await;

    let endpoint = tenant.get(&format!("endpoints/{endpoint}")).await.expect(200);
    assert_eq!(endpoint["state"], "disabled");
    assert!(endpoint["disabledReason"].as_str().unwrap().contains("410"));
    assert_eq!(tenant.delivery_in(&later, "failed").await["attemptCount"], 0);
    assert_eq!(node.database.count("SELECT count(*) FROM history WHERE outcome = 'failed'").await, 101);
    assert_eq!(event_types(&watcher), ["pushcart.endpoint.disabled"]);
}

#[tokio::test]
async fn a_failed_delivery_raises_an_alert_whose_own_failure_raises_none() {
    let (node, broken, watcher) =
        (Node::start().await, Receiver::answering(&[500]).await, Receiver::answering(&[500]).await);
    let (tenant, _) = tenant_with(&node, "acme", &broken, json!({})).await;
    tenant
        .add_endpoint(json!({"url": watcher.url(), "eventTypes": ["pushcart.delivery.failed"], "ordered": true}))
        .await;
    tenant.set_schedule("").await;

    let event = tenant.publish_payload(json!(1)).await;
    let delivery = tenant.delivery_in(&event, "failed").await;

    queue_empties(&node).await;
    assert_eq!(watcher.count(), 1);
    let alert = watcher.pushes()[0].json();
    assert_eq!((&alert["deliveryId"], &alert["eventId"]), (&delivery["id"], &json!(event)));
}
