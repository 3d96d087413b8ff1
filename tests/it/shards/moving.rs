//! `pushcart shards move`.

use serde_json::{Value, json};

use super::*;
use crate::cli::run::{Background, Finish};
use crate::support::{Reply, shard_schema, until};

const LONG_AGO: &str = "2000-01-01T00:00:00Z";

pub async fn move_to(node: &Node, tenant: &Tenant, shard: i64) {
    assert_eq!(node.move_command(&tenant.api_key, shard).finish().await.json()["to"], shard);
    assert_eq!(node.database.shard_of(&tenant.id).await, shard);
    for other in (0..node.database.shard_count().await).filter(|other| *other != shard) {
        for table in ["event", "queue", "history", "idempotency", "recovery"] {
            let sql = format!("SELECT count(*) FROM {}.{table} WHERE tenant_id = '{}'", shard_schema(other), tenant.id);
            assert_eq!(node.database.count(&sql).await, 0, "{table} of shard {other}");
        }
    }
}

async fn publish(tenant: &Tenant, kind: &str, numbers: std::ops::Range<u32>) -> Value {
    let event = |n| json!({"eventType": kind, "payload": n, "idempotencyKey": format!("{kind}-{n}")});
    tenant.post("events", numbers.map(event).collect()).await.expect(202)
}

async fn count(tenant: &Tenant, state: &str) -> usize {
    tenant.get(&format!("deliveries?state={state}&limit=1000")).await.expect(200)["data"].as_array().unwrap().len()
}

async fn wait_for(tenant: &Tenant, state: &str, wanted: usize) {
    until(&format!("{wanted} deliveries are {state}"), async || count(tenant, state).await == wanted).await;
}

/// Events of the last two seconds are left to the switch, so a pass copies only older ones.
async fn let_events_age(node: &Node) {
    let now = chrono::Utc::now().to_rfc3339();
    let aged = format!("SELECT count(*) WHERE now() > '{now}'::timestamptz + '2.1 s'");
    until("the events are old enough", async || node.database.count(&aged).await == 1).await;
}

/// Starts a move, and returns when it has copied the history and waits before the idempotency keys.
pub async fn move_that_stalls(node: &Node, tenant: &Tenant, target: i64) -> (Background, PgConnection) {
    let_events_age(node).await;
    let blocker = lock(&node.database.shard(target), "idempotency").await;
    let running = Background::start(&mut node.move_command(&tenant.api_key, target));
    let waiting = "SELECT count(*) FROM pg_stat_activity
                   WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE 'INSERT INTO %idempotency SELECT%'";
    until("the move waits", async || node.database.count(waiting).await == 1).await;
    (running, blocker)
}

#[tokio::test]
async fn a_move_keeps_ids_history_keys_retries_and_order_through_every_kind_of_shard() {
    let (node, good, bad) = (with_shards(3).start().await, Receiver::ok().await, Receiver::answering(&[500]).await);
    let (ordered, [tenant, neighbour]) = (Receiver::ok().await, two_tenants(&node, &good).await);
    tenant.add_endpoint(json!({"url": bad.url(), "eventTypes": ["retried"], "retrySchedule": "1h"})).await;
    let settings = json!({"url": ordered.url(), "eventTypes": ["ordered"], "ordered": true, "state": "paused"});
    let paused = tenant.add_endpoint(settings).await;
    let receipts = publish(&tenant, "retried", 0..3).await;
    neighbour.publish_payload(json!("stays")).await;
    until("all have had an attempt", async || node.database.count("SELECT count(*) FROM history").await == 7).await;
    let_events_age(&node).await;

    let (first, second) = (node.database.shard_of("one").await, node.database.shard_of("two").await);
    for (round, shard) in (0..).zip([second, 0, first, 0]) {
        publish(&tenant, "ordered", round * 50..(round + 1) * 50).await;
        wait_for(&tenant, "delivered", 3 + (round as usize + 1) * 50).await;
        let read = async || {
            [tenant.get("events?limit=1000").await.expect(200), tenant.get("deliveries?limit=1000").await.expect(200)]
        };
        let before = read().await;
        move_to(&node, &tenant, shard).await;
        assert_eq!(read().await, before);
        let repeat = &publish(&tenant, "retried", 0..1).await[0];
        assert_eq!((&repeat["id"], &repeat["duplicate"]), (&receipts[0]["id"], &json!(true)));
        assert_eq!(publish(&tenant, "ordered", round * 50..round * 50 + 1).await[0]["duplicate"], true);
    }

    publish(&tenant, "ordered", 200..210).await;
    tenant.patch(&format!("endpoints/{paused}"), json!({"state": "active"})).await.expect(200);
    let numbers: Vec<_> = ordered.wait_for(210).await.iter().map(|push| push.json().as_u64().unwrap()).collect();
    assert_eq!(numbers, Vec::from_iter(0..210));
    node.database.execute("UPDATE queue SET due_at = now()").await;
    wait_for(&tenant, "failed", 3).await;
    assert_eq!((bad.count(), count(&neighbour, "delivered").await), (6, 1));
    let audited = &tenant.get("audit").await.expect(200)["data"][1];
    assert_eq!((&audited["action"], &audited["details"]), (&json!("tenant.move"), &json!({"from": first, "to": 0})));
}

