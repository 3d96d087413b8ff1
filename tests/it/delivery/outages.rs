use serde_json::json;

use super::*;
use crate::support::{Reply, eventually};

pub async fn endpoint_is_down(tenant: &Tenant, endpoint: &str, down: bool) -> Value {
    eventually(&format!("down is {down}"), async || {
        let endpoint = tenant.get(&format!("endpoints/{endpoint}")).await.expect(200);
        (endpoint["downSince"].is_string() == down).then_some(endpoint)
    })
    .await
}

#[tokio::test]
async fn a_backlog_waits_out_an_outage_and_a_restart_without_using_attempts() {
    let (mut node, receiver) = (Node::start().await, Receiver::answering(&[503]).await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({"retrySchedule": "0s"})).await;
    publish_numbers(&tenant, 0..200).await;

    let down = endpoint_is_down(&tenant, &endpoint, true).await;
    assert!(down["downReason"].as_str().unwrap().contains("503"), "{down}");
    node.stop().await;
    let before = receiver.count();
    assert!((10..60).contains(&before), "{before}");
    let node = node.recipe().start().await;
    let probes = receiver.wait_for(before + 2).await;
    assert!((probes[before + 1].at - probes[before].at).as_millis() >= 500);

    receiver.rescript(|_| Reply::status(200));
    queue_empties(&node).await;
    endpoint_is_down(&tenant.on(&node), &endpoint, false).await;
    assert_eq!(node.database.count("SELECT count(*) FROM history WHERE outcome = 'delivered'").await, 200);
}

#[tokio::test]
async fn one_failing_delivery_or_plain_errors_are_no_outage() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[503]).await);
    let (tenant, endpoint) =
        tenant_with(&node, "acme", &receiver, json!({"retrySchedule": (["0s"; 14].join(","))})).await;

    assert_eq!(tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "failed").await["attemptCount"], 15);
    receiver.rescript(|_| Reply::status(500));
    publish_numbers(&tenant, 0..3).await;

    queue_empties(&node).await;
    assert_eq!(tenant.get(&format!("endpoints/{endpoint}")).await.expect(200)["downSince"], Value::Null);
    assert!(!node.log().contains("state=Down"));
}

#[tokio::test]
async fn a_delivery_that_waited_out_its_schedule_fails_and_a_younger_one_stays() {
    let (mut node, receiver, watcher) = (Node::start().await, Receiver::answering(&[503]).await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({"retrySchedule": "1d,1d"})).await;
    tenant.add_endpoint(json!({"url": watcher.url(), "eventTypes": ["pushcart.delivery.failed"]})).await;
    publish_numbers(&tenant, 0..50).await;
    endpoint_is_down(&tenant, &endpoint, true).await;
    node.stop().await;

    let mut ids = Vec::new();
    for hours in [49, 47] {
        let accepted = (chrono::Utc::now() - chrono::TimeDelta::hours(hours)).timestamp_millis();
        let id = uuid::Builder::from_unix_timestamp_millis(accepted as u64, &[0; 10]).into_uuid().to_string();
        let sql = format!(
            "INSERT INTO event (id, tenant_id, event_type, killbill_form, body) VALUES ('{id}', '{0}', 'old', false, '1');
             INSERT INTO queue (endpoint_id, event_id, tenant_id, due_at, started_at)
             VALUES ('{endpoint}', '{id}', '{0}', now() + '1h', now() - '{hours}h'::interval)",
            tenant.id
        );
        node.database.shard_of_first_tenant().await.execute(&sql).await;
        ids.push(id);
    }
    let mut node = node.recipe().start().await;
    // Outages are reviewed at the start, before the second probe.
    receiver.wait_for(receiver.count() + 2).await;
    assert_eq!(node.database.count("SELECT count(*) FROM history WHERE outcome = 'failed'").await, 0);
    node.stop().await;

    node.database.execute("UPDATE endpoint SET down_since = down_since - interval '49h'").await;
    let node = node.recipe().start().await;

    assert_eq!(tenant.on(&node).delivery_in(&ids[0], "failed").await["attemptCount"], 0);
    tenant.on(&node).delivery_in(&ids[1], "pending").await;
    assert_eq!(watcher.wait_for(1).await[0].json()["eventId"], ids[0]);
}

#[tokio::test]
async fn a_new_url_ends_the_outage() {
    let (node, dead, alive) = (Node::start().await, Receiver::answering(&[502]).await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &dead, json!({"retrySchedule": "0s,0s,0s"})).await;
    publish_numbers(&tenant, 0..100).await;
    endpoint_is_down(&tenant, &endpoint, true).await;

    tenant.patch(&format!("endpoints/{endpoint}"), json!({"url": alive.url()})).await.expect(200);

    queue_empties(&node).await;
    assert_eq!(alive.count(), 100);
}

#[tokio::test]
async fn a_test_event_that_succeeds_ends_the_outage() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[503]).await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({"retrySchedule": "1d"})).await;
    publish_numbers(&tenant, 0..10).await;
    endpoint_is_down(&tenant, &endpoint, true).await;

    receiver.rescript(|_| Reply::status(200));
    tenant.post(&format!("endpoints/{endpoint}/test"), json!({})).await.expect(200);

    assert_eq!(tenant.get(&format!("endpoints/{endpoint}")).await.expect(200)["downSince"], Value::Null);
}

#[tokio::test]
async fn many_endpoints_that_go_down_together_each_raise_one_alert() {
    let (node, dead, watcher) = (Node::start().await, Receiver::answering(&[503]).await, Receiver::ok().await);
    let (tenant, _) = tenant_with(&node, "acme", &watcher, json!({"eventTypes": ["pushcart.endpoint.down"]})).await;
    for _ in 0..60 {
        tenant.add_endpoint(json!({"url": dead.url()})).await;
    }

    for number in 0..40 {
        tenant.publish_payload(json!(number)).await;
    }

    let alerts = watcher.wait_for(60).await;
    let endpoints: std::collections::HashSet<_> =
        alerts.iter().map(|push| push.json()["endpointId"].to_string()).collect();
    assert_eq!(endpoints.len(), 60);
}
