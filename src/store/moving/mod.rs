//! The record of a tenant's move to another shard, and the switch at its end.

pub mod rows;
pub mod writers;

use std::time::Duration;

use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::{Conn, Shard};
use crate::model::{Error, EventId, Result, ShardId, TenantId, Time};

/// One run's right to copy a tenant's rows, or to delete those that are not in use.
#[derive(Clone, Copy, sqlx::FromRow)]
pub struct Move {
    #[sqlx(rename = "tenant_id")]
    pub tenant: TenantId,
    /// Has the copy that is not in use.
    pub shard: ShardId,
    token: Uuid,
}

/// Waits for the transactions that [`keep_in_shard`](super::tenant::keep_in_shard), and returns the tenant's shard.
pub async fn lock_tenant(tx: &mut Conn, tenant: TenantId) -> Result<ShardId> {
    let sql = "SELECT shard FROM tenant, pg_advisory_xact_lock(hashtextextended('move ' || $1::uuid, 0))
               WHERE id = $1 FOR UPDATE OF tenant";
    sqlx::query_scalar(sql).bind(tenant).fetch_optional(tx).await?.ok_or_else(|| Error::not_found("tenant"))
}

/// Needs [`lock_tenant`].
pub async fn start(tx: &mut Conn, tenant: TenantId, target: ShardId) -> Result<Move> {
    let sql = "INSERT INTO tenant_move (tenant_id, shard, token) VALUES ($1, $2, $3)
               ON CONFLICT DO NOTHING RETURNING tenant_id, shard, token";
    let started = sqlx::query_as(sql).bind(tenant).bind(target).bind(Uuid::new_v4()).fetch_optional(tx).await?;
    started.ok_or_else(taken_over)
}

/// Ends any run that has it, if that has been silent for so long.
pub async fn take_over(conn: &mut Conn, tenant: TenantId, silent_for: Duration) -> Result<Option<Move>> {
    let sql =
        "UPDATE tenant_move SET token = $2, seen_at = now() WHERE tenant_id = $1 AND seen_at + $3 <= clock_timestamp()
               RETURNING tenant_id, shard, token";
    Ok(sqlx::query_as(sql).bind(tenant).bind(Uuid::new_v4()).bind(silent_for).fetch_optional(conn).await?)
}

/// The tenants whose move has been silent for so long, and whether each is held.
pub async fn silent(conn: &mut Conn, span: Duration) -> Result<Vec<(TenantId, bool)>> {
    let sql = "SELECT tenant_id, (SELECT held_since IS NOT NULL FROM tenant WHERE id = tenant_id) FROM tenant_move
               WHERE seen_at + $1 < now() LIMIT 100";
    Ok(sqlx::query_as(sql).bind(span).fetch_all(conn).await?)
}

fn taken_over() -> Error {
    Error::conflict("move_taken_over", "another move of the tenant has begun, or the tenant was deleted")
}

/// Comes in every transaction of a move, after any lock on the tenant. Returns the database's time.
pub async fn renew(tx: &mut Conn, run: Move) -> Result<Time> {
    let sql =
        "UPDATE tenant_move SET seen_at = clock_timestamp() WHERE tenant_id = $1 AND token = $2 RETURNING seen_at";
    sqlx::query_scalar(sql).bind(run.tenant).bind(run.token).fetch_optional(tx).await?.ok_or_else(taken_over)
}

/// Keeps a move of the tenant from copying until the transaction ends. Returns the shard with the copy that is not in use.
pub async fn pause(tx: &mut Conn, tenant: TenantId) -> Result<Option<ShardId>> {
    let query = sqlx::query_scalar("SELECT shard FROM tenant_move WHERE tenant_id = $1 FOR UPDATE");
    Ok(query.bind(tenant).fetch_optional(tx).await?)
}

pub async fn finish(tx: &mut Conn, tenant: TenantId) -> Result<()> {
    take_changes(tx, tenant).await?;
    sqlx::query("DELETE FROM tenant_move WHERE tenant_id = $1").bind(tenant).execute(tx).await?;
    Ok(())
}

