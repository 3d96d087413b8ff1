use std::collections::HashMap;

use serde_json::{Value, json};

use super::*;

#[tokio::test]
async fn each_of_kill_bills_events_arrives_as_kill_bill_would_send_it() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let id = "e9672590-21b5-4623-ab7c-22fd13889c67";
    node.admin.post("tenants", json!({"apiKey": "acme", "id": id})).await.expect(201);
    let endpoint = node.admin.post("tenants/acme/endpoints", json!({"url": receiver.url()})).await.expect(201);

    let mut expected = HashMap::new();
    for line in include_str!("../../data/killbill-events.jsonl").lines() {
        let event: Value = serde_json::from_str(line).unwrap();
        // The stored form has metaData last, so its text can be taken as Kill Bill wrote it.
        let meta_data = line.split_once(r#","metaData":"#).unwrap().1;
        let [kind, account, object_type, object] =
            ["eventType", "accountId", "objectType", "objectId"].map(|name| &event[name]);
        let body = format!(
            r#"{{"eventType":{kind},"accountId":{account},"objectType":{object_type},"objectId":{object},"metaData":{meta_data}"#
        );
        let receipt = node.admin.post_raw("tenants/acme/events", line).await.expect(202);
        expected.insert(receipt["id"].as_str().unwrap().to_owned(), body);
    }

    assert_eq!(expected.len(), 30);
    for push in receiver.wait_for(30).await {
        assert_eq!(push.text(), expected.remove(push.id()).unwrap());
        assert_eq!(push.json()["eventType"], push.header("pushcart-event-type"));
        assert!(push.is_signed_with(endpoint["secret"].as_str().unwrap()));
    }
}

#[tokio::test]
async fn payloads_keep_their_bytes_on_the_first_try_and_on_a_retry() {
    let node = Node::start().await;
    let receiver =
        Receiver::scripted(|push| crate::support::Reply::status(if push.attempt() == 1 { 500 } else { 200 })).await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"retrySchedule": "0s"})).await;
    let large = format!("\"{}\"", "x".repeat((1 << 20) - 2));
    let deep = format!("{}{}", "[".repeat(128), "]".repeat(128));
    let payloads =
        [r#"{"zz":1, "a":2}"#, r#"{"a":"\u0000"}"#, "49.900000000", "1e999", "null", r#""\ud800""#, &large, &deep];

    let mut sent = HashMap::new();
    for payload in payloads {
        let receipt =
            tenant.post_raw("events", format!(r#"{{"eventType":"a", "payload": {payload} }}"#)).await.expect(202);
        sent.insert(receipt["id"].as_str().unwrap().to_owned(), payload);
    }

    for push in receiver.wait_for(2 * payloads.len()).await {
        assert!(push.text() == sent[push.id()], "{:.80}", push.text());
    }
}

#[tokio::test]
async fn a_kill_bill_event_is_whole_on_its_retry_and_an_object_becomes_text() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500, 200]).await);
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"retrySchedule": "0s"})).await;

    let windows_file = "\u{feff}{\r\n \"eventType\": \"PAYMENT_SUCCESS\",\r\n \"accountId\": null,\r\n \"metaData\": {\r\n \"amount\": 49.900000000, \"note\": \"a b\" }\r\n}\r\n";
    tenant.post_raw("events", windows_file).await.expect(202);

    let body = r#"{"eventType":"PAYMENT_SUCCESS","accountId":null,"objectType":null,"objectId":null,"metaData":"{\"amount\":49.900000000,\"note\":\"a b\"}"}"#;
    let pushes = receiver.wait_for(2).await;
    assert_eq!([pushes[0].text(), pushes[1].text()], [body, body]);
}

#[tokio::test]
async fn an_event_goes_to_each_endpoint_that_wants_its_type() {
    let (node, all, invoices) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let (tenant, _) = tenant_with(&node, "acme", &all, json!({})).await;
    tenant.add_endpoint(json!({"url": invoices.url(), "eventTypes": ["INVOICE_*"]})).await;

    tenant.post("events", json!([{"eventType": "TAG_CREATION"}, {"eventType": "INVOICE_CREATION"}])).await.expect(202);

    queue_empties(&node).await;
    assert_eq!((all.count(), invoices.count()), (2, 1));
    assert_eq!(invoices.pushes()[0].header("pushcart-event-type"), "INVOICE_CREATION");
}

#[tokio::test]
async fn the_admin_publishes_for_several_tenants_in_one_array() {
    let (node, first, second) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let (acme, _) = tenant_with(&node, "acme", &first, json!({})).await;
    tenant_with(&node, "globex", &second, json!({})).await;
    let event = |tenant: &str| json!({"eventType": "a", "tenantId": tenant, "payload": tenant});

    node.admin.post("events", json!([event(&acme.id), event("nobody")])).await.refused(404, "[1]: tenantId");
    node.admin.post("events", json!({"eventType": "a"})).await.refused(400, "tenantId: missing");
    acme.post("/v1/events", event("acme")).await.refused(403, "admin");
    node.admin.post("events", json!([event(&acme.id), event("globex")])).await.expect(202);

    queue_empties(&node).await;
    assert_eq!((first.count(), second.count()), (1, 1));
    assert_eq!(second.pushes()[0].json(), "globex");
}

#[tokio::test]
async fn a_wide_fan_out_is_stored_whole() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    for _ in 0..25 {
        tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    }
    publish_numbers(&tenant, 0..1000).await;
    assert_eq!(node.database.count("SELECT count(*) FROM queue").await, 25_000);
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 1000);
}

#[tokio::test]
async fn a_paused_endpoint_gets_its_deliveries_when_it_resumes() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({"state": "paused"})).await;
    publish_numbers(&tenant, 0..300).await;
    let listed = tenant.get("deliveries?state=pending").await.expect(200);
    assert_eq!((&listed["data"][0]["attemptCount"], receiver.count()), (&json!(0), 0));

    tenant.patch(&format!("endpoints/{endpoint}"), json!({"state": "active"})).await.expect(200);

    queue_empties(&node).await;
    assert_eq!(receiver.count(), 300);
}

#[tokio::test]
async fn deleting_an_endpoint_cancels_a_backlog_of_several_batches() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({"state": "paused"})).await;
    for _ in 0..5 {
        publish_numbers(&tenant, 0..1000).await;
    }

    tenant.delete(&format!("endpoints/{endpoint}")).await.expect(204);

    queue_empties(&node).await;
    assert_eq!(node.database.count("SELECT count(*) FROM history WHERE outcome = 'cancelled'").await, 5000);
    assert_eq!(receiver.count(), 0);
}

#[tokio::test]
async fn a_large_body_is_stored_with_the_quick_compression() {
    let node = Node::start().await;
    node.tenant("acme").await.publish_payload(json!("x".repeat(100_000))).await;
    let shard = node.database.shard_of_first_tenant().await;
    assert_eq!(shard.count("SELECT count(*) FROM event WHERE pg_column_compression(body) = 'lz4'").await, 1);
}
