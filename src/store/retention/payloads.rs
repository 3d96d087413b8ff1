//! Finding the payloads that are to be erased before their events expire.

use crate::model::{EventId, Result, TenantId, Time};
use crate::store::Conn;

#[derive(Clone, Copy, sqlx::FromRow)]
pub struct Expired {
    pub tenant_id: TenantId,
    pub id: EventId,
    pub payload_expires_at: Time,
}

/// `false` while upkeep is still building the index on the first shard's partitions.
pub async fn is_indexed(conn: &mut Conn) -> Result<bool> {
    let sql = "SELECT indisvalid FROM pg_index WHERE indexrelid = 'event_by_payload_expiry'::regclass";
    Ok(sqlx::query_scalar(sql).fetch_one(conn).await?)
}

/// In the order of their expiry. They may be the copies that a move has made or left.
pub async fn expired(conn: &mut Conn, after: Option<Expired>, now: Time, limit: usize) -> Result<Vec<Expired>> {
    let sql = "SELECT tenant_id, id, payload_expires_at FROM shard.event
               WHERE (payload_expires_at, id) > ($1, $2) AND payload_expires_at <= $3
               ORDER BY payload_expires_at, id LIMIT $4";
    let start = (Time::UNIX_EPOCH, EventId::first_at(Time::UNIX_EPOCH));
    let (time, event) = after.map_or(start, |last| (last.payload_expires_at, last.id));
    let query = sqlx::query_as(sql).bind(time).bind(event).bind(now).bind(limit as i64);
    Ok(query.persistent(false).fetch_all(conn).await?)
}

/// Those of the events whose payloads have expired, and whether each has a pending delivery.
pub async fn still_expired(
    tx: &mut Conn,
    tenant: TenantId,
    events: &[EventId],
    now: Time,
) -> Result<Vec<(EventId, bool)>> {
    // `OFFSET 0` keeps each look-up on the primary key, whatever the statistics say.
    let sql = "
        SELECT id, id IN (
            SELECT event_id FROM shard.endpoint, LATERAL (
                SELECT event_id FROM shard.queue
                WHERE endpoint_id = endpoint.id AND event_id = ANY ($2) AND event_id BETWEEN $4 AND $5 OFFSET 0
            ) queued WHERE endpoint.tenant_id = $1
        ) FROM (SELECT id, payload_expires_at FROM shard.event WHERE tenant_id = $1 AND id = ANY ($2) OFFSET 0) given
        WHERE payload_expires_at <= $3";
    let query = sqlx::query_as(sql).bind(tenant).bind(events).bind(now);
    Ok(query.bind(events.iter().min()).bind(events.iter().max()).persistent(false).fetch_all(tx).await?)
}

pub async fn postpone(tx: &mut Conn, tenant: TenantId, events: &[EventId], until: Time) -> Result<()> {
    let sql = "UPDATE shard.event SET payload_expires_at = $3 WHERE tenant_id = $1 AND id = ANY ($2)";
    sqlx::query(sql).bind(tenant).bind(events).bind(until).persistent(false).execute(tx).await?;
    Ok(())
}