/// Comes in every transaction that changes or reopens a finished delivery, or adds an event some time after its id.
pub async fn note_changes(tx: &mut Conn, tenant: TenantId, events: &[EventId]) -> Result<()> {
    let sql = "INSERT INTO tenant_move_change (tenant_id, event_id)
               SELECT tenant_id, unnest($2) FROM tenant_move WHERE tenant_id = $1 AND NOT switched";
    sqlx::query(sql).bind(tenant).bind(events).execute(tx).await?;
    Ok(())
}

pub async fn take_changes(conn: &mut Conn, tenant: TenantId) -> Result<Vec<EventId>> {
    let sql = "DELETE FROM tenant_move_change WHERE tenant_id = $1 RETURNING event_id";
    Ok(sqlx::query_scalar(sql).bind(tenant).fetch_all(conn).await?)
}

/// From its commit on, no write of the tenant's events begins. Returns the time that identifies the hold.
pub async fn hold(tx: &mut Conn, tenant: TenantId) -> Result<Time> {
    let sql = "UPDATE tenant SET held_since = now(), version = version + 1 WHERE id = $1 RETURNING held_since";
    sqlx::query_scalar(sql).bind(tenant).fetch_optional(tx).await?.ok_or_else(taken_over)
}

/// Ends a hold that began by that time, unless the switch is under way.
pub async fn release_hold(conn: &mut Conn, tenant: TenantId, begun_by: Time) -> Result<bool> {
    let sql = "UPDATE tenant SET held_since = NULL, version = version + 1
               WHERE id = (SELECT id FROM tenant WHERE id = $1 AND held_since <= $2 FOR NO KEY UPDATE SKIP LOCKED)";
    Ok(sqlx::query(sql).bind(tenant).bind(begun_by).execute(conn).await?.rows_affected() == 1)
}

/// After [`take_over`], when no switch can be under way.
pub async fn release_any_hold(conn: &mut Conn, tenant: TenantId) -> Result<()> {
    let sql = "UPDATE tenant SET held_since = NULL, version = version + 1 WHERE id = $1 AND held_since IS NOT NULL";
    sqlx::query(sql).bind(tenant).execute(conn).await?;
    Ok(())
}

pub async fn is_held_since(tx: &mut Conn, tenant: TenantId, since: Time) -> Result<bool> {
    let query = sqlx::query("SELECT FROM tenant WHERE id = $1 AND held_since = $2").bind(tenant).bind(since);
    Ok(query.fetch_optional(tx).await?.is_some())
}

/// Gives the tenant, with its endpoints and recoveries, to the target. The connection's shard is the source.
pub async fn switch(tx: &mut Conn, tenant: TenantId, target: &Shard) -> Result<()> {
    let (source, to, id) = (tx.shard_id()?, &target.prefix, target.id);
    let (leaves_copy, needs_copy) = (source != ShardId::FIRST, id != ShardId::FIRST);
    let statements = [
        Some(format!(
            "UPDATE tenant SET shard = {id}, moves = moves + 1, held_since = NULL, version = version + 1 WHERE id = $1"
        )),
        needs_copy.then(|| {
            format!(
                "INSERT INTO {to}endpoint SELECT id, tenant_id, state, down_since, pull FROM endpoint WHERE tenant_id = $1"
            )
        }),
        Some(format!("INSERT INTO {to}recovery SELECT * FROM shard.recovery WHERE tenant_id = $1")),
        Some("DELETE FROM shard.recovery WHERE tenant_id = $1".into()),
        leaves_copy.then(|| "DELETE FROM shard.tenant WHERE id = $1".into()),
        Some(format!("UPDATE tenant_move SET shard = {source}, switched = true WHERE tenant_id = $1")),
    ];
    for sql in statements.into_iter().flatten() {
        sqlx::query(AssertSqlSafe(sql)).bind(tenant).persistent(false).execute(&mut *tx).await?;
    }
    Ok(())
}
