//! Deletes the copy of a tenant that is not in use, and cleans up after moves that have stopped.

use std::time::Duration;

use crate::model::Result;
use crate::store::moving::{self, Move, rows};
use crate::store::{Db, history::EventRange, retention::purge, tenant};

const EVENTS_PER_DELETE: i64 = 2000;
const EVENTS_PER_COUNT: i64 = 1_000_000;
/// A switch that has not begun by then never will.
const MAX_HOLD: Duration = Duration::from_secs(5);
/// Until then retention waits in the target.
const ABANDONED_AFTER: Duration = Duration::from_mins(10);

pub(super) async fn count_events(db: &Db, run: Move) -> Result<u64> {
    let (mut count, mut left) = (0, EventRange::ALL);
    while left.first < left.end {
        let mut tx = db.begin_on_indexes().await?;
        let part = purge::next_events(&mut tx, run.tenant, left, EVENTS_PER_COUNT).await?;
        count += rows::count_events(&mut tx, run.tenant, part).await?;
        left.first = part.end;
    }
    Ok(count)
}

/// Ends the move. `report` is told how many events are deleted, of how many.
pub(super) async fn unused_copy(db: &Db, run: Move, report: &(dyn Fn(u64, u64) + Sync)) -> Result<()> {
    let db = db.of_shard(run.shard);
    let begin = async || {
        let mut tx = db.begin_on_indexes().await?;
        moving::renew(&mut tx, run).await.map(|_| tx)
    };
    let (all, mut done, mut left) = (count_events(&db, run).await?, 0, EventRange::ALL);
    while left.first < left.end {
        report(all.min(done), all);
        let mut tx = begin().await?;
        let part = purge::next_events(&mut tx, run.tenant, left, EVENTS_PER_DELETE).await?;
        rows::delete_events(&mut tx, run.tenant, part).await?;
        tx.commit().await?;
        (left.first, done) = (part.end, done + EVENTS_PER_DELETE.unsigned_abs());
    }
    let mut last_key = Some(Vec::new());
    while let Some(after) = last_key {
        let mut tx = begin().await?;
        last_key = rows::delete_keys(&mut tx, run.tenant, &after).await?;
        if last_key.is_none() {
            moving::finish(&mut tx, run.tenant).await?;
        }
        tx.commit().await?;
    }
    Ok(())
}

/// Lets a tenant go on in its old shard, if its move stopped between the hold and the switch.
pub async fn release_abandoned_holds(db: &Db) -> Result<()> {
    let silent = moving::silent(&mut *db.conn().await?, MAX_HOLD).await?;
    let mut outcome = Ok(());
    for (id, _) in silent.into_iter().filter(|(_, is_held)| *is_held) {
        let releasing = async {
            moving::release_hold(&mut *tenant::shard_of(db, id).await?.conn().await?, id, db.now() - MAX_HOLD).await
        };
        match releasing.await {
            Ok(true) => tracing::warn!(tenant = %id, "a move has stopped, so the tenant goes on in its old shard"),
            Ok(false) => {}
            Err(error) => outcome = Err(error),
        }
    }
    outcome
}

pub async fn end_abandoned_moves(db: &Db) -> Result<()> {
    let silent = moving::silent(&mut *db.conn().await?, ABANDONED_AFTER).await?;
    for (id, _) in silent.into_iter().filter(|(_, is_held)| !is_held) {
        let abandoned = moving::take_over(&mut *db.conn().await?, id, ABANDONED_AFTER).await?;
        if let Some(run) = abandoned {
            unused_copy(db, run, &|_, _| {}).await?;
        }
    }
    Ok(())
}
