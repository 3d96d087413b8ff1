//! Retention: dropping partitions where that is cheap, and deleting rows where it is not.

use std::time::Duration;

use chrono::TimeDelta;
use uuid::Uuid;

use super::layout::Layout;
use crate::model::{EventId, Result, TenantId, Time, email, interval::Interval, limits::IDEMPOTENT_FOR};
use crate::store::retention::aged::{self, Aged};
use crate::store::retention::partition::{self, DropResult, Partition};
use crate::store::retention::retained::{self, RetainedEvents};
use crate::store::{Db, idempotency::PUBLISHER_KEY_LIFE, retention::sweep};

const EVENTS_PER_SWEEP: i64 = 500;
const ROWS_PER_DELETE: i64 = 5000;
/// 128 MB.
const PAGES_PER_SCAN: i64 = 16_384;
const LOCK_TRIES: u32 = 3;
/// Lets the writers that queued behind a failed try catch up.
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(700);
/// A replay is noted with the time at which its transaction began.
const REPLAY_COMMITS_WITHIN: Duration = Duration::from_secs(2);
/// Who changed what is worth more than payloads, and is small.
const MIN_AUDIT: TimeDelta = TimeDelta::days(90);
const BULK_RECOVERY_KEPT: TimeDelta = TimeDelta::days(7);

pub async fn expire_events(db: &Db, layout: Layout) -> Result<()> {
    let cutoff = db.now() - layout.retention;
    // In this job, so that none goes while it searches.
    delete_aged(db, Aged::Replays, cutoff - REPLAY_COMMITS_WITHIN).await?;
    let partitions = partition::list(&mut *db.conn().await?).await?;
    for partition in partitions.into_iter().filter(|partition| partition.from < cutoff) {
        if partition.to <= cutoff && try_drop(db, partition, cutoff).await? {
            continue;
        }
        // Retained events become fewer as they expire, so a partition gets some time to become droppable. One that
        // was made under a longer retention is overdue long before its end.
        if cutoff - partition.from > layout.width * 3 {
            sweep(db, Some(partition), cutoff).await?;
        }
    }
    sweep(db, None, cutoff).await?;
    while sweep::delete_orphans(&mut *db.conn().await?, cutoff, ROWS_PER_DELETE).await? > 0 {}
    Ok(())
}

/// Returns whether the partition is gone.
async fn try_drop(db: &Db, partition: Partition, cutoff: Time) -> Result<bool> {
    let searched_at = db.now() - REPLAY_COMMITS_WITHIN;
    let Some(retained) = find_retained(db, partition, cutoff, searched_at).await? else { return Ok(false) };
    for _ in 0..LOCK_TRIES {
        let mut tx = db.begin_on_indexes().await?;
        match partition::drop(&mut tx, partition, retained.clone(), searched_at).await? {
            DropResult::Done => return tx.commit().await.map(|()| true),
            DropResult::TooMuchRetained => return Ok(false),
            DropResult::Locked => drop(tx),
        }
        tokio::time::sleep(PAUSE_BETWEEN_TRIES).await;
    }
    tracing::warn!(%partition, "an expired partition stays for now: a backup or a long transaction holds a lock");
    Ok(false)
}

/// `None` if there is too much to copy.
async fn find_retained(
    db: &Db,
    partition: Partition,
    cutoff: Time,
    searched_at: Time,
) -> Result<Option<RetainedEvents>> {
    let mut retained = RetainedEvents::default();
    let mut conn = db.begin_on_indexes().await?;
    if retained::awaits_recovery(&mut conn, partition, searched_at).await? {
        return Ok(None);
    }
    // The queue comes first: a delivery that leaves it meanwhile may land on a page that has been read.
    retained.add_pending(&mut conn, partition).await?;
    drop(conn);
    let pages = retained::history_pages(&mut *db.conn().await?, partition).await?;
    for first in (0..pages).step_by(PAGES_PER_SCAN as usize) {
        if retained.too_many() {
            break;
        }
        retained.add_recent(&mut *db.conn().await?, partition, first..first + PAGES_PER_SCAN, cutoff).await?;
    }
    let too_much = retained.too_many() || retained.too_large(&mut *db.begin_on_indexes().await?, partition).await?;
    Ok((!too_much).then_some(retained))
}

/// Deletes the expired events of a partition, or of the default one.
async fn sweep(db: &Db, partition: Option<Partition>, cutoff: Time) -> Result<()> {
    let young = EventId::first_at(cutoff);
    let mut position = (TenantId(Uuid::nil()), EventId(Uuid::nil()));
    loop {
        let mut events =
            sweep::events_after(&mut *db.begin_on_indexes().await?, partition, position, EVENTS_PER_SWEEP).await?;
        position = match events.last() {
            None => return Ok(()),
            // The rest of this tenant's events are younger still.
            Some(&(tenant, event)) if event >= young => (tenant, EventId(Uuid::max())),
            Some(&last) => last,
        };
        events.retain(|(_, event)| *event < young);
        if !events.is_empty() {
            let mut tx = db.begin_on_indexes().await?;
            sweep::delete_expired(&mut tx, partition, &events, cutoff).await?;
            tx.commit().await?;
        }
    }
}

pub async fn expire_keys(db: &Db) -> Result<()> {
    delete_aged(db, Aged::IdempotencyKeys, db.now()).await
}

pub async fn expire_aged_rows(db: &Db, layout: Layout) -> Result<()> {
    let now = db.now();
    let audit = now - layout.retention.max(MIN_AUDIT);
    let stats = Interval::ALL.map(|each| (Aged::Stats { seconds: each.seconds() }, each.floor(now - each.kept_for())));
    let others = [
        (Aged::Tokens, now),
        (Aged::ServerKeys, now),
        (Aged::Requests, now - IDEMPOTENT_FOR),
        // Long since full, as one that is missing is.
        (Aged::TokenBuckets, now - TimeDelta::hours(1)),
        (Aged::Audit, audit),
        (Aged::Broadcasts, now - PUBLISHER_KEY_LIFE),
        (Aged::BulkRecoveries, now - BULK_RECOVERY_KEPT),
    ];
    for (rows, cutoff) in others.into_iter().chain(stats) {
        delete_aged(db, rows, cutoff).await?;
    }
    delete_aged(db, Aged::EmailRecipients, now - email::MAX_WAIT).await
}

async fn delete_aged(db: &Db, rows: Aged, cutoff: Time) -> Result<()> {
    loop {
        let mut tx = db.begin_on_indexes().await?;
        let deleted = aged::delete(&mut tx, rows, cutoff, ROWS_PER_DELETE).await?;
        tx.commit().await?;
        if deleted < ROWS_PER_DELETE.unsigned_abs() {
            return Ok(());
        }
    }
}
