//! Moving deliveries between the queue and their history by hand.

use sqlx::AssertSqlSafe;

use super::EventRange;
use crate::{
    error::Result,
    model::{
        Time,
        endpoint::Endpoint,
        ids::{DeliveryId, EventId, TenantId},
    },
    store::Conn,
};

/// The key that orders an `event`.
const ORDERING_KEY: &str = "coalesce(event.ordering_key, event.account_id, '')";

/// The failed deliveries that a recovery takes: of tenant `$1` at endpoint `$2`, for events from `$3` to `$4`,
/// but for tests.
const RECOVERABLE: &str = "endpoint_id = $2 AND outcome = 'failed' AND event_id >= $3 AND event_id < $4
    AND event_id NOT IN (
        SELECT id FROM event WHERE tenant_id = $1 AND event_type = 'pushcart.test' AND id >= $3 AND id < $4
    )";

#[derive(sqlx::FromRow)]
pub struct Pending {
    pub parked: bool,
    pub extra: bool,
}

pub async fn lock_pending(tx: &mut Conn, id: DeliveryId) -> Result<Option<Pending>> {
    let sql = "SELECT due_at IS NULL AS parked, extra FROM queue WHERE endpoint_id = $1 AND event_id = $2 FOR UPDATE";
    Ok(sqlx::query_as(sql).bind(id.endpoint).bind(id.event).persistent(false).fetch_optional(tx).await?)
}

/// Leaves a lease alone: whoever settles the attempt in flight sees that another is wanted.
pub async fn add_extra_attempt(tx: &mut Conn, id: DeliveryId, due: Time) -> Result<()> {
    let sql = "UPDATE queue SET extra = true, resume_at = due_at, due_at = $3 WHERE endpoint_id = $1 AND event_id = $2";
    sqlx::query(sql).bind(id.endpoint).bind(id.event).bind(due).persistent(false).execute(tx).await?;
    Ok(())
}

/// Whether another delivery with the ordering key of this one's event is pending.
pub async fn key_is_busy(tx: &mut Conn, tenant: TenantId, id: DeliveryId) -> Result<bool> {
    let sql = format!(
        "SELECT EXISTS (
             SELECT FROM event, LATERAL (
                 SELECT FROM queue WHERE endpoint_id = $2 AND ordering_key = {ORDERING_KEY} ORDER BY position LIMIT 1
             ) head WHERE tenant_id = $1 AND id = $3
         )"
    );
    let query = sqlx::query_scalar(AssertSqlSafe(sql)).bind(tenant).bind(id.endpoint).bind(id.event);
    Ok(query.persistent(false).fetch_one(tx).await?)
}

/// Puts a finished delivery back for one attempt, after which it falls back on its outcome. Says whether there was one.
pub async fn reopen_once(tx: &mut Conn, endpoint: &Endpoint, event: EventId, due: Time) -> Result<bool> {
    let sql = format!(
        "WITH finished AS MATERIALIZED (
             SELECT outcome, plugin_state FROM history
             WHERE tenant_id = $1 AND endpoint_id = $2 AND event_id = $3 AND outcome IS NOT NULL FOR UPDATE
         ), cleared AS (
             UPDATE history SET outcome = NULL, plugin_state = NULL
             WHERE tenant_id = $1 AND endpoint_id = $2 AND event_id = $3 AND outcome IS NOT NULL
               AND EXISTS (SELECT FROM finished JOIN event ON event.tenant_id = $1 AND event.id = $3)
         )
         INSERT INTO queue (endpoint_id, event_id, tenant_id, due_at, attempt_count, extra, resume_outcome,
                            ordering_key, position, plugin_state)
         SELECT $2, $3, $1, $4,
                (SELECT max(attempt_count) FROM history WHERE tenant_id = $1 AND endpoint_id = $2 AND event_id = $3),
                true, finished.outcome, CASE WHEN $5 THEN {ORDERING_KEY} END,
                CASE WHEN $5 THEN nextval('queue_position') END, finished.plugin_state
         FROM finished JOIN event ON event.tenant_id = $1 AND event.id = $3"
    );
    let query = sqlx::query(AssertSqlSafe(sql)).bind(endpoint.tenant_id).bind(endpoint.id).bind(event);
    let done = query.bind(due).bind(endpoint.settings.ordered).persistent(false).execute(tx).await?;
    Ok(done.rows_affected() > 0)
}

#[derive(sqlx::FromRow)]
pub struct Moved {
    pub event_id: EventId,
    pub ordering_key: Option<String>,
}

pub async fn cancel(tx: &mut Conn, id: DeliveryId, reason: &str, now: Time) -> Result<Option<Moved>> {
    let sql = "WITH removed AS (
                   DELETE FROM queue WHERE endpoint_id = $1 AND event_id = $2 RETURNING *
               ), recorded AS (
                   INSERT INTO history (event_id, tenant_id, endpoint_id, at, attempt_count, outcome, error, plugin_state)
                   SELECT event_id, tenant_id, endpoint_id, $4, attempt_count, 'cancelled', $3, plugin_state FROM removed
               )
               SELECT event_id, ordering_key FROM removed";
    let query = sqlx::query_as(sql).bind(id.endpoint).bind(id.event).bind(reason).bind(now);
    Ok(query.persistent(false).fetch_optional(tx).await?)
}

pub async fn count_recoverable(conn: &mut Conn, endpoint: &Endpoint, range: EventRange) -> Result<u64> {
    let query = sqlx::query_scalar(AssertSqlSafe(format!("SELECT count(*) FROM history WHERE {RECOVERABLE}")));
    let query = query.bind(endpoint.tenant_id).bind(endpoint.id).bind(range.first).bind(range.end);
    let count: i64 = query.persistent(false).fetch_one(conn).await?;
    Ok(count.unsigned_abs())
}

/// Starts the schedule anew for the oldest `limit` failed deliveries of the range. Ordered ones enter parked.
pub async fn recover(
    tx: &mut Conn,
    endpoint: &Endpoint,
    range: EventRange,
    failed_by: Time,
    limit: i32,
    now: Time,
) -> Result<Vec<Moved>> {
    let sql = format!(
        "WITH failed AS MATERIALIZED (
             SELECT event_id, attempt_count, plugin_state, key FROM history, LATERAL (
                 SELECT {ORDERING_KEY} AS key FROM event WHERE tenant_id = $1 AND id = history.event_id OFFSET 0
             ) stored
             WHERE {RECOVERABLE} AND at <= $5 ORDER BY event_id LIMIT $6 FOR UPDATE OF history
         ), cleared AS (
             UPDATE history SET outcome = NULL, plugin_state = NULL
             WHERE endpoint_id = $2 AND outcome = 'failed' AND event_id >= $3
               AND event_id <= (SELECT event_id FROM failed ORDER BY event_id DESC LIMIT 1)
               AND event_id = ANY (ARRAY(SELECT event_id FROM failed))
         )
         INSERT INTO queue (endpoint_id, event_id, tenant_id, due_at, started_at, attempt_count, ordering_key, position,
                            plugin_state)
         SELECT $2, event_id, $1, CASE WHEN NOT $8 THEN $7 END, $7, attempt_count, CASE WHEN $8 THEN key END,
                CASE WHEN $8 THEN nextval('queue_position') END, plugin_state
         FROM failed
         RETURNING event_id, ordering_key"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(endpoint.tenant_id).bind(endpoint.id);
    let query = query.bind(range.first).bind(range.end).bind(failed_by).bind(limit).bind(now);
    Ok(query.bind(endpoint.settings.ordered).persistent(false).fetch_all(tx).await?)
}
