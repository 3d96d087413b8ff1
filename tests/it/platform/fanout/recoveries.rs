use std::collections::HashSet;

use serde_json::{Value, json};

use super::{LONG_AGO, age, bodies, customer, finished, progress_where, take_away_shard};
use crate::cli::run::Finish;
use crate::support::{Node, Receiver, Reply, text, until};

async fn publish(node: &Node, name: &str, kind: &str, count: usize) {
    let events = (0..count).map(|number| json!({"eventType": kind, "payload": number})).collect();
    node.admin.post(&format!("tenants/{name}/events"), events).await.expect(202);
}

async fn change(node: &Node, name: &str, endpoint: &str, settings: Value) {
    node.admin.patch(&format!("tenants/{name}/endpoints/{endpoint}"), settings).await.expect(200);
}

/// A customer with so many failed deliveries that were never sent. Gives its endpoint, which is active.
pub async fn with_failures(node: &Node, receiver: &Receiver, name: &str, count: usize, mut settings: Value) -> String {
    settings["state"] = "disabled".into();
    let (_, endpoint) = customer(node, receiver, name, settings).await;
    publish(node, name, "a", count).await;
    change(node, name, &endpoint, json!({"state": "active"})).await;
    endpoint
}

async fn recover_all(node: &Node) -> Value {
    node.admin.post("recover", json!({"since": LONG_AGO})).await.expect(202)
}

async fn until_nothing_is_pending(node: &Node) {
    until("nothing is pending", async || node.database.count("SELECT count(*) FROM queue").await == 0).await;
}

async fn hold(node: &Node, name: &str, since: &str) {
    let sql = format!("UPDATE tenant SET held_since = {since}, version = version + 1 WHERE api_key = '{name}'");
    node.database.execute(&sql).await;
}

#[tokio::test]
async fn every_kind_is_counted_and_sent_once_however_often_it_is_asked_for() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500]).await);
    let (_, failed) = customer(&node, &receiver, "failed", json!({"retrySchedule": ""})).await;
    customer(&node, &receiver, "pending", json!({"retrySchedule": "1d"})).await;
    let (_, missing) = customer(&node, &receiver, "missing", json!({"eventTypes": ["b"]})).await;
    customer(&node, &receiver, "disabled", json!({"state": "disabled"})).await;
    customer(&node, &receiver, "idle", json!({})).await;
    for (name, count) in [("failed", 2), ("pending", 3), ("missing", 4), ("disabled", 5)] {
        publish(&node, name, "a", count).await;
    }
    node.admin.post_raw(&format!("tenants/failed/endpoints/{failed}/test"), "").await.expect(200);
    with_failures(&node, &receiver, "many", 300, json!({"ordered": true, "maxInFlight": 1})).await;
    change(&node, "missing", &missing, json!({"eventTypes": ["a"]})).await;
    let count = async |query: &str| node.admin.get(&format!("recover?since={LONG_AGO}{query}")).await.expect(200);
    let all = json!({"count": 302, "failed": 302, "pending": 3, "missing": 4});
    until("each has had its attempt", async || count("").await == all).await;
    assert_eq!(count("&include=pending").await, json!({"count": 3, "pending": 3}));
    assert_eq!(count("&until=2001-01-01").await["count"], 0);
    node.admin.post("recover", json!({"since": LONG_AGO, "include": []})).await.refused(400, "include");
    let before = receiver.count();
    receiver.rescript(|_| Reply::status(200));

    let asked = json!({"since": LONG_AGO, "include": ["failed", "pending", "missing"]});
    let first = node.admin.post("recover", asked.clone()).await.expect(202);
    let second = node.admin.post("recover", asked).await.expect(202);

    assert_eq!(first, json!({"id": first["id"], "count": 309}));
    let ended = [finished(&node.admin, "recoveries", &first).await, finished(&node.admin, "recoveries", &second).await];
    assert_eq!(ended.iter().map(|it| it["queued"].as_u64().unwrap()).sum::<u64>(), 309);
    for (member, value) in [("endpoints", 5), ("remaining", 0), ("skipped", 0), ("count", 309)] {
        assert_eq!(ended[0][member], value, "{member}");
    }
    until_nothing_is_pending(&node).await;
    let sent = &receiver.pushes()[before..];
    assert_eq!((sent.len(), sent.iter().map(|push| push.id()).collect::<HashSet<_>>().len()), (309, 309));
    assert_eq!(bodies(&receiver, "many"), Vec::from_iter((0..300).map(|number| number.to_string())));
    let entry = &node.admin.get("audit").await.expect(200)["data"][1];
    assert_eq!((&entry["action"], &entry["object"]), (&json!("server.recover"), &first["id"]));
}

