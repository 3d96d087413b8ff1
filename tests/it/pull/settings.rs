use serde_json::json;

use super::*;
use crate::support::Receiver;

#[tokio::test]
async fn bad_settings_and_requests_are_refused_with_their_cause() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = tenant_with_inbox(&node, "acme", json!({})).await;
    let useless = json!({
        "batch": {"maxEvents": 2, "maxWait": "1s"},
        "transform": "function transform(event) { return {body: event} }",
        "format": "cloudevents",
        "method": "PUT",
        "headers": {"X-A": "b"},
        "auth": {"type": "bearer", "token": "t"},
        "extraSignature": {"header": "X-Signature", "secret": "s"},
        "plugin": true,
    });
    for (name, value) in useless.as_object().unwrap() {
        tenant.post("endpoints", json!({"url": "pull:", name: value})).await.refused(400, &format!("{name}: a pull:"));
    }
    tenant.post("endpoints", json!({"url": "pull:x"})).await.refused(400, "nothing after pull:");
    for request in [json!({"max": 0}), json!({"max": 1001}), json!({"wait": "31s"}), json!({"lease": "0s"})] {
        let name = request.as_object().unwrap().keys().next().unwrap().clone();
        poll(&tenant, request).await.refused(400, &name);
    }
    tenant.post("endpoints/inbox/ack", json!({"receipts": vec!["x"; 1001]})).await.refused(400, "receipts");

    tenant.add_endpoint(json!({"url": receiver.url(), "uid": "sent"})).await;
    tenant.post("endpoints/sent/receive", json!({})).await.refused(409, "not pull:");
    tenant.post("endpoints/sent/ack", json!({"receipts": ["x"]})).await.refused(409, "not pull:");
}

#[tokio::test]
async fn a_receipt_acknowledges_only_its_own_endpoints_delivery() {
    let node = Node::start().await;
    let (acme, other) =
        (tenant_with_inbox(&node, "acme", json!({})).await, tenant_with_inbox(&node, "b", json!({})).await);
    acme.add_endpoint(json!({"url": "pull:", "uid": "second"})).await;
    acme.publish_payload(json!(1)).await;
    let foreign = acme.post("endpoints/second/receive", json!({})).await.expect(200)["data"][0].take();
    let own = receive_one(&acme, "1m").await;
    assert_eq!(ack(&acme, &[foreign, json!({"receipt": "nonsense"})]).await, ["unknown", "unknown"]);
    assert_eq!(ack(&other, &[own]).await, ["unknown"]);
    assert_eq!(node.database.count("SELECT count(*) FROM queue").await, 2);
}

#[tokio::test]
async fn the_backlog_stays_through_a_change_of_url_and_a_pause() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = tenant_with_inbox(&node, "acme", json!({})).await;
    let change = async |patch| tenant.patch("endpoints/inbox", patch).await.expect(200);
    publish_numbers(&tenant, 0..5, 1).await;
    let held = receive_one(&tenant, "5m").await;
    assert_eq!(change(json!({"url": receiver.url()})).await["maxInFlight"], 64);
    receiver.wait_for(4).await;
    assert_none(ack(&tenant, &[held]).await);

    change(json!({"state": "paused"})).await;
    publish_numbers(&tenant, 5..105, 1).await;
    assert_eq!(change(json!({"url": "pull:"})).await["maxInFlight"], 10_000);
    assert_none(receive(&tenant, json!({})).await);
    let (events, _) = tokio::join!(receive(&tenant, json!({"wait": "30s"})), change(json!({"state": "active"})));
    assert_eq!((events.len(), receiver.count()), (100, 4));

    change(json!({"state": "disabled"})).await;
    poll(&tenant, json!({})).await.refused(409, "disabled");
    tenant.delivery_in(events[0]["id"].as_str().unwrap(), "failed").await;
}

#[tokio::test]
async fn control_plugins_are_never_skipped_without_a_word() {
    let plain = Node::start().await;
    let script = json!({"kind": "control", "script": "function priorCall() {}"});
    plain.admin.put("plugins/check", script).await.expect(200);
    let tenant = tenant_with_inbox(&plain, "acme", json!({})).await;
    let event = json!({"eventType": "a", "payload": 1});
    let named = plain.admin.post("tenants/acme/events?controlPluginName=check", event).await.expect(202);
    assert_none(receive(&tenant, json!({})).await);
    let failed = tenant.delivery_in(named["id"].as_str().unwrap(), "failed").await;
    assert!(failed["lastError"].as_str().unwrap().contains("control plugins"), "{failed}");

    let node = plain.recipe().settings("plugins.control = ['check']").start().await;
    let tenant = tenant.on(&node);
    tenant.post("endpoints", json!({"url": "pull:"})).await.refused(400, "controlPlugins");
    poll(&tenant, json!({})).await.refused(409, "controlPlugins");
    node.admin.patch("tenants/acme/endpoints/inbox", json!({"controlPlugins": []})).await.expect(200);
    tenant.publish_payload(json!(2)).await;
    assert_eq!(receive_one(&tenant, "1m").await["payload"], 2);
}