#[tokio::test]
async fn attempts_in_flight_and_a_recovery_go_on_in_the_new_shard_and_nothing_is_sent_twice() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::scripted(|_| Reply::status(200).held()).await);
    let tenant = node.tenant("acme").await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "state": "disabled", "timeout": "2m"})).await;
    publish(&tenant, "a", 0..600).await;
    tenant.patch(&format!("endpoints/{endpoint}"), json!({"state": "active"})).await.expect(200);
    tenant.post(&format!("endpoints/{endpoint}/recover"), json!({"since": LONG_AGO})).await.expect(202);
    receiver.wait_for(1).await;

    move_to(&node, &tenant, 3 - node.database.shard_of("acme").await).await;
    assert_eq!(node.database.count("SELECT count(*) FROM recovery").await, 1);
    receiver.rescript(|_| Reply::status(200));
    receiver.release();
    wait_for(&tenant, "delivered", 600).await;
    assert_eq!(receiver.count(), 600);
}

#[tokio::test]
async fn deliveries_that_were_claimed_ahead_do_not_wait_for_their_lease_to_run_out() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "maxInFlight": 1, "timeout": "2m"})).await;
    publish(&tenant, "a", 0..20).await;
    wait_for(&tenant, "delivered", 20).await;
    receiver.rescript(|_| Reply::status(200).held());
    publish(&tenant, "a", 20..40).await;
    receiver.wait_for(21).await;
    let leased = "SELECT count(*) FROM queue WHERE lease_token IS NOT NULL";
    assert!(node.database.count(leased).await > 1);

    move_to(&node, &tenant, 3 - node.database.shard_of("acme").await).await;
    publish(&tenant, "a", 40..41).await;
    receiver.rescript(|_| Reply::status(200));
    receiver.release();

    wait_for(&tenant, "delivered", 41).await;
    assert_eq!(receiver.count(), 41);
}

#[tokio::test]
async fn a_retry_during_the_switch_is_refused_and_does_not_wait_for_it() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::answering(&[500]).await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1h"})).await;
    let delivery = tenant.delivery_after(&tenant.publish_payload(json!(1)).await, 1).await;
    let target = 3 - node.database.shard_of("acme").await;
    let server = hang_before(&node, target, "INSERT ON queue FOR EACH ROW").await;
    let _running = Background::start(&mut node.move_command("acme", target));
    until("the switch hangs", async || server.count(HANGING).await == 1).await;

    let retry = format!("deliveries/{}/retry", delivery["id"].as_str().unwrap());
    tenant.post_raw(&retry, "").await.refused(503, "is being moved");
}

