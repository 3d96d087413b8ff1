use std::{collections::HashSet, time::Duration};

use serde_json::json;
use sqlx::Executor;

use super::{
    act, all, each, node_with_retention, publish_many, recover_all, set_state, tables_holding, wait_for_state,
};
use crate::support::{Node, Receiver, Reply, Tenant, owned_text, until};

const PARTITIONS: &str = "pg_inherits JOIN pg_class ON oid = inhrelid WHERE inhparent = 'event'::regclass";

async fn wait_until_gone(node: &Node, event: &str) {
    until("the event is gone everywhere", async || tables_holding(node, event).await.is_empty()).await;
}

async fn is_in_default_partition(node: &Node, event: &str) -> bool {
    node.database.count(&format!("SELECT count(*) FROM event_rest WHERE id = '{event}'")).await == 1
}

/// Returns once an event that is younger than all so far has expired.
async fn outlive_retention(node: &Node, tenant: &Tenant) {
    wait_until_gone(node, &tenant.publish(json!({"eventType": "unwanted", "payload": {}})).await).await;
}

#[tokio::test]
async fn a_delivered_event_expires_and_a_pending_one_keeps_its_payload_and_attempts() {
    let node = node_with_retention("2s").await;
    let tenant = node.tenant("acme").await;
    let receiver = Receiver::scripted(|push| Reply::status(if push.json() == "good" { 200 } else { 500 })).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1d"})).await;
    let pending = tenant.publish_payload(json!("kept")).await;
    let delivered = tenant.publish_payload(json!("good")).await;
    receiver.wait_for(2).await;

    wait_until_gone(&node, &delivered).await;
    until("its partition is dropped", async || is_in_default_partition(&node, &pending).await).await;
    let delivery = tenant.delivery_after(&pending, 1).await;
    assert_eq!(delivery["attempts"][0]["status"], 500);

    receiver.rescript(|_| Reply::status(200));
    act(&tenant, &delivery, "retry").await.expect(202);
    assert_eq!(receiver.wait_for(3).await[2].json(), "kept");
    wait_until_gone(&node, &pending).await;
    act(&tenant, &delivery, "retry").await.refused(404, "delivery");
}

#[tokio::test]
async fn retention_counts_from_the_end_of_the_last_delivery() {
    let node = node_with_retention("3s").await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["invoice.paid"]})).await;
    let events = publish_many(&tenant, 2).await;
    wait_for_state(&tenant, "delivered", 2).await;
    // As if the first's attempt had taken an hour, which no slow machine can outwait.
    let took = |millis: u32| format!("UPDATE history SET duration_ms = {millis} WHERE event_id = '{}'", events[0]);
    node.database.execute_in_each_shard(&took(3_600_000)).await;

    wait_until_gone(&node, &events[1]).await;
    until("its partition is dropped", async || is_in_default_partition(&node, &events[0]).await).await;
    outlive_retention(&node, &tenant).await;
    assert_eq!(tenant.delivery_in(&events[0], "delivered").await["attempts"][0]["status"], 200);
    node.database.execute_in_each_shard(&took(0)).await;
    wait_until_gone(&node, &events[0]).await;
}

#[tokio::test]
async fn a_partition_with_many_pending_events_loses_only_the_expired_ones() {
    let node = node_with_retention("1s").await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let settings = json!({"url": receiver.url(), "state": "paused", "eventTypes": ["wanted"]});
    let endpoint = tenant.add_endpoint(settings).await;
    let event = |kind: &str| json!({"eventType": kind, "payload": kind});
    let seed = tenant.post("events", json!([event("wanted"), event("unwanted")])).await.expect(202);
    let [kept, expiring] = [0, 1].map(|index| owned_text(&seed[index]["id"]));
    // Copies within the same millisecond are sure to share a partition, as further requests would not be.
    node.database.shard_of_first_tenant().await
        .execute(&format!(
            "WITH copies AS (
                 INSERT INTO event (id, tenant_id, event_type, killbill_form, body)
                 SELECT (left(id::text, 28) || lpad(to_hex(n), 8, '0'))::uuid, tenant_id, event_type, false, body
                 FROM event, generate_series(1, 2500) n WHERE id = '{kept}' RETURNING id, tenant_id
             )
             INSERT INTO queue (endpoint_id, event_id, tenant_id, due_at) SELECT '{endpoint}', id, tenant_id, now() FROM copies"
        ))
        .await;

    wait_until_gone(&node, &expiring).await;
    assert!(!is_in_default_partition(&node, &kept).await);
    assert_eq!(all(&tenant, "events?limit=1000").await.len(), 2501);
    set_state(&tenant, &endpoint, "active").await;
    assert!(receiver.wait_for(2501).await.iter().all(|push| push.json() == "wanted"));
    until("nothing is left", async || node.database.count("SELECT count(*) FROM event").await == 0).await;
}

