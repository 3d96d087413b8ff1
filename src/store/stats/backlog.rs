//! How much is waiting in the queue, and for how long.

use sqlx::AssertSqlSafe;

use super::histogram::WIDE_BINS;
use crate::model::{EndpointId, Result, TenantId, Time};
use crate::store::Conn;
use crate::store::queue::{Scan, WHOLE_TABLE, column, overdue, queued_by_index};

pub struct Counted {
    pub pending: i64,
    /// Where the next page starts, if this one was full.
    pub last: Option<EndpointId>,
}

/// Only a count that differs from the stored one is written, so a backlog that stands still adds no rows.
/// `stats` is written in the order of its key, as `rollup::add` does, so that the two cannot deadlock.
/// A count is its tenant's shard's to keep, and any shard's to remove once the tenant is gone.
const STORE_COUNTS: &str = "
    WITH counted AS MATERIALIZED (
        SELECT * FROM unnest($6::uuid[], $7::uuid[], $8::bigint[]) AS counted (endpoint_id, tenant_id, pending)
        WHERE (SELECT shard FROM tenant WHERE id = tenant_id) = $9
    ), changed AS MATERIALIZED (
        SELECT endpoint_id, tenant_id, coalesce(stored.pending, 0) AS before, coalesce(counted.pending, 0) AS pending
        FROM counted FULL JOIN (
            SELECT * FROM backlog
            WHERE endpoint_id > $1 AND endpoint_id <= coalesce($2::uuid, 'ffffffff-ffff-ffff-ffff-ffffffffffff')
              AND coalesce((SELECT shard FROM tenant WHERE id = tenant_id), $9) = $9
        ) stored USING (endpoint_id, tenant_id)
        WHERE stored.pending IS DISTINCT FROM counted.pending
    ), drained AS (
        DELETE FROM backlog WHERE endpoint_id = ANY (ARRAY(SELECT endpoint_id FROM changed WHERE pending = 0))
    ), kept AS (
        INSERT INTO backlog (endpoint_id, tenant_id, pending)
        SELECT endpoint_id, tenant_id, pending FROM changed WHERE pending > 0 ORDER BY endpoint_id
        ON CONFLICT (endpoint_id) DO UPDATE SET pending = excluded.pending
    ), recorded AS (
        INSERT INTO stats (tenant_id, seconds, starts_at, endpoint_id, backlog_before, backlog, histogram, longest_ms,
                           total_ms, attempts, failed_attempts, delivered, failed, cancelled, aborted)
        SELECT tenant_id, seconds, starts_at, endpoint_id, before, greatest(before, pending), $5, 0, 0, 0, 0, 0, 0, 0, 0
        FROM changed, unnest($3::integer[], $4::timestamptz[]) AS running (seconds, starts_at)
        WHERE (SELECT true FROM tenant WHERE id = tenant_id) ORDER BY 1, 2, 3, 4
        ON CONFLICT (tenant_id, seconds, starts_at, endpoint_id) DO UPDATE
        SET backlog = greatest(stats.backlog, excluded.backlog),
            backlog_before = coalesce(stats.backlog_before, excluded.backlog_before)
    )
    SELECT coalesce(sum(pending), 0)::bigint FROM counted";

