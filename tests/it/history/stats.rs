use std::time::Duration;

use serde_json::{Value, json};

use super::{act, each, publish_many, set_state, wait_for_state};
use crate::support::{Client, Node, Receiver, Reply, eventually};

async fn stats_where(client: &Client, path: &str, wanted: impl Fn(&Value) -> bool) -> Value {
    eventually("statistics are as expected", async || Some(client.get(path).await.expect(200)).filter(&wanted)).await
}

fn counts(figures: &Value) -> Value {
    json!(["attempts", "failedAttempts", "delivered", "failed", "cancelled"].map(|member| &figures[member]))
}

#[tokio::test]
async fn counts_and_response_times_are_summed_by_endpoint_and_over_time() {
    let node = Node::start().await;
    let (tenant, other) = (node.tenant("acme").await, node.tenant("other").await);
    let slow = Receiver::scripted(|_| Reply::status(200).after(Duration::from_millis(120))).await;
    let bad = Receiver::answering(&[500]).await;
    let delivering = tenant.add_endpoint(json!({"url": slow.url()})).await;
    let failing = tenant.add_endpoint(json!({"url": bad.url(), "retrySchedule": "1ms"})).await;
    let idle = tenant.add_endpoint(json!({"url": bad.url(), "eventTypes": ["none"]})).await;
    other.add_endpoint(json!({"url": slow.url()})).await;
    publish_many(&tenant, 3).await;
    publish_many(&other, 1).await;

    let expected = json!([9, 6, 3, 3, 0]);
    stats_where(&tenant, "stats", |stats| counts(&stats["totals"]) == expected).await;
    for (interval, points) in [("minute", 61), ("hour", 25), ("day", 31)] {
        let stats = tenant.get(&format!("stats?interval={interval}")).await.expect(200);
        let (series, endpoints) = (stats["series"].as_array().unwrap(), stats["endpoints"].as_array().unwrap());
        assert_eq!((series.len(), &series[0]["at"]), (points, &stats["since"]));
        assert_eq!(series.iter().map(|point| point["attempts"].as_u64().unwrap()).sum::<u64>(), 9);
        assert_eq!(each(endpoints, "endpointId"), [&*idle, &*failing, &*delivering]);
        let by_endpoint: Vec<_> = endpoints.iter().map(counts).collect();
        assert_eq!(json!(by_endpoint), json!([[0, 0, 0, 0, 0], [6, 6, 0, 3, 0], [3, 0, 3, 0, 0]]));
        assert!(endpoints[0]["p50Ms"].is_null());
        let times = ["meanMs", "p50Ms", "p99Ms", "maxMs"].map(|member| endpoints[2][member].as_u64().unwrap());
        assert!(times.iter().all(|time| (100..=times[3]).contains(time)), "{times:?}");
    }

    let one = format!("stats?endpointId={failing}");
    assert_eq!(counts(&tenant.get(&one).await.expect(200)["totals"]), json!([6, 6, 0, 3, 0]));
    assert_eq!(other.get(&one).await.expect(200)["totals"]["attempts"], 0);
    let server = stats_where(&node.admin, "stats", |stats| counts(&stats["totals"]) == json!([10, 6, 4, 3, 0])).await;
    assert_eq!(each(server["tenants"].as_array().unwrap(), "apiKey"), ["acme", "other"]);
    tenant.get("/v1/stats").await.refused(403, "admin");
}

#[tokio::test]
async fn any_span_gives_a_bounded_series() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    for (query, interval, points) in [
        ("since=0001-01-01T00:00:00Z", "day", 401),
        ("since=0001-01-01T00:00:00Z&interval=minute", "minute", 361),
        ("until=9999-01-01T00:00:00Z", "minute", 61),
        ("until=0001-01-01T00:00:00Z", "day", 0),
    ] {
        let stats = tenant.get(&format!("stats?{query}")).await.expect(200);
        assert_eq!(
            (&stats["interval"], stats["series"].as_array().unwrap().len()),
            (&json!(interval), points),
            "{query}"
        );
    }
}

