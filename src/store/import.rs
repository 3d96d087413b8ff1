//! What an import has taken, and the retries that it brings.

use super::Conn;
use super::queue::{self, Batch, EventRow, NewDelivery, Placement};
use crate::model::{EndpointId, Error, EventId, NewEvent, Result, TenantId, Time};

/// Notes that a row is taken, and returns whether it is new.
pub async fn mark(tx: &mut Conn, tenant: TenantId, digest: &[u8]) -> Result<bool> {
    let query = sqlx::query("INSERT INTO imported_row (tenant_id, digest) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    Ok(query.bind(tenant).bind(digest).execute(tx).await?.rows_affected() == 1)
}

pub async fn is_marked(conn: &mut Conn, tenant: TenantId, digest: &[u8]) -> Result<bool> {
    let query = sqlx::query_scalar("SELECT EXISTS (SELECT FROM imported_row WHERE tenant_id = $1 AND digest = $2)");
    Ok(query.bind(tenant).bind(digest).fetch_one(conn).await?)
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
