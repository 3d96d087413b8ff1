//! What an import has taken, and the retries that it brings.

use std::collections::HashMap;

use super::Conn;
use super::queue::{self, Batch, EventRow, NewDelivery, Placement, column};
use crate::model::{EndpointId, Error, EventId, NewEvent, Result, TenantId, Time};

pub type Digest = [u8; 32];
/// How an import from Svix last wrote each object, by its name.
pub type Marks = HashMap<String, Digest>;

/// Notes that a row is taken, and returns whether it is new.
pub async fn mark(tx: &mut Conn, tenant: TenantId, digest: &[u8]) -> Result<bool> {
    let query = sqlx::query("INSERT INTO imported_row (tenant_id, digest) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    Ok(query.bind(tenant).bind(digest).execute(tx).await?.rows_affected() == 1)
}

pub async fn is_marked(conn: &mut Conn, tenant: TenantId, digest: &[u8]) -> Result<bool> {
    let query = sqlx::query_scalar("SELECT EXISTS (SELECT FROM imported_row WHERE tenant_id = $1 AND digest = $2)");
    Ok(query.bind(tenant).bind(digest).fetch_one(conn).await?)
}

pub async fn marks(conn: &mut Conn, organization: &str, names: &[&str]) -> Result<Marks> {
    let sql = "SELECT name, digest FROM unnest($2::text[]) AS wanted, LATERAL (
                   SELECT name, digest FROM imported_object WHERE organization = $1 AND name = wanted LIMIT 1
               ) AS found";
    Ok(sqlx::query_as(sql).bind(organization).bind(names).fetch_all(conn).await?.into_iter().collect())
}

/// Those whose names start with `prefix`, by the rest of their names.
pub async fn marks_under(conn: &mut Conn, organization: &str, prefix: &str) -> Result<Marks> {
    let sql = "SELECT substr(name, length($2) + 1), digest FROM imported_object
               WHERE organization = $1 AND starts_with(name, $2)";
    Ok(sqlx::query_as(sql).bind(organization).bind(prefix).fetch_all(conn).await?.into_iter().collect())
}

/// `None` removes a mark.
pub async fn set_marks(tx: &mut Conn, organization: &str, marks: &[(String, Option<Digest>)]) -> Result<()> {
    let (set, removed): (Vec<_>, Vec<_>) = marks.iter().partition(|(_, digest)| digest.is_some());
    if !removed.is_empty() {
        let query = sqlx::query("DELETE FROM imported_object WHERE organization = $1 AND name = ANY ($2)");
        query
            .bind(organization)
            .bind(column(&removed, |mark| mark.0.as_str()))
            .persistent(false)
            .execute(&mut *tx)
            .await?;
    }
    if !set.is_empty() {
        let sql = "INSERT INTO imported_object SELECT $1, * FROM unnest($2::text[], $3::bytea[])
                   ON CONFLICT (organization, name) DO UPDATE SET digest = excluded.digest";
        let query = sqlx::query(sql).bind(organization).bind(column(&set, |mark| mark.0.as_str()));
        query.bind(column(&set, |mark| mark.1.map(Vec::from))).execute(tx).await?;
    }
    Ok(())
}

/// Lets endpoints swap their uids. Each must be saved again in the same transaction.
pub async fn release_uids(tx: &mut Conn, endpoints: &[EndpointId]) -> Result<()> {
    sqlx::query("UPDATE endpoint SET uid = NULL WHERE id = ANY ($1)").bind(endpoints).execute(tx).await?;
    Ok(())
}

/// Stores an event with one delivery, which has had `attempts` and used as many steps of its schedule.
pub async fn insert_retry(
    tx: &mut Conn,
    tenant: TenantId,
    endpoint: EndpointId,
    event: &NewEvent,
    attempts: u16,
    due: Time,
) -> Result<()> {
    let row = EventRow { id: EventId::generate(), tenant, event };
    let deliveries = &[NewDelivery { of: row, endpoint, placement: Placement::Due }];
    let written = queue::insert(tx, Batch { versions: &[], events: &[row], deliveries, keys: &[] }, due).await?;
    written.map_err(|_| Error::internal("an insert that checks no version and no key was refused"))?;
    let sql = "UPDATE shard.queue SET attempt_count = $3, steps_used = $3 WHERE endpoint_id = $1 AND event_id = $2";
    sqlx::query(sql).bind(endpoint).bind(row.id).bind(i32::from(attempts)).execute(tx).await?;
    Ok(())
}

/// Lets one row fail without its tenant's transaction.
pub async fn savepoint(tx: &mut Conn) -> Result<()> {
    sqlx::raw_sql("SAVEPOINT import_row").execute(tx).await?;
    Ok(())
}

pub async fn end_savepoint(tx: &mut Conn, keep: bool) -> Result<()> {
    let sql = if keep { "RELEASE import_row" } else { "ROLLBACK TO import_row; RELEASE import_row" };
    sqlx::raw_sql(sql).execute(tx).await?;
    Ok(())
}
