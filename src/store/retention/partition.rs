//! The partitions of `event` and `history`, which come and go in pairs with the same bounds.

use std::fmt;

use sqlx::AssertSqlSafe;

use super::retained::{self, RetainedEvents};
use super::{LAYOUT_LOCK, LONG_LOCK_TIMEOUT, SHORT_LOCK_TIMEOUT, lock, lock_for_removal, set_lock_timeout};
use crate::model::{EventId, Result, Time};
use crate::store::{Conn, LOCKED, history::EventRange};

/// Holds the events accepted from `from` until just before `to`. Its name, as displayed, tells both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Partition {
    pub from: Time,
    pub to: Time,
}

impl Partition {
    pub fn range(self) -> EventRange {
        EventRange { first: EventId::first_at(self.from), end: EventId::first_at(self.to) }
    }

    fn from_table_name(name: &str) -> Option<Self> {
        let time = |millis: &str| Time::from_timestamp_millis(millis.parse().ok()?);
        let (from, to) = name.split_once('_')?.1.split_once('_')?;
        Some(Self { from: time(from)?, to: time(to)? })
    }
}

impl fmt::Display for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.from.timestamp_millis(), self.to.timestamp_millis())
    }
}

/// Oldest first, without the default partition.
pub async fn list(conn: &mut Conn) -> Result<Vec<Partition>> {
    let sql = "SELECT relname::text FROM pg_inherits JOIN pg_class ON oid = inhrelid WHERE inhparent = 'shard.event'::regclass";
    let names: Vec<String> = sqlx::query_scalar(sql).fetch_all(conn).await?;
    let mut partitions: Vec<_> = names.iter().filter_map(|name| Partition::from_table_name(name)).collect();
    partitions.sort_unstable();
    Ok(partitions)
}

/// Those whose rows of history could not be changed under a publication.
pub async fn without_replica_identity(conn: &mut Conn) -> Result<Vec<Partition>> {
    let sql = "SELECT relname::text FROM pg_inherits JOIN pg_class ON oid = inhrelid
               WHERE inhparent = 'shard.history'::regclass AND relreplident = 'd'";
    let names: Vec<String> = sqlx::query_scalar(sql).fetch_all(conn).await?;
    Ok(names.iter().filter_map(|name| Partition::from_table_name(name)).collect())
}

/// History has no key to serve as one, and a partition does not inherit the setting.
pub async fn add_replica_identity(tx: &mut Conn, partition: Partition) -> Result<()> {
    set_lock_timeout(tx, SHORT_LOCK_TIMEOUT).await?;
    run(tx, format!("ALTER TABLE shard.history_{partition} REPLICA IDENTITY FULL")).await
}

/// Lets one node at a time change the set of partitions.
pub async fn lock_layout(tx: &mut Conn) -> Result<()> {
    lock(tx, LAYOUT_LOCK).await
}

/// The newest event of the default partitions that `partition` would have to hold.
pub async fn newest_in_default(conn: &mut Conn, partition: Partition) -> Result<Option<EventId>> {
    let sql = "SELECT id FROM shard.event_rest WHERE id >= $1 AND id < $2
               UNION ALL SELECT event_id FROM shard.history_rest WHERE event_id >= $1 AND event_id < $2
               ORDER BY 1 DESC LIMIT 1";
    let range = partition.range();
    Ok(sqlx::query_scalar(sql).bind(range.first).bind(range.end).persistent(false).fetch_optional(conn).await?)
}

/// Attaching a table, unlike creating it as a partition, does not lock the parent against writers.
pub async fn create(tx: &mut Conn, partition: Partition) -> Result<()> {
    let EventRange { first, end } = partition.range();
    set_lock_timeout(tx, LONG_LOCK_TIMEOUT).await?;
    for parent in ["shard.event", "shard.history"] {
        run(tx, format!("CREATE TABLE {parent}_{partition} (LIKE {parent} INCLUDING ALL)")).await?;
    }
    run(tx, "LOCK shard.event_rest, shard.history_rest IN SHARE UPDATE EXCLUSIVE MODE".into()).await?;
    add_replica_identity(tx, partition).await?;
    set_lock_timeout(tx, SHORT_LOCK_TIMEOUT).await?;
    for parent in ["shard.event", "shard.history"] {
        let bounds = format!("FROM ('{first}') TO ('{end}')");
        run(tx, format!("ALTER TABLE {parent} ATTACH PARTITION {parent}_{partition} FOR VALUES {bounds}")).await?;
    }
    Ok(())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DropResult {
    /// Commit the transaction. After the others, roll it back.
    Done,
    Locked,
    TooMuchRetained,
}

/// Drops the pair, moving the retained events and whatever is pending by now to the default partitions.
pub async fn drop(
    tx: &mut Conn,
    partition: Partition,
    mut retained: RetainedEvents,
    searched_at: Time,
) -> Result<DropResult> {
    lock_layout(tx).await?;
    if !list(tx).await?.contains(&partition) {
        return Ok(DropResult::Done);
    }
    match lock_out_writers(tx, partition).await {
        Err(error) if error.code == LOCKED => return Ok(DropResult::Locked),
        Err(error) => return Err(error),
        Ok(false) => return Ok(DropResult::TooMuchRetained),
        Ok(true) => {}
    }
    // Since the retained events were found, a replay or a slow commit may have added to the queue. Nothing can now.
    retained.add_pending(tx, partition).await?;
    retained.add_replayed(tx, partition, searched_at).await?;
    if retained.too_many() || retained::awaits_recovery(tx, partition, searched_at).await? {
        return Ok(DropResult::TooMuchRetained);
    }
    let (tenants, events) = retained.columns();
    for (parent, id) in [("shard.event", "id"), ("shard.history", "event_id")] {
        run(tx, format!("ALTER TABLE {parent} DETACH PARTITION {parent}_{partition}")).await?;
        let copy = format!(
            "INSERT INTO {parent} SELECT copied.* FROM unnest($1, $2) retained (tenant, event), LATERAL (
                 SELECT * FROM {parent}_{partition} WHERE tenant_id = retained.tenant AND {id} = retained.event OFFSET 0
             ) copied"
        );
        sqlx::query(AssertSqlSafe(copy)).bind(&tenants).bind(&events).persistent(false).execute(&mut *tx).await?;
        run(tx, format!("DROP TABLE {parent}_{partition}")).await?;
    }
    Ok(DropResult::Done)
}

/// `false` if nothing may be removed.
async fn lock_out_writers(tx: &mut Conn, partition: Partition) -> Result<bool> {
    let children = format!("shard.event_{partition}, shard.history_{partition}, shard.event_rest, shard.history_rest");
    let all = format!("ONLY shard.event, ONLY shard.history, {children}");
    // This first lock cancels autovacuum while everyone else goes on.
    set_lock_timeout(tx, LONG_LOCK_TIMEOUT).await?;
    run(tx, format!("LOCK {all} IN SHARE UPDATE EXCLUSIVE MODE")).await?;
    if !lock_for_removal(tx).await? {
        return Ok(false);
    }
    set_lock_timeout(tx, SHORT_LOCK_TIMEOUT).await?;
    run(tx, format!("LOCK {all} IN ACCESS EXCLUSIVE MODE")).await.map(|()| true)
}

/// Names and bounds cannot be parameters. They are made from numbers alone.
async fn run(conn: &mut Conn, sql: String) -> Result<()> {
    sqlx::query(AssertSqlSafe(sql)).persistent(false).execute(conn).await?;
    Ok(())
}
