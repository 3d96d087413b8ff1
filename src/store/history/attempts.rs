use crate::model::{DeliveryId, Result, TenantId, Time};
use crate::store::Conn;

/// Manual retries are unlimited, so a read shows only the latest attempts.
const ATTEMPTS_SHOWN: usize = 1000;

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
pub async fn list(conn: &mut Conn, tenant: TenantId, id: DeliveryId) -> Result<Vec<AttemptRow>> {
    let sql = "SELECT * FROM (
                   SELECT attempt_count, at, duration_ms, status, error, response, plugin_log FROM shard.history
                   WHERE tenant_id = $1 AND event_id = $2 AND endpoint_id = $3 AND duration_ms IS NOT NULL
                   ORDER BY at DESC, attempt_count DESC LIMIT $4
               ) latest ORDER BY at, attempt_count";
    let query = sqlx::query_as(sql).bind(tenant).bind(id.event).bind(id.endpoint).bind(ATTEMPTS_SHOWN as i64);
    Ok(query.persistent(false).fetch_all(conn).await?)
}
