//! One tenant's fault stops the background work of no other.

use serde_json::json;

use super::{all, node_with_retention, publish_many, recover_all, set_state, tables_holding, wait_for_state};
use crate::support::{Node, Receiver, Reply, Tenant, until};

/// Makes the tenant fail to load, on every node.
async fn damage(node: &Node, tenant: &Tenant) {
    let id = &tenant.id;
    let sql = format!(
        "UPDATE endpoint SET sealed = 'damaged' WHERE tenant_id = '{id}';
         UPDATE tenant SET version = version + 1 WHERE id = '{id}'"
    );
    node.database.execute(&sql).await;
}

#[tokio::test]
async fn a_damaged_tenants_recoveries_hold_up_no_others() {
    let node = Node::start().await;
    let (damaged, slow) = (node.tenant("damaged").await, Receiver::scripted(|_| Reply::hang()).await);
    let settings = |url| json!({"url": url, "state": "disabled", "maxInFlight": 1, "timeout": "2m"});
    let mut endpoints = Vec::new();
    for _ in 0..3 {
        endpoints.push(damaged.add_endpoint(settings(slow.url())).await);
    }
    publish_many(&damaged, 500).await;
    // More recoveries than one round takes.
    for endpoint in &endpoints {
        set_state(&damaged, endpoint, "active").await;
        for _ in 0..12 {
            recover_all(&damaged, endpoint).await.expect(202);
        }
    }
    damage(&node, &damaged).await;
    // A paused endpoint's recoveries are always ready for a batch.
    node.database.execute("UPDATE endpoint SET state = 'paused'").await;
    assert_eq!(node.database.count("SELECT count(*) FROM recovery").await, 36);

    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(settings(receiver.url())).await;
    publish_many(&tenant, 100).await;
    set_state(&tenant, &endpoint, "active").await;
    recover_all(&tenant, &endpoint).await.expect(202);
    wait_for_state(&tenant, "delivered", 100).await;
    let names_it = |line: &str| line.contains("a recovery is delayed") && line.contains(&damaged.id);
    until("the log names the tenant", async || node.log().lines().any(names_it)).await;
}

#[tokio::test]
async fn statistics_metrics_and_retention_go_on_beside_a_damaged_tenant() {
    let (node, receiver) = (node_with_retention("1s").await, Receiver::ok().await);
    let (damaged, tenant) = (node.tenant("damaged").await, node.tenant("acme").await);
    damaged.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    publish_many(&damaged, 3).await;
    damage(&node, &damaged).await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    tenant.publish_payload(json!({})).await;

    until("both are counted", async || {
        let stats = node.admin.get("stats").await.expect(200);
        stats["totals"]["delivered"] == 1 && stats["pending"] == 3
    })
    .await;
    assert!(node.admin.get("/metrics").await.text.contains("pushcart_backlog{state=\"paused\"} 3\n"));
    until("the event has expired", async || all(&tenant, "events?").await.is_empty()).await;
}

#[tokio::test]
async fn a_deleted_tenant_whose_rows_cannot_be_removed_keeps_no_others_stored() {
    let node = Node::start().await;
    let (stuck, tenant) = (node.tenant("stuck").await, node.tenant("acme").await);
    let (kept, event) = (stuck.publish_payload(json!({})).await, tenant.publish_payload(json!({})).await);
    let refuse = format!(
        "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'a damaged row'; END $$;
         CREATE TRIGGER refuse BEFORE DELETE ON event FOR EACH ROW WHEN (OLD.id = '{kept}') EXECUTE FUNCTION refuse()"
    );
    node.database.execute_in_each_shard(&refuse).await;

    node.admin.delete("tenants/stuck").await.expect(204);
    until("the fault is logged", async || node.log().contains("a damaged row")).await;
    node.admin.delete("tenants/acme").await.expect(204);
    until("the other's event is gone", async || tables_holding(&node, &event).await.is_empty()).await;
    node.database.execute_in_each_shard("DROP TRIGGER refuse ON event").await;
    until("the first's is gone too", async || tables_holding(&node, &kept).await.is_empty()).await;
}
