//! Moves a tenant to another shard while it is in use.
//!
//! Passes `copy` what is finished, each what the one before has left. Then the tenant is held, and one transaction takes
//! the rest and switches it. Until that commits the source has everything, so a move can end anywhere.

mod copy;
pub mod discard;

use std::time::{Duration, Instant};

use serde_json::json;

use self::copy::Copying;
use crate::model::{Error, Result, ShardId, TenantId, Time};
use crate::store::audit::{self, NewAuditEntry};
use crate::store::moving::{self, Move};
use crate::store::{Db, retention};

/// After a pass this short, little is left for the switch.
const SHORT_PASS: Duration = Duration::from_secs(1);
const MAX_PASSES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    DiscardingEarlierCopy,
    Copying,
    Switching,
    DeletingSource,
}

/// Is told the stage, and how many of its events are done, of how many.
pub type Report<'a> = &'a (dyn Fn(Stage, u64, u64) + Sync);

pub struct Moved {
    pub from: ShardId,
    /// How long its publishers were refused.
    pub held_for: Duration,
}

/// First ends any earlier move of the tenant, and deletes what that has left.
pub async fn move_tenant(db: &Db, tenant: TenantId, target: ShardId, report: Report<'_>) -> Result<Moved> {
    let earlier = moving::take_over(&mut *db.conn().await?, tenant, Duration::ZERO).await?;
    if let Some(earlier) = earlier {
        moving::release_any_hold(&mut *db.conn().await?, tenant).await?;
        discard::unused_copy(db, earlier, &|done, all| report(Stage::DiscardingEarlierCopy, done, all))
            .await
            .map_err(|error| error.at(format_args!("deleting what an earlier move left in shard {}", earlier.shard)))?;
    }
    let mut tx = db.begin().await?;
    let from = moving::lock_tenant(&mut tx, tenant).await?;
    if from == target {
        return Ok(Moved { from, held_for: Duration::ZERO });
    }
    let mut run = moving::start(&mut tx, tenant, target).await?;
    tx.commit().await?;

    let mut copying = Copying::prepare(db.of_shard(from), db.shard(target).await?, run, report).await?;
    for _ in 0..MAX_PASSES {
        let began = Instant::now();
        copying.pass().await?;
        if began.elapsed() < SHORT_PASS {
            break;
        }
    }
    report(Stage::Switching, 0, 1);
    let began = Instant::now();
    hold_and_switch(&mut copying, from).await?;
    let held_for = began.elapsed();
    run.shard = from;
    discard::unused_copy(db, run, &|done, all| report(Stage::DeletingSource, done, all)).await?;
    Ok(Moved { from, held_for })
}

async fn hold_and_switch(copying: &mut Copying<'_>, from: ShardId) -> Result<()> {
    let (source, run) = (copying.source.clone(), copying.run);
    let mut tx = source.begin().await?;
    let since = moving::hold(&mut tx, run.tenant).await?;
    moving::renew(&mut tx, run).await?;
    tx.commit().await?;
    let switched = switch(copying, run, from, since).await;
    if switched.is_err()
        && let Err(error) = async { moving::release_hold(&mut *source.conn().await?, run.tenant, since).await }.await
    {
        tracing::warn!(%error, "cannot end the tenant's hold; the servers will, within seconds");
    }
    switched
}

async fn switch(copying: &mut Copying<'_>, run: Move, from: ShardId, held_since: Time) -> Result<()> {
    copying.wait_for_writers().await?;
    let mut tx = copying.begin().await?;
    moving::lock_tenant(&mut tx, run.tenant).await?;
    copying.renew(&mut tx).await?;
    if !moving::is_held_since(&mut tx, run.tenant, held_since).await? {
        return Err(Error::unavailable("hold_ended", "the switch began too late, and a server has ended the hold"));
    }
    copying.take_rest(&mut tx).await?;
    moving::switch(&mut tx, run.tenant, &copying.target).await?;
    // Or a drop in the target that has searched its partition already would not keep what has just become needed.
    copying.source.use_shard(&mut tx, run.shard).await?;
    retention::block_removal(&mut tx).await?;
    retention::note_replay(&mut tx, run.tenant, None).await?;
    let (object, details) = (&run.tenant.to_string(), json!({ "from": from, "to": run.shard }));
    let (tenant, action) = (Some(run.tenant), "tenant.move");
    audit::insert(&mut tx, NewAuditEntry { tenant, actor: "admin", action, object, details, note: None }).await?;
    tx.commit().await
}
