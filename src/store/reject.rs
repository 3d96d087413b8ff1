//! The messages that sources have rejected.

use std::time::Duration;

use uuid::Uuid;

use super::{Conn, queue::column};
use crate::model::{EventId, Result, TenantId, Time};

/// The code of rejects that the server caused, and so do not expire.
pub const TENANT_UNREADABLE: &str = "tenant_unreadable";

pub struct NewReject {
    pub id: Uuid,
    pub position: Option<String>,
    pub fingerprint: Option<Vec<u8>>,
    pub code: &'static str,
    pub cause: String,
    pub size: i32,
    pub sealed: Vec<u8>,
}

/// Returns how many were not there yet.
pub async fn insert_rejects(conn: &mut Conn, source: &str, rejects: &[NewReject]) -> Result<u64> {
    if rejects.is_empty() {
        return Ok(0);
    }
    let done = sqlx::query(
        "INSERT INTO source_reject (source, id, position, fingerprint, code, cause, size, sealed)
         SELECT $1, * FROM unnest($2::uuid[], $3::text[], $4::bytea[], $5::text[], $6::text[], $7::int[], $8::bytea[])
         ON CONFLICT (source, fingerprint) DO NOTHING",
    )
    .bind(source)
    .bind(column(rejects, |reject| reject.id))
    .bind(column(rejects, |reject| reject.position.as_deref()))
    .bind(column(rejects, |reject| reject.fingerprint.as_deref()))
    .bind(column(rejects, |reject| reject.code))
    .bind(column(rejects, |reject| reject.cause.as_str()))
    .bind(column(rejects, |reject| reject.size))
    .bind(column(rejects, |reject| reject.sealed.as_slice()))
    .execute(conn)
    .await?;
    Ok(done.rows_affected())
}

#[derive(sqlx::FromRow)]
pub struct RejectRow {
    pub id: Uuid,
    pub position: Option<String>,
    pub code: String,
    pub cause: String,
    pub size: i32,
    /// Left out of a list when it is large.
    pub sealed: Option<Vec<u8>>,
    pub rejected_at: Time,
}

/// Newest first.
pub async fn list_rejects(
    conn: &mut Conn,
    source: &str,
    before: Option<Uuid>,
    limit: i64,
    max_shown: i32,
) -> Result<Vec<RejectRow>> {
    let sql = "SELECT id, position, code, cause, size, CASE WHEN size <= $4 THEN sealed END AS sealed, rejected_at
               FROM source_reject WHERE source = $1 AND id < $2 ORDER BY id DESC LIMIT $3";
    let query = sqlx::query_as(sql).bind(source).bind(before.unwrap_or(Uuid::max())).bind(limit).bind(max_shown);
    Ok(query.fetch_all(conn).await?)
}

pub async fn get_reject(conn: &mut Conn, source: &str, id: Uuid) -> Result<Option<RejectRow>> {
    let sql = "
        SELECT id, position, code, cause, size, sealed, rejected_at FROM source_reject WHERE source = $1 AND id = $2";
    Ok(sqlx::query_as(sql).bind(source).bind(id).fetch_optional(conn).await?)
}

/// The oldest after `after`, up to `limit` of them or the first that passes `max_bytes`.
pub async fn next_rejects(
    conn: &mut Conn,
    source: &str,
    after: Uuid,
    limit: usize,
    max_bytes: usize,
) -> Result<Vec<RejectRow>> {
    let sql = "
        SELECT id, position, code, cause, size, sealed, rejected_at
        FROM (SELECT *, sum(size) OVER (ORDER BY id) - size AS bytes_before
              FROM (SELECT * FROM source_reject WHERE source = $1 AND id > $2 ORDER BY id LIMIT $3) oldest) summed
        WHERE bytes_before < $4 ORDER BY id";
    Ok(sqlx::query_as(sql).bind(source).bind(after).bind(limit as i64).bind(max_bytes as i64).fetch_all(conn).await?)
}

/// Returns how many were there.
pub async fn delete_rejects(conn: &mut Conn, source: &str, ids: &[Uuid]) -> Result<u64> {
    let sql = "DELETE FROM source_reject WHERE source = $1 AND id = ANY($2)";
    Ok(sqlx::query(sql).bind(source).bind(ids).execute(conn).await?.rows_affected())
}

