//! Sources' leases, bookmarks and reports.

use std::time::Duration;

use uuid::Uuid;

use super::Conn;
use crate::model::{Result, Time};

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