#[tokio::test]
async fn a_replay_that_races_with_expiry_is_refused_or_sent_whole() {
    let node = node_with_retention("2s").await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500]).await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    let events = publish_many(&tenant, 300).await;
    receiver.wait_for(300).await;
    until("all have failed", async || node.database.count("SELECT count(*) FROM queue").await == 0).await;

    // Retries go on across the moment of expiry; those that are accepted stay pending.
    receiver.rescript(|_| Reply::hang());
    tenant.patch(&format!("endpoints/{endpoint}"), json!({"timeout": "2m"})).await.expect(200);
    let mut accepted = HashSet::new();
    for event in &events {
        let answer = act(&tenant, &json!({"id": format!("{event}_{endpoint}").replace('-', "")}), "retry").await;
        if answer.status == 404 {
            break;
        }
        answer.expect(202);
        accepted.insert(event.clone());
        tokio::time::sleep(Duration::from_millis(25)).await;
    }
    until("the rest has expired", async || {
        each(&all(&tenant, "events?limit=1000").await, "id").into_iter().collect::<HashSet<_>>() == accepted
    })
    .await;
    receiver.release();
    let pushes = receiver.wait_for(300 + accepted.len()).await;
    assert!(pushes.iter().all(|push| events[push.json()["n"].as_u64().unwrap() as usize] == push.id()));
}

#[tokio::test]
async fn work_that_commits_while_a_drop_waits_for_its_lock_is_carried_forward() {
    let mut node = node_with_retention("1s").await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    node.stop().await;
    let shard = node.database.shard_of_first_tenant().await;
    let (id, event) = (&tenant.id, "00000000-0001-7000-8000-000000000000");
    let bounds = "FROM ('00000000-0000-0000-0000-000000000000') TO ('00000000-0002-0000-0000-000000000000')";
    for table in ["event", "history"] {
        shard.execute(&format!("CREATE TABLE {table}_0_2 PARTITION OF {table} FOR VALUES {bounds}")).await;
    }
    let slow_commit = format!(
        "BEGIN;
         INSERT INTO event (id, tenant_id, event_type, killbill_form, body) VALUES ('{event}', '{id}', 'a', false, '17');
         INSERT INTO queue (endpoint_id, event_id, tenant_id, due_at) VALUES ('{endpoint}', '{event}', '{id}', now())"
    );
    let mut writer = shard.connect().await;
    writer.execute(sqlx::AssertSqlSafe(slow_commit)).await.unwrap();

    let node = node.recipe().start().await;
    let waiting = "SELECT count(*) FROM pg_locks JOIN pg_database ON pg_database.oid = database
                   WHERE datname = current_database() AND relation = 'event'::regclass AND NOT granted";
    until("the drop waits", async || shard.count(waiting).await > 0).await;
    writer.execute("COMMIT").await.unwrap();
    let left = format!("SELECT count(*) FROM {PARTITIONS} AND relname = 'event_0_2'");
    until("the partition is dropped", async || shard.count(&left).await == 0).await;

    assert!(is_in_default_partition(&node, event).await);
    set_state(&tenant.on(&node), &endpoint, "active").await;
    assert_eq!(receiver.wait_for(1).await[0].text(), "17");
}

#[tokio::test]
async fn what_a_recovery_has_yet_to_queue_does_not_expire() {
    let mut node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "state": "disabled", "timeout": "2m"})).await;
    publish_many(&tenant, 300).await;
    wait_for_state(&tenant, "failed", 300).await;
    set_state(&tenant, &endpoint, "active").await;
    recover_all(&tenant, &endpoint).await.expect(202);
    node.kill().await;

    let node = node.recipe().settings("retention = '1s'").start().await;
    outlive_retention(&node, &node.tenant("other").await).await;
    assert!(node.database.count("SELECT count(*) FROM queue").await < 300);
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 300);
}

