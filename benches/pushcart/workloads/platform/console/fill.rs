//! The platform's data, up to the present, with what only the console reads: names, statistics and an audit log.

use std::slice;

use anyhow::Result;
use serde_json::{Value, json};

use crate::{
    Bench,
    server::{Server, Tenant},
    workloads::platform::fill::{DELIVERIES_EACH, TENANTS, TROUBLE, add_partitions, add_past, settle},
};

const LARGE_ENDPOINTS: usize = 20;
const LARGE_DELIVERIES_EACH: usize = 10_000;

/// The new version makes the server read each tenant and its endpoints again.
const NAMES: &str =
    "UPDATE tenant SET name = 'Shop ' || md5(api_key), external_key = md5(id::text), version = version + 1";

/// One change for each failed delivery, which has a suitable id and time.
const AUDIT: &str = r#"
    INSERT INTO audit (id, at, tenant_id, actor, action, object, details)
    SELECT event_id, at, tenant_id, 'admin', 'endpoint.update', endpoint_id, '{"members": ["description"]}'
    FROM history WHERE outcome = 'failed' ON CONFLICT DO NOTHING"#;

/// For each endpoint and for the server, by minute, hour and day, as far back as the server keeps each. Up to 13 ms, a
/// response time is the number of its narrow bin.
///
/// The server also writes to this table and the next as it counts the queue, and the locks prevent a deadlock.
const STATS: &str = "
    LOCK stats;
    SET LOCAL work_mem = '256MB';
    WITH binned AS (
        SELECT coalesce(tenant_id, nil) AS tenant_id, coalesce(endpoint_id, nil) AS endpoint_id, seconds, starts_at,
               duration_ms AS ms, count(*) AS attempts, count(*) FILTER (WHERE outcome = 'delivered') AS delivered,
               count(*) FILTER (WHERE outcome = 'failed') AS failed
        FROM history JOIN (VALUES (60, interval '6 hours'), (3600, '14 days'), (86400, '400 days')) AS kept (seconds, span)
                 ON at > now() - span,
             date_bin(make_interval(secs => seconds), at, 'epoch') AS starts_at, CAST(repeat('0', 32) AS uuid) AS nil
        GROUP BY nil, seconds, starts_at, duration_ms, ROLLUP ((history.tenant_id, history.endpoint_id))
    )
    INSERT INTO stats (tenant_id, endpoint_id, seconds, starts_at, attempts, failed_attempts, delivered, failed, cancelled,
                       aborted, backlog, total_ms, longest_ms, fine_histogram, histogram)
    SELECT tenant_id, endpoint_id, seconds, starts_at, sum(attempts), sum(attempts - delivered), sum(delivered), sum(failed),
           0, 0, 0, sum(attempts * ms), max(ms), array_agg(attempts * 256 + ms),
           ARRAY[sum(attempts * (ms / 5 = 0)::int), sum(attempts * (ms / 5 = 1)::int), sum(attempts * (ms / 5 = 2)::int),
                 0, 0, 0, 0, 0, 0, 0, 0, 0]
    FROM binned GROUP BY starts_at, seconds, tenant_id, endpoint_id ORDER BY starts_at ON CONFLICT DO NOTHING";
const BACKLOG: &str = "
    LOCK backlog;
    INSERT INTO backlog (endpoint_id, tenant_id, pending) SELECT endpoint_id, tenant_id, count(*) FROM queue GROUP BY 1, 2
    ON CONFLICT (endpoint_id) DO UPDATE SET pending = excluded.pending";

pub struct Platform {
    /// One of the many.
    pub small: Tenant,
    pub large: Tenant,
}

pub async fn platform(bench: &Bench, server: &Server, endpoint: &Value) -> Result<Platform> {
    let mut tenants = server.tenants("tenant", bench.options.scaled(TENANTS), slice::from_ref(endpoint)).await;
    let large = server.tenants("large", 1, &vec![endpoint.clone(); LARGE_ENDPOINTS]).await.remove(0);
    let past = add_partitions(server).await?.start..chrono::Utc::now().timestamp_millis();
    let large_each = bench.options.scaled(LARGE_DELIVERIES_EACH).max(DELIVERIES_EACH);
    tokio::try_join!(
        add_past(server, &tenants, DELIVERIES_EACH, past.clone()),
        add_past(server, slice::from_ref(&large), large_each, past),
    )?;

    let paused = format!("tenants/{}/endpoints/{}", large.id, large.endpoints[1]);
    server.admin.patch(&paused, json!({"state": "paused"})).await.expect(200);
    let failing = format!(
        "UPDATE endpoint SET failing_since = now(), failing_reason = 'the receiver answered 500' WHERE id = '{}'",
        large.endpoints[0]
    );
    for statements in [TROUBLE, &failing, NAMES, AUDIT, BACKLOG, STATS] {
        server.database.execute(statements).await;
    }
    settle(server).await;
    Ok(Platform { small: tenants.swap_remove(tenants.len() / 2), large })
}
