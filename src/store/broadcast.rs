//! Broadcasts, and the tenants that have yet to get them.

use std::time::Duration;

use sqlx::AssertSqlSafe;

use super::{Conn, idempotency::Digest, remaining::Remaining};
use crate::model::{BroadcastId, NewEvent, Result, ShardId, TenantId, Time};

/// A broadcast's place in the order of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, sqlx::Type)]
#[sqlx(transparent)]
pub struct Number(i64);

#[derive(sqlx::FromRow)]
pub struct Broadcast {
    pub id: BroadcastId,
    pub number: Number,
    pub event_type: String,
    pub tenants: i64,
    pub content: Option<Digest>,
    pub created_at: Time,
    pub finished_at: Option<Time>,
}

const COLUMNS: &str = "id, number, event_type, tenants, content, created_at, finished_at";

/// Makes broadcasts commit one after another, and so in the order of their numbers.
pub async fn lock(tx: &mut Conn) -> Result<()> {
    sqlx::query("SELECT pg_advisory_xact_lock(hashtextextended('broadcast', 0))").execute(tx).await?;
    Ok(())
}

pub async fn by_id(conn: &mut Conn, id: BroadcastId) -> Result<Option<Broadcast>> {
    let sql = format!("SELECT {COLUMNS} FROM broadcast WHERE id = $1");
    Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(id).fetch_optional(conn).await?)
}

pub async fn by_key(conn: &mut Conn, key: &Digest) -> Result<Option<Broadcast>> {
    let sql = format!("SELECT {COLUMNS} FROM broadcast WHERE key = $1");
    Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(&key[..]).fetch_optional(conn).await?)
}

pub async fn oldest_under_way(conn: &mut Conn) -> Result<Option<Broadcast>> {
    let sql = format!("SELECT {COLUMNS} FROM broadcast WHERE finished_at IS NULL ORDER BY number LIMIT 1");
    Ok(sqlx::query_as(AssertSqlSafe(sql)).fetch_optional(conn).await?)
}

/// How many are under way, and how many times a tenant has yet to get one.
pub async fn count_under_way(conn: &mut Conn) -> Result<(i64, i64)> {
    let sql = "SELECT count(*), (SELECT count(*) FROM broadcast_tenant) FROM broadcast WHERE finished_at IS NULL";
    Ok(sqlx::query_as(sql).fetch_one(conn).await?)
}

/// Stores it for the tenants that exist now, and returns how many those are. `key` holds the digests of the
/// idempotency key and of the content.
pub async fn insert(tx: &mut Conn, id: BroadcastId, event: &NewEvent, key: Option<(Digest, Digest)>) -> Result<i64> {
    let sql = "
        WITH stored AS (
            INSERT INTO broadcast (id, key, content, event_type, killbill_form, account_id, object_type, object_id,
                                   ordering_key, body, channels, tenants)
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, (SELECT count(*) FROM tenant)) RETURNING number, tenants
        ), listed AS (
            INSERT INTO broadcast_tenant (tenant_id, broadcast, tenant_created_at, shard)
            SELECT id, number, created_at, shard FROM tenant, stored
        )
        SELECT tenants FROM stored";
    let query = sqlx::query_scalar(sql)
        .bind(id)
        .bind(key.as_ref().map(|(key, _)| &key[..]))
        .bind(key.as_ref().map(|(_, content)| &content[..]))
        .bind(&event.event_type)
        .bind(event.killbill_form)
        .bind(&event.account_id)
        .bind(&event.object_type)
        .bind(&event.object_id)
        .bind(&event.ordering_key)
        .bind(&event.body[..])
        .bind(&event.channels);
    Ok(query.fetch_one(tx).await?)
}

/// `None` once it is finished.
pub async fn event(conn: &mut Conn, broadcast: Number) -> Result<Option<NewEvent>> {
    type Text = Option<String>;
    type Row = (String, bool, Text, Text, Text, Text, Option<Vec<String>>, Vec<u8>);
    let sql = "SELECT event_type, killbill_form, account_id, object_type, object_id, ordering_key, channels, body
               FROM broadcast WHERE number = $1 AND body IS NOT NULL";
    let row: Option<Row> = sqlx::query_as(sql).bind(broadcast).fetch_optional(conn).await?;
    Ok(row.map(|(event_type, killbill_form, account_id, object_type, object_id, ordering_key, channels, body)| {
        NewEvent {
            event_type,
            killbill_form,
            account_id,
            object_type,
            object_id,
            ordering_key,
            channels: channels.unwrap_or_default(),
            body: body.into(),
            ..NewEvent::default()
        }
    }))
}

