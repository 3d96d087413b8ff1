//! Bearer tokens, of which only a digest is kept.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::Conn;
use crate::model::{Result, TenantId, Time, TokenId};

/// What a token may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, sqlx::Type)]
#[serde(rename_all = "lowercase")]
#[sqlx(type_name = "text", rename_all = "lowercase")]
pub enum Scope {
    Publish,
    Relay,
    Read,
    Manage,
    Pull,
}

#[derive(Clone, Debug, Serialize, ToSchema, sqlx::FromRow)]
#[serde(rename_all = "camelCase")]
pub struct Token {
    pub id: TokenId,
    pub scope: Scope,
    pub description: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
    /// Null if it never expires.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Time>,
}

/// A token, and the version of its tenant at which it was known to exist.
#[derive(Clone, Copy, Debug, sqlx::FromRow)]
pub struct TokenRights {
    pub id: TokenId,
    pub tenant_id: TenantId,
    pub scope: Scope,
    pub expires_at: Option<Time>,
    pub version: i64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum TokenKey {
    Digest([u8; 32]),
    Id(TokenId),
}

pub async fn rights(conn: &mut Conn, key: TokenKey) -> Result<Option<TokenRights>> {
    macro_rules! select {
        ($condition:literal) => {
            sqlx::query_as(concat!(
                "SELECT token.id, tenant_id, scope, expires_at, version
                 FROM token JOIN tenant ON tenant.id = tenant_id WHERE ",
                $condition
            ))
        };
    }
    let query = match key {
        TokenKey::Digest(digest) => select!("digest = $1").bind(digest),
        TokenKey::Id(id) => select!("token.id = $1").bind(id),
    };
    Ok(query.fetch_optional(conn).await?)
}

pub async fn insert(conn: &mut Conn, tenant: TenantId, token: &Token, digest: [u8; 32]) -> Result<()> {
    sqlx::query(
        "INSERT INTO token (id, tenant_id, digest, scope, description, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7)",
    )
    .bind(token.id)
    .bind(tenant)
    .bind(digest)
    .bind(token.scope)
    .bind(&token.description)
    .bind(token.created_at)
    .bind(token.expires_at)
    .execute(conn)
    .await?;
    Ok(())
}

pub async fn count_live(conn: &mut Conn, tenant: TenantId) -> Result<i64> {
    let query = "SELECT count(*) FROM token WHERE tenant_id = $1 AND (expires_at IS NULL OR expires_at > now())";
    Ok(sqlx::query_scalar(query).bind(tenant).fetch_one(conn).await?)
}

/// Those that have not expired, newest first.
pub async fn list(conn: &mut Conn, tenant: TenantId, before: Option<TokenId>, limit: usize) -> Result<Vec<Token>> {
    let sql = "SELECT id, scope, description, created_at, expires_at FROM token
               WHERE tenant_id = $1 AND id < $2 AND (expires_at IS NULL OR expires_at > now())
               ORDER BY id DESC LIMIT $3";
    let query = sqlx::query_as(sql).bind(tenant).bind(before.unwrap_or(TokenId(Uuid::max()))).bind(limit as i64);
    Ok(query.fetch_all(conn).await?)
}

/// Returns whether there was such a token.
pub async fn delete(conn: &mut Conn, tenant: TenantId, id: TokenId) -> Result<bool> {
    let query = sqlx::query("DELETE FROM token WHERE tenant_id = $1 AND id = $2").bind(tenant).bind(id);
    Ok(query.execute(conn).await?.rows_affected() > 0)
}
