//! Sources' leases, bookmarks and reports, and the messages that they rejected.

use std::time::Duration;

use uuid::Uuid;

use super::{Conn, queue::column};
use crate::model::{EventId, Result, TenantId, Time};

/// The code of rejects that the server caused, and so do not expire.
pub const TENANT_UNREADABLE: &str = "tenant_unreadable";
const MAX_WARNINGS: usize = 20;

/// One node's right to read one source.
pub struct Lease {
    pub source: String,
    pub token: Uuid,
    /// As it was when the lease was taken.
    pub stored: Stored,
}

/// How far a source has come.
#[derive(sqlx::FromRow)]
pub struct Stored {
    /// The last one that a batch carried.
    pub bookmark: Option<String>,
    pub last_message_at: Option<Time>,
    /// Release 0.1.0 stored none.
    pub last_commit: Option<Uuid>,
}

pub struct Claim<'a> {
    pub source: &'a str,
    pub kind: &'a str,
    pub url: &'a str,
    pub reader: &'a str,
    /// Leaves a lease that has only run out to its holder.
    pub only_if_released: bool,
}

/// Takes the lease unless another node holds it.
pub async fn claim(conn: &mut Conn, claim: &Claim<'_>, term: Duration) -> Result<Option<Lease>> {
    let token = Uuid::new_v4();
    // NOT EXISTS spares the nodes that stand by a row lock, which ON CONFLICT takes even when it changes nothing.
    let taken = sqlx::query_as(
        "INSERT INTO source (name, kind, url, reader, lease_token, lease_until)
         SELECT $1, $2, $3, $4, $5, now() + $6 * interval '1 second'
         WHERE NOT EXISTS (SELECT FROM source WHERE name = $1 AND (lease_until > now() OR $7 AND lease_token IS NOT NULL))
         ON CONFLICT (name) DO UPDATE
         SET kind = excluded.kind, url = excluded.url, reader = excluded.reader,
             lease_token = excluded.lease_token, lease_until = excluded.lease_until,
             bookmark = CASE WHEN source.kind = excluded.kind THEN source.bookmark END,
             last_message_at = CASE WHEN source.kind = excluded.kind THEN source.last_message_at END
         WHERE source.lease_until <= now()
         RETURNING bookmark, last_message_at, last_commit",
    )
    .bind(claim.source)
    .bind(claim.kind)
    .bind(claim.url)
    .bind(claim.reader)
    .bind(token)
    .bind(term.as_secs_f64())
    .bind(claim.only_if_released)
    .fetch_optional(conn)
    .await?;
    Ok(taken.map(|stored| Lease { source: claim.source.to_owned(), token, stored }))
}

/// Returns whether the lease is still ours.
pub async fn renew(conn: &mut Conn, lease: &Lease, term: Duration) -> Result<bool> {
    let sql = "UPDATE source SET lease_until = now() + $3 * interval '1 second' WHERE name = $1 AND lease_token = $2";
    let done = sqlx::query(sql).bind(&lease.source).bind(lease.token).bind(term.as_secs_f64()).execute(conn).await?;
    Ok(done.rows_affected() == 1)
}

pub async fn release(conn: &mut Conn, lease: &Lease) -> Result<()> {
    let sql = "UPDATE source SET lease_token = NULL, lease_until = now() WHERE name = $1 AND lease_token = $2";
    sqlx::query(sql).bind(&lease.source).bind(lease.token).execute(conn).await?;
    Ok(())
}

pub async fn report(conn: &mut Conn, lease: &Lease, lag: Option<u64>, error: Option<&str>) -> Result<()> {
    sqlx::query("UPDATE source SET reported_at = now(), lag = $3, error = $4 WHERE name = $1 AND lease_token = $2")
        .bind(&lease.source)
        .bind(lease.token)
        .bind(lag.map(|lag| i64::try_from(lag).unwrap_or(i64::MAX)))
        .bind(error)
        .execute(conn)
        .await?;
    Ok(())
}

/// One transaction that stores messages.
#[derive(Clone, Copy)]
pub struct Commit {
    pub id: Uuid,
    pub accepted: u64,
    pub rejected: u64,
}

/// Ends the transaction that stores a batch. `false` means that the lease has passed on: roll back.
pub async fn advance(conn: &mut Conn, lease: &Lease, commit: Commit, bookmark: Option<&str>) -> Result<bool> {
    let done = sqlx::query(
        "UPDATE source
         SET bookmark = coalesce($3, bookmark), accepted = accepted + $4, rejected = rejected + $5, last_commit = $6,
             last_message_at = CASE WHEN $4 + $5 > 0 THEN now() ELSE last_message_at END
         WHERE name = $1 AND lease_token = $2",
    )
    .bind(&lease.source)
    .bind(lease.token)
    .bind(bookmark)
    .bind(commit.accepted as i64)
    .bind(commit.rejected as i64)
    .bind(commit.id)
    .execute(conn)
    .await?;
    Ok(done.rows_affected() == 1)
}

/// The id of the latest [`Commit`]. The lock waits for one that is still under way.
pub async fn last_commit(conn: &mut Conn, lease: &Lease) -> Result<Option<Uuid>> {
    let query = sqlx::query_scalar("SELECT last_commit FROM source WHERE name = $1 FOR SHARE").bind(&lease.source);
    Ok(query.fetch_optional(conn).await?.flatten())
}

/// Keeps the newest few.
pub async fn add_warnings(conn: &mut Conn, source: &str, warnings: &[String]) -> Result<()> {
    if warnings.is_empty() {
        return Ok(());
    }
    let sql = "
        UPDATE source SET warnings = jsonb_path_query_array(
            warnings || (SELECT jsonb_agg(jsonb_build_object('at', now(), 'text', new)) FROM unnest($2::text[]) new),
            '$[last - $max + 1 to last]', jsonb_build_object('max', $3::int))
        WHERE name = $1";
    sqlx::query(sql).bind(source).bind(warnings).bind(MAX_WARNINGS as i32).execute(conn).await?;
    Ok(())
}

#[derive(Default, sqlx::FromRow)]
pub struct SourceRow {
    pub name: String,
    pub kind: String,
    pub url: String,
    /// `None` while no node holds the lease.
    pub reader: Option<String>,
    pub reported_at: Option<Time>,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    pub lag: Option<i64>,
    pub accepted: i64,
    pub rejected: i64,
    pub last_message_at: Option<Time>,
}

/// With the warnings that are younger than `retention`.
pub async fn list(conn: &mut Conn, retention: Duration) -> Result<Vec<SourceRow>> {
    let sql = "SELECT name, kind, url, CASE WHEN lease_until > now() THEN reader END AS reader,
                      reported_at, error, lag, accepted, rejected, last_message_at,
                      ARRAY(SELECT warning->>'text' FROM jsonb_array_elements(warnings) warning
                            WHERE (warning->>'at')::timestamptz > now() - $1 * interval '1 second') AS warnings
               FROM source";
    Ok(sqlx::query_as(sql).bind(retention.as_secs_f64()).fetch_all(conn).await?)
}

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
