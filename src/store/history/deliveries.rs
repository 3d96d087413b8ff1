use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::{ENDED_AT, EventRange};
use crate::model::{DeliveryId, EndpointId, EventId, Outcome, Result, TenantId, Time};
use crate::store::Conn;

/// Manual retries are unlimited, so a read shows only the latest attempts.
const ATTEMPTS_SHOWN: usize = 1000;

/// Within the range `$2` to `$3`, and before the cursor `($4, $5)`.
const ON_PAGE: &str = "event_id >= $2 AND event_id < $3 AND event_id <= $4 AND (event_id < $4 OR endpoint_id < $5)";
const NEWEST_FIRST: &str = "ORDER BY event_id DESC, endpoint_id DESC";

pub struct Search<'a> {
    pub tenant: TenantId,
    pub range: EventRange,
    pub endpoint: Option<EndpointId>,
    /// The endpoints whose pending deliveries are wanted. The queue has no index by tenant.
    pub pending_at: &'a [EndpointId],
    pub outcomes: &'a [Outcome],
    pub before: Option<DeliveryId>,
}

#[derive(sqlx::FromRow)]
pub struct DeliveryRow {
    pub event_id: EventId,
    pub endpoint_id: EndpointId,
    pub event_type: String,
    pub attempt_count: i32,
    pub outcome: Option<Outcome>,
    pub due_at: Option<Time>,
    pub finished_at: Option<Time>,
    pub reason: Option<String>,
    pub last_attempt_at: Option<Time>,
    pub last_status: Option<i16>,
    pub last_error: Option<String>,
    pub last_plugin_log: Option<String>,
}

/// Newest first. Each state is read from an index of its own, a page at most, and the pages are merged.
pub async fn list(conn: &mut Conn, search: &Search<'_>, limit: usize) -> Result<Vec<DeliveryRow>> {
    let mut branches = vec![pending(search.pending_at.len(), limit)];
    branches.extend(search.outcomes.iter().map(|outcome| finished(*outcome, search.endpoint.is_some(), limit)));
    let branches = branches.join(") UNION ALL (");
    // An attempt that was in flight at a cancellation is recorded later, with a higher count.
    let sql = format!(
        "SELECT event_id, endpoint_id, outcome, due_at, finished_at, reason,
                greatest(page.attempt_count, latest.attempt_count) AS attempt_count,
                coalesce((SELECT event_type FROM shard.event WHERE tenant_id = $1 AND id = page.event_id), '') AS event_type,
                latest.at AS last_attempt_at, latest.status AS last_status, latest.error AS last_error,
                latest.plugin_log AS last_plugin_log
         FROM (SELECT * FROM (({branches})) merged {NEWEST_FIRST} LIMIT {limit}) page
         LEFT JOIN LATERAL (
             SELECT at, attempt_count, status, error, plugin_log FROM shard.history
             WHERE tenant_id = $1 AND event_id = page.event_id AND endpoint_id = page.endpoint_id
               AND duration_ms IS NOT NULL
             ORDER BY at DESC, attempt_count DESC LIMIT 1
         ) latest ON true
         {NEWEST_FIRST}"
    );
    let before = search.before.unwrap_or(DeliveryId { event: EventRange::ALL.end, endpoint: EndpointId(Uuid::max()) });
    let query = sqlx::query_as(AssertSqlSafe(sql))
        .bind(search.tenant)
        .bind(search.range.first)
        .bind(search.range.end)
        .bind(before.event)
        .bind(before.endpoint)
        .bind(search.pending_at)
        .bind(search.endpoint);
    Ok(query.persistent(false).fetch_all(conn).await?)
}

/// A few rows of each endpoint show how far back the page can reach, which spares reading a whole page of each.
fn pending(endpoints: usize, limit: usize) -> String {
    let few = limit / endpoints.max(1) + 1;
    format!(
        "SELECT event_id, endpoint_id, attempt_count, NULL::outcome AS outcome, due_at,
                NULL::timestamptz AS finished_at, NULL::text AS reason
         FROM unnest($6::uuid[]) wanted (id), LATERAL (
             SELECT event_id, endpoint_id, attempt_count, due_at FROM shard.queue
             WHERE endpoint_id = wanted.id AND {ON_PAGE} AND event_id >= coalesce((
                 SELECT event_id FROM unnest($6::uuid[]) sampled (id), LATERAL (
                     SELECT event_id FROM shard.queue WHERE endpoint_id = sampled.id AND {ON_PAGE}
                     ORDER BY event_id DESC LIMIT {few}
                 ) sample ORDER BY event_id DESC OFFSET {limit} - 1 LIMIT 1
             ), $2)
             ORDER BY event_id DESC LIMIT {limit}
         ) newest {NEWEST_FIRST} LIMIT {limit}"
    )
}

fn finished(outcome: Outcome, of_one_endpoint: bool, limit: usize) -> String {
    let outcome = format!("outcome = '{}'", outcome.as_str());
    let columns = format!(
        "event_id, endpoint_id, attempt_count, outcome, NULL::timestamptz AS due_at, {ENDED_AT} AS finished_at,
         CASE WHEN duration_ms IS NULL THEN error END AS reason"
    );
    if of_one_endpoint {
        // The tenant is checked outside, or the planner might walk the tenant's index in search of the endpoint.
        format!(
            "SELECT {columns} FROM (
                 SELECT * FROM shard.history WHERE endpoint_id = $7 AND {outcome} AND {ON_PAGE}
                 ORDER BY event_id DESC LIMIT {limit}
             ) newest WHERE tenant_id = $1"
        )
    } else {
        format!(
            "SELECT {columns} FROM shard.history WHERE tenant_id = $1 AND {outcome} AND {ON_PAGE}
             {NEWEST_FIRST} LIMIT {limit}"
        )
    }
}

#[derive(sqlx::FromRow)]
pub struct AttemptRow {
    pub attempt_count: i32,
    pub at: Time,
    pub duration_ms: i32,
    pub status: Option<i16>,
    pub error: Option<String>,
    pub response: Option<Vec<u8>>,
    pub plugin_log: Option<String>,
}

/// Oldest first.
pub async fn attempts(conn: &mut Conn, tenant: TenantId, id: DeliveryId) -> Result<Vec<AttemptRow>> {
    let sql = "SELECT * FROM (
                   SELECT attempt_count, at, duration_ms, status, error, response, plugin_log FROM shard.history
                   WHERE tenant_id = $1 AND event_id = $2 AND endpoint_id = $3 AND duration_ms IS NOT NULL
                   ORDER BY at DESC, attempt_count DESC LIMIT $4
               ) latest ORDER BY at, attempt_count";
    let query = sqlx::query_as(sql).bind(tenant).bind(id.event).bind(id.endpoint).bind(ATTEMPTS_SHOWN as i64);
    Ok(query.persistent(false).fetch_all(conn).await?)
}
