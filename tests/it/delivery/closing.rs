use serde_json::json;

use super::*;
use crate::support::until;

#[tokio::test]
async fn an_endpoint_that_is_enabled_while_its_closing_waits_keeps_its_new_deliveries() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({})).await;
    let (path, (server, holder)) = (format!("endpoints/{endpoint}"), node.database.hold_order_lock(&tenant.id).await);

    let meanwhile = async {
        blocked_backend(&server).await;
        // Paused, so that the deliveries are still there when the lock comes free.
        tenant.patch(&path, json!({"state": "paused"})).await.expect(200);
        publish_numbers(&tenant, 0..20).await;
        drop(holder);
    };
    let (disabled, ()) = tokio::join!(tenant.patch(&path, json!({"state": "disabled"})), meanwhile);
    disabled.expect(200);
    tenant.patch(&path, json!({"state": "active"})).await.expect(200);

    queue_empties(&node).await;
    assert_eq!(receiver.count(), 20);
}

#[tokio::test]
async fn a_damaged_tenant_whose_endpoint_is_down_keeps_no_other_backlog_open() {
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    let mut endpoints = Vec::new();
    for name in ["damaged", "deleted", "disabled"] {
        let (tenant, endpoint) = tenant_with(&node, name, &receiver, json!({"state": "paused"})).await;
        publish_numbers(&tenant, 0..10).await;
        endpoints.push(endpoint);
    }
    node.stop().await;
    let [damaged, deleted, disabled] = &endpoints[..] else { unreachable!() };
    let sql = format!(
        "UPDATE endpoint SET sealed = sealed || 'x', state = 'active', down_since = now() - interval '30d' WHERE id = '{damaged}';
         DELETE FROM endpoint WHERE id = '{deleted}';
         UPDATE endpoint SET state = 'disabled' WHERE id = '{disabled}'"
    );
    node.database.execute(&sql).await;

    let node = node.recipe().start().await;

    let ended = "SELECT count(*) FROM history WHERE outcome IN ('cancelled', 'failed')";
    until("the others' backlogs are closed", async || node.database.count(ended).await == 20).await;
    assert_eq!(node.database.count(&format!("SELECT count(*) FROM queue WHERE endpoint_id = '{damaged}'")).await, 10);
}
