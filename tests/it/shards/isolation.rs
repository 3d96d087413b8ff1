//! A shard that is away, or slow, delays only its own tenants.

use futures_util::future::join_all;
use serde_json::json;

use super::*;
use crate::cli::run::{Finish, assert_holds, pushcart};
use crate::sources::servers::{Bus, Outbox};
use crate::support::{Reply, until};

#[tokio::test]
async fn a_locked_shard_is_named_its_publishers_are_refused_and_the_others_are_served() {
    let node = with_shards(3).start().await;
    let receiver =
        Receiver::scripted(
            |push| if push.json() == "in flight" { Reply::status(200).held() } else { Reply::status(200) },
        )
        .await;
    let [stuck, other] = two_tenants(&node, &receiver).await;
    let in_flight = stuck.publish_payload(json!("in flight")).await;
    receiver.wait_for(1).await;
    let id = node.database.shard_of(&stuck.id).await;
    let blocker = lock(&node.database.shard(id), "event, queue, history").await;
    receiver.release();

    let unavailable = format!("shard {id} is unavailable: its tables are locked");
    // More than the pool has connections.
    for answer in join_all((0..12).map(|_| stuck.get("deliveries"))).await {
        answer.refused(503, &unavailable);
    }
    stuck.post("events", json!({"eventType": "a"})).await.refused(503, &unavailable);
    let both = json!([{"tenantId": "two", "eventType": "a"}, {"tenantId": "one", "eventType": "a"}]);
    node.admin.post("events", both).await.refused(503, &unavailable);
    other.delivery_in(&other.publish_payload(json!(1)).await, "delivered").await;
    for name in ["a", "b", "c"] {
        assert_ne!(node.database.shard_of(&node.tenant(name).await.id).await, id);
    }

    let named = json!([{"id": id, "error": "its tables are locked"}]);
    assert_eq!(node.anonymous.get("/readyz").await.expect(200)["unavailableShards"], named);
    let (down, up) = (format!("pushcart_shard_up{{shard=\"{id}\"}} 0"), "pushcart_shard_up{shard=\"0\"} 1");
    assert_holds(&node.admin.get("/metrics").await.text, &[&down, up, "pushcart_database_up 1"]);
    let listed = &list_shards(&node).await[id as usize];
    assert_eq!((&listed["bytes"], &listed["error"]), (&json!(null), &named[0]["error"]));
    assert_holds(&pushcart(&["health", "--url", &node.url]).finish().await.ok(), &[&unavailable]);
    let doctor =
        pushcart(&["doctor", "--config"]).arg(node.config_file()).finish().await.fails(1, &["faults to fix: 1"]);
    assert_holds(&doctor.out, &[&format!("shard {id}"), "lock"]);

    drop(blocker);
    until("it is back", async || node.anonymous.get("/readyz").await.json == json!({"status": "ok"})).await;
    assert_eq!(stuck.delivery_in(&in_flight, "delivered").await["attemptCount"], 1);
    stuck.delivery_in(&stuck.publish_payload(json!(2)).await, "delivered").await;
    assert_eq!(receiver.count(), 3);
}

#[tokio::test]
async fn a_shard_whose_writes_hang_while_its_probe_passes_leaves_connections_for_the_others() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let [first, other] = two_tenants(&node, &receiver).await;
    let (id, mut slow) = (node.database.shard_of(&first.id).await, Vec::new());
    for number in 0..36 {
        let name = format!("tenant-{number}");
        node.admin.post("tenants", json!({"apiKey": name})).await.expect(201);
        slow.extend((node.database.shard_of(&name).await == id).then_some(name));
    }
    hang_before(&node, id, "INSERT ON event FOR EACH ROW").await;

    // A schedule raises an event, so each of these holds a pooled connection.
    let change = async |name: &String| {
        node.admin.put(&format!("tenants/{name}/retry-schedule"), json!({"schedule": "1m"})).await
    };
    let publish =
        async |name: &String| node.admin.post(&format!("tenants/{name}/events"), json!({"eventType": "a"})).await;
    let hanging = async { tokio::join!(join_all(slow.iter().map(publish)), join_all(slow[..4].iter().map(change))) };
    let served = async {
        let waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'active'
                       AND query LIKE '%WITH outdated%' AND pid <> pg_backend_pid()";
        until("writes hang", async || node.database.count(waiting).await >= 3).await;
        for number in 0..5 {
            other.delivery_in(&other.publish_payload(json!(number)).await, "delivered").await;
        }
        other.set_schedule("1m").await;
    };
    tokio::select! {
        _ = hanging => panic!("the other shard's tenant waited for them"),
        () = served => {}
    }
}

