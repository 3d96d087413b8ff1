//! Recoveries that have been promised and are not complete.

use uuid::Uuid;

use super::EventRange;
use crate::{
    error::Result,
    model::{
        Time,
        ids::{EndpointId, EventId, TenantId},
    },
    store::Conn,
};

#[derive(sqlx::FromRow)]
pub struct Recovery {
    pub id: Uuid,
    pub tenant_id: TenantId,
    pub endpoint_id: EndpointId,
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

pub async fn save(tx: &mut Conn, recovery: &Recovery) -> Result<()> {
    let sql = "INSERT INTO recovery (id, tenant_id, endpoint_id, next_event, end_event, failed_by, fed_at, batch)
               SELECT $1, $2, id, $4, $5, $6, $7, $8 FROM endpoint WHERE id = $3
               ON CONFLICT (id) DO UPDATE SET next_event = $4, fed_at = $7, batch = $8";
    let query = sqlx::query(sql).bind(recovery.id).bind(recovery.tenant_id).bind(recovery.endpoint_id);
    let query = query.bind(recovery.next_event).bind(recovery.end_event).bind(recovery.failed_by);
    query.bind(recovery.fed_at).bind(recovery.batch).execute(tx).await?;
    Ok(())
}

pub async fn delete(conn: &mut Conn, id: Uuid) -> Result<()> {
    sqlx::query("DELETE FROM recovery WHERE id = $1").bind(id).execute(conn).await?;
    Ok(())
}

/// `None` if it is complete, or another node is at it.
pub async fn lock(tx: &mut Conn, id: Uuid) -> Result<Option<Recovery>> {
    let sql = "SELECT * FROM recovery WHERE id = $1 FOR UPDATE SKIP LOCKED";
    Ok(sqlx::query_as(sql).bind(id).fetch_optional(tx).await?)
}

pub async fn count_at(conn: &mut Conn, endpoint: EndpointId) -> Result<i64> {
    let sql = "SELECT count(*) FROM recovery WHERE endpoint_id = $1";
    Ok(sqlx::query_scalar(sql).bind(endpoint).fetch_one(conn).await?)
}

/// Those whose endpoint has worked off half of their latest batch, or is sending nothing. Longest waiting first.
pub async fn hungry(conn: &mut Conn, limit: i64) -> Result<Vec<Recovery>> {
    let sql = "SELECT recovery.* FROM recovery JOIN endpoint ON endpoint.id = recovery.endpoint_id
               WHERE endpoint.state <> 'active' OR (
                   SELECT due_at FROM queue WHERE endpoint_id = recovery.endpoint_id AND due_at <= recovery.fed_at
                   ORDER BY due_at DESC OFFSET recovery.batch / 2 LIMIT 1
               ) IS NULL
               ORDER BY fed_at LIMIT $1";
    Ok(sqlx::query_as(sql).bind(limit).persistent(false).fetch_all(conn).await?)
}
