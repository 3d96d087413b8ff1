//! Limits on a tenant's events and endpoints.

use std::time::Instant;

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::sources::servers::{Bus, Outbox};
use crate::support::{Node, Tenant, until};

fn events(count: usize, tenant: &str) -> Vec<Value> {
    vec![json!({"eventType": "invoice.paid", "payload": 1, "tenantId": tenant}); count]
}

async fn stored(tenant: &Tenant) -> usize {
    tenant.get("events?limit=1000").await.expect(200)["data"].as_array().unwrap().len()
}

async fn limit(node: &Node, tenant: &str, limits: Value) {
    node.admin.patch(&format!("tenants/{tenant}"), json!({"limits": limits})).await.expect(200);
}

#[tokio::test]
async fn all_nodes_together_take_the_burst_and_then_the_rate() {
    let node = Node::start().await;
    let other = node.recipe().start().await;
    let (tenant, bystander) = (node.tenant("acme").await, node.tenant("bystander").await);
    let clients = [tenant.on(&other), tenant.clone()];
    let publish = async |turn: usize| clients[turn % 2].post("events", events(1, "acme").remove(0)).await;
    // Both nodes have the tenant in memory, with no limit.
    join_all([0, 1].map(publish)).await;
    limit(&node, "acme", json!({"eventsPerSecond": 8})).await;

    let (began, mut answers) = (Instant::now(), Vec::new());
    while !answers.iter().any(|answer: &crate::support::Answer| answer.status != 202) {
        answers.extend(join_all((0..20).map(publish)).await);
    }
    let (accepted, refused): (Vec<_>, Vec<_>) = answers.into_iter().partition(|answer| answer.status == 202);

    let most = 80.0 + 8.0 * began.elapsed().as_secs_f64();
    assert!(accepted.len() >= 78 && accepted.len() as f64 <= most, "{} of {most}", accepted.len());
    assert_eq!(stored(&tenant).await, 2 + accepted.len());
    for answer in refused {
        assert_eq!(
            (&answer.json["code"], answer.headers["retry-after"].to_str().unwrap()),
            (&json!("rate_limited"), "1")
        );
        answer.refused(429, "8 events a second");
    }
    bystander.post("events", json!(events(500, "bystander"))).await.expect(202);
    until("the bucket has filled a little", async || publish(0).await.status == 202).await;

    limit(&node, "acme", json!(null)).await;
    clients[0].post("events", json!(events(500, "acme"))).await.expect(202);
}

#[tokio::test]
async fn a_refused_request_stores_nothing_and_costs_nothing() {
    let node = Node::builder().settings("limits.events_per_second = 1").start().await;
    let app = node.admin.create_key("publish").await;
    let tenants = [node.tenant("first").await, node.tenant("second").await, node.tenant("large").await];
    limit(&node, "large", json!({"eventsPerSecond": 100})).await;

    let too_many = [events(10, "first"), events(11, "second")].concat();
    app.post("events", json!(too_many)).await.refused(429, "no more than 10 events");
    let mut bad = events(10, "first");
    bad[9]["tenantId"] = "nobody".into();
    app.post("events", json!(bad)).await.expect(404);
    assert_eq!([stored(&tenants[0]).await, stored(&tenants[1]).await], [0, 0]);

    app.post("events", json!([events(10, "first"), events(900, "large")].concat())).await.expect(202);
    // As if no time had passed, however slow this machine is.
    node.database.execute("UPDATE token_bucket SET tokens = 0, counted_at = now() + interval '1 hour'").await;
    let refused = tenants[0].post("events", json!(events(9, "first"))).await;
    assert!(["8", "9"].contains(&refused.headers["retry-after"].to_str().unwrap()), "{refused:?}");
    assert_eq!(stored(&tenants[0]).await, 10);
}

#[tokio::test]
async fn sources_are_not_limited() {
    let mut outbox = Outbox::create().await;
    let source = format!("limits.events_per_second = 1\n[[sources]]\nname = 'shop'\n{}", outbox.source());
    let node = Node::builder().settings(&source).start().await;
    let tenant = node.tenant("acme").await;

    outbox.send(&events(300, "acme").iter().map(Value::to_string).collect::<Vec<_>>()).await;

    until("all are stored", async || stored(&tenant).await == 300).await;
    tenant.post("events", json!(events(10, "acme"))).await.expect(202);
}

#[tokio::test]
async fn endpoints_are_limited_by_the_tenants_number_or_else_the_servers() {
    let node = Node::builder().settings("limits.endpoints = 2").start().await;
    let tenant = node.tenant("acme").await;
    let endpoint = json!({"url": "http://127.0.0.1:9/"});
    tenant.put("endpoints/main", endpoint.clone()).await.expect(201);
    let answers = join_all((0..5).map(|_| tenant.post("endpoints", endpoint.clone()))).await;
    assert_eq!(answers.iter().filter(|answer| answer.status == 201).count(), 1);
    tenant.put("endpoints/third", endpoint.clone()).await.refused(400, "limit of 2 endpoints");

    limit(&node, "acme", json!({"endpoints": 3})).await;
    tenant.put("endpoints/third", endpoint.clone()).await.expect(201);
    limit(&node, "acme", json!({"endpoints": 1})).await;
    tenant.post("endpoints", endpoint).await.refused(400, "limit of 1 endpoints");
    tenant.put("endpoints/main", json!({"url": "http://127.0.0.1:9/moved"})).await.expect(200);
}
