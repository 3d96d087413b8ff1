//! The heartbeat works in each of these, and the real work does not.

use serde_json::json;

use super::*;
use crate::support::{Reply, shards_of_tests, until};

async fn refuse_inserts(node: &Node, table: &str, condition: &str, error: &str) {
    let sql = format!(
        "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE {error}; END $$;
         CREATE TRIGGER refuse BEFORE INSERT ON {table} FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION refuse()"
    );
    node.database.execute_in_each_shard(&sql).await;
}

async fn becomes_unready(node: &Node, cause: &str) {
    node.wait_until_ready(false).await;
    node.anonymous.get("/readyz").await.refused(503, cause);
    assert!(node.admin.get("/metrics").await.text.contains("pushcart_ready 0"));
}

/// With several shards, the node stays ready for the others.
async fn reports_stall(node: &Node, cause: &str) {
    if shards_of_tests() == 1 {
        return becomes_unready(node, cause).await;
    }
    until("the shard is named", async || {
        node.anonymous.get("/readyz").await.expect(200)["unavailableShards"][0]["error"].to_string().contains(cause)
    })
    .await;
}

async fn mend(node: &Node) {
    node.database.execute_in_each_shard("DROP FUNCTION refuse CASCADE").await;
    until("all is well", async || node.anonymous.get("/readyz").await.json == json!({"status": "ok"})).await;
}

#[tokio::test]
async fn a_full_disk_fails_readiness_until_there_is_room_again() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    refuse_inserts(&node, "event", "true", "disk_full").await;

    tenant.post("events", json!({"eventType": "a"})).await.refused(503, "disk_full");
    reports_stall(&node, "storing events").await;

    mend(&node).await;
    assert_eq!(node.database.count("SELECT (SELECT count(*) FROM event) + (SELECT count(*) FROM history)").await, 0);
}

#[tokio::test]
async fn attempts_that_cannot_be_recorded_fail_readiness() {
    for error in ["disk_full", "insufficient_privilege"] {
        let (node, receiver) = (Node::start().await, Receiver::ok().await);
        let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"timeout": "5s"})).await;
        refuse_inserts(&node, "history", "true", error).await;

        let event = tenant.publish_payload(json!(1)).await;
        reports_stall(&node, "recording attempts").await;

        mend(&node).await;
        tenant.delivery_in(&event, "delivered").await;
    }
}

#[tokio::test]
async fn a_connection_for_the_heartbeat_alone_fails_readiness() {
    // A pooler lends the heartbeat's backend to other statements, so there would be none to single out.
    let node = Node::builder().behind_pooler(false).start().await;
    let (tenant, name) = (node.tenant("acme").await, &node.database.name);
    let cluster = Database { name: "postgres".into(), ..node.database.clone() }.by_port(node.database.port);
    let heartbeat = format!("datname = '{name}' AND query LIKE '%INSERT INTO node%'");
    let beats = format!("SELECT count(*) FROM pg_stat_activity WHERE {heartbeat}");
    until("the heartbeat has its connection", async || cluster.count(&beats).await > 0).await;
    cluster.execute(&format!("ALTER DATABASE {name} ALLOW_CONNECTIONS false")).await;
    let others = format!("FROM pg_stat_activity WHERE datname = '{name}' AND NOT ({heartbeat})");
    cluster.execute(&format!("SELECT pg_terminate_backend(pid, 10000) {others}")).await;

    assert_eq!(tenant.post("events", json!({"eventType": "a"})).await.status, 503);
    becomes_unready(&node, "").await;

    cluster.execute(&format!("ALTER DATABASE {name} ALLOW_CONNECTIONS true")).await;
    node.wait_until_ready(true).await;
    tenant.publish_payload(json!(1)).await;
}

#[tokio::test]
async fn one_tenants_failing_writes_leave_the_node_ready() {
    let (node, slow) = (Node::start().await, Receiver::scripted(|_| Reply::hang()).await);
    let (tenant, _) = tenant_with(&node, "acme", &slow, json!({"timeout": "8s"})).await;
    tenant.publish_payload(json!("its timeout outlasts the patience of the readiness check")).await;
    refuse_inserts(&node, "event", &format!("new.tenant_id = '{}'", tenant.id), "data_corrupted").await;

    until("the attempt has timed out", async || {
        assert_eq!(tenant.post("events", json!({"eventType": "a"})).await.status, 500);
        node.anonymous.get("/readyz").await.expect(200);
        node.database.count("SELECT count(*) FROM history").await > 0
    })
    .await;
}
