//! Server keys, of which only a digest is kept.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::Conn;
use crate::model::{KeyId, Result, Time};

/// What a server key may do, in every tenant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, sqlx::Type)]
#[serde(rename_all = "lowercase")]
#[sqlx(type_name = "text", rename_all = "lowercase")]
pub enum KeyScope {
    Metrics,
    Publish,
    Read,
    Support,
    Provision,
    Admin,
}

#[derive(Clone, Debug, Serialize, ToSchema, sqlx::FromRow)]
#[serde(rename_all = "camelCase")]
pub struct ServerKey {
    pub id: KeyId,
    pub name: String,
    pub scope: KeyScope,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
    /// Null if it never expires.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Time>,
}

macro_rules! select_live {
    ($rest:literal) => {
        sqlx::query_as(concat!(
            "SELECT id, name, scope, created_at, expires_at FROM server_key
             WHERE (expires_at IS NULL OR expires_at > now()) AND ",
            $rest
        ))
    };
}

pub async fn by_digest(conn: &mut Conn, digest: [u8; 32]) -> Result<Option<ServerKey>> {
    Ok(select_live!("digest = $1").bind(digest).fetch_optional(conn).await?)
}

pub async fn by_id(conn: &mut Conn, id: KeyId) -> Result<Option<ServerKey>> {
    Ok(select_live!("id = $1").bind(id).fetch_optional(conn).await?)
}

/// Those that have not expired, newest first.
pub async fn list(conn: &mut Conn, before: Option<KeyId>, limit: usize) -> Result<Vec<ServerKey>> {
    let query = select_live!("id < $1 ORDER BY id DESC LIMIT $2");
    Ok(query.bind(before.unwrap_or(KeyId(Uuid::max()))).bind(limit as i64).fetch_all(conn).await?)
}

/// Those that have not expired. No other is added until the transaction ends.
pub async fn lock_and_count(tx: &mut Conn) -> Result<i64> {
    sqlx::query("SELECT pg_advisory_xact_lock(hashtextextended('server keys', 0))").execute(&mut *tx).await?;
    let sql = "SELECT count(*) FROM server_key WHERE expires_at IS NULL OR expires_at > now()";
    Ok(sqlx::query_scalar(sql).fetch_one(tx).await?)
}

pub async fn insert(conn: &mut Conn, key: &ServerKey, digest: [u8; 32]) -> Result<()> {
    let sql =
        "INSERT INTO server_key (id, name, digest, scope, created_at, expires_at) VALUES ($1, $2, $3, $4, $5, $6)";
    let query = sqlx::query(sql).bind(key.id).bind(&key.name).bind(digest).bind(key.scope);
    query.bind(key.created_at).bind(key.expires_at).execute(conn).await?;
    Ok(())
}

/// Returns its name, if there was such a key.
pub async fn delete(conn: &mut Conn, id: KeyId) -> Result<Option<String>> {
    Ok(sqlx::query_scalar("DELETE FROM server_key WHERE id = $1 RETURNING name").bind(id).fetch_optional(conn).await?)
}
