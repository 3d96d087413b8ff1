//! The `stats` table.

use std::collections::HashMap;

use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::Sums;
use super::histogram::{BIN_BITS, MAX_STORED_COUNT, WIDE_BINS};
use crate::model::{EndpointId, Result, TenantId, Time};
use crate::store::{Conn, queue::column};

/// The tenant and endpoint of the rows that sum up the whole server.
pub const SERVER: (TenantId, EndpointId) = (TenantId(Uuid::nil()), EndpointId(Uuid::nil()));

const COUNTS: [&str; 7] = ["attempts", "failed_attempts", "delivered", "failed", "cancelled", "aborted", "total_ms"];

/// The parts of an `element` of `fine_histogram`.
fn bin_and_count() -> String {
    format!("element & {} AS bin, sum(element >> {BIN_BITS}) AS count", (1 << BIN_BITS) - 1)
}

/// Sorts as the primary key does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub tenant: TenantId,
    pub seconds: i32,
    pub starts_at: Time,
    pub endpoint: EndpointId,
}

/// Adds to the stored rows. The keys must be distinct, and sorted so that two nodes cannot deadlock.
pub async fn add(conn: &mut Conn, rows: &[(Key, Sums)]) -> Result<()> {
    let counts = COUNTS.join(", ");
    let added = COUNTS.map(|name| format!("{name} = stats.{name} + excluded.{name}")).join(", ");
    let bins = each_bin(|bin| format!("stats.histogram[{bin}] + excluded.histogram[{bin}]"));
    let bin_and_count = bin_and_count();
    let sql = format!(
        "INSERT INTO stats (tenant_id, seconds, starts_at, endpoint_id, {counts}, longest_ms, backlog, histogram, fine_histogram)
         SELECT tenant_id, seconds, starts_at, endpoint_id, {counts}, longest_ms, backlog,
                ($14::bigint[])[(n - 1) * {WIDE_BINS} + 1 : n * {WIDE_BINS}], ($17::integer[])[fine_from : fine_to]
         FROM unnest($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $15, $16) WITH ORDINALITY
              AS given (tenant_id, seconds, starts_at, endpoint_id, {counts}, longest_ms, backlog, fine_from, fine_to, n)
         ON CONFLICT (tenant_id, seconds, starts_at, endpoint_id) DO UPDATE SET {added},
             longest_ms = greatest(stats.longest_ms, excluded.longest_ms),
             backlog = greatest(stats.backlog, excluded.backlog), histogram = ARRAY[{bins}],
             fine_histogram = ARRAY(
                 SELECT (least(rest, {MAX_STORED_COUNT})::integer << {BIN_BITS}) | bin FROM (
                     SELECT bin, generate_series(count, 1, -{MAX_STORED_COUNT}) AS rest FROM (
                         SELECT {bin_and_count} FROM unnest(stats.fine_histogram || excluded.fine_histogram) AS element GROUP BY 1
                     ) summed
                 ) divided
             )"
    );
    let (mut elements, mut slices) = (Vec::new(), Vec::new());
    for (_, sums) in rows {
        let from = elements.len() as i32 + 1;
        elements.extend(sums.histogram.stored());
        slices.push((from, elements.len() as i32));
    }
    sqlx::query(AssertSqlSafe(sql))
        .bind(column(rows, |(key, _)| key.tenant))
        .bind(column(rows, |(key, _)| key.seconds))
        .bind(column(rows, |(key, _)| key.starts_at))
        .bind(column(rows, |(key, _)| key.endpoint))
        .bind(column(rows, |(_, sums)| sums.attempts))
        .bind(column(rows, |(_, sums)| sums.failed_attempts))
        .bind(column(rows, |(_, sums)| sums.delivered))
        .bind(column(rows, |(_, sums)| sums.failed))
        .bind(column(rows, |(_, sums)| sums.cancelled))
        .bind(column(rows, |(_, sums)| sums.aborted))
        .bind(column(rows, |(_, sums)| sums.total_ms))
        .bind(column(rows, |(_, sums)| sums.longest_ms))
        .bind(column(rows, |(_, sums)| sums.backlog))
        .bind(column(rows, |(_, sums)| sums.histogram.wide).concat())
        .bind(column(&slices, |slice| slice.0))
        .bind(column(&slices, |slice| slice.1))
        .bind(elements)
        .execute(conn)
        .await?;
    Ok(())
}

fn each_bin(expression: impl Fn(usize) -> String) -> String {
    (1..=WIDE_BINS).map(expression).collect::<Vec<_>>().join(", ")
}

/// The rows of `seconds` each that start from `since` until just before `until`.
#[derive(Clone, Copy, Debug)]
pub struct TimeRange {
    pub seconds: i32,
    pub since: Time,
    pub until: Time,
}

#[derive(sqlx::FromRow)]
pub struct Group {
    pub starts_at: Option<Time>,
    pub endpoint_id: Option<EndpointId>,
    #[sqlx(flatten)]
    pub sums: Sums,
}

