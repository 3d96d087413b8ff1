use std::collections::HashSet;

use nix::sys::signal::Signal;
use serde_json::json;

use super::*;
use crate::support::{Reply, until};

pub async fn all_know_each_other(nodes: &[&Node]) {
    let known = format!("pushcart_nodes {}\n", nodes.len());
    for node in nodes {
        until("a node knows the others", async || node.admin.get("/metrics").await.text.contains(&known)).await;
    }
}

#[tokio::test]
async fn a_killed_nodes_attempts_and_backlog_move_to_another() {
    let mut node = Node::start().await;
    let receiver = Receiver::scripted(|_| Reply::hang()).await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"timeout": "3s", "retrySchedule": "0s"})).await;
    publish_numbers(&tenant, 0..50).await;
    let in_flight = receiver.wait_for(4).await;

    node.kill().await;
    receiver.release();
    let heir = node.recipe().start().await;

    queue_empties(&heir).await;
    let pushes = receiver.pushes();
    assert_eq!(pushes.iter().map(|push| push.id()).collect::<HashSet<_>>().len(), 50);
    assert_eq!(pushes.iter().filter(|push| push.id() == in_flight[0].id()).count(), 2);
}

#[tokio::test]
async fn nodes_join_and_leave_under_load_with_no_loss_and_no_duplicate() {
    let mut first = Node::start().await;
    let receiver = Receiver::scripted(|_| Reply::status(200).after(std::time::Duration::from_millis(20))).await;
    let tenant = first.tenant("acme").await;
    for number in 0..8 {
        tenant.add_endpoint(json!({"url": format!("{}/{number}", receiver.url()), "maxInFlight": 2})).await;
    }

    publish_numbers(&tenant, 0..100).await;
    let second = first.recipe().start().await;
    publish_numbers(&tenant, 100..200).await;
    first.stop().await;
    assert_eq!(first.database.count("SELECT count(*) FROM node").await, 1);
    publish_numbers(&tenant.on(&second), 200..250).await;

    queue_empties(&second).await;
    let distinct: HashSet<_> = receiver.pushes().into_iter().map(|push| (push.path, push.body)).collect();
    assert_eq!((distinct.len(), receiver.count()), (2000, 2000));
}

#[tokio::test]
async fn a_node_frozen_past_its_lease_cannot_undo_what_its_heir_did() {
    let mut frozen = Node::start().await;
    let receiver = Receiver::scripted(|_| Reply::status(500).held()).await;
    let (tenant, _) = tenant_with(&frozen, "acme", &receiver, json!({"timeout": "3s", "retrySchedule": "0s"})).await;
    let event = tenant.publish_payload(json!(1)).await;
    receiver.wait_for(1).await;

    frozen.signal(Signal::SIGSTOP);
    receiver.rescript(|_| Reply::status(200));
    receiver.release();
    let heir = frozen.recipe().start().await;
    tenant.on(&heir).delivery_in(&event, "delivered").await;
    frozen.signal(Signal::SIGCONT);

    let delivery = tenant.on(&heir).delivery_after(&event, 2).await;
    assert_eq!((&delivery["state"], delivery["attempts"].as_array().unwrap().len()), (&json!("delivered"), 2));
    assert_eq!(receiver.count(), 2);
}

#[tokio::test]
async fn endpoints_made_and_deleted_on_one_node_count_at_once_on_another() {
    let (node, old, new) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let other = node.recipe().start().await;
    let (tenant, endpoint) = tenant_with(&node, "acme", &old, json!({})).await;
    let publisher = tenant.on(&other);
    publisher.delivery_in(&publisher.publish_payload(json!(1)).await, "delivered").await;

    tenant.add_endpoint(json!({"url": new.url()})).await;
    tenant.delete(&format!("endpoints/{endpoint}")).await.expect(204);
    publisher.publish_payload(json!(2)).await;

    queue_empties(&node).await;
    assert_eq!((old.count(), new.count()), (1, 1));
    tenant.post("secret/rotate", json!({})).await.expect(200);
    publisher.post("events", json!({"eventType": "a"})).await.expect(401);
}
