//! Recoveries that have been accepted and are not complete.

use uuid::Uuid;

use super::EventRange;
use crate::model::{EndpointId, EventId, Result, TenantId, Time, recovery::RecoveryKind};
use crate::store::Conn;

#[derive(Clone, sqlx::FromRow)]
pub struct Recovery {
    pub id: Uuid,
    pub tenant_id: TenantId,
    pub endpoint_id: EndpointId,
    pub include: Vec<RecoveryKind>,
    pub next_event: EventId,
    pub end_event: EventId,
    pub failed_by: Time,
    pub fed_at: Time,
    pub batch: i32,
}

impl Recovery {
    pub fn remaining(&self) -> EventRange {
        EventRange { first: self.next_event, end: self.end_event }
    }
}

/// Makes the transactions of one endpoint's recoveries run one after another.
pub async fn lock_endpoint(tx: &mut Conn, endpoint: EndpointId) -> Result<()> {
    let sql = "SELECT pg_advisory_xact_lock(hashtextextended('recovery ' || $1::uuid, 0))";
    sqlx::query(sql).bind(endpoint).execute(tx).await?;
    Ok(())
}

pub async fn save(tx: &mut Conn, recovery: &Recovery) -> Result<()> {
    let sql =
        "INSERT INTO shard.recovery (id, tenant_id, endpoint_id, next_event, end_event, failed_by, fed_at, batch, include)
               SELECT $1, $2, id, $4, $5, $6, $7, $8, $9 FROM shard.endpoint WHERE id = $3
               ON CONFLICT (id) DO UPDATE SET next_event = $4, fed_at = $7, batch = $8";
    let query = sqlx::query(sql).bind(recovery.id).bind(recovery.tenant_id).bind(recovery.endpoint_id);
    let query = query.bind(recovery.next_event).bind(recovery.end_event).bind(recovery.failed_by);
    query.bind(recovery.fed_at).bind(recovery.batch).bind(&recovery.include).execute(tx).await?;
    Ok(())
}

pub async fn delete(conn: &mut Conn, id: Uuid) -> Result<()> {
    sqlx::query("DELETE FROM shard.recovery WHERE id = $1").bind(id).execute(conn).await?;
    Ok(())
}

/// False if another node has taken it further since it was read.
pub async fn lock_unchanged(tx: &mut Conn, seen: &Recovery) -> Result<bool> {
    let sql = "SELECT 1 FROM shard.recovery WHERE id = $1 AND next_event = $2 FOR UPDATE";
    Ok(sqlx::query(sql).bind(seen.id).bind(seen.next_event).fetch_optional(tx).await?.is_some())
}

/// Postpones one of the tenant's recoveries, or else all of them.
pub async fn postpone(conn: &mut Conn, tenant: TenantId, only: Option<Uuid>, until: Time) -> Result<()> {
    let sql = "UPDATE shard.recovery SET postponed_until = $3 WHERE id IN (
                   SELECT id FROM shard.recovery WHERE tenant_id = $1 AND id = coalesce($2, id) FOR UPDATE SKIP LOCKED
               )";
    sqlx::query(sql).bind(tenant).bind(only).bind(until).execute(conn).await?;
    Ok(())
}

pub async fn at(conn: &mut Conn, endpoint: EndpointId) -> Result<Vec<Recovery>> {
    Ok(sqlx::query_as("SELECT * FROM shard.recovery WHERE endpoint_id = $1")
        .bind(endpoint)
        .persistent(false)
        .fetch_all(conn)
        .await?)
}

pub async fn count_at(conn: &mut Conn, endpoint: EndpointId) -> Result<i64> {
    let sql = "SELECT count(*) FROM shard.recovery WHERE endpoint_id = $1";
    Ok(sqlx::query_scalar(sql).bind(endpoint).fetch_one(conn).await?)
}

/// Those whose endpoint has sent half of their latest batch, or is sending nothing. Each tenant's first comes
/// before any tenant's second, and otherwise the longest waiting first.
pub async fn ready_for_batch(conn: &mut Conn, limit: i64) -> Result<Vec<Recovery>> {
    let sql = "SELECT recovery.* FROM shard.recovery JOIN shard.endpoint ON endpoint.id = recovery.endpoint_id
               WHERE (postponed_until IS NULL OR postponed_until <= now()) AND (endpoint.state <> 'active' OR (
                   SELECT due_at FROM shard.queue WHERE endpoint_id = recovery.endpoint_id AND due_at <= recovery.fed_at
                   ORDER BY due_at DESC OFFSET recovery.batch / 2 LIMIT 1
               ) IS NULL)
               ORDER BY row_number() OVER (PARTITION BY recovery.tenant_id ORDER BY fed_at), fed_at LIMIT $1";
    Ok(sqlx::query_as(sql).bind(limit).persistent(false).fetch_all(conn).await?)
}