#[tokio::test]
async fn a_tenant_recovers_and_sees_only_its_own_for_a_week() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, other) = (node.tenant("acme").await, node.tenant("other").await);
    assert_eq!(finished(&node.admin, "recoveries", &recover_all(&node).await).await["endpoints"], 0);
    with_failures(&node, &receiver, "bystander", 1, json!({})).await;
    let settings = json!({"url": receiver.url(), "state": "disabled"});
    let endpoints = [tenant.add_endpoint(settings.clone()).await, tenant.add_endpoint(settings).await];
    tenant.publish_payload(json!(1)).await;
    for endpoint in &endpoints {
        change(&node, "acme", endpoint, json!({"state": "active"})).await;
    }
    assert_eq!(tenant.get(&format!("recover?since={LONG_AGO}")).await.expect(200)["count"], 2);

    let receipt = tenant.post("recover", json!({"since": LONG_AGO})).await.expect(202);

    let ended = finished(&tenant, "recoveries", &receipt).await;
    assert_eq!((&receipt["count"], &ended["queued"], &ended["tenantId"]), (&json!(2), &json!(2), &json!(tenant.id)));
    until_nothing_is_pending(&node).await;
    assert_eq!(receiver.count(), 2);
    assert_eq!(tenant.get("audit").await.expect(200)["data"][0]["action"], "tenant.recover");
    let (own, of_all) = (format!("/v1/recoveries/{}", text(&receipt["id"])), recover_all(&node).await);
    other.get(&own).await.refused(404, "no such recovery");
    tenant.get(&format!("/v1/recoveries/{}", text(&of_all["id"]))).await.refused(404, "no such recovery");

    let node = age(node, "bulk_recovery", "6 days").await;
    node.admin.get(&own).await.expect(200);
    let node = age(node, "bulk_recovery", "2 days").await;
    until("it is forgotten", async || node.admin.get(&own).await.status == 404).await;
}

#[tokio::test]
async fn a_dead_endpoint_holds_up_no_other_and_its_part_outlasts_a_crash_and_a_move() {
    let mut node = Node::builder().settings("database_shards = 3").start().await;
    let receiver =
        Receiver::scripted(|push| if push.path.starts_with("/ok") { Reply::status(200) } else { Reply::hang() }).await;
    let slow = json!({"timeout": "3s", "maxInFlight": 1, "retrySchedule": "1ms,1s,1s,1s"});
    with_failures(&node, &receiver, "dead", 100, slow.clone()).await;
    let disabled = with_failures(&node, &receiver, "disabled", 100, slow.clone()).await;
    with_failures(&node, &receiver, "deleted", 100, slow).await;
    for number in 0..6 {
        with_failures(&node, &receiver, &format!("ok{number}"), 70, json!({"maxInFlight": 8, "timeout": "3s"})).await;
    }

    let receipt = recover_all(&node).await;
    let stuck = progress_where(&node.admin, "recoveries", &receipt, |it| it["queued"] == 6 * 70 + 3 * 32).await;
    assert_eq!((&stuck["state"], &stuck["remaining"]), (&json!("running"), &json!(3)));
    change(&node, "disabled", &disabled, json!({"state": "disabled"})).await;
    node.admin.delete("tenants/deleted").await.expect(204);
    node.move_command("dead", node.database.shard_of("disabled").await).finish().await.ok();
    node.kill().await;
    receiver.release();
    let node = node.recipe().start().await;

    let ended = finished(&node.admin, "recoveries", &receipt).await;
    assert_eq!((&ended["queued"], &ended["skipped"]), (&json!(6 * 70 + 100 + 2 * 32), &json!(2)));
    until_nothing_is_pending(&node).await;
    assert_eq!(HashSet::<String>::from_iter(bodies(&receiver, "dead")).len(), 100);
    assert_eq!(node.database.count("SELECT count(*) FROM history WHERE outcome = 'delivered'").await, 6 * 70 + 100);
}