/// Counts the shard's queue of the endpoints that follow `after`, and stores the result for readers.
/// `intervals` has the length in seconds, and the start, of each that is running.
pub async fn count(
    conn: &mut Conn,
    scan: Scan,
    after: EndpointId,
    limit: usize,
    intervals: &[(i32, Time)],
) -> Result<Counted> {
    let (seconds, starts): (Vec<i32>, Vec<Time>) = intervals.iter().copied().unzip();
    let sql = match scan {
        Scan::ByIndex => format!(
            "WITH {}
             SELECT endpoint_id, tenant_id, (SELECT count(*) FROM shard.queue WHERE endpoint_id = queued.endpoint_id)
             FROM queued LIMIT $2",
            queued_by_index("endpoint_id > $1")
        ),
        Scan::WholeTable => format!(
            "SELECT endpoint_id, tenant_id, count(*) FROM {WHOLE_TABLE} WHERE endpoint_id > $1
             GROUP BY 1, 2 ORDER BY 1 LIMIT $2"
        ),
    };
    let limit = scan.page(limit);
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(after).bind(limit as i64);
    let rows: Vec<(EndpointId, TenantId, i64)> = query.persistent(false).fetch_all(&mut *conn).await?;
    let last = rows.get(limit - 1).map(|row| row.0);
    let query = sqlx::query_scalar(STORE_COUNTS).bind(after).bind(last).bind(seconds).bind(starts);
    let query = query.bind([0_i64; WIDE_BINS]).bind(column(&rows, |row| row.0));
    let query = query.bind(column(&rows, |row| row.1)).bind(column(&rows, |row| row.2)).bind(conn.shard_id()?);
    Ok(Counted { pending: query.persistent(false).fetch_one(conn).await?, last })
}

#[derive(sqlx::FromRow)]
pub struct Condition {
    /// `active`, `pull`, `down`, `paused` or `disabled`.
    pub name: String,
    pub endpoints: i64,
    /// Of those, the ones that are failing and neither paused nor disabled.
    pub failing: i64,
    pub pending: i64,
}

/// Endpoints and their stored backlog, by the condition that they are in.
pub async fn by_condition(conn: &mut Conn) -> Result<Vec<Condition>> {
    let sql = "SELECT CASE WHEN state = 'active' AND down_since IS NOT NULL THEN 'down'
                           WHEN state = 'active' AND pull THEN 'pull' ELSE state END AS name,
                      count(*) AS endpoints, coalesce(sum(pending), 0)::bigint AS pending,
                      count(*) FILTER (WHERE state = 'active' AND failing_since IS NOT NULL) AS failing
               FROM endpoint LEFT JOIN backlog ON backlog.endpoint_id = endpoint.id GROUP BY 1";
    Ok(sqlx::query_as(sql).persistent(false).fetch_all(conn).await?)
}

/// Seconds for which the most overdue delivery has waited, among endpoints that are active, up and not `pull:`.
pub async fn oldest_due_age(conn: &mut Conn) -> Result<f64> {
    let overdue = overdue("now()");
    let oldest = match Scan::choose(conn).await? {
        Scan::ByIndex => format!(
            "{}, oldest AS (
                 SELECT endpoint_id, due_at FROM queued, LATERAL (
                     SELECT due_at FROM shard.queue WHERE endpoint_id = queued.endpoint_id AND {overdue}
                     ORDER BY due_at LIMIT 1
                 ) first
             )",
            queued_by_index("true")
        ),
        Scan::WholeTable => {
            format!(
                "oldest AS (SELECT endpoint_id, min(due_at) AS due_at FROM {WHOLE_TABLE} WHERE {overdue} GROUP BY 1)"
            )
        }
    };
    let sql = format!(
        "WITH {oldest}
         SELECT coalesce(extract(epoch FROM now() - min(due_at)), 0)::float8
         FROM oldest JOIN shard.endpoint ON endpoint.id = oldest.endpoint_id
         WHERE endpoint.state = 'active' AND endpoint.down_since IS NULL AND NOT endpoint.pull"
    );
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false).fetch_one(conn).await?)
}

/// The stored count of each of the tenant's endpoints that had anything pending.
pub async fn of_tenant(conn: &mut Conn, tenant: TenantId) -> Result<Vec<(EndpointId, i64)>> {
    let sql = "SELECT endpoint_id, pending FROM backlog WHERE tenant_id = $1";
    Ok(sqlx::query_as(sql).bind(tenant).persistent(false).fetch_all(conn).await?)
}

pub async fn total(conn: &mut Conn) -> Result<i64> {
    Ok(sqlx::query_scalar("SELECT coalesce(sum(pending), 0)::bigint FROM backlog").fetch_one(conn).await?)
}
