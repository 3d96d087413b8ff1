use serde_json::json;

use super::{all, each, moment, publish_many, tables_holding, wait_for_state};
use crate::support::{Node, Receiver, Reply, Tenant, until};

/// A tenant with something in every table that has no foreign key.
async fn busy_tenant(node: &Node, api_key: &str, receiver: &Receiver) -> Tenant {
    let tenant = node.tenant(api_key).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["keyed"]})).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    tenant.publish(json!({"eventType": "keyed", "payload": {}, "idempotencyKey": "once"})).await;
    publish_many(&tenant, 1100).await;
    wait_for_state(&tenant, "delivered", 1).await;
    until("it has statistics", async || tenant.get("stats").await.expect(200)["totals"]["backlog"] == 1101).await;
    tenant
}

#[tokio::test]
async fn a_deleted_tenant_leaves_nothing_behind_even_of_an_attempt_in_flight() {
    let (node, receiver, slow) =
        (Node::start().await, Receiver::ok().await, Receiver::scripted(|_| Reply::hang()).await);
    let (doomed, kept) = tokio::join!(busy_tenant(&node, "doomed", &receiver), busy_tenant(&node, "kept", &receiver));
    doomed.add_endpoint(json!({"url": slow.url(), "timeout": "2m"})).await;
    doomed.publish_payload(json!({})).await;
    slow.wait_for(1).await;
    let kept_in = tables_holding(&node, &kept.id).await;
    // The audit log keeps the deletion itself.
    let traces = async || tables_holding(&node, &doomed.id).await.into_iter().filter(|table| table != "audit");

    node.admin.delete(&format!("tenants/{}", doomed.id)).await.expect(204);
    until("a first pass is made", async || traces().await.eq(["tenant_emptied"])).await;
    slow.release();
    until("the attempt has ended", async || {
        let metrics = node.admin.get("/metrics").await.text;
        metrics.contains("pushcart_attempts_in_flight 0\n") && metrics.contains("pushcart_attempts_unrecorded 0\n")
    })
    .await;
    until("a later pass is made", async || traces().await.eq(["tenant_emptied"])).await;

    until("the deletion is forgotten", async || {
        // Again and again, since a pass that is under way writes the real times back.
        node.database.execute("UPDATE tenant_emptied SET deleted_at = 'epoch', emptied_at = 'epoch'").await;
        traces().await.count() == 0
    })
    .await;
    assert_eq!(tables_holding(&node, &kept.id).await, kept_in);
    wait_for_state(&kept, "pending", 1101).await;
    assert_eq!(all(&kept, "events?limit=1000").await.len(), 1101);
}

#[tokio::test]
async fn rows_of_an_imported_endpoint_go_too_although_its_id_tells_no_time() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    tenant.publish_payload(json!({})).await;
    until("it has statistics", async || node.database.count("SELECT count(*) FROM stats").await > 0).await;
    node.database.execute("UPDATE stats SET endpoint_id = 'ffffffff-0000-0000-0000-000000000000'").await;
    node.admin.delete("tenants/acme").await.expect(204);
    until("it is emptied", async || !tables_holding(&node, &tenant.id).await.contains(&"stats".to_owned())).await;
}

#[tokio::test]
async fn a_tenant_created_again_under_its_id_keeps_only_what_is_new() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = busy_tenant(&node, "acme", &receiver).await;
    node.admin.delete("tenants/acme").await.expect(204);
    let again = json!({"id": tenant.id, "apiKey": tenant.api_key, "apiSecret": tenant.secret});
    until("the id is free", async || node.admin.post("tenants", again.clone()).await.status == 201).await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    let new = tenant.publish(json!({"eventType": "keyed", "payload": {}, "idempotencyKey": "new"})).await;
    wait_for_state(&tenant, "delivered", 1).await;

    let sql = &format!("SELECT count(*) FROM tenant_emptied WHERE emptied_at > '{}'", moment().await);
    until("a later pass is made", async || node.database.count(sql).await == 1).await;
    assert_eq!(each(&all(&tenant, "events?").await, "id"), [&*new]);
    until("old deliveries are gone", async || {
        each(&all(&tenant, "deliveries?limit=1000").await, "eventId") == [&*new; 2]
    })
    .await;
    let repeat = async |key: &str| {
        let event = json!({"eventType": "keyed", "payload": {}, "idempotencyKey": key});
        tenant.post("events", event).await.expect(202)["duplicate"].clone()
    };
    assert_eq!([repeat("new").await, repeat("once").await], [true, false]);
}