#[derive(Clone, Copy, sqlx::FromRow)]
pub struct Recipient {
    pub broadcast: Number,
    pub tenant_id: TenantId,
    pub tenant_created_at: Time,
}

/// Some of the shard's tenants that are to get one broadcast, and have had all earlier ones.
pub async fn next_recipients(conn: &mut Conn, shard: ShardId, limit: i64) -> Result<Vec<Recipient>> {
    let sql = "
        SELECT next.* FROM (SELECT number FROM broadcast WHERE finished_at IS NULL ORDER BY number) open, LATERAL (
            SELECT broadcast, tenant_id, tenant_created_at FROM broadcast_tenant listed
            WHERE broadcast = number AND shard = $1 AND (postponed_until IS NULL OR postponed_until <= now())
              AND NOT EXISTS (SELECT FROM broadcast_tenant WHERE tenant_id = listed.tenant_id AND broadcast < number OFFSET 0)
            ORDER BY tenant_id LIMIT $2
        ) next LIMIT $2";
    let mut found: Vec<Recipient> = sqlx::query_as(sql).bind(shard).bind(limit).fetch_all(conn).await?;
    let first = found.first().map(|recipient| recipient.broadcast);
    found.retain(|recipient| Some(recipient.broadcast) == first);
    Ok(found)
}

/// Takes the tenants off the list, and returns those that were still on it. From here on, the transaction waits
/// no longer than `patience` for a lock.
pub async fn take(tx: &mut Conn, broadcast: Number, tenants: &[TenantId], patience: Duration) -> Result<Vec<TenantId>> {
    super::retention::set_lock_timeout(tx, patience).await?;
    let sql = "DELETE FROM broadcast_tenant WHERE broadcast = $1 AND tenant_id = ANY ($2) RETURNING tenant_id";
    Ok(sqlx::query_scalar(sql).bind(broadcast).bind(tenants).persistent(false).fetch_all(tx).await?)
}

pub async fn postpone(conn: &mut Conn, recipient: Recipient, until: Time, delay: &str) -> Result<()> {
    let sql = "UPDATE broadcast_tenant SET postponed_until = $3, delay = $4 WHERE tenant_id = $1 AND broadcast = $2";
    sqlx::query(sql).bind(recipient.tenant_id).bind(recipient.broadcast).bind(until).bind(delay).execute(conn).await?;
    Ok(())
}

/// Passes the rows of the tenants that have left the shard on to their new one.
pub async fn follow_moves(conn: &mut Conn, shard: ShardId) -> Result<()> {
    let sql =
        "UPDATE broadcast_tenant listed SET shard = tenant.shard, postponed_until = NULL, delay = NULL FROM tenant
               WHERE listed.shard = $1 AND tenant.id = listed.tenant_id AND tenant.shard <> $1";
    sqlx::query(sql).bind(shard).persistent(false).execute(conn).await?;
    Ok(())
}

/// Ends those that every tenant has had, or only this one, and removes their events.
pub async fn finish(conn: &mut Conn, only: Option<Number>) -> Result<()> {
    let sql = "
        UPDATE broadcast
        SET finished_at = now(), body = NULL, account_id = NULL, object_type = NULL, object_id = NULL, ordering_key = NULL,
            channels = NULL
        WHERE id IN (
            SELECT id FROM broadcast WHERE finished_at IS NULL AND number = coalesce($1, number) AND (
                SELECT shard FROM broadcast_tenant WHERE broadcast = number ORDER BY shard LIMIT 1
            ) IS NULL FOR NO KEY UPDATE SKIP LOCKED
        )";
    sqlx::query(sql).bind(only).persistent(false).execute(conn).await?;
    Ok(())
}

pub async fn remaining(conn: &mut Conn, broadcast: Number) -> Result<Vec<Remaining>> {
    let sql =
        "SELECT shard, count(*), max(delay) AS delay FROM broadcast_tenant WHERE broadcast = $1 GROUP BY 1 ORDER BY 1";
    Ok(sqlx::query_as(sql).bind(broadcast).persistent(false).fetch_all(conn).await?)
}
