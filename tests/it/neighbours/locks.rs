//! Neighbours whose requests would make a shared statement wait, or start over.

use futures_util::future::join_all;

use super::*;
use crate::support::{Link, Reply, until};

#[tokio::test]
async fn a_held_order_lock_keeps_only_its_own_tenant_waiting() {
    let (node, held, sound) = (Node::start().await, Receiver::scripted(|_| Reply::hang()).await, Receiver::ok().await);
    let blocked =
        tenant_with_endpoints(&node, "blocked", 1, |_| json!({"url": held.url(), "ordered": true, "timeout": "5m"}))
            .await;
    let lock_of = |tenant: &Tenant| -1 - (tenant.id.parse::<uuid::Uuid>().unwrap().as_u128() % 1024) as i32;
    let mut other = blocked.clone();
    while lock_of(&other) == lock_of(&blocked) {
        let name = uuid::Uuid::new_v4().simple().to_string();
        other =
            tenant_with_endpoints(&node, &format!("other-{name}"), 1, |_| json!({"url": sound.url(), "ordered": true}))
                .await;
    }
    blocked.publish_payload(json!(0)).await;
    held.wait_for(1).await;
    let (server, holder) = node.database.hold_order_lock(&blocked.id).await;
    held.release();

    let bystander = async {
        let waiting =
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";
        until("its record and its requests wait", async || server.count(waiting).await >= 2).await;
        for number in 0..5 {
            other.publish_payload(json!(number)).await;
        }
        sound.wait_for(5).await;
        assert_eq!(held.count(), 1);
        drop(holder);
    };
    tokio::join!(join_all((1..5).map(|number| blocked.publish_payload(json!(number)))), bystander);

    held.wait_for(5).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn many_key_conflicts_do_not_each_start_the_shared_commit_over() {
    let database = crate::support::Database::create().await;
    let link = Link::with_round_trip(database.port, Duration::from_millis(5)).await;
    let node = Node::builder().database(&database.by_port(link.port)).start().await;
    let (greedy, bystander) = (node.tenant("greedy").await, Bystander::join(&node).await);
    let keyed = |payload: usize| json!({"eventType": "a", "idempotencyKey": "k", "payload": payload});
    greedy.publish(keyed(0)).await;
    database.execute("CREATE SEQUENCE uses; ALTER TABLE idempotency ADD use bigint DEFAULT nextval('uses')").await;

    let conflicts = join_all((1..=60).map(|payload| {
        greedy.post("events", json!([keyed(payload), {"eventType": "a", "idempotencyKey": payload.to_string()}]))
    }));
    let (answers, ()) = tokio::join!(conflicts, bystander.is_served());

    assert!(answers.iter().all(|answer| answer.status == 409), "{answers:?}");
    // Each request's two keys are tried in one shared batch at most, and once alone.
    assert!(database.count("SELECT last_value FROM uses").await <= 240);
}
