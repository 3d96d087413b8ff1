//! Runs every stored recovery, a batch at a time.

pub mod batch;
mod bulk;
pub mod missing;

use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::TimeDelta;
use derive_new::new;

use super::pace::{Pacer, UnderWay};
use super::{dispatch::Dispatcher, nodes::Nodes};
use crate::fair::{Resource, Threads};
use crate::model::{EndpointState, Result, ShardId, Tenant};
use crate::store::history::bulk_recovery;
use crate::store::history::recovery::{self, Recovery};
use crate::store::{Db, Freshness, TenantCache, remaining};

pub const RECOVERIES_PER_ENDPOINT: i64 = 16;
const JOB: &str = "recovery";
/// Batches grow while half of one is sent sooner than this, and shrink once that takes four times as long.
const BATCH_TIME: TimeDelta = TimeDelta::milliseconds(200);
const RECOVERIES_PER_ROUND: usize = 32;
/// Of bulk recoveries. More start only in a round that has room, so few are under way and each gets its turn soon.
const MIN_STARTS_PER_ROUND: usize = 4;
const MIN_PAUSE: Duration = Duration::from_millis(20);
const MAX_PAUSE: Duration = Duration::from_secs(1);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(5);

#[derive(new)]
pub struct Recoverer {
    db: Db,
    tenants: Arc<TenantCache>,
    threads: Threads,
    nodes: Arc<Nodes>,
    dispatcher: Arc<Dispatcher>,
    pacer: Arc<Pacer>,
    #[new(default)]
    pub bulk: UnderWay,
    /// Bounds the memory of all searches for missing deliveries together.
    #[new(value = "Resource::new(missing::PAGES)")]
    pages: Resource,
}

impl Recoverer {
    pub async fn run(self: Arc<Self>, shard: ShardId) -> Result<()> {
        let (mut pause, state, db) = (MAX_PAUSE, self.db.shard(shard).await?, self.db.of_shard(shard));
        let mut any_in_bulk = self.bulk.subscribe();
        loop {
            tokio::time::timeout(pause, any_in_bulk.changed()).await.ok();
            let has_bulk = *any_in_bulk.borrow_and_update();
            let is_needed = (has_bulk || state.may_have_recoveries()) && state.check().is_ok();
            let mut worked = false;
            if is_needed && self.nodes.leads_in(JOB, shard) {
                let ready = self.round(&db).await?;
                let starts = (RECOVERIES_PER_ROUND - ready).max(MIN_STARTS_PER_ROUND);
                worked = (has_bulk && self.start_bulk_parts(shard, starts).await?) || ready > 0;
            }
            pause = if worked { MIN_PAUSE } else { (pause * 2).min(MAX_PAUSE) };
        }
    }

    /// Returns how many recoveries were ready.
    async fn round(&self, db: &Db) -> Result<usize> {
        let ready = recovery::ready_for_batch(&mut *db.begin_on_indexes().await?, RECOVERIES_PER_ROUND as i64).await?;
        // A tenant's errors may be slow ones, so it has one a round at most.
        let mut failing = Vec::new();
        for recovery in &ready {
            let tenant = recovery.tenant_id;
            if failing.contains(&tenant) {
                continue;
            }
            let (error, only) = match self.tenants.by_id(tenant, Freshness::Current).await {
                Err(error) => (error, None),
                Ok(loaded) => match self.advance(db, loaded.as_deref(), recovery).await {
                    Err(error) => (error, Some(recovery.id)),
                    Ok(()) => continue,
                },
            };
            failing.push(tenant);
            tracing::warn!(%tenant, %error, "a recovery is delayed");
            recovery::postpone(&mut *db.conn().await?, tenant, only, self.db.now() + PAUSE_AFTER_ERROR).await?;
            let delay = format!("tenant {tenant}: {}", remaining::describe(&error));
            bulk_recovery::note_delay(&mut *db.main().conn().await?, tenant, only, &delay).await?;
        }
        Ok(ready.len())
    }

    async fn advance(&self, db: &Db, tenant: Option<&Tenant>, recovery: &Recovery) -> Result<()> {
        let began = Instant::now();
        let endpoint = tenant.and_then(|tenant| tenant.endpoint(recovery.endpoint_id));
        let Some(endpoint) = endpoint.filter(|endpoint| endpoint.state != EndpointState::Disabled) else {
            // What is left stays as it is, for another recovery.
            let mut tx = db.begin().await?;
            recovery::delete(&mut tx, recovery.id).await?;
            bulk_recovery::skip(&mut tx, recovery.id).await?;
            return tx.commit().await;
        };
        let size = match self.db.now() - recovery.fed_at {
            took if took < BATCH_TIME || endpoint.state == EndpointState::Paused => recovery.batch * 2,
            took if took > BATCH_TIME * 4 => recovery.batch / 2,
            _ => recovery.batch,
        };
        let size = size.clamp(batch::min_size(endpoint), batch::MAX_SIZE);
        let batch = self.find_batch(db, endpoint, recovery, size).await?;
        // That an endpoint keeps up with a few deliveries says nothing about many.
        let size = size.min(batch.size().max(recovery.batch));

        let mut tx = self.begin(db, endpoint).await?;
        if !recovery::lock_unchanged(&mut tx, recovery).await? {
            return Ok(());
        }
        if self.queue(batch, tx, endpoint, Recovery { batch: size, ..recovery.clone() }).await? {
            self.pacer.rest(began.elapsed()).await;
        }
        Ok(())
    }
}
