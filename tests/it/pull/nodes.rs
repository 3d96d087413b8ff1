use std::collections::{HashMap, HashSet};

use futures_util::future::join_all;
use parking_lot::Mutex;
use serde_json::json;

use super::*;

#[tokio::test(flavor = "multi_thread")]
async fn pollers_on_two_nodes_never_hold_one_delivery_at_once_and_order_holds() {
    const EVENTS: u64 = 600;
    const KEYS: u64 = 20;
    let (first, second) = two_nodes().await;
    for ordered in [false, true] {
        let tenant = tenant_with_inbox(&first, &format!("ordered-{ordered}"), json!({"ordered": ordered})).await;
        let (seen, held_keys) = (Mutex::new(Vec::new()), Mutex::new(HashSet::new()));
        let consume = async |(own, other): (&Node, &Node)| {
            while seen.lock().len() < EVENTS as usize {
                let events = receive(&tenant.on(own), json!({"max": 7, "wait": "300ms", "lease": "5m"})).await;
                let numbers: Vec<_> = events.iter().map(|event| event["payload"].as_u64().unwrap()).collect();
                seen.lock().extend(&numbers);
                assert!(numbers.iter().all(|number| held_keys.lock().insert(number % KEYS) || !ordered));
                own.anonymous.get("/healthz").await;
                held_keys.lock().retain(|key| numbers.iter().all(|number| number % KEYS != *key));
                assert_none(ack(&tenant.on(other), &events).await);
            }
        };
        let publish = async {
            for start in (0..EVENTS).step_by(50) {
                publish_numbers(&tenant, start..start + 50, KEYS).await;
            }
        };
        let pollers = join_all([(&first, &second), (&second, &first)].repeat(2).into_iter().map(&consume));
        tokio::time::timeout(crate::support::PATIENCE, async { tokio::join!(publish, pollers) }).await.unwrap();

        let (mut seen, mut last): (Vec<u64>, _) = (seen.into_inner(), HashMap::new());
        assert!(!ordered || seen.iter().all(|number| last.insert(number % KEYS, *number) < Some(*number)));
        seen.sort_unstable();
        assert_eq!(seen, Vec::from_iter(0..EVENTS));
    }
    assert_eq!(first.database.count("SELECT count(*) FROM queue").await, 0);
}

#[tokio::test]
async fn receipts_and_the_ends_of_leases_outlive_the_node_that_gave_them() {
    let mut node = Node::start().await;
    let tenant = tenant_with_inbox(&node, "acme", json!({"retrySchedule": ""})).await;
    publish_numbers(&tenant, 0..2, 1).await;
    let (kept, dropped) = (receive_one(&tenant, "5m").await, receive_one(&tenant, "2s").await);
    node.kill().await;

    let heir = node.recipe().start().await;
    let tenant = tenant.on(&heir);
    assert_none(ack(&tenant, &[kept]).await);
    assert_eq!(tenant.delivery_in(dropped["id"].as_str().unwrap(), "failed").await["attemptCount"], 1);
}

#[tokio::test]
async fn limits_hold_across_nodes() {
    let (first, second) = two_nodes().await;
    let tenant = tenant_with_inbox(&first, "acme", json!({"maxInFlight": 3})).await;
    let elsewhere = tenant.on(&second);
    publish_numbers(&tenant, 0..20, 1).await;
    let from_both = async || join_all([&tenant, &elsewhere].map(|it| receive(it, json!({})))).await.concat();
    let held = from_both().await;
    assert_eq!(held.len(), 3);
    let (more, _) = tokio::join!(receive(&elsewhere, json!({"wait": "30s"})), ack(&tenant, &held[..2]));
    assert_eq!(more.len(), 2);

    tenant.patch("endpoints/inbox", json!({"maxInFlight": null, "rateLimit": 0.01})).await.expect(200);
    assert_eq!([from_both().await.len(), from_both().await.len()], [1, 0]);
    tenant.patch("endpoints/inbox", json!({"rateLimit": 5})).await.expect(200);
    let mut count = 0;
    while count < 14 {
        let events = receive(&elsewhere, json!({"wait": "30s"})).await;
        assert!((1..=5).contains(&events.len()), "{events:?}");
        count += events.len();
    }
}

#[tokio::test]
async fn leases_and_order_move_with_their_tenant() {
    let node = Node::builder().settings("database_shards = 4").start().await;
    let tenant = tenant_with_inbox(&node, "acme", json!({"ordered": true, "retrySchedule": "0s"})).await;
    publish_numbers(&tenant, 0..4, 1).await;
    for number in 0..3 {
        let held = receive_one(&tenant, "5m").await;
        assert_eq!(held["payload"], number);
        let target = (node.database.shard_of("acme").await + 3) % 4;
        assert!(node.move_command("acme", target).output().await.unwrap().status.success());
        assert_none(receive(&tenant, json!({})).await);
        assert_none(ack(&tenant, &[held]).await);
    }
    let (lapsed, again) = (receive_one(&tenant, "50ms").await, receive_one(&tenant, "1m").await);
    assert_eq!(lapsed["id"], again["id"]);
}