/// Removes the oldest `limit` of the rejects up to `newest`, and returns how many.
pub async fn delete_rejects_through(conn: &mut Conn, source: &str, newest: Uuid, limit: u64) -> Result<u64> {
    let sql = "DELETE FROM source_reject WHERE id = ANY (ARRAY(
                   SELECT id FROM source_reject WHERE source = $1 AND id <= $2 ORDER BY id LIMIT $3))";
    let query = sqlx::query(sql).bind(source).bind(newest).bind(limit as i64);
    Ok(query.persistent(false).execute(conn).await?.rows_affected())
}

/// How many rejects there are, up to `limit`, and the newest.
pub async fn count_rejects(conn: &mut Conn, source: &str, limit: u64) -> Result<(u64, Option<Uuid>)> {
    let sql = "SELECT (SELECT count(*) FROM (SELECT 1 FROM source_reject WHERE source = $1 LIMIT $2) counted),
                      (SELECT id FROM source_reject WHERE source = $1 ORDER BY id DESC LIMIT 1)";
    let query = sqlx::query_as(sql).bind(source).bind(limit as i64);
    let (count, newest): (i64, _) = query.persistent(false).fetch_one(conn).await?;
    Ok((count.unsigned_abs(), newest))
}

/// Takes each reject's id, code and cause. The retention of one that could not expire until now begins here.
pub async fn update_causes(conn: &mut Conn, causes: &[(Uuid, &str, String)]) -> Result<()> {
    sqlx::query(
        "UPDATE source_reject reject
         SET code = new.code, cause = new.cause,
             rejected_at = CASE WHEN reject.code = $4 AND new.code <> $4 THEN now() ELSE reject.rejected_at END
         FROM unnest($1::uuid[], $2::text[], $3::text[]) new (id, code, cause)
         WHERE reject.id = new.id AND reject.cause <> new.cause",
    )
    .bind(column(causes, |(id, ..)| *id))
    .bind(column(causes, |(_, code, _)| *code))
    .bind(column(causes, |(.., cause)| cause.as_str()))
    .bind(TENANT_UNREADABLE)
    .execute(conn)
    .await?;
    Ok(())
}

/// How many of the events, which this transaction has stored in its shard, got no delivery.
pub async fn count_unmatched(tx: &mut Conn, events: &[(TenantId, EventId)]) -> Result<u64> {
    let (tenants, ids): (Vec<_>, Vec<_>) = events.iter().copied().unzip();
    // The limits keep each test a look-up in an index, however large the planner takes the tables to be.
    let sql = "
        SELECT count(*) FROM unnest($1::uuid[], $2::uuid[]) new (tenant_id, id)
        WHERE (SELECT true FROM shard.endpoint,
                   LATERAL (SELECT 1 FROM shard.queue WHERE endpoint_id = endpoint.id AND event_id = new.id LIMIT 1) queued
               WHERE endpoint.tenant_id = new.tenant_id LIMIT 1) IS NULL
          AND (SELECT true FROM shard.history WHERE tenant_id = new.tenant_id AND event_id = new.id LIMIT 1) IS NULL";
    let count: i64 = sqlx::query_scalar(sql).bind(tenants).bind(ids).fetch_one(tx).await?;
    Ok(count.unsigned_abs())
}

/// Removes up to `limit` rejects older than `retention`, and returns how many.
pub async fn expire_rejects(conn: &mut Conn, retention: Duration, limit: u64) -> Result<u64> {
    let sql = "WITH old AS MATERIALIZED (
                   SELECT id FROM source_reject WHERE rejected_at < now() - $1 * interval '1 second' AND code <> $3
                   ORDER BY rejected_at LIMIT $2 FOR UPDATE SKIP LOCKED)
               DELETE FROM source_reject WHERE id IN (SELECT id FROM old)";
    let query = sqlx::query(sql).bind(retention.as_secs_f64()).bind(limit as i64).bind(TENANT_UNREADABLE);
    Ok(query.execute(conn).await?.rows_affected())
}
