//! Deleting expired events row by row, where their partition cannot be dropped.

use sqlx::AssertSqlSafe;

use super::{lock_for_removal, partition::Partition};
use crate::model::{EventId, Result, TenantId, Time};
use crate::store::Conn;
use crate::store::history::{ENDED_AT, bulk_recovery};

pub type EventKey = (TenantId, EventId);

/// `None` stands for the default partition.
fn suffix(partition: Option<Partition>) -> String {
    partition.map_or_else(|| "rest".into(), |partition| partition.to_string())
}

/// In the order of the primary key.
pub async fn events_after(
    conn: &mut Conn,
    partition: Option<Partition>,
    (tenant, event): EventKey,
    limit: i64,
) -> Result<Vec<EventKey>> {
    let sql = format!(
        "SELECT tenant_id, id FROM shard.event_{} WHERE (tenant_id, id) > ($1, $2) ORDER BY tenant_id, id LIMIT $3",
        suffix(partition)
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(tenant).bind(event).bind(limit);
    Ok(query.persistent(false).fetch_all(conn).await?)
}

/// Of these events, deletes with their history those that are not pending, have no history after `cutoff`, and await
/// no recovery. A delivery moves from queue to history in one transaction, so one statement sees it in either.
pub async fn delete_expired(
    tx: &mut Conn,
    partition: Option<Partition>,
    candidates: &[EventKey],
    cutoff: Time,
) -> Result<()> {
    if !lock_for_removal(tx).await? {
        return Ok(());
    }
    let part = suffix(partition);
    // `OFFSET 0` keeps each look-up an index probe, whatever the statistics say.
    let sql = format!(
        "WITH candidate AS MATERIALIZED (SELECT * FROM unnest($1, $2) given (tenant, event)),
         pending AS MATERIALIZED (
             SELECT event_id FROM (SELECT tenant, array_agg(event ORDER BY event) AS ids FROM candidate GROUP BY 1) span
             JOIN shard.endpoint ON endpoint.tenant_id = span.tenant, LATERAL (
                 SELECT event_id FROM shard.queue
                 WHERE endpoint_id = endpoint.id AND event_id BETWEEN ids[1] AND ids[cardinality(ids)] OFFSET 0
             ) queued
         ), expired AS MATERIALIZED (
             SELECT * FROM candidate
             WHERE NOT EXISTS (SELECT 1 FROM pending WHERE event_id = event)
               AND NOT EXISTS (
                   SELECT 1 FROM shard.recovery WHERE tenant_id = tenant AND event >= next_event AND event < end_event
               )
               AND NOT EXISTS (
                   SELECT 1 FROM shard.history_{part} WHERE tenant_id = tenant AND event_id = event AND {ENDED_AT} > $3 OFFSET 0
               )
         ), attempts AS (
             DELETE FROM shard.history_{part} WHERE ctid = ANY (ARRAY(
                 SELECT found.ctid FROM expired, LATERAL (
                     SELECT ctid FROM shard.history_{part} WHERE tenant_id = tenant AND event_id = event OFFSET 0
                 ) found
             ))
         )
         DELETE FROM shard.event_{part} WHERE ctid = ANY (ARRAY(
             SELECT (SELECT ctid FROM shard.event_{part} WHERE tenant_id = tenant AND id = event) FROM expired
         ))"
    );
    let (tenants, events): (Vec<_>, Vec<_>) = bulk_recovery::not_awaited(tx, candidates).await?.into_iter().unzip();
    let query = sqlx::query(AssertSqlSafe(sql)).bind(tenants).bind(events).bind(cutoff);
    query.persistent(false).execute(tx).await?;
    Ok(())
}

/// Deletes attempts that were recorded after their event had gone.
pub async fn delete_orphans(conn: &mut Conn, cutoff: Time, limit: i64) -> Result<u64> {
    let sql = "DELETE FROM shard.history_rest WHERE ctid = ANY (ARRAY(
                   SELECT ctid FROM shard.history_rest orphan WHERE at <= $1
                     AND NOT EXISTS (SELECT 1 FROM shard.event_rest WHERE tenant_id = orphan.tenant_id AND id = orphan.event_id)
                   LIMIT $2
               ))";
    Ok(sqlx::query(sql).bind(cutoff).bind(limit).persistent(false).execute(conn).await?.rows_affected())
}
