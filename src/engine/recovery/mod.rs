//! Runs every stored recovery, a batch at a time.

pub mod batch;
pub mod missing;

use std::{sync::Arc, time::Duration};

use chrono::TimeDelta;
use derive_new::new;

use super::{dispatch::Dispatcher, nodes::Nodes};
use crate::fair::{Resource, Threads};
use crate::model::{EndpointState, Result, ShardId, Tenant};
use crate::store::history::recovery::{self, Recovery};
use crate::store::{Db, Freshness, TenantCache};

/// Batches grow while half of one is sent sooner than this, and shrink once that takes four times as long.
const BATCH_TIME: TimeDelta = TimeDelta::milliseconds(200);
const RECOVERIES_PER_ROUND: i64 = 32;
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
    /// Bounds the memory of all searches for missing deliveries together.
    #[new(value = "Resource::new(missing::PAGES)")]
    pages: Resource,
}

impl Recoverer {
    pub async fn run(self: Arc<Self>, shard: ShardId) -> Result<()> {
        let (mut pause, state, db) = (MAX_PAUSE, self.db.shard(shard).await?, self.db.of_shard(shard));
        loop {
            tokio::time::sleep(pause).await;
            let is_needed = state.may_have_recoveries() && state.check().is_ok();
            let worked = is_needed && self.nodes.leads_in("recovery", shard) && self.round(&db).await?;
            pause = if worked { MIN_PAUSE } else { (pause * 2).min(MAX_PAUSE) };
        }
    }

    /// Returns whether any recovery was ready.
    async fn round(&self, db: &Db) -> Result<bool> {
        let ready = recovery::ready_for_batch(&mut *db.begin_on_indexes().await?, RECOVERIES_PER_ROUND).await?;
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
        }
        Ok(!ready.is_empty())
    }

    async fn advance(&self, db: &Db, tenant: Option<&Tenant>, recovery: &Recovery) -> Result<()> {
        let endpoint = tenant.and_then(|tenant| tenant.endpoint(recovery.endpoint_id));
        let Some(endpoint) = endpoint.filter(|endpoint| endpoint.state != EndpointState::Disabled) else {
            // What is left stays as it is, for another recovery.
            return recovery::delete(&mut *db.conn().await?, recovery.id).await;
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
        self.queue(batch, tx, endpoint, Recovery { batch: size, ..recovery.clone() }).await
    }
}
