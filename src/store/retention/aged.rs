//! The tables whose rows expire by a time of their own.

use sqlx::AssertSqlSafe;

use crate::model::{Result, Time};
use crate::store::Conn;

#[derive(Clone, Copy, Debug)]
pub enum Aged {
    IdempotencyKeys,
    Tokens,
    ServerKeys,
    Requests,
    TokenBuckets,
    Audit,
    Replays,
    EmailRecipients,
    Broadcasts,
    BulkRecoveries,
    Stats { seconds: i32 },
}

/// Deletes up to `limit` rows whose time is before `cutoff`, and waits for no writer.
pub async fn delete(conn: &mut Conn, rows: Aged, cutoff: Time, limit: i64) -> Result<u64> {
    let (table, condition) = match rows {
        Aged::IdempotencyKeys => ("shard.idempotency", "expires_at < $1 ORDER BY expires_at".into()),
        Aged::Tokens => ("token", "expires_at < $1".into()),
        Aged::ServerKeys => ("server_key", "expires_at < $1".into()),
        Aged::Requests => ("idempotent_request", "started_at < $1".into()),
        Aged::TokenBuckets => ("token_bucket", "counted_at < $1".into()),
        Aged::Audit => ("audit", "at < $1".into()),
        Aged::Replays => ("shard.replay", "at < $1".into()),
        Aged::EmailRecipients => ("email_recipient", "coalesce(due_at, quiet_until) < $1".into()),
        Aged::Broadcasts => ("broadcast", "finished_at < $1".into()),
        Aged::BulkRecoveries => ("bulk_recovery", "finished_at < $1".into()),
        Aged::Stats { seconds } => ("stats", format!("seconds = {seconds} AND starts_at < $1 ORDER BY starts_at")),
    };
    let sql = format!(
        "DELETE FROM {table} WHERE ctid = ANY (ARRAY(
             SELECT ctid FROM {table} WHERE {condition} LIMIT $2 FOR UPDATE SKIP LOCKED
         ))"
    );
    Ok(sqlx::query(AssertSqlSafe(sql)).bind(cutoff).bind(limit).persistent(false).execute(conn).await?.rows_affected())
}
