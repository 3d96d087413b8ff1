//! Fills a database with one shard. Tenants and endpoints are made through the API, and their past with SQL.

use std::ops::Range;

use anyhow::Result;
use serde_json::Value;
use sqlx::AssertSqlSafe;

use crate::{
    Bench,
    server::{Server, Tenant},
};

pub const TENANTS: usize = 10_000;
/// Of each hundred, ten have failed with 500, two wait for a retry after a 503, and the rest are delivered.
pub const DELIVERIES_EACH: usize = 100;
pub const USUAL_TYPE: &str = "invoice.created";
/// One event in 97.
pub const RARE_TYPE: &str = "invoice.voided";
/// Within the default retention, and as wide as its partitions.
const PARTITIONS: i64 = 9;
const PARTITION_MILLIS: i64 = 3 * 24 * 3600 * 1000;

/// The oldest endpoints, which a list reaches last.
pub const TROUBLE: &str = "
    UPDATE endpoint SET failing_since = now(), failing_reason = 'the receiver answered 500'
    WHERE id IN (SELECT id FROM endpoint ORDER BY id LIMIT 100);
    UPDATE endpoint SET state = 'paused' WHERE id IN (SELECT id FROM endpoint ORDER BY id LIMIT 10)";

/// `$1` events for each endpoint of the tenants `$6`, spread evenly over the `$3` milliseconds from `$2` on, with the
/// types `$4` and `$5`.
const PAST: &str = "
    WITH numbered AS (
        SELECT id, tenant_id, row_number() OVER (ORDER BY id) - 1 AS place, count(*) OVER () AS places FROM endpoint
        WHERE tenant_id = ANY ($6::uuid[])
    ), made AS MATERIALIZED (
        SELECT id AS endpoint, tenant_id AS tenant, number, (round + place) % 100 AS slot, to_timestamp(millis / 1000.0) AS at,
               (lpad(to_hex(millis), 12, '0') || '70008' || lpad(to_hex(number), 15, '0'))::uuid AS event
        FROM generate_series(0, $1 - 1) round, numbered,
             LATERAL (SELECT round * places + place) counted (number),
             LATERAL (SELECT $2 + number * $3 / ($1 * places)) timed (millis)
        ORDER BY number
    ), events AS (
        INSERT INTO event (id, tenant_id, event_type, killbill_form, body)
        SELECT event, tenant, CASE WHEN number % 97 = 0 THEN $5 ELSE $4 END, false,
               convert_to(json_build_object('invoice', number, 'note', repeat(md5(number::text), 8))::text, 'UTF8')
        FROM made
    ), attempts AS (
        INSERT INTO history (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error)
        SELECT event, tenant, endpoint, at, 1, number % 13, outcome::outcome, status, 'the receiver answered ' || nullif(status, 200)
        FROM made JOIN (VALUES (0, 9, 'failed', 500), (10, 11, NULL, 503), (12, 99, 'delivered', 200))
            AS kind (first, last, outcome, status) ON slot BETWEEN first AND last
    )
    INSERT INTO queue (endpoint_id, event_id, tenant_id, due_at, attempt_count, steps_used)
    SELECT endpoint, event, tenant, now() + interval '1 hour' * (2 + 22 * random()), 1, 1 FROM made WHERE slot IN (10, 11)";

/// Each tenant gets one endpoint with these settings, and its deliveries of the last 27 days.
pub async fn fill(bench: &Bench, server: &Server, endpoint: &Value) -> Result<Vec<Tenant>> {
    let tenants = server.tenants("tenant", bench.options.scaled(TENANTS), std::slice::from_ref(endpoint)).await;
    add_past(server, &tenants, DELIVERIES_EACH, add_partitions(server).await?).await?;
    settle(server).await;
    Ok(tenants)
}

/// Before the server's own. Gives the milliseconds since 1970 that they cover.
pub async fn add_partitions(server: &Server) -> Result<Range<i64>> {
    let oldest = "SELECT min(split_part(relname, '_', 2)::bigint) FROM pg_class WHERE relname ~ '^event_\\d+_\\d+$'";
    let end = server.database.count(oldest).await;
    let start = end - PARTITIONS * PARTITION_MILLIS;
    let mut conn = server.database.connect().await;
    for from in (0..PARTITIONS).map(|index| start + index * PARTITION_MILLIS) {
        sqlx::raw_sql(AssertSqlSafe(partition_pair(from, from + PARTITION_MILLIS))).execute(&mut conn).await?;
    }
    Ok(start..end)
}

/// `each` deliveries for every endpoint of the tenants.
pub async fn add_past(server: &Server, tenants: &[Tenant], each: usize, millis: Range<i64>) -> Result<()> {
    let ids: Vec<_> = tenants.iter().map(|tenant| tenant.id.as_str()).collect();
    let past = sqlx::query(PAST).bind(each as i64).bind(millis.start).bind(millis.end - millis.start);
    past.bind(USUAL_TYPE).bind(RARE_TYPE).bind(ids).execute(&mut server.database.connect().await).await?;
    Ok(())
}

/// History gathers over weeks, so autovacuum and the checkpointer would have caught up.
pub async fn settle(server: &Server) {
    server.database.execute("VACUUM ANALYZE").await;
    server.database.execute("CHECKPOINT").await;
}

fn partition_pair(from: i64, to: i64) -> String {
    let bounds = format!("FOR VALUES FROM ('{from:012x}{0:020}') TO ('{to:012x}{0:020}')", 0);
    format!(
        "CREATE TABLE event_{from}_{to} PARTITION OF event {bounds};
         CREATE TABLE history_{from}_{to} PARTITION OF history {bounds};
         ALTER TABLE history_{from}_{to} REPLICA IDENTITY FULL"
    )
}
