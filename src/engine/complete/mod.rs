//! Records finished attempts in batches. It keeps each until the database has it.
//!
//! Nearly all go into a `shared` statement. One that needs more, or whose batch met a lock or a fault, is recorded
//! `alone`, in its tenant's turn. The scheduler bounds how many of a tenant's are unrecorded.

mod alone;
mod records;
mod shared;

use std::{collections::HashMap, mem, sync::Arc, time::Duration};

use derive_new::new;
use tokio::time::{sleep, timeout};

use super::{
    dispatch::{CompletionQueue, Dispatcher, SharedQueue},
    enqueue::Enqueuer,
    job::FinishedAttempt,
    progress::{CHECK_EVERY, PAUSE_AFTER_FAULT, Progress},
    stats::StatsRecorder,
};
use crate::{
    error::{ErrorKind, Result},
    model::{ids::TenantId, schedule::Schedule},
    store::{
        Db, DedicatedConn, LOCKED,
        queue::{self, BusyOrderLocks, Release},
        tenant_cache::TenantCache,
    },
};

pub const LONE_WORKERS: usize = 3;
/// Larger batches cost the database less. Only a crash within this time repeats an attempt.
const LINGER: Duration = Duration::from_millis(20);
const BATCH: usize = 2000;
const LONE_BATCH: usize = 250;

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
    busy_locks: BusyOrderLocks,
}

/// Tells the scheduler when dropped, so that even a panic cannot leave a tenant's share taken for ever.
struct Taken<'a> {
    completer: &'a Completer,
    counts: HashMap<TenantId, usize>,
}

impl<'a> Taken<'a> {
    fn new(completer: &'a Completer, tenants: impl Iterator<Item = TenantId>) -> Self {
        let mut counts = HashMap::new();
        tenants.for_each(|tenant| *counts.entry(tenant).or_default() += 1);
        Self { completer, counts }
    }

    fn pass_on(&mut self, attempt: FinishedAttempt) {
        let tenant = attempt.job.recipient.tenant.id;
        self.counts.entry(tenant).and_modify(|count| *count -= 1);
        self.completer.queue.alone.push(tenant, attempt);
    }
}

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        let counts = self.counts.drain();
        self.completer
            .dispatcher
            .schedule(|scheduler, _| counts.for_each(|(tenant, count)| scheduler.recorded(tenant, count)));
    }
}

fn tenants_of(attempts: &[FinishedAttempt]) -> impl Iterator<Item = TenantId> {
    attempts.iter().map(|attempt| attempt.job.recipient.tenant.id)
}

impl Completer {
    pub async fn run_unordered(self: Arc<Self>) -> Result<()> {
        self.run_shared(&self.queue.unordered, LINGER).await
    }

    pub async fn run_ordered(self: Arc<Self>) -> Result<()> {
        self.run_shared(&self.queue.ordered, Duration::ZERO).await
    }

    async fn run_shared(&self, queue: &SharedQueue, linger: Duration) -> Result<()> {
        let mut connection = self.db.dedicated().giving_way_to_locks();
        loop {
            queue.progress.probe_if_failing(&mut connection).await;
            let (attempts, releases) = queue.waiting.lock().lengths();
            if attempts + releases == 0 {
                queue.progress.idle();
                timeout(CHECK_EVERY, queue.arrived.notified()).await.ok();
                continue;
            }
            if attempts < BATCH && !linger.is_zero() {
                sleep(linger).await;
            }
            let (attempts, releases) = queue.waiting.lock().take_batch(BATCH);
            let mut taken =
                Taken::new(self, tenants_of(&attempts).chain(releases.iter().map(|release| release.tenant)));
            if !attempts.is_empty() {
                self.settle_shared(&mut taken, &mut connection, &queue.progress, attempts).await;
            }
            for leases in releases.chunks(BATCH) {
                self.release(&mut connection, &queue.progress, leases).await;
            }
        }
    }

    async fn settle_shared(
        &self,
        taken: &mut Taken<'_>,
        connection: &mut DedicatedConn,
        progress: &Progress,
        mut attempts: Vec<FinishedAttempt>,
    ) {
        // Neighbours in the indexes go together, while their pages are in the processor's cache.
        attempts.sort_by_cached_key(|FinishedAttempt { job, .. }| {
            (job.recipient.tenant.id, job.recipient.endpoint.id, job.event_id)
        });
        let mut warned = false;
        let busy_locks = &self.busy_locks;
        let order_lock = |FinishedAttempt { job, .. }: &FinishedAttempt| {
            job.ordering_key.is_some().then_some(job.recipient.tenant.id)
        };
        let recorded = loop {
            let would_wait =
                |attempt: &mut FinishedAttempt| order_lock(attempt).is_some_and(|id| busy_locks.contains(id));
            attempts.extract_if(.., would_wait).for_each(|attempt| taken.pass_on(attempt));
            if attempts.is_empty() {
                return progress.idle();
            }
            let input = (self, &attempts);
            let error = match connection
                .run(input, |conn, (this, attempts)| Box::pin(this.record_shared(conn, attempts)))
                .await
            {
                Ok(recorded) => {
                    progress.succeeded();
                    break recorded;
                }
                Err(error) => error,
            };
            progress.failed(&error);
            if error.code == LOCKED
                && busy_locks.find_among(connection, attempts.iter().filter_map(order_lock).collect()).await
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
            sleep(PAUSE_AFTER_FAULT).await;
        };
        attempts.into_iter().zip(recorded).filter(|(_, recorded)| !recorded).for_each(|(rest, _)| taken.pass_on(rest));
    }

    async fn release(&self, connection: &mut DedicatedConn, progress: &Progress, leases: &[Release]) {
        loop {
            match connection.run(leases, |conn, leases| Box::pin(queue::release(conn, leases))).await {
                Ok(freed) => {
                    progress.idle();
                    return freed
                        .into_iter()
                        .for_each(|(tenant, endpoint, due)| self.dispatcher.wake(tenant, endpoint, due));
                }
                Err(error) if error.kind == ErrorKind::Unavailable => {
                    progress.failed(&error);
                    sleep(PAUSE_AFTER_FAULT).await;
                }
                Err(error) => return tracing::error!(%error, "cannot give leases back; they will run out"),
            }
        }
    }

    pub async fn run_alone(self: Arc<Self>) -> Result<()> {
        loop {
            self.queue.alone.serve_next(LONE_BATCH, |attempts| self.settle_alone(attempts)).await;
        }
    }

    async fn settle_alone(&self, attempts: Vec<FinishedAttempt>) {
        let _taken = Taken::new(self, tenants_of(&attempts));
        let Some(tenant) = tenants_of(&attempts).next() else { return };
        let (mut parts, mut warned) = (vec![&attempts[..]], false);
        while let Some(part) = parts.pop() {
            match self.record_alone(tenant, part).await {
                Ok(()) => {}
                Err(error) if error.kind == ErrorKind::Unavailable => {
                    if !mem::replace(&mut warned, true) {
                        tracing::warn!(%error, %tenant, attempts = part.len(), "cannot record attempts yet; keeping them");
                    }
                    parts.push(part);
                    sleep(PAUSE_AFTER_FAULT).await;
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