#[tokio::test]
async fn an_array_that_meets_a_shard_as_it_goes_away_leaves_no_lock_in_the_others() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let mut tenants = two_tenants(&node, &receiver).await;
    if node.database.shard_of("one").await == 2 {
        tenants.reverse();
    }
    let [healthy, stuck] = tenants;
    healthy.add_endpoint(json!({"url": receiver.url(), "ordered": true})).await;
    // It hangs unnoticed, until the lock.
    let server = hang_before(&node, 2, "INSERT ON event FOR EACH ROW").await;
    let both = [&healthy, &stuck].map(|tenant| json!({"tenantId": tenant.id, "eventType": "a"}));
    let go_away = async {
        until("the array hangs", async || server.count(HANGING).await == 1).await;
        lock(&node.database.shard(2), "history").await
    };

    let (answer, _blocker) = tokio::join!(node.admin.post("events", json!(both)), go_away);

    answer.refused(503, "shard 2 is unavailable");
    healthy.publish_payload(json!(1)).await;
    assert_eq!(server.count("SELECT is_called::int::bigint FROM hang_timed_out").await, 0);
    assert_eq!(node.database.shard(1).count("SELECT count(*) FROM event").await, 1);
}

#[tokio::test]
async fn a_shard_whose_probe_hangs_is_named_alone_and_the_later_ones_are_still_probed() {
    let node = with_shards(4).start().await;
    let unavailable = async |expected: &[i64]| {
        let named = node.anonymous.get("/readyz").await.json["unavailableShards"].take();
        named.as_array().is_some_and(|named| named.iter().map(|shard| &shard["id"]).eq(expected))
    };
    hang_before(&node, 1, "DELETE ON idempotency").await;
    until("it is named", async || unavailable(&[1]).await).await;

    let blocker = lock(&node.database.shard(3), "event").await;
    until("a later one is named too", async || unavailable(&[1, 3]).await).await;
    drop(blocker);
    until("that one is back", async || unavailable(&[1]).await).await;
}

#[tokio::test]
async fn a_scrape_that_cannot_read_one_shard_names_it_and_keeps_the_other_figures() {
    let node = with_shards(3).start().await;
    let _blocker = lock(&node.database.shard(1), "endpoint").await;

    let scraped = node.admin.get("/metrics").await.text;

    let shards = ["pushcart_shard_up{shard=\"1\"} 0", "pushcart_shard_up{shard=\"2\"} 1"];
    assert_holds(&scraped, &[shards[0], shards[1], "pushcart_database_up 1", "pushcart_oldest_due_age_seconds 0"]);
}

#[tokio::test]
async fn a_source_waits_for_a_shard_and_loses_nothing() {
    let (mut outbox, receiver) = (Outbox::create().await, Receiver::ok().await);
    let node = with_shards(3).settings(&format!("[[sources]]\nname = 'bus'\n{}", outbox.source())).start().await;
    let [stuck, _] = two_tenants(&node, &receiver).await;
    let id = node.database.shard_of(&stuck.id).await;
    let blocker = lock(&node.database.shard(id), "event").await;

    let message = |n: usize| json!({"tenantId": (["two", "one"][n % 2]), "eventType": "a", "payload": n}).to_string();
    outbox.send(&(0..20).map(message).collect::<Vec<_>>()).await;
    let cause = format!("shard {id} is unavailable");
    until("the source names the shard", async || node.admin.get("sources/bus").await.text.contains(&cause)).await;
    assert_eq!(outbox.database.count("SELECT count(*) FROM pushcart_outbox").await, 20);

    drop(blocker);
    let mut numbers: Vec<_> = receiver.wait_for(20).await.iter().map(|push| push.json().as_u64().unwrap()).collect();
    numbers.sort_unstable();
    assert_eq!(numbers, Vec::from_iter(0..20));
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 20);
}