#[tokio::test]
async fn a_read_that_overlaps_the_switch_misses_nothing() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    publish(&tenant, "a", 0..3).await;
    let read = async || {
        loop {
            assert_eq!(count(&tenant, "pending").await, 3);
        }
    };
    let moves = async {
        for shard in [0, 1, 2, 0, 2, 1] {
            move_to(&node, &tenant, shard).await;
        }
    };

    tokio::select! {
        _ = futures_util::future::join_all((0..8).map(|_| read())) => {}
        () = moves => {}
    }
}

#[tokio::test]
async fn a_move_stops_when_the_databases_clock_is_set() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let [tenant, _] = two_tenants(&node, &receiver).await;
    for step in ["-5 s", "5 s"] {
        // The move reads the clock from this column.
        let set_clock = format!(
            "CREATE OR REPLACE FUNCTION step() RETURNS trigger LANGUAGE plpgsql AS $$
                 BEGIN new.seen_at = clock_timestamp() + '{step}'; RETURN new; END $$;
             CREATE OR REPLACE TRIGGER step BEFORE UPDATE ON tenant_move FOR EACH ROW EXECUTE FUNCTION step()"
        );
        node.database.execute(&set_clock).await;
        node.move_command("one", 0).finish().await.fails(1, &["clock was set"]);
        tenant.delivery_in(&tenant.publish_payload(json!(step)).await, "delivered").await;
    }
}

#[tokio::test]
async fn what_changes_after_its_history_was_copied_is_copied_again() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::answering(&[500]).await);
    let tenant = node.tenant("acme").await;
    let add = async |kind: &str, schedule: &str| {
        tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": [kind], "retrySchedule": schedule})).await
    };
    let endpoints = [add("retried", "").await, add("recovered", "").await, add("cancelled", "1h").await];
    let mut deliveries = Vec::new();
    for kind in ["retried", "recovered", "cancelled"] {
        let event = publish(&tenant, kind, 0..1).await[0]["id"].take();
        deliveries.push(tenant.delivery_after(event.as_str().unwrap(), 1).await["id"].as_str().unwrap().to_owned());
    }
    let (mut running, blocker) = move_that_stalls(&node, &tenant, 3 - node.database.shard_of("acme").await).await;

    receiver.rescript(|_| Reply::status(200));
    tenant.post_raw(&format!("deliveries/{}/retry", deliveries[0]), "").await.expect(202);
    tenant.post(&format!("endpoints/{}/recover", endpoints[1]), json!({"since": LONG_AGO})).await.expect(202);
    tenant.post_raw(&format!("deliveries/{}/cancel", deliveries[2]), "").await.expect(202);
    publish(&tenant, "retried", 1..2).await;
    wait_for(&tenant, "delivered", 3).await;
    let before = tenant.get("deliveries").await.expect(200);
    drop(blocker);

    running.ended().await.ok();
    until("its shard serves again", async || tenant.get("deliveries").await.status == 200).await;
    assert_eq!(tenant.get("deliveries").await.expect(200), before);
    assert_eq!(node.database.count("SELECT count(*) FROM history").await, 7);
    assert_eq!(publish(&tenant, "retried", 1..2).await[0]["duplicate"], true);
}

#[tokio::test]
async fn a_write_that_began_before_the_move_is_waited_for() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let [tenant, _] = two_tenants(&node, &receiver).await;
    let source = node.database.shard_of("one").await;
    let slow = "
        CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(3); RETURN new; END $$;
        CREATE TRIGGER slow BEFORE INSERT ON event FOR EACH ROW EXECUTE FUNCTION slow()";
    node.database.shard(source).execute(slow).await;

    let (event, ()) = tokio::join!(tenant.publish_payload(json!(1)), move_to(&node, &tenant, 3 - source));

    tenant.delivery_in(&event, "delivered").await;
}

#[tokio::test]
async fn writes_that_always_overlap_do_not_keep_a_move_waiting() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let test = format!("endpoints/{}/test", tenant.add_endpoint(json!({"url": receiver.url()})).await);
    let source = node.database.shard_of("acme").await;
    let slow = "
        CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.3 + random()); RETURN new; END $$;
        CREATE TRIGGER slow BEFORE INSERT ON event FOR EACH ROW EXECUTE FUNCTION slow()";
    node.database.shard(source).execute(slow).await;
    let write = async || {
        while node.database.shard_of("acme").await == source {
            assert!(matches!(tenant.post(&test, json!({})).await.status, 200 | 503));
        }
    };
    let moving = async {
        receiver.wait_for(4).await;
        move_to(&node, &tenant, 3 - source).await;
    };

    tokio::join!(write(), write(), write(), write(), moving);
}

