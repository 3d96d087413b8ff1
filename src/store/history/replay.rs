//! Moving deliveries between the queue and their history on request.

use sqlx::AssertSqlSafe;

use super::ORDERING_KEY;
use crate::model::{DeliveryId, Endpoint, EndpointId, EventId, Result, TenantId, Time};
use crate::store::{Conn, Db, Tx, queue, retention, tenant};

/// A transaction that may move the endpoint's deliveries into or out of the queue.
pub async fn begin(db: &Db, endpoint: &Endpoint) -> Result<Tx> {
    let mut tx = tenant::begin_in_shard(db, endpoint.tenant_id).await?;
    retention::block_removal(&mut tx).await?;
    if endpoint.settings.ordered {
        queue::lock_order(&mut tx, &[(endpoint.tenant_id, endpoint.id)]).await?;
    }
    Ok(tx)
}

#[derive(sqlx::FromRow)]
pub struct Pending {
    pub parked: bool,
    #[sqlx(rename = "extra")]
    pub manual: bool,
}

pub async fn lock_pending(tx: &mut Conn, id: DeliveryId) -> Result<Option<Pending>> {
    let sql =
        "SELECT due_at IS NULL AS parked, extra FROM shard.queue WHERE endpoint_id = $1 AND event_id = $2 FOR UPDATE";
    Ok(sqlx::query_as(sql).bind(id.endpoint).bind(id.event).persistent(false).fetch_optional(tx).await?)
}

/// Leaves a lease alone: whoever completes the attempt in flight sees that another is wanted.
pub async fn add_manual_retry(tx: &mut Conn, id: DeliveryId, due: Time) -> Result<()> {
    let sql =
        "UPDATE shard.queue SET extra = true, resume_at = due_at, due_at = $3 WHERE endpoint_id = $1 AND event_id = $2";
    sqlx::query(sql).bind(id.endpoint).bind(id.event).bind(due).persistent(false).execute(tx).await?;
    Ok(())
}

/// Whether another delivery with the ordering key of this one's event is pending.
pub async fn key_is_busy(tx: &mut Conn, tenant: TenantId, id: DeliveryId) -> Result<bool> {
    let sql = format!(
        "SELECT EXISTS (
             SELECT 1 FROM shard.event, LATERAL (
                 SELECT 1 FROM shard.queue WHERE endpoint_id = $2 AND ordering_key = {ORDERING_KEY} ORDER BY position LIMIT 1
             ) head WHERE tenant_id = $1 AND id = $3
         )"
    );
    let query = sqlx::query_scalar(AssertSqlSafe(sql)).bind(tenant).bind(id.endpoint).bind(id.event);
    Ok(query.persistent(false).fetch_one(tx).await?)
}

/// Puts a finished delivery back for one attempt, after which it falls back on its outcome. `false` if there is none.
pub async fn reopen_once(tx: &mut Conn, endpoint: &Endpoint, event: EventId, due: Time, now: Time) -> Result<bool> {
    let (key, position) = key_and_position(tx, endpoint)?;
    let sql = format!(
        "WITH finished AS MATERIALIZED (
             SELECT outcome, plugin_state FROM shard.history
             WHERE tenant_id = $1 AND endpoint_id = $2 AND event_id = $3 AND outcome IS NOT NULL FOR UPDATE
         ), entering AS MATERIALIZED (
             SELECT finished.*, {ORDERING_KEY} AS key, (
                 SELECT max(attempt_count) FROM shard.history WHERE tenant_id = $1 AND endpoint_id = $2 AND event_id = $3
             ) AS attempts
             FROM finished JOIN shard.event ON event.tenant_id = $1 AND event.id = $3
         ), cleared AS (
             UPDATE shard.history SET outcome = NULL, plugin_state = NULL
             WHERE tenant_id = $1 AND endpoint_id = $2 AND event_id = $3 AND outcome IS NOT NULL AND EXISTS (TABLE entering)
         ), queued AS (
             INSERT INTO shard.queue (endpoint_id, event_id, tenant_id, due_at, started_at, attempt_count, extra,
                                      resume_outcome, ordering_key, position, plugin_state)
             SELECT $2, $3, $1, $4, $5, attempts, true, outcome, {key}, {position}, plugin_state FROM entering
             RETURNING event_id
         )
         SELECT EXISTS (TABLE queued)"
    );
    let query = sqlx::query_scalar(AssertSqlSafe(sql)).bind(endpoint.tenant_id).bind(endpoint.id).bind(event);
    Ok(query.bind(due).bind(now).persistent(false).fetch_one(tx).await?)
}

