//! The audit log.

use serde::Serialize;
use serde_json::Value;
use sqlx::AssertSqlSafe;
use utoipa::ToSchema;
use uuid::Uuid;

use super::Conn;
use crate::model::{Result, TenantId, Time, clock};

pub(super) const COLUMNS: &str = "id, at, tenant_id, actor, action, object, details, created_by, reason, comment";

/// What Kill Bill's audit headers say about a change.
#[derive(Clone, Debug, Default, Serialize, ToSchema, sqlx::FromRow)]
#[serde(rename_all = "camelCase")]
pub struct AuditNote {
    pub created_by: Option<String>,
    pub reason: Option<String>,
    pub comment: Option<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema, sqlx::FromRow)]
#[serde(rename_all = "camelCase")]
pub struct AuditEntry {
    #[schema(value_type = String)]
    pub id: Uuid,
    #[schema(value_type = String, format = DateTime)]
    pub at: Time,
    /// Null for a change to the server as a whole.
    pub tenant_id: Option<TenantId>,
    /// `admin`, `tenant:<apiKey>`, `token:<id>` or `source:<name>`.
    pub actor: String,
    /// Such as `endpoint.update`.
    pub action: String,
    /// The id or name of what changed.
    pub object: String,
    pub details: Value,
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub note: AuditNote,
}

pub struct NewAuditEntry<'a> {
    pub tenant: Option<TenantId>,
    pub actor: &'a str,
    pub action: &'a str,
    pub object: &'a str,
    pub details: Value,
    pub note: Option<&'a AuditNote>,
}

pub async fn insert(conn: &mut Conn, entry: NewAuditEntry<'_>) -> Result<()> {
    sqlx::query(
        "INSERT INTO audit (id, tenant_id, actor, action, object, details, created_by, reason, comment)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
    )
    .bind(clock::new_id())
    .bind(entry.tenant)
    .bind(entry.actor)
    .bind(entry.action)
    .bind(entry.object)
    .bind(entry.details)
    .bind(entry.note.and_then(|note| note.created_by.as_deref()))
    .bind(entry.note.and_then(|note| note.reason.as_deref()))
    .bind(entry.note.and_then(|note| note.comment.as_deref()))
    .execute(conn)
    .await?;
    Ok(())
}

/// Newest first; of all tenants if none is named.
pub async fn list(
    conn: &mut Conn,
    tenant: Option<TenantId>,
    before: Option<Uuid>,
    limit: usize,
) -> Result<Vec<AuditEntry>> {
    let whose = if tenant.is_some() { "tenant_id = $1" } else { "$1::uuid IS NULL" };
    let sql = AssertSqlSafe(format!("SELECT {COLUMNS} FROM audit WHERE {whose} AND id < $2 ORDER BY id DESC LIMIT $3"));
    let before = before.unwrap_or(Uuid::max());
    Ok(sqlx::query_as(sql).bind(tenant).bind(before).bind(limit as i64).fetch_all(conn).await?)
}