#[tokio::test]
async fn a_killed_move_is_run_again_to_any_shard_or_cleaned_up_by_the_servers() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let [tenant, _] = two_tenants(&node, &receiver).await;
    publish(&tenant, "a", 0..20).await;
    wait_for(&tenant, "delivered", 20).await;
    let target = node.database.shard_of("two").await;
    let copied = async || node.database.shard(target).count("SELECT count(*) FROM event").await;
    let kill_one = async || {
        let (mut running, _blocker) = move_that_stalls(&node, &tenant, target).await;
        running.child.kill().await.unwrap();
        assert_eq!((copied().await, count(&tenant, "delivered").await), (20, 20));
    };

    kill_one().await;
    move_to(&node, &tenant, 0).await;

    kill_one().await;
    node.database.execute("UPDATE tenant_move SET seen_at = now() - interval '11 minutes'").await;
    until("the copy is gone", async || node.database.count("SELECT count(*) FROM tenant_move").await == 0).await;
    assert_eq!(copied().await, 0);

    kill_one().await;
    node.admin.delete("tenants/one").await.expect(204);
    until("a deleted tenant leaves no copy", async || node.database.count("SELECT count(*) FROM event").await == 0)
        .await;
}

#[tokio::test]
async fn a_moved_tenant_s_retries_do_not_wait_for_its_old_shard() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::answering(&[500]).await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1h"})).await;
    tenant.delivery_after(&tenant.publish_payload(json!(1)).await, 1).await;
    let source = node.database.shard_of("acme").await;
    move_to(&node, &tenant, 3 - source).await;
    let _blocker = lock(&node.database.shard(source), "queue").await;
    until("it is named", async || node.anonymous.get("/readyz").await.text.contains("unavailableShards")).await;

    node.database.shard(3 - source).execute("UPDATE queue SET due_at = now()").await;

    assert_eq!(receiver.wait_for(2).await.len(), 2);
}

#[tokio::test]
async fn a_move_that_cannot_be_made_says_why() {
    let node = with_shards(2).start().await;
    let tenant = node.tenant("acme").await;
    node.move_command("nobody", 1).finish().await.fails(1, &["no such tenant: nobody"]);
    node.move_command("acme", 2).finish().await.fails(1, &["there is no shard 2", "database_shards"]);
    node.move_command("acme", 999).finish().await.fails(2, &["the id of a shard"]);
    let stays = node.move_command(&tenant.id, 1).finish().await.json();
    assert_eq!((&stays["from"], &stays["to"]), (&json!(1), &json!(1)));
}

#[tokio::test]
async fn deleting_the_keys_of_a_tenant_that_the_statistics_lack_reads_each_only_a_few_times() {
    const KEYS: usize = 80_000;
    let (mut node, receiver) = (with_shards(4).start().await, Receiver::ok().await);
    let [tenant, other] = two_tenants(&node, &receiver).await;
    let shard = node.database.shard(node.database.shard_of("one").await);
    let keys = |tenant: &Tenant, count: usize| {
        format!(
            "INSERT INTO idempotency SELECT '{}', sha256(n::text::bytea), '', gen_random_uuid(), now() + '1 hour'
             FROM generate_series(1, {count}) n",
            tenant.id
        )
    };
    for sql in ["ALTER TABLE idempotency SET (autovacuum_enabled = false)", &keys(&other, 100), "ANALYZE idempotency"] {
        shard.execute(sql).await;
    }
    shard.execute(&keys(&tenant, KEYS)).await;

    move_to(&node, &tenant, 0).await;

    node.stop().await;
    let read = shard.entries_read("idempotency_pkey").await;
    assert!((KEYS..6 * KEYS).contains(&read), "{read} entries were read");
}