/// Queues one attempt of an event that the endpoint never had a delivery of, after which it is delivered or failed.
/// `false` if there is a delivery, or no event. Needs [`super::recovery::lock_endpoint`], since there is no row to lock.
pub async fn open_once(tx: &mut Conn, endpoint: &Endpoint, event: EventId, due: Time, now: Time) -> Result<bool> {
    let (key, position) = key_and_position(tx, endpoint)?;
    let sql = format!(
        "WITH entering AS MATERIALIZED (
             SELECT {ORDERING_KEY} AS key FROM shard.event WHERE tenant_id = $1 AND id = $3
               AND NOT EXISTS (SELECT 1 FROM shard.history WHERE tenant_id = $1 AND event_id = $3 AND endpoint_id = $2)
               AND NOT EXISTS (SELECT 1 FROM shard.queue WHERE endpoint_id = $2 AND event_id = $3)
         ), queued AS (
             INSERT INTO shard.queue (endpoint_id, event_id, tenant_id, due_at, started_at, extra, resume_outcome,
                                      ordering_key, position)
             SELECT $2, $3, $1, $4, $5, true, 'failed'::outcome, {key}, {position} FROM entering
             RETURNING event_id
         )
         SELECT EXISTS (TABLE queued)"
    );
    let query = sqlx::query_scalar(AssertSqlSafe(sql)).bind(endpoint.tenant_id).bind(endpoint.id).bind(event);
    Ok(query.bind(due).bind(now).persistent(false).fetch_one(tx).await?)
}

/// For a row that enters the queue of endpoint `$2`, from one that has its `key`.
fn key_and_position(tx: &Conn, endpoint: &Endpoint) -> Result<(&'static str, String)> {
    Ok(match endpoint.settings.ordered {
        true => ("key", queue::position(tx.shard_id()?, "$2", "key", "1")),
        false => ("NULL", "NULL".into()),
    })
}

#[derive(sqlx::FromRow)]
pub struct Cancelled {
    pub endpoint_id: EndpointId,
    pub ordering_key: Option<String>,
    /// It had finished, and only its retry is cancelled.
    pub was_finished: bool,
    pub was_sending: bool,
}

/// Ends the reason of a delivery that was cancelled while it was leased.
pub const DURING_AN_ATTEMPT: &str = ", during an attempt";

/// A delivery that was opened again for a retry gets back its outcome, and the reason for that.
pub async fn cancel(
    tx: &mut Conn,
    event: EventId,
    endpoints: &[EndpointId],
    reason: &str,
    now: Time,
) -> Result<Vec<Cancelled>> {
    let sql = "WITH removed AS (
                   DELETE FROM shard.queue WHERE endpoint_id = ANY ($1) AND event_id = $2
                   RETURNING *, (lease_until > $4) IS TRUE AS was_sending
               ), recorded AS (
                   INSERT INTO shard.history (event_id, tenant_id, endpoint_id, at, attempt_count, plugin_state, outcome, error)
                   SELECT event_id, tenant_id, endpoint_id, $4, attempt_count, plugin_state,
                          coalesce(resume_outcome, 'cancelled'), CASE WHEN resume_outcome IS NULL AND was_sending THEN $5
                          WHEN resume_outcome IS NULL THEN $3 ELSE (
                              SELECT CASE WHEN duration_ms IS NULL THEN error END FROM shard.history
                              WHERE tenant_id = removed.tenant_id AND event_id = $2 AND endpoint_id = removed.endpoint_id
                              ORDER BY at DESC LIMIT 1
                          ) END
                   FROM removed
               )
               SELECT endpoint_id, ordering_key, resume_outcome IS NOT NULL AS was_finished, was_sending FROM removed";
    let query = sqlx::query_as(sql).bind(endpoints).bind(event).bind(reason).bind(now);
    Ok(query.bind([reason, DURING_AN_ATTEMPT].concat()).persistent(false).fetch_all(tx).await?)
}
