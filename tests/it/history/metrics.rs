use std::collections::HashMap;

use serde_json::json;
use sqlx::AssertSqlSafe;

use super::publish_many;
use crate::support::{Node, Postgres, Receiver, Reply, eventually, free_port, until};

type Samples = HashMap<String, f64>;

async fn scrape(node: &Node) -> Samples {
    let answer = node.admin.get("/metrics").await;
    assert_eq!(answer.status, 200, "{}", answer.text);
    let samples = answer.text.lines().filter(|line| !line.starts_with('#')).map(|line| line.rsplit_once(' ').unwrap());
    samples.map(|(name, value)| (name.replace('"', ""), value.parse().unwrap())).collect()
}

async fn scrape_showing(node: &Node, expected: &[(&str, u32)]) -> Samples {
    let shows = |samples: &Samples| expected.iter().all(|(name, value)| samples.get(*name) == Some(&(*value).into()));
    eventually(&format!("metrics show {expected:?}"), async || Some(scrape(node).await).filter(shows)).await
}

#[tokio::test]
async fn metrics_count_intake_and_outcomes_and_name_no_tenant() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[404, 500, 200]).await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1ms,1ms"})).await;
    for _ in 0..2 {
        tenant.publish(json!({"eventType": "invoice.paid", "payload": {}, "idempotencyKey": "once"})).await;
    }
    tenant.post("events", json!({})).await.expect(400);

    let expected = [
        ("pushcart_events_accepted_total", 1),
        ("pushcart_events_duplicate_total", 1),
        ("pushcart_publishes_refused_total{code=invalid_request}", 1),
        ("pushcart_attempts_total{result=http_4xx}", 1),
        ("pushcart_attempts_total{result=http_5xx}", 1),
        ("pushcart_attempts_total{result=success}", 1),
        ("pushcart_attempt_duration_seconds_count", 3),
        ("pushcart_deliveries_finished_total{outcome=delivered}", 1),
        ("pushcart_deliveries_finished_total{outcome=failed}", 0),
    ];
    let samples = scrape_showing(&node, &expected).await;
    for private in [&*tenant.id, &*endpoint, "acme", "invoice.paid"] {
        assert!(samples.keys().all(|name| !name.contains(private)), "{private}");
    }
    assert!(samples.keys().all(|name| !name.contains("task_restarts")), "{samples:?}");
}

#[tokio::test]
async fn only_a_healthy_endpoints_waiting_work_looks_like_a_stall() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    tenant.add_endpoint(json!({"url": format!("http://127.0.0.1:{}/", free_port()), "retrySchedule": "1d"})).await;
    publish_many(&tenant, 100).await;
    let expected = [("pushcart_backlog{state=paused}", 100), ("pushcart_backlog{state=down}", 100)];
    assert_eq!(scrape_showing(&node, &expected).await["pushcart_oldest_due_age_seconds"], 0.0);

    let other = node.tenant("other").await;
    other.add_endpoint(json!({"url": receiver.url(), "maxInFlight": 1, "timeout": "2m"})).await;
    publish_many(&other, 1).await;
    receiver.wait_for(1).await;
    assert_eq!(scrape(&node).await["pushcart_oldest_due_age_seconds"], 0.0, "an attempt in flight is not waiting");
    publish_many(&other, 1).await;
    let samples = scrape_showing(&node, &[("pushcart_backlog{state=active}", 2)]).await;
    assert!(samples["pushcart_oldest_due_age_seconds"] > 0.0);
}

#[tokio::test]
async fn sweeps_and_counts_pass_over_the_table_while_an_old_snapshot_keeps_its_deleted_rows() {
    // Of its own, or the snapshot would hold up other tests' builds of indexes.
    let postgres = Postgres::start();
    let node = Node::builder().database(&postgres.database().await).start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused", "maxInFlight": 1, "timeout": "2m"})).await;
    publish_many(&tenant, 3).await;
    let (shard, mut reader) = (node.database.shard_of_first_tenant().await, node.database.connect().await);
    sqlx::raw_sql("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1").execute(&mut reader).await.unwrap();
    let churn = "
        INSERT INTO queue (endpoint_id, event_id, tenant_id)
        SELECT nil, lpad(to_hex(n), 32, '0')::uuid, nil FROM generate_series(1, 1050000) n, CAST(repeat('0', 32) AS uuid) nil;
        DELETE FROM queue WHERE due_at IS NULL";
    shard.execute(churn).await;
    let figure = async |function: &str| {
        let sql = AssertSqlSafe(format!("SELECT {function}('queue'::regclass)"));
        sqlx::query_scalar::<_, i64>(sql).fetch_one(&mut shard.connect().await).await.unwrap()
    };
    until("the rows count as dead", async || figure("pg_stat_get_dead_tuples").await > 1_000_000).await;
    let passes = figure("pg_stat_get_numscans").await;

    // No wake announces this, so only a sweep can find the deliveries.
    let resume = "UPDATE endpoint SET state = 'active'; UPDATE tenant SET version = version + 1";
    node.database.execute(resume).await;
    receiver.wait_for(1).await;

    let samples = scrape_showing(&node, &[("pushcart_backlog{state=active}", 3)]).await;
    assert!(samples["pushcart_oldest_due_age_seconds"] > 0.0);
    until("all three have passed over the table", async || figure("pg_stat_get_numscans").await >= passes + 3).await;

    // Retention, purges and moves find the queue's endpoints as an erasure does.
    let event = tenant.publish(json!({"eventType": "a", "payload": "personal"})).await;
    tenant.delete(&format!("events/{event}/payload")).await.expect(204);
    tenant.delivery_in(&event, "cancelled").await;
}

#[tokio::test]
async fn a_scrape_says_that_the_database_is_away() {
    let postgres = Postgres::start();
    let node = Node::builder().database(&postgres.database().await).start().await;
    scrape_showing(&node, &[("pushcart_database_up", 1), ("pushcart_ready", 1)]).await;
    postgres.crash();
    let samples = scrape_showing(&node, &[("pushcart_database_up", 0), ("pushcart_ready", 0)]).await;
    assert!(!samples.contains_key("pushcart_oldest_due_age_seconds"));
}

#[tokio::test]
async fn failing_endpoints_are_counted_while_they_are_active() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    for state in ["active", "active", "paused", "disabled"] {
        tenant.add_endpoint(json!({"url": receiver.url(), "state": state})).await;
    }
    scrape_showing(&node, &[("pushcart_endpoints_failing", 0)]).await;
    node.database.execute("UPDATE endpoint SET failing_since = now()").await;
    scrape_showing(&node, &[("pushcart_endpoints_failing", 2)]).await;
}
