//! Registered plugins, and the searches for what uses one.

use uuid::Uuid;

use super::Conn;
use crate::model::{DeliveryId, EndpointId, EventId, Result, TenantId, Time};

#[derive(sqlx::FromRow)]
pub struct PluginRow {
    pub id: Uuid,
    pub name: String,
    pub revision: Uuid,
    /// `None` if the reader has this revision already.
    pub sealed: Option<Vec<u8>>,
    pub updated_at: Time,
}

pub async fn all(conn: &mut Conn, known_revisions: &[Uuid]) -> Result<Vec<PluginRow>> {
    let sql = "
        SELECT id, name, revision, CASE WHEN revision <> ALL($1) THEN sealed END AS sealed, updated_at FROM plugin";
    Ok(sqlx::query_as(sql).bind(known_revisions).fetch_all(conn).await?)
}

/// Makes other writers wait until the transaction ends, but no reader.
pub async fn lock(conn: &mut Conn) -> Result<()> {
    sqlx::query("LOCK TABLE plugin IN SHARE ROW EXCLUSIVE MODE").execute(conn).await?;
    Ok(())
}

pub async fn count(conn: &mut Conn) -> Result<i64> {
    Ok(sqlx::query_scalar("SELECT count(*) FROM plugin").fetch_one(conn).await?)
}

/// The row's id and its sealed definition.
pub async fn by_name(conn: &mut Conn, name: &str) -> Result<Option<(Uuid, Vec<u8>)>> {
    Ok(sqlx::query_as("SELECT id, sealed FROM plugin WHERE name = $1").bind(name).fetch_optional(conn).await?)
}

/// Returns the time of the change.
pub async fn put(conn: &mut Conn, id: Uuid, name: &str, sealed: &[u8]) -> Result<Time> {
    let sql = "INSERT INTO plugin (id, name, revision, sealed) VALUES ($1, $2, $3, $4)
               ON CONFLICT (id) DO UPDATE SET revision = excluded.revision, sealed = excluded.sealed, updated_at = now()
               RETURNING updated_at";
    Ok(sqlx::query_scalar(sql).bind(id).bind(name).bind(Uuid::new_v4()).bind(sealed).fetch_one(conn).await?)
}

/// Returns whether there was one.
pub async fn delete(conn: &mut Conn, name: &str) -> Result<bool> {
    Ok(sqlx::query("DELETE FROM plugin WHERE name = $1").bind(name).execute(conn).await?.rows_affected() > 0)
}

pub async fn tenants_with_endpoints(conn: &mut Conn, after: Option<TenantId>, limit: i64) -> Result<Vec<TenantId>> {
    let sql = "
        SELECT DISTINCT tenant_id FROM endpoint WHERE $1::uuid IS NULL OR tenant_id > $1 ORDER BY tenant_id LIMIT $2";
    Ok(sqlx::query_scalar(sql).bind(after).bind(limit).fetch_all(conn).await?)
}

#[derive(sqlx::FromRow)]
pub struct PendingState {
    pub endpoint_id: EndpointId,
    pub event_id: EventId,
    pub tenant_id: TenantId,
    pub plugin_state: Vec<u8>,
}

/// The pending deliveries that have plugin state, by endpoint and event.
pub async fn pending_states(conn: &mut Conn, after: Option<DeliveryId>, limit: i64) -> Result<Vec<PendingState>> {
    let (endpoint, event) = after.map(|after| (after.endpoint.0, after.event.0)).unwrap_or_default();
    let sql = "SELECT endpoint_id, event_id, tenant_id, plugin_state FROM shard.queue
               WHERE (endpoint_id, event_id) > ($1, $2) AND plugin_state IS NOT NULL
                 AND EXISTS (SELECT 1 FROM shard.endpoint WHERE endpoint.id = queue.endpoint_id)
               ORDER BY endpoint_id, event_id LIMIT $3";
    Ok(sqlx::query_as(sql).bind(endpoint).bind(event).bind(limit).fetch_all(conn).await?)
}
