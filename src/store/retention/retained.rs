//! Finding the events that must outlive their partition.

use std::{collections::HashSet, ops::Range};

use sqlx::AssertSqlSafe;

use super::partition::Partition;
use crate::model::{EventId, Result, TenantId, Time};
use crate::store::history::{ENDED_AT, bulk_recovery};
use crate::store::{Conn, queue::Scan};

/// Retained events are copied while publishing waits, so these limits keep that to a fraction of a second.
const MAX_EVENTS: usize = 2000;
const MAX_HISTORY_ROWS: i64 = 10_000;
const MAX_BYTES: i64 = 16 << 20;

#[derive(Clone, Default)]
pub struct RetainedEvents(HashSet<(TenantId, EventId)>);

impl RetainedEvents {
    /// Once this holds, the set may be incomplete.
    pub fn too_many(&self) -> bool {
        self.0.len() > MAX_EVENTS
    }

    pub(super) fn columns(&self) -> (Vec<TenantId>, Vec<EventId>) {
        self.0.iter().copied().unzip()
    }

    pub async fn add_pending(&mut self, conn: &mut Conn, partition: Partition) -> Result<()> {
        let queued = Scan::choose(conn).await?.queued_cte();
        let sql = format!(
            "WITH {queued}
             SELECT queued.tenant_id, event_id FROM queued, LATERAL (
                 SELECT event_id FROM shard.queue WHERE endpoint_id = queued.endpoint_id AND event_id >= $1 AND event_id < $2
                 ORDER BY event_id LIMIT $3
             ) pending
             GROUP BY 1, 2 LIMIT $3"
        );
        let range = partition.range();
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(range.first).bind(range.end).bind(MAX_EVENTS as i64 + 1);
        self.0.extend(query.persistent(false).fetch_all(conn).await? as Vec<(TenantId, EventId)>);
        Ok(())
    }

    /// Adds the events with history after `cutoff` on these pages of the table, which has no index by time.
    pub async fn add_recent(
        &mut self,
        conn: &mut Conn,
        partition: Partition,
        pages: Range<i64>,
        cutoff: Time,
    ) -> Result<()> {
        let Range { start, end } = pages;
        let sql = format!(
            "SELECT DISTINCT tenant_id, event_id FROM shard.history_{partition}
             WHERE ctid >= '({start},0)' AND ctid < '({end},0)' AND {ENDED_AT} > $1 LIMIT $2"
        );
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(cutoff).bind(MAX_EVENTS as i64 + 1);
        self.0.extend(query.persistent(false).fetch_all(conn).await? as Vec<(TenantId, EventId)>);
        Ok(())
    }

    /// Adds the events whose deliveries were manually retried or cancelled since then, which may have finished by now.
    pub async fn add_replayed(&mut self, conn: &mut Conn, partition: Partition, since: Time) -> Result<()> {
        let sql = "SELECT tenant_id, event_id FROM shard.replay WHERE at >= $1 AND event_id >= $2 AND event_id < $3";
        let range = partition.range();
        let query = sqlx::query_as(sql).bind(since).bind(range.first).bind(range.end);
        self.0.extend(query.fetch_all(conn).await? as Vec<(TenantId, EventId)>);
        Ok(())
    }

    pub async fn too_large(&self, conn: &mut Conn, partition: Partition) -> Result<bool> {
        let sql = format!(
            "SELECT coalesce(sum(rows) > $3 OR sum(bytes + coalesce((
                 SELECT length(body) FROM shard.event_{partition} WHERE tenant_id = retained.tenant AND id = retained.event
             ), 0)) > $4, false)
             FROM unnest($1, $2) retained (tenant, event), LATERAL (
                 SELECT count(*) AS rows, coalesce(sum(length(response)), 0) AS bytes FROM shard.history_{partition}
                 WHERE tenant_id = retained.tenant AND event_id = retained.event
             ) attempts"
        );
        let (tenants, events) = self.columns();
        let query = sqlx::query_scalar(AssertSqlSafe(sql)).bind(tenants).bind(events);
        Ok(query.bind(MAX_HISTORY_ROWS).bind(MAX_BYTES).persistent(false).fetch_one(conn).await?)
    }
}

/// Citus refuses this in a transaction.
pub async fn history_pages(conn: &mut Conn, partition: Partition) -> Result<i64> {
    let size = if conn.goes_through_citus() { "citus_relation_size" } else { "pg_relation_size" };
    let sql = format!(
        "SELECT coalesce({size}(to_regclass('shard.history_{partition}')), 0) / current_setting('block_size')::bigint"
    );
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false).fetch_one(conn).await?)
}

/// Whether a recovery has yet to pass through the partition, or began since then and so may have.
pub async fn awaits_recovery(conn: &mut Conn, partition: Partition, since: Time) -> Result<bool> {
    let sql = "SELECT EXISTS (SELECT 1 FROM shard.recovery WHERE next_event < $2 AND end_event > $1)
                   OR EXISTS (SELECT 1 FROM shard.replay WHERE at >= $3 AND event_id IS NULL)";
    let range = partition.range();
    // In this order, or one that starts between the two would be in neither.
    Ok(bulk_recovery::awaits(conn, range).await?
        || sqlx::query_scalar(sql).bind(range.first).bind(range.end).bind(since).fetch_one(conn).await?)
}
