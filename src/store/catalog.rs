//! The catalog versions that tenants upload.

use uuid::Uuid;

use super::Conn;
use crate::model::{Result, TenantId, Time};

/// Replaces a version with the same date.
pub async fn put(
    conn: &mut Conn,
    tenant: TenantId,
    id: Uuid,
    effective_at: Time,
    enforce: bool,
    document: &str,
) -> Result<()> {
    let sql = "INSERT INTO catalog_version (tenant_id, effective_at, id, enforce, document) VALUES ($1, $2, $3, $4, $5)
               ON CONFLICT (tenant_id, effective_at)
               DO UPDATE SET id = excluded.id, enforce = excluded.enforce, document = excluded.document";
    sqlx::query(sql).bind(tenant).bind(effective_at).bind(id).bind(enforce).bind(document).execute(conn).await?;
    Ok(())
}

/// Removes superseded versions, oldest first, to leave `count`. Returns how many are left.
pub async fn keep_newest(conn: &mut Conn, tenant: TenantId, count: i64, now: Time) -> Result<i64> {
    let sql = "WITH dates AS (SELECT effective_at FROM catalog_version WHERE tenant_id = $1), removed AS (
                   DELETE FROM catalog_version
                   WHERE tenant_id = $1 AND effective_at IN (TABLE dates ORDER BY effective_at DESC OFFSET $2)
                     AND effective_at < (SELECT max(effective_at) FROM dates WHERE effective_at <= $3)
                   RETURNING 1
               )
               SELECT (SELECT count(*) FROM dates) - (SELECT count(*) FROM removed)";
    Ok(sqlx::query_scalar(sql).bind(tenant).bind(count).bind(now).fetch_one(conn).await?)
}

/// The document of the version in force at `date`.
pub async fn in_force(conn: &mut Conn, tenant: TenantId, date: Time) -> Result<Option<String>> {
    let sql = "SELECT document FROM catalog_version WHERE tenant_id = $1 AND effective_at <= $2
               ORDER BY effective_at DESC LIMIT 1";
    Ok(sqlx::query_scalar(sql).bind(tenant).bind(date).fetch_optional(conn).await?)
}

#[derive(Clone, Copy, sqlx::FromRow)]
pub struct Enforcement {
    /// The version in force, if it is to be enforced.
    pub version: Option<Uuid>,
    /// When the next version takes over.
    pub until: Option<Time>,
}

pub async fn enforcement(conn: &mut Conn, tenant: TenantId, date: Time) -> Result<Enforcement> {
    let sql = "
        SELECT (SELECT CASE WHEN enforce THEN id END FROM catalog_version WHERE tenant_id = $1 AND effective_at <= $2
                ORDER BY effective_at DESC LIMIT 1) AS version,
               (SELECT min(effective_at) FROM catalog_version WHERE tenant_id = $1 AND effective_at > $2) AS until";
    Ok(sqlx::query_as(sql).bind(tenant).bind(date).fetch_one(conn).await?)
}

/// `None` if an upload with the same date has replaced it.
pub async fn by_id(conn: &mut Conn, tenant: TenantId, id: Uuid) -> Result<Option<String>> {
    let query = sqlx::query_scalar("SELECT document FROM catalog_version WHERE tenant_id = $1 AND id = $2");
    Ok(query.bind(tenant).bind(id).fetch_optional(conn).await?)
}
