//! How wide partitions are, and creating them before they are needed.

use std::time::Duration;

use chrono::TimeDelta;

use crate::model::{Result, Time};
use crate::store::Db;
use crate::store::retention::partition::{self, Partition};

/// More partitions would free space sooner, but every look-up without a time visits them all.
const PARTITIONS_PER_RETENTION: i32 = 10;
const MIN_WIDTH: TimeDelta = TimeDelta::seconds(2);
const MAX_WIDTH: TimeDelta = TimeDelta::days(90);
/// Time to attach a partition before the first event that belongs in it.
const HEAD_START: TimeDelta = TimeDelta::seconds(2);

#[derive(Clone, Copy)]
pub struct Layout {
    pub retention: TimeDelta,
    pub width: TimeDelta,
}

impl Layout {
    pub fn new(retention: Duration) -> Self {
        let retention = TimeDelta::milliseconds(retention.as_millis() as i64);
        let width = TimeDelta::seconds((retention / PARTITIONS_PER_RETENTION).num_seconds());
        Self { retention, width: width.clamp(MIN_WIDTH, MAX_WIDTH) }
    }

    /// How often to look for expired events.
    pub fn period(self) -> Duration {
        Duration::from_secs((self.width / 4).num_seconds().clamp(1, 3600).unsigned_abs())
    }

    /// How far past `now` partitions should reach.
    fn horizon(self, now: Time) -> Time {
        now + self.width + HEAD_START * 2
    }
}

pub async fn create_ahead(db: &Db, layout: Layout) -> Result<()> {
    let horizon = layout.horizon(db.now());
    let mut reach = partition::list(&mut *db.conn().await?).await?.last().map(|last| last.to);
    while reach.is_none_or(|reach| reach < horizon) {
        reach = Some(create_next(db, layout, horizon).await?);
    }
    // During an upgrade, a node of release 0.1.0 may have created one after the migration.
    let lacking = partition::without_replica_identity(&mut *db.conn().await?).await?;
    for partition in lacking {
        let mut tx = db.begin().await?;
        partition::add_replica_identity(&mut tx, partition).await?;
        tx.commit().await?;
    }
    Ok(())
}

/// Returns how far partitions reach afterwards.
async fn create_next(db: &Db, layout: Layout, horizon: Time) -> Result<Time> {
    let mut tx = db.begin().await?;
    partition::lock_layout(&mut tx).await?;
    let reach = partition::list(&mut tx).await?.last().map_or(Time::UNIX_EPOCH, |last| last.to);
    if reach >= horizon {
        return Ok(reach);
    }
    let starting = |from: Time| Partition { from, to: from + layout.width };
    let mut next = starting(reach.max(db.now() - TimeDelta::seconds(1)));
    // Rows that fell into the default partitions stay there, and are swept when they expire.
    while let Some(newest) = partition::newest_in_default(&mut tx, next).await? {
        next = starting(newest.accepted_at().max(db.now()) + HEAD_START);
    }
    partition::create(&mut tx, next).await?;
    tx.commit().await?;
    tracing::debug!(from = %next.from, to = %next.to, "created a partition");
    Ok(next.to)
}
