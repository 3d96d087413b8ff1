//! Records finished attempts in batches. It keeps each until the database has it.
//!
//! Nearly all go into a `shared` statement. One that needs more, or whose batch met a lock or an error, is recorded
//! `per_tenant`, in a transaction. The scheduler bounds how many of a tenant's are unrecorded.

mod per_tenant;
mod records;
mod release;
mod shared;

use std::{collections::HashMap, mem, sync::Arc, time::Duration};

use derive_new::new;
use tokio::time::{sleep, timeout};

use super::dispatch::{CompletionQueue, Dispatcher, SharedQueue};
use super::progress::{CHECK_EVERY, PAUSE_AFTER_ERROR, Progress};
use super::{enqueue::Enqueuer, job::FinishedAttempt, stats::StatsRecorder};
use crate::fair::WorkQueue;
use crate::model::{ErrorKind, Result, Schedule, ShardId, TenantId, shard::PerShard};
use crate::store::queue::{BusyOrderLocks, Release};
use crate::store::{Db, LOCKED, TenantCache};

pub const PER_TENANT_WORKERS: usize = 3;
/// Larger batches cost the database less. Only a crash within this time repeats an attempt.
const LINGER: Duration = Duration::from_millis(20);
/// Each shard gets only its part of the attempts, so with several it waits up to this many times as long.
const MAX_LINGERS: u32 = 4;
const BATCH: usize = 2000;
const PER_TENANT_BATCH: usize = 250;

#[derive(new)]
pub struct Completer {
    db: Db,
    tenants: Arc<TenantCache>,
    queue: Arc<CompletionQueue>,
    dispatcher: Arc<Dispatcher>,
    enqueuer: Arc<Enqueuer>,
    stats: Arc<StatsRecorder>,
    default_schedule: Schedule,
    #[new(default)]
    busy_locks: PerShard<BusyOrderLocks>,
    /// Leases to give back whose rows may have moved.
    #[new(default)]
    unmatched: PerShard<WorkQueue<Release>>,
}

/// Tells the scheduler when dropped, so that even a panic cannot leave a tenant's share taken for ever.
struct RecordingGuard<'a> {
    completer: &'a Completer,
    shard: ShardId,
    counts: HashMap<TenantId, usize>,
}

impl<'a> RecordingGuard<'a> {
    fn new(completer: &'a Completer, shard: ShardId, tenants: impl Iterator<Item = TenantId>) -> Self {
        let mut counts = HashMap::new();
        tenants.for_each(|tenant| *counts.entry(tenant).or_default() += 1);
        Self { completer, shard, counts }
    }

    fn requeue(&mut self, attempt: FinishedAttempt) {
        let tenant = attempt.job.tenant_id();
        self.counts.entry(tenant).and_modify(|count| *count -= 1);
        self.completer.queue.0[self.shard].per_tenant.push(tenant, attempt);
    }
}

impl Drop for RecordingGuard<'_> {
    fn drop(&mut self) {
        let (shard, counts) = (self.shard, self.counts.drain());
        let dispatcher = &self.completer.dispatcher;
        dispatcher.schedule(|scheduler, _| counts.for_each(|(tenant, count)| scheduler.recorded(shard, tenant, count)));
    }
}

fn tenants_of(attempts: &[FinishedAttempt]) -> impl Iterator<Item = TenantId> {
    attempts.iter().map(|attempt| attempt.job.tenant_id())
}

impl Completer {
    pub async fn run_unordered(self: Arc<Self>, shard: ShardId) -> Result<()> {
        self.run_shared(shard, &self.queue.0[shard].unordered, LINGER).await
    }

    pub async fn run_ordered(self: Arc<Self>, shard: ShardId) -> Result<()> {
        self.run_shared(shard, &self.queue.0[shard].ordered, Duration::ZERO).await
    }