#[tokio::test]
async fn the_backlog_shows_now_and_over_time() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    let events = publish_many(&tenant, 5).await;
    let stats = stats_where(&tenant, "stats", |stats| stats["totals"]["backlog"] == 5).await;
    assert_eq!((&stats["pending"], &stats["endpoints"][0]["pending"]), (&json!(5), &json!(5)));

    act(&tenant, &tenant.delivery_in(&events[0], "pending").await, "cancel").await.expect(202);
    set_state(&tenant, &endpoint, "active").await;
    for client in [&*tenant, &node.admin] {
        let drained = |stats: &Value| stats["pending"] == 0 && counts(&stats["totals"]) == json!([4, 0, 4, 0, 1]);
        assert_eq!(stats_where(client, "stats", drained).await["totals"]["backlog"], 5);
    }
}

#[tokio::test]
async fn a_backlog_that_stands_still_is_charted_without_being_written_again() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    let levels = |stats: Value| {
        let series = stats["series"].as_array().unwrap().iter();
        let mut levels: Vec<_> = series.map(|point| point["backlog"].as_i64().unwrap()).collect();
        let minutes_at_five = levels.iter().filter(|level| **level == 5).count();
        levels.dedup();
        (levels, minutes_at_five >= 10)
    };

    publish_many(&tenant, 5).await;
    stats_where(&tenant, "stats", |stats| stats["pending"] == 5).await;
    node.database.execute("UPDATE stats SET starts_at = starts_at - '10 minutes'::interval").await;
    let recent = "SELECT count(*) FROM stats WHERE seconds = 60 AND starts_at > now() - '5 minutes'::interval";
    for _ in 0..2 {
        node.database.execute(&format!("DELETE FROM stats WHERE tenant_id = '{}'", uuid::Uuid::nil())).await;
        eventually("the queue is counted", async || (node.database.count(recent).await > 0).then_some(())).await;
    }
    assert_eq!(node.database.count(&format!("{recent} AND tenant_id = '{}'", tenant.id)).await, 0);
    assert_eq!(levels(tenant.get("stats").await.expect(200)), (vec![0, 5], true));

    publish_many(&tenant, 2).await;
    stats_where(&tenant, "stats", |stats| stats["pending"] == 7).await;
    node.database.execute("UPDATE stats SET starts_at = starts_at - '30 minutes'::interval").await;
    assert_eq!(levels(tenant.get("stats").await.expect(200)), (vec![0, 5, 7], true));
    let until = (chrono::Utc::now() - chrono::TimeDelta::minutes(35)).format("%FT%TZ");
    let earlier = tenant.get(&format!("stats?until={until}")).await.expect(200);
    assert_eq!((&earlier["totals"]["backlog"], &earlier["endpoints"][0]["backlog"]), (&json!(5), &json!(5)));
}

#[tokio::test]
async fn the_backlog_of_over_a_thousand_endpoints_is_counted_whole() {
    let node = Node::start().await;
    let receiver = Receiver::ok().await;
    let mut tenants = Vec::new();
    for number in 0..40 {
        let tenant = node.tenant(&format!("tenant-{number}")).await;
        for _ in 0..30 {
            tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
        }
        publish_many(&tenant, 2).await;
        tenants.push(tenant);
    }
    stats_where(&node.admin, "stats", |stats| stats["pending"] == 2400 && stats["totals"]["backlog"] == 2400).await;
    for tenant in &tenants {
        assert_eq!(tenant.get("stats").await.expect(200)["totals"]["backlog"], 60);
    }
    for (tenant, left) in [(&tenants[0], 2340), (&tenants[39], 2280)] {
        node.database.execute_in_each_shard(&format!("DELETE FROM queue WHERE tenant_id = '{}'", tenant.id)).await;
        stats_where(&node.admin, "stats", |stats| stats["pending"] == left).await;
    }
}

#[tokio::test]
async fn nodes_add_to_the_same_figures_and_write_them_as_they_stop() {
    let mut first = Node::start().await;
    let mut second = first.recipe().start().await;
    let (tenant, receiver) = (first.tenant("acme").await, Receiver::ok().await);
    assert_eq!(first.admin.get("nodes").await.expect(200)["data"].as_array().unwrap().len(), 2);
    tenant.get("/v1/nodes").await.refused(403, "admin");
    for _ in 0..10 {
        tenant.add_endpoint(json!({"url": receiver.url()})).await;
    }
    publish_many(&tenant, 3).await;
    wait_for_state(&tenant, "delivered", 30).await;
    tokio::join!(first.stop(), second.stop());

    let third = first.recipe().start().await;
    assert_eq!(third.admin.get("stats").await.expect(200)["totals"]["delivered"], 30);
    assert_eq!(third.admin.get("nodes").await.expect(200)["data"].as_array().unwrap().len(), 1);
}