/// A tenant's sums for each interval, and for each endpoint.
pub async fn read(
    conn: &mut Conn,
    tenant: TenantId,
    endpoint: Option<EndpointId>,
    window: TimeRange,
) -> Result<Vec<Group>> {
    let counts = COUNTS.map(|name| format!("sum({name})::bigint AS {name}")).join(", ");
    let bins = each_bin(|bin| format!("sum(histogram[{bin}])::bigint"));
    let (stored, nothing) = (COUNTS.join(", "), COUNTS.map(|_| "0").join(", "));
    let own = "tenant_id = $1 AND ($2::uuid IS NULL OR endpoint_id = $2)";
    // Between changes, an endpoint's backlog is what the next change started from, or what it is now.
    let sql = format!(
        "WITH change AS (
             SELECT endpoint_id, starts_at, backlog_before FROM stats
             WHERE {own} AND seconds = $3 AND starts_at >= $4 AND backlog_before IS NOT NULL
             UNION ALL
             SELECT endpoint_id, 'infinity', pending FROM backlog WHERE {own}
         ), steady AS (
             SELECT endpoint_id, backlog_before, step, least(starts_at, $5) - step AS last,
                    coalesce(lag(starts_at) OVER (PARTITION BY endpoint_id ORDER BY starts_at) + step, $4) AS first
             FROM change, make_interval(secs => $3) AS step
         ), figures AS (
             SELECT starts_at, endpoint_id, {stored}, longest_ms, histogram, backlog FROM stats
             WHERE {own} AND seconds = $3 AND starts_at >= $4 AND starts_at < $5
             UNION ALL
             SELECT generate_series(first, last, step), endpoint_id, {nothing}, 0, $6, backlog_before
             FROM steady WHERE backlog_before > 0
         )
         SELECT starts_at, endpoint_id, {counts}, max(longest_ms) AS longest_ms, ARRAY[{bins}] AS histogram,
                CASE WHEN starts_at IS NULL THEN max(backlog) ELSE sum(backlog)::bigint END AS backlog
         FROM figures GROUP BY GROUPING SETS (starts_at, endpoint_id)"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(tenant).bind(endpoint).bind(window.seconds);
    let query = query.bind(window.since).bind(window.until).bind([0_i64; WIDE_BINS]);
    let mut groups: Vec<Group> = query.persistent(false).fetch_all(&mut *conn).await?;

    let sql = format!(
        "SELECT starts_at, endpoint_id, {} FROM (
             SELECT starts_at, endpoint_id, unnest(fine_histogram) AS element FROM stats
             WHERE {own} AND seconds = $3 AND starts_at >= $4 AND starts_at < $5
         ) stored GROUP BY bin, GROUPING SETS (starts_at, endpoint_id)",
        bin_and_count()
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(tenant).bind(endpoint).bind(window.seconds);
    let bins: Vec<(Option<Time>, Option<EndpointId>, i32, i64)> =
        query.bind(window.since).bind(window.until).persistent(false).fetch_all(conn).await?;
    let mut by_key: HashMap<_, _> =
        groups.iter_mut().map(|it| ((it.starts_at, it.endpoint_id), &mut it.sums)).collect();
    for (starts_at, endpoint, bin, count) in bins {
        if let Some(sums) = by_key.get_mut(&(starts_at, endpoint)) {
            sums.histogram.add_narrow(bin as u8, count);
        }
    }
    Ok(groups)
}

#[derive(sqlx::FromRow)]
pub struct TenantSums {
    pub tenant_id: TenantId,
    pub api_key: String,
    pub attempts: i64,
    pub failed_attempts: i64,
    pub delivered: i64,
    pub failed: i64,
    pub pending: i64,
}

/// The tenants with the most failures first, then those with the most pending, then the busiest.
pub async fn leading_tenants(conn: &mut Conn, window: TimeRange, limit: i64) -> Result<Vec<TenantSums>> {
    let sql = "SELECT summed.*, api_key FROM (
                   SELECT tenant_id, sum(attempts)::bigint AS attempts, sum(failed_attempts)::bigint AS failed_attempts,
                          sum(delivered)::bigint AS delivered, sum(failed)::bigint AS failed,
                          sum(pending)::bigint AS pending
                   FROM (
                       SELECT tenant_id, attempts, failed_attempts, delivered, failed, 0::bigint AS pending FROM stats
                       WHERE seconds = $1 AND starts_at >= $2 AND starts_at < $3
                       UNION ALL
                       SELECT tenant_id, 0, 0, 0, 0, pending FROM backlog
                   ) figures GROUP BY tenant_id
               ) summed JOIN tenant ON tenant.id = tenant_id
               ORDER BY failed DESC, failed_attempts DESC, pending DESC, attempts DESC, tenant_id LIMIT $4";
    let query = sqlx::query_as(sql).bind(window.seconds).bind(window.since).bind(window.until).bind(limit);
    Ok(query.persistent(false).fetch_all(conn).await?)
}