#[tokio::test]
async fn a_shortened_retention_applies_to_what_is_stored() {
    let mut node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let event = tenant.publish_payload(json!({})).await;
    tenant.delivery_in(&event, "delivered").await;
    assert!(!is_in_default_partition(&node, &event).await);
    node.stop().await;

    wait_until_gone(&node.recipe().settings("retention = '1s'").start().await, &event).await;
}

#[tokio::test]
async fn partitions_resume_after_rows_have_fallen_into_the_default_one() {
    let node = node_with_retention("1s").await;
    let tenant = node.tenant("acme").await;
    // As a backup does, this keeps partitions from being attached or dropped.
    let mut backup = node.database.shard_of_first_tenant().await.connect().await;
    backup.execute("BEGIN; LOCK event, history IN ACCESS SHARE MODE").await.unwrap();
    let mut stray = String::new();
    until("partitions run out", async || {
        stray = tenant.publish_payload(json!({})).await;
        is_in_default_partition(&node, &stray).await
    })
    .await;
    backup.execute("COMMIT").await.unwrap();

    until("events have a partition again", async || {
        !is_in_default_partition(&node, &tenant.publish_payload(json!({})).await).await
    })
    .await;
    wait_until_gone(&node, &stray).await;
}

#[tokio::test]
async fn the_database_levels_off_under_steady_load_on_two_nodes() {
    let node = node_with_retention("1s").await;
    let _second = node.recipe().start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    // Random text, which PostgreSQL cannot compress.
    let filler = || (0..500).map(|_| format!("{:016x}", rand::random::<u64>())).collect::<String>();
    let batch: Vec<_> = (0..10).map(|_| json!({"eventType": "invoice.paid", "payload": filler()})).collect();
    let size = async || node.database.count("SELECT pg_database_size(current_database())").await;
    let empty = size().await;

    let (rounds, mut sizes) = (120, Vec::new());
    let mut pace = tokio::time::interval(Duration::from_millis(200));
    pace.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    for _ in 0..rounds {
        pace.tick().await;
        tenant.post("events", json!(batch)).await.expect(202);
        sizes.push(size().await - empty);
    }
    receiver.wait_for(rounds * batch.len()).await;

    let published = (rounds * batch.len() * 8000) as i64;
    let settled = *sizes[rounds * 3 / 4..].iter().min().unwrap();
    assert!(settled < published / 2, "{settled} bytes remain of {published}: {sizes:?}");
    assert!(
        node.database.shard_of_first_tenant().await.count(&format!("SELECT count(*) FROM {PARTITIONS}")).await < 12
    );
}

#[tokio::test]
async fn keys_tokens_statistics_audit_rows_and_orphaned_attempts_expire() {
    let node = node_with_retention("1s").await;
    let tenant = node.tenant("acme").await;
    for key in ["old", "young"] {
        tenant.publish(json!({"eventType": key, "payload": {}, "idempotencyKey": key})).await;
        tenant.post("tokens", json!({"scope": "read", "expiresIn": "1h"})).await.expect(201);
    }
    let (database, id) = (&node.database.shard_of_first_tenant().await, &tenant.id);
    let audited = database.count("SELECT count(*) FROM audit").await;
    let age_one = |table: &str, column: &str| {
        format!(
            "UPDATE {table} SET {column} = now() - '91 days'::interval WHERE ctid = (SELECT min(ctid) FROM {table});"
        )
    };
    database
        .execute(&format!(
            "{} {} {}
             INSERT INTO stats SELECT '{id}', '{id}', now() - '1 day'::interval, seconds, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, '{{}}'
             FROM unnest(ARRAY[60, 3600]) seconds;
             INSERT INTO history (event_id, tenant_id, endpoint_id, at, attempt_count)
             VALUES ('00000000-0000-0000-0000-000000000001', '{id}', '{id}', now(), 1)",
            age_one("idempotency", "expires_at"),
            age_one("token", "expires_at"),
            age_one("audit", "at"),
        ))
        .await;

    for (table, left) in [("idempotency", 1), ("token", 1), ("audit", audited - 1), ("stats", 1), ("history", 0)] {
        let sql = format!("SELECT count(*) FROM {table}");
        until(&format!("{left} rows of {table} are left"), async || database.count(&sql).await == left).await;
    }
}