#[tokio::test]
async fn a_shard_that_is_away_is_left_out_of_the_count_and_recovered_on_its_return() {
    let (node, receiver) = (Node::builder().settings("database_shards = 3").start().await, Receiver::ok().await);
    for name in ["stuck", "free"] {
        with_failures(&node, &receiver, name, 2, json!({})).await;
    }
    let shard = node.database.shard_of("stuck").await;
    let blocker = take_away_shard(&node, shard).await;

    let receipt = recover_all(&node).await;
    assert_eq!((&receipt["count"], &receipt["partial"]), (&json!(2), &json!(true)));
    let delayed = progress_where(&node.admin, "recoveries", &receipt, |it| it["queued"] == 2).await;
    assert_eq!(delayed["delays"], json!([format!("shard {shard} is unavailable: its tables are locked")]));
    node.admin.post("tenants/stuck/recover", json!({"since": LONG_AGO})).await.refused(503, "unavailable");
    for _ in 1..16 {
        recover_all(&node).await;
    }
    node.admin.post("recover", json!({"since": LONG_AGO})).await.refused(409, "limit");
    node.admin.post("tenants/free/recover", json!({"since": LONG_AGO})).await.expect(202);

    drop(blocker);
    let under_way = "SELECT count(*) FROM bulk_recovery WHERE finished_at IS NULL";
    until("all are finished", async || node.database.count(under_way).await == 0).await;
    until_nothing_is_pending(&node).await;
    assert_eq!(receiver.count(), 4);
}

#[tokio::test]
async fn an_endpoint_that_has_not_started_follows_a_move() {
    let (node, receiver) = (Node::builder().settings("database_shards = 3").start().await, Receiver::ok().await);
    with_failures(&node, &receiver, "moved", 2, json!({})).await;
    node.database.execute("ALTER TABLE bulk_recovery_endpoint ALTER postponed_until SET DEFAULT now() + '1 day'").await;

    let receipt = recover_all(&node).await;
    node.move_command("moved", 3 - node.database.shard_of("moved").await.max(1)).finish().await.ok();
    node.database.execute("UPDATE bulk_recovery_endpoint SET postponed_until = NULL").await;

    assert_eq!(finished(&node.admin, "recoveries", &receipt).await["queued"], 2);
    receiver.wait_for(2).await;
}

#[tokio::test]
async fn retention_keeps_what_an_endpoint_that_has_not_started_will_need() {
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    with_failures(&node, &receiver, "held", 2, json!({})).await;
    customer(&node, &receiver, "disabled", json!({"state": "disabled"})).await;
    publish(&node, "disabled", "a", 2).await;
    hold(&node, "held", "now()").await;
    let receipt = recover_all(&node).await;

    node.stop().await;
    let node = node.recipe().settings("retention = '1s'").start().await;
    until("the others have expired", async || node.database.count("SELECT count(*) FROM event").await <= 2).await;
    hold(&node, "held", "NULL").await;

    assert_eq!(finished(&node.admin, "recoveries", &receipt).await["queued"], 2);
    receiver.wait_for(2).await;
}
