//! The list across tenants, and erasure, while a tenant has rows in two shards.

use serde_json::json;

use super::moving::{move_that_stalls, move_to};
use super::*;
use crate::cli::run::Background;
use crate::support::{Reply, until};

const PERSONAL: &str = "Erasmus-Quill-1466";

/// A tenant with one delivered event, which its receiver has echoed, and the shard to move it to.
async fn tenant_with_event(node: &Node) -> (Tenant, String, i64) {
    let receiver = Receiver::scripted(|push| Reply::status(200).body(push.body.clone())).await;
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let event = tenant.publish_payload(json!(PERSONAL)).await;
    tenant.delivery_in(&event, "delivered").await;
    (tenant, event, 3 - node.database.shard_of("acme").await)
}

async fn assert_listed_once_and_erased_twice(node: &Node, tenant: &Tenant, event: &str) {
    assert_eq!(node.database.tables_dumped_with(PERSONAL).await, ["event", "event", "history", "history"]);
    assert_eq!(node.admin.each("deliveries?limit=9", "eventId").await, [event]);
    tenant.delete(&format!("events/{event}/payload")).await.expect(204);
    assert_eq!(node.database.tables_dumped_with(PERSONAL).await, [""; 0]);
}

#[tokio::test]
async fn the_copy_in_the_target_is_not_listed_and_is_erased_too() {
    let node = with_shards(3).start().await;
    let (tenant, event, _) = tenant_with_event(&node).await;
    let (mut running, blocker) = move_that_stalls(&node, &tenant, 0).await;
    running.child.kill().await.unwrap();
    drop(blocker);

    assert_listed_once_and_erased_twice(&node, &tenant, &event).await;
}

#[tokio::test]
async fn the_copy_left_in_the_source_is_not_listed_and_is_erased_too() {
    let node = with_shards(3).start().await;
    let (tenant, event, target) = tenant_with_event(&node).await;
    let server = hang_before(&node, 3 - target, "DELETE ON event FOR EACH ROW").await;
    let mut running = Background::start(&mut node.move_command("acme", target));
    until("the deletion hangs", async || server.count(HANGING).await == 1).await;
    running.child.kill().await.unwrap();

    assert_listed_once_and_erased_twice(&node, &tenant, &event).await;
}

#[tokio::test]
async fn a_move_that_goes_on_does_not_bring_an_erased_payload_back() {
    let node = with_shards(3).start().await;
    let (tenant, event, target) = tenant_with_event(&node).await;
    let (mut running, blocker) = move_that_stalls(&node, &tenant, target).await;
    let waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
                   AND wait_event_type = 'Lock' AND query LIKE '%tenant_move%FOR UPDATE'";
    let releasing = async {
        until("the erasure waits", async || node.database.count(waiting).await == 1).await;
        drop(blocker);
    };

    let path = format!("events/{event}/payload");
    tokio::join!(tenant.delete(&path), releasing).0.expect(204);
    running.ended().await.ok();

    assert_eq!(node.database.tables_dumped_with(PERSONAL).await, [""; 0]);
    assert_eq!(tenant.get(&format!("events/{event}")).await.expect(200)["erased"], true);
}

#[tokio::test]
async fn a_list_across_tenants_that_overlaps_the_switch_has_each_delivery_once() {
    let node = with_shards(6).start().await;
    let (tenant, event, _) = tenant_with_event(&node).await;
    // These add partitions. Citus may end a read that overlaps that with a 503, as the loser of a deadlock.
    for shard in [0, 5] {
        move_to(&node, &tenant, shard).await;
    }
    let read = async || {
        loop {
            assert_eq!(node.admin.each("deliveries?limit=9", "eventId").await, [&*event]);
        }
    };
    let moves = async {
        for shard in [0, 5, 0, 5, 0, 5] {
            move_to(&node, &tenant, shard).await;
        }
    };

    tokio::select! {
        _ = futures_util::future::join_all((0..4).map(|_| read())) => {}
        () = moves => {}
    }
}

#[tokio::test]
async fn a_move_outlasts_a_slow_read_of_its_target() {
    let node = with_shards(3).start().await;
    let (tenant, _, target) = tenant_with_event(&node).await;
    // So that the target lacks a partition.
    let older = "CREATE TABLE event_0_1 PARTITION OF event
                 FOR VALUES FROM ('00000000-0000-0000-0000-000000000000') TO ('00000000-0001-0000-0000-000000000000')";
    node.database.shard(3 - target).execute(older).await;
    let reader = lock(&node.database.shard(target), "event_rest IN ACCESS SHARE MODE").await;
    let waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
                   AND wait_event_type = 'Lock' AND query LIKE '%ATTACH PARTITION%'";
    let releasing = async {
        until("the move waits", async || node.database.count(waiting).await > 0).await;
        until("it has given way", async || node.database.count(waiting).await == 0).await;
        drop(reader);
    };

    tokio::join!(move_to(&node, &tenant, target), releasing);
}
