//! The console's sessions, sign-in links and counts of sign-in attempts.

use super::Conn;
use crate::model::{Result, Time, link::LinkOptions};

/// More than one, so that expired passes go faster than new ones come.
const EXPIRED_PER_INSERT: i64 = 100;

#[derive(Clone, Copy, sqlx::Type)]
#[sqlx(type_name = "text", rename_all = "lowercase")]
pub enum PassKind {
    Session,
    Link,
    /// An application's bearer token for Svix's API.
    Token,
    /// A link that has started a session.
    Used,
}

#[derive(Clone, sqlx::FromRow)]
pub struct Pass {
    pub holder: String,
    pub proof: Option<Vec<u8>>,
    pub expires_at: Time,
    pub session_ends_by: Option<Time>,
    #[sqlx(json(nullable))]
    pub options: Option<LinkOptions>,
}

/// Also removes expired passes, and those of the holder that would bring it over `max`.
pub async fn insert(conn: &mut Conn, kind: PassKind, digest: &[u8], pass: &Pass, max: i64) -> Result<()> {
    let sql = "WITH expired AS MATERIALIZED (
                   SELECT digest FROM console_pass WHERE expires_at < now() LIMIT $7 FOR UPDATE SKIP LOCKED
               ), surplus AS MATERIALIZED (
                   SELECT digest FROM console_pass WHERE digest = ANY (ARRAY(
                       SELECT digest FROM console_pass WHERE holder = $3 AND kind = $2
                       ORDER BY expires_at DESC OFFSET $6 - 1
                   )) FOR UPDATE SKIP LOCKED
               ), removed AS (
                   DELETE FROM console_pass WHERE digest = ANY (ARRAY(TABLE expired UNION TABLE surplus))
               )
               INSERT INTO console_pass (digest, kind, holder, proof, expires_at, session_ends_by, options)
               VALUES ($1, $2, $3, $4, $5, $8, $9)";
    let query = sqlx::query(sql).bind(digest).bind(kind).bind(&pass.holder).bind(&pass.proof).bind(pass.expires_at);
    query
        .bind(max)
        .bind(EXPIRED_PER_INSERT)
        .bind(pass.session_ends_by)
        .bind(pass.options.as_ref().map(sqlx::types::Json))
        .execute(conn)
        .await?;
    Ok(())
}

pub async fn find(conn: &mut Conn, kind: PassKind, digest: &[u8]) -> Result<Option<Pass>> {
    let sql = "SELECT holder, proof, expires_at, session_ends_by, options
               FROM console_pass WHERE digest = $1 AND kind = $2";
    Ok(sqlx::query_as(sql).bind(digest).bind(kind).fetch_optional(conn).await?)
}

/// Of several callers, one gets the pass.
pub async fn take(conn: &mut Conn, kind: PassKind, digest: &[u8]) -> Result<Option<Pass>> {
    let sql = "DELETE FROM console_pass WHERE digest = $1 AND kind = $2
               RETURNING holder, proof, expires_at, session_ends_by, options";
    Ok(sqlx::query_as(sql).bind(digest).bind(kind).fetch_optional(conn).await?)
}

/// Counts an attempt unless the slot has had `max`, and returns whether it did. A new count ends at `ends_at`.
pub async fn count_attempt(conn: &mut Conn, slot: i32, max: i32, ends_at: Time) -> Result<bool> {
    let sql = "INSERT INTO console_sign_in AS old (slot, attempts, ends_at) VALUES ($1, 1, $3)
               ON CONFLICT (slot) DO UPDATE
               SET attempts = CASE WHEN old.ends_at < now() THEN 1 ELSE old.attempts + 1 END,
                   ends_at = CASE WHEN old.ends_at < now() THEN $3 ELSE old.ends_at END
               WHERE old.ends_at < now() OR old.attempts < $2";
    Ok(sqlx::query(sql).bind(slot).bind(max).bind(ends_at).execute(conn).await?.rows_affected() > 0)
}

pub async fn refund_attempt(conn: &mut Conn, slot: i32) -> Result<()> {
    let sql = "UPDATE console_sign_in SET attempts = attempts - 1 WHERE slot = $1 AND attempts > 0";
    sqlx::query(sql).bind(slot).execute(conn).await?;
    Ok(())
}