    async fn run_shared(&self, shard: ShardId, queue: &SharedQueue, linger: Duration) -> Result<()> {
        let db = &self.db.of_shard(shard);
        loop {
            queue.progress.probe_if_failing(db).await;
            let (attempts, releases) = queue.waiting.lock().lengths();
            if attempts + releases == 0 {
                queue.progress.idle();
                timeout(CHECK_EVERY, queue.arrived.notified()).await.ok();
                continue;
            }
            if attempts < BATCH && !linger.is_zero() {
                sleep(linger * (self.db.shard_count() as u32).min(MAX_LINGERS)).await;
            }
            let (attempts, releases) = queue.waiting.lock().take_batch(BATCH);
            let mut guard = RecordingGuard::new(
                self,
                shard,
                tenants_of(&attempts).chain(releases.iter().map(|release| release.tenant)),
            );
            if !attempts.is_empty() {
                self.complete_shared(&mut guard, db, &queue.progress, attempts).await;
            }
            for leases in releases.chunks(BATCH) {
                self.release(db, &queue.progress, leases).await;
            }
        }
    }

    async fn complete_shared(
        &self,
        guard: &mut RecordingGuard<'_>,
        db: &Db,
        progress: &Progress,
        mut attempts: Vec<FinishedAttempt>,
    ) {
        // Neighbours in the indexes go together, while their pages are in the processor's cache.
        attempts.sort_by_cached_key(|FinishedAttempt { job, .. }| (job.tenant_id(), job.endpoint_id(), job.event_id));
        let mut warned = false;
        let busy_locks = &self.busy_locks[guard.shard];
        let order_lock =
            |FinishedAttempt { job, .. }: &FinishedAttempt| job.ordering_key.is_some().then_some(job.tenant_id());
        let recorded = loop {
            let would_wait =
                |attempt: &mut FinishedAttempt| order_lock(attempt).is_some_and(|id| busy_locks.contains(id));
            attempts.extract_if(.., would_wait).for_each(|attempt| guard.requeue(attempt));
            if attempts.is_empty() {
                return progress.idle();
            }
            let error = match self.record_shared(db, &attempts).await {
                Ok(recorded) => {
                    progress.succeeded();
                    break recorded;
                }
                Err(error) => error,
            };
            progress.failed(&error);
            if error.code == LOCKED && busy_locks.find_among(db, attempts.iter().filter_map(order_lock).collect()).await
            {
                continue;
            }
            if error.kind != ErrorKind::Unavailable || error.code == LOCKED {
                tracing::debug!(%error, "a batch of attempts failed; they are recorded tenant by tenant");
                break vec![false; attempts.len()];
            }
            if !mem::replace(&mut warned, true) {
                tracing::warn!(%error, attempts = attempts.len(), "cannot record attempts yet; keeping them");
            }
            sleep(PAUSE_AFTER_ERROR).await;
        };
        attempts.into_iter().zip(recorded).filter(|(_, recorded)| !recorded).for_each(|(rest, _)| guard.requeue(rest));
    }

    pub async fn run_per_tenant(self: Arc<Self>, shard: ShardId) -> Result<()> {
        loop {
            self.queue.0[shard]
                .per_tenant
                .serve_next(PER_TENANT_BATCH, |attempts| self.complete_per_tenant(shard, attempts))
                .await;
        }
    }

    async fn complete_per_tenant(&self, shard: ShardId, attempts: Vec<FinishedAttempt>) {
        let _guard = RecordingGuard::new(self, shard, tenants_of(&attempts));
        let Some(tenant) = tenants_of(&attempts).next() else { return };
        let (mut parts, mut warned) = (vec![&attempts[..]], false);
        while let Some(part) = parts.pop() {
            match self.record_per_tenant(tenant, part).await {
                Ok(()) => {}
                Err(error) if error.kind == ErrorKind::Unavailable => {
                    if !mem::replace(&mut warned, true) {
                        tracing::warn!(%error, %tenant, attempts = part.len(), "cannot record attempts yet; keeping them");
                    }
                    parts.push(part);
                    sleep(PAUSE_AFTER_ERROR).await;
                }
                Err(_) if part.len() > 1 => parts.extend(part.chunks(part.len().div_ceil(2))),
                Err(error) => {
                    let delivery = part[0].job.id();
                    tracing::error!(%error, %delivery, "cannot record an attempt; it is made again when its lease ends");
                }
            }
        }
    }
}
