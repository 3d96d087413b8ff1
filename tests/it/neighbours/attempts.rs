//! Neighbours on the way out: slots for attempts, and connections to the database.

use super::*;
use crate::support::{Link, Reply, until};

/// Together they have more deliveries than the node has slots. They never time out, so what arrives did not wait for them.
#[tokio::test(flavor = "multi_thread")]
async fn healthy_receivers_that_all_begin_to_hang_leave_slots_for_another_tenant() {
    let (slots, tenants) = (96, 30);
    let settings = format!("delivery = {{ max_in_flight = {slots}, timeout = '5m' }}");
    let (node, receiver) = (Node::builder().settings(&settings).start().await, Receiver::ok().await);
    let (bystander, mut unlucky) = (Bystander::join(&node).await, Vec::new());
    for index in 0..tenants {
        let endpoint = |_| json!({"url": receiver.url()});
        unlucky.push(tenant_with_endpoints(&node, &format!("unlucky-{index}"), 1, endpoint).await);
    }
    let all_publish = async || {
        for tenant in &unlucky {
            tenant.post("events", array_of(8, json!(1))).await.expect(202);
        }
    };
    all_publish().await;
    let answered = receiver.wait_for(8 * tenants).await.len();

    receiver.rescript(|_| Reply::hang());
    all_publish().await;
    receiver.wait_for(answered + tenants).await;

    bystander.is_served().await;
    assert!(receiver.count() - answered <= slots);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_drain_of_large_events_asks_a_distant_database_nothing_for_each_attempt() {
    const ENDPOINTS: usize = 20;
    const EVENTS: usize = 100;
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    let paused = |_| json!({"url": receiver.url(), "state": "paused"});
    let greedy = tenant_with_endpoints(&node, "greedy", ENDPOINTS, paused).await;
    let (bystander, payload) = (Bystander::join(&node).await, json!("x".repeat(10_000)));
    greedy.post("events", array_of(EVENTS, payload.clone())).await.expect(202);
    node.stop().await;
    node.database.execute("UPDATE endpoint SET state = 'active'").await;

    let link = Link::with_round_trip(node.database.port, Duration::from_millis(5)).await;
    let distant = node.recipe().database(&node.database.by_port(link.port)).start().await;
    let bystander = Bystander { tenant: bystander.tenant.on(&distant), ..bystander };
    let deliveries = ENDPOINTS * EVENTS;
    bystander.is_served_during(until("the backlog has arrived", async || receiver.count() >= deliveries)).await;

    // The start of the node and the bystander are among them.
    let round_trips = link.requests();
    assert!(round_trips < deliveries, "{round_trips} round trips for {deliveries} deliveries");
    let body = payload.to_string();
    assert!(receiver.pushes().iter().all(|push| push.text() == body));
}
