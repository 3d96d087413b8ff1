//! What a source that follows a Kill Bill has taken of each of its tenants. They are known by their `record_id` there.

use super::Conn;
use crate::model::{Result, TenantId};

#[derive(Default, sqlx::FromRow)]
pub struct Followed {
    pub tenant_id: Option<TenantId>,
    pub secret: Option<Vec<u8>>,
    pub callback: Option<Vec<u8>>,
    pub config: Option<Vec<u8>>,
    pub refused_callback: Option<Vec<u8>>,
    pub warnings: Vec<String>,
    pub has_refusals: bool,
}

pub async fn get(conn: &mut Conn, source: &str, record: i64) -> Result<Option<Followed>> {
    let sql =
        "SELECT tenant_id, secret, callback, config, refused_callback, warnings, has_refusals FROM followed_tenant
               WHERE source = $1 AND record_id = $2";
    Ok(sqlx::query_as(sql).bind(source).bind(record).fetch_optional(conn).await?)
}

pub async fn put(conn: &mut Conn, source: &str, record: i64, checksum: i64, followed: &Followed) -> Result<()> {
    sqlx::query(
        "INSERT INTO followed_tenant
             (source, record_id, checksum, tenant_id, secret, callback, config, refused_callback, warnings, has_refusals)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
         ON CONFLICT (source, record_id) DO UPDATE
         SET checksum = $3, tenant_id = $4, secret = $5, callback = $6, config = $7, refused_callback = $8,
             warnings = $9, has_refusals = $10",
    )
    .bind(source)
    .bind(record)
    .bind(checksum)
    .bind(followed.tenant_id)
    .bind(&followed.secret)
    .bind(&followed.callback)
    .bind(&followed.config)
    .bind(&followed.refused_callback)
    .bind(&followed.warnings)
    .bind(followed.has_refusals)
    .execute(conn)
    .await?;
    Ok(())
}

pub async fn delete(conn: &mut Conn, source: &str, records: &[i64]) -> Result<()> {
    let sql = "DELETE FROM followed_tenant WHERE source = $1 AND record_id = ANY($2)";
    sqlx::query(sql).bind(source).bind(records).execute(conn).await?;
    Ok(())
}

/// A source that ran without following is `starting` again until it has taken the tenants in.
pub async fn mark_starting_if_new(conn: &mut Conn, source: &str) -> Result<()> {
    let sql = "UPDATE source SET reported_at = NULL
               WHERE name = $1 AND NOT EXISTS (SELECT FROM followed_tenant WHERE source = $1)";
    sqlx::query(sql).bind(source).execute(conn).await?;
    Ok(())
}

pub async fn sum_of_checksums(conn: &mut Conn, source: &str) -> Result<i64> {
    let sql = "SELECT coalesce(sum(checksum), 0)::bigint FROM followed_tenant WHERE source = $1";
    Ok(sqlx::query_scalar(sql).bind(source).fetch_one(conn).await?)
}

/// Each record past `after` and up to `last`, with its checksum.
pub async fn checksums(conn: &mut Conn, source: &str, after: i64, last: i64) -> Result<Vec<(i64, i64)>> {
    let sql =
        "SELECT record_id, checksum FROM followed_tenant WHERE source = $1 AND record_id > $2 AND record_id <= $3";
    Ok(sqlx::query_as(sql).bind(source).bind(after).bind(last).fetch_all(conn).await?)
}

/// The first records past `after` that have a refused row.
pub async fn with_refusals(conn: &mut Conn, source: &str, after: i64, limit: usize) -> Result<Vec<i64>> {
    let sql = "SELECT record_id FROM followed_tenant WHERE source = $1 AND warnings <> '{}' AND has_refusals AND record_id > $2
               ORDER BY record_id LIMIT $3";
    Ok(sqlx::query_scalar(sql).bind(source).bind(after).bind(limit as i64).fetch_all(conn).await?)
}

/// Those of the first `limit` tenants, refusals first, and how many more tenants have some.
pub async fn warnings(conn: &mut Conn, source: &str, limit: i64) -> Result<(Vec<String>, i64)> {
    let sql = "
        SELECT ARRAY(SELECT unnest(warnings) FROM (
                   SELECT warnings FROM followed_tenant WHERE source = $1 AND warnings <> '{}'
                   ORDER BY has_refusals DESC, record_id LIMIT $2) first),
               (SELECT greatest(count(*) - $2, 0) FROM followed_tenant WHERE source = $1 AND warnings <> '{}')";
    Ok(sqlx::query_as(sql).bind(source).bind(limit).fetch_one(conn).await?)
}
