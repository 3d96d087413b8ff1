//! Removing a deleted tenant's rows from the tables that have no foreign keys.
//!
//! The tenant may have been created again under its id. Its old rows are then those of endpoints that no longer
//! exist, and of events from before its new creation.

use sqlx::AssertSqlSafe;

use crate::model::{EndpointId, EventId, Result, ShardId, TenantId, Time};
use crate::store::{Conn, history::EventRange, queue::Scan};

const ENDPOINT_IS_GONE: &str = "endpoint_id NOT IN (SELECT id FROM shard.endpoint WHERE tenant_id = $1)";

#[derive(sqlx::FromRow)]
pub struct Purge {
    pub tenant_id: TenantId,
    pub deleted_at: Time,
    /// Those that may have rows of it.
    pub shards: Vec<ShardId>,
}

/// Up to `limit` of those not emptied yet, and as many of those for which as much time has passed again, a second at
/// least. Shuffled, so that some which keep failing cannot always fill the page.
pub async fn due(conn: &mut Conn, limit: i64) -> Result<Vec<Purge>> {
    let sql = "(SELECT tenant_id, deleted_at, shards FROM tenant_purge ORDER BY random() LIMIT $1)
               UNION ALL
               (SELECT tenant_id, deleted_at, shards FROM tenant_emptied
                WHERE now() - emptied_at > greatest(emptied_at - deleted_at, '1 second') ORDER BY random() LIMIT $1)";
    Ok(sqlx::query_as(sql).bind(limit).fetch_all(conn).await?)
}

/// Neither this nor `forget` touches a later deletion of the same id.
pub async fn mark_emptied(conn: &mut Conn, purge: &Purge, at: Time) -> Result<()> {
    let sql = "WITH first_pass AS (DELETE FROM tenant_purge WHERE tenant_id = $1 AND deleted_at = $2)
               INSERT INTO tenant_emptied VALUES ($1, $2, $3, $4)
               ON CONFLICT (tenant_id) DO UPDATE
               SET deleted_at = $2, emptied_at = $3, shards = ARRAY(SELECT DISTINCT unnest(tenant_emptied.shards || $4))
               WHERE tenant_emptied.deleted_at <= $2";
    sqlx::query(sql).bind(purge.tenant_id).bind(purge.deleted_at).bind(at).bind(&purge.shards).execute(conn).await?;
    Ok(())
}

pub async fn forget(conn: &mut Conn, purge: &Purge) -> Result<()> {
    let sql = "DELETE FROM tenant_emptied WHERE tenant_id = $1 AND deleted_at = $2";
    sqlx::query(sql).bind(purge.tenant_id).bind(purge.deleted_at).execute(conn).await?;
    Ok(())
}

/// The id before which the tenant's events are old: that of its new creation, or else of now.
pub async fn old_before(conn: &mut Conn, tenant: TenantId) -> Result<EventId> {
    let sql = "SELECT coalesce((SELECT created_at FROM tenant WHERE id = $1), now())";
    Ok(EventId::first_at(sqlx::query_scalar(sql).bind(tenant).fetch_one(conn).await?))
}

/// An endpoint's id tells time as an event's does, unless it was imported. So it counts only if the tenant exists again.
pub async fn queued_endpoints(conn: &mut Conn, tenant: TenantId, end: EventId) -> Result<Vec<EndpointId>> {
    let queued = Scan::choose(conn).await?.queued_cte();
    let sql = format!(
        "WITH {queued}
         SELECT endpoint_id FROM queued WHERE tenant_id = $1 AND {ENDPOINT_IS_GONE}
           AND (endpoint_id < $2 OR NOT EXISTS (SELECT 1 FROM shard.tenant WHERE id = $1))"
    );
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).bind(tenant).bind(end).persistent(false).fetch_all(conn).await?)
}

pub async fn delete_queued(conn: &mut Conn, endpoint: EndpointId, limit: i64) -> Result<u64> {
    let sql = "DELETE FROM shard.queue WHERE ctid = ANY (ARRAY(
                   SELECT ctid FROM shard.queue WHERE endpoint_id = $1 ORDER BY event_id LIMIT $2 FOR UPDATE SKIP LOCKED
               ))";
    Ok(sqlx::query(sql).bind(endpoint).bind(limit).persistent(false).execute(conn).await?.rows_affected())
}

/// The first `limit` events of the range, as a range.
pub async fn next_events(conn: &mut Conn, tenant: TenantId, range: EventRange, limit: i64) -> Result<EventRange> {
    let sql = "SELECT id FROM shard.event WHERE tenant_id = $1 AND id >= $2 AND id < $3 ORDER BY id OFFSET $4 LIMIT 1";
    let query = sqlx::query_scalar(sql).bind(tenant).bind(range.first).bind(range.end).bind(limit);
    Ok(EventRange { end: query.persistent(false).fetch_optional(conn).await?.unwrap_or(range.end), ..range })
}

/// Spares an event that an existing endpoint has a delivery of: a node's slow clock can give a new event an old id.
pub async fn delete_events(conn: &mut Conn, tenant: TenantId, range: EventRange) -> Result<()> {
    let in_range = "event_id >= $2 AND event_id < $3";
    let sql = format!(
        "WITH attempts AS (DELETE FROM shard.history WHERE tenant_id = $1 AND {in_range} AND {ENDPOINT_IS_GONE})
         DELETE FROM shard.event WHERE tenant_id = $1 AND id >= $2 AND id < $3 AND id NOT IN (
             SELECT event_id FROM shard.history WHERE tenant_id = $1 AND {in_range} AND NOT {ENDPOINT_IS_GONE}
             UNION ALL
             SELECT event_id FROM shard.endpoint, LATERAL (
                 SELECT event_id FROM shard.queue WHERE endpoint_id = endpoint.id AND {in_range} OFFSET 0
             ) pending WHERE endpoint.tenant_id = $1
         )"
    );
    let query = sqlx::query(AssertSqlSafe(sql)).bind(tenant).bind(range.first).bind(range.end);
    query.persistent(false).execute(conn).await?;
    Ok(())
}

/// Deletes up to `limit` idempotency keys, and as many rows of statistics.
pub async fn delete_keys_and_stats(conn: &mut Conn, tenant: TenantId, end: EventId, limit: i64) -> Result<u64> {
    let stats = "(endpoint_id < $2 OR NOT EXISTS (SELECT 1 FROM tenant WHERE id = $1))
                 AND endpoint_id NOT IN (SELECT id FROM endpoint WHERE tenant_id = $1)";
    let keys =
        "event_id < $2 AND NOT EXISTS (SELECT 1 FROM shard.event WHERE tenant_id = $1 AND id = event_id OFFSET 0)";
    let mut deleted = 0;
    for (table, condition) in [("shard.idempotency", keys), ("stats", stats)] {
        let sql = format!(
            "DELETE FROM {table} WHERE ctid = ANY (ARRAY(
                 SELECT ctid FROM {table} WHERE tenant_id = $1 AND {condition} LIMIT $3 FOR UPDATE SKIP LOCKED
             ))"
        );
        let query = sqlx::query(AssertSqlSafe(sql)).bind(tenant).bind(end).bind(limit);
        deleted += query.persistent(false).execute(&mut *conn).await?.rows_affected();
    }
    Ok(deleted)
}
