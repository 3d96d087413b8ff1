//! Removing what is no longer needed.

pub mod aged;
pub mod partition;
pub mod payloads;
pub mod purge;
pub mod retained;
pub mod sweep;

use std::time::Duration;

use sqlx::AssertSqlSafe;

use super::Conn;
use crate::model::{EventId, Result, TenantId, clock};

/// Keys of advisory locks, to which the shard's id is added. They are taken on the main server.
const REMOVAL_LOCK: i64 = i64::from_be_bytes(*b"pc:purge");
const LAYOUT_LOCK: i64 = i64::from_be_bytes(*b"pc:parts");

/// For locks whose queue holds up no publishing. Longer than PostgreSQL takes to cancel an autovacuum in the way.
const LONG_LOCK_TIMEOUT: Duration = Duration::from_secs(3);
/// For locks that publishing queues behind. Shorter than `deadlock_timeout`, so that maintenance always gives way.
const SHORT_LOCK_TIMEOUT: Duration = Duration::from_millis(200);

/// Keeps retention from removing anything until the transaction ends. Replay calls it first, because it
/// makes expired events needed again.
pub async fn block_removal(tx: &mut Conn) -> Result<()> {
    sqlx::query("SELECT pg_advisory_xact_lock_shared($1)")
        .bind(REMOVAL_LOCK + tx.shard_id()?.index() as i64)
        .execute(tx)
        .await?;
    Ok(())
}

/// Keeps a drop that is under way from taking the event or, for a recovery, any event.
pub async fn note_replay(tx: &mut Conn, tenant: TenantId, event: Option<EventId>) -> Result<()> {
    let sql = "INSERT INTO shard.replay (id, tenant_id, event_id, at) VALUES ($1, $2, $3, clock_timestamp())";
    sqlx::query(sql).bind(clock::new_id()).bind(tenant).bind(event).execute(tx).await?;
    Ok(())
}

/// `false` if nothing may be removed from the shard: a move is copying a tenant to it, whose queue comes last.
async fn lock_for_removal(tx: &mut Conn) -> Result<bool> {
    lock(tx, REMOVAL_LOCK).await?;
    let sql = "SELECT NOT EXISTS (SELECT FROM tenant_move WHERE shard = $1 AND NOT switched)";
    Ok(sqlx::query_scalar(sql).bind(tx.shard_id()?).fetch_one(tx).await?)
}

async fn lock(tx: &mut Conn, key: i64) -> Result<()> {
    set_lock_timeout(tx, LONG_LOCK_TIMEOUT).await?;
    sqlx::query("SELECT pg_advisory_xact_lock($1)").bind(key + tx.shard_id()?.index() as i64).execute(tx).await?;
    Ok(())
}

pub(super) async fn set_lock_timeout(tx: &mut Conn, timeout: Duration) -> Result<()> {
    sqlx::raw_sql(AssertSqlSafe(format!("SET LOCAL lock_timeout = {}", timeout.as_millis()))).execute(tx).await?;
    Ok(())
}
