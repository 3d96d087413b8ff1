//! Requests with an `Idempotency-Key`, other than events, and their answers.

use uuid::Uuid;

use super::Conn;
use crate::model::{RequestId, Result, TenantId, Time};

pub struct NewRequest<'a> {
    pub key: [u8; 32],
    pub id: RequestId,
    pub tenant: Option<TenantId>,
    pub sealed: &'a [u8],
}

#[derive(sqlx::FromRow)]
pub struct StoredRequest {
    pub id: Uuid,
    pub object: Option<String>,
    pub request: Vec<u8>,
    pub is_answered: bool,
}

/// Returns whether the key is now this request's. It takes the place of one that began before `expired`, or before
/// `abandoned` and has changed nothing.
pub async fn reserve(conn: &mut Conn, request: &NewRequest<'_>, expired: Time, abandoned: Time) -> Result<bool> {
    let sql = "INSERT INTO idempotent_request AS old (key, id, tenant_id, request) VALUES ($1, $2, $3, $4)
               ON CONFLICT (key) DO UPDATE SET id = $2, request = $4, started_at = now(), object = NULL, answer = NULL
               WHERE old.started_at < $5 OR (old.started_at < $6 AND old.object IS NULL AND old.answer IS NULL)";
    let query = sqlx::query(sql).bind(request.key).bind(request.id).bind(request.tenant).bind(request.sealed);
    Ok(query.bind(expired).bind(abandoned).execute(conn).await?.rows_affected() > 0)
}

pub async fn find(conn: &mut Conn, key: [u8; 32]) -> Result<Option<StoredRequest>> {
    let sql = "SELECT id, object, request, answer IS NOT NULL AS is_answered FROM idempotent_request WHERE key = $1";
    Ok(sqlx::query_as(sql).bind(key).fetch_optional(conn).await?)
}

pub async fn answer(conn: &mut Conn, id: Uuid) -> Result<Option<Vec<u8>>> {
    let sql = "SELECT answer FROM idempotent_request WHERE id = $1 AND answer IS NOT NULL";
    Ok(sqlx::query_scalar(sql).bind(id).fetch_optional(conn).await?)
}

/// What the tenant's own requests take, with each counted as `min_bytes` at least.
pub async fn bytes_of(conn: &mut Conn, tenant: TenantId, min_bytes: i32) -> Result<i64> {
    let sql = "SELECT coalesce(sum(greatest(length(answer), $2)), 0) FROM idempotent_request WHERE tenant_id = $1";
    Ok(sqlx::query_scalar(sql).bind(tenant).bind(min_bytes).fetch_one(conn).await?)
}

/// For the transaction that makes the request's change. False if a repeat has taken its place.
pub async fn record_change(tx: &mut Conn, id: RequestId, object: &str) -> Result<bool> {
    let query = sqlx::query("UPDATE idempotent_request SET object = $2 WHERE id = $1").bind(id).bind(object);
    Ok(query.execute(tx).await?.rows_affected() > 0)
}

pub async fn record_answer(conn: &mut Conn, id: RequestId, sealed: &[u8]) -> Result<()> {
    let sql = "UPDATE idempotent_request SET answer = $2 WHERE id = $1";
    sqlx::query(sql).bind(id).bind(sealed).execute(conn).await?;
    Ok(())
}

/// Frees the key, unless the request has changed something.
pub async fn release(conn: &mut Conn, id: RequestId) -> Result<()> {
    sqlx::query("DELETE FROM idempotent_request WHERE id = $1 AND object IS NULL").bind(id).execute(conn).await?;
    Ok(())
}
