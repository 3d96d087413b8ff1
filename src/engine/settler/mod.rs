//! Records finished attempts in batches. It keeps each until the database has it.
//!
//! Nearly all go into a `shared` statement. One that needs more, or whose batch met a lock or a fault, is recorded
//! `alone`, in its tenant's turn. The scheduler bounds how many of a tenant's are unrecorded.

mod alone;
mod records;
mod shared;

use std::{collections::HashMap, mem, time::Duration};

use parking_lot::Mutex;
use tokio::{
    sync::Notify,
    time::{sleep, timeout},
};

pub use self::records::count;
use super::{
    PAUSE_AFTER_FAULT,
    job::Attempted,
    progress::{CHECK_EVERY, Progress},
};
use crate::{
    app::App,
    error::{ErrorKind, Result},
    fair::{Rotation, Served, WorkQueue},
    model::ids::TenantId,
    store::{
        LOCKED, Line,
        queue::{self, BusyOrderLocks, Release},
    },
};

pub const LONE_WORKERS: usize = 3;
/// Larger batches cost the database less. Only a crash within this time repeats an attempt.
const LINGER: Duration = Duration::from_millis(20);
const BATCH: usize = 2000;
const LONE_BATCH: usize = 250;

#[derive(Default)]
pub struct Inbox {
    unordered: SharedQueue,
    /// Apart, because the next attempt of each waits for it.
    ordered: SharedQueue,
    alone: WorkQueue<Attempted>,
    busy_locks: BusyOrderLocks,
}

#[derive(Default)]
struct SharedQueue {
    waiting: Mutex<Waiting>,
    arrived: Notify,
    progress: Progress,
}

#[derive(Default)]
struct Waiting {
    attempts: Rotation<Attempted>,
    count: usize,
    releases: Vec<Release>,
}

impl Inbox {
    pub fn push(&self, attempted: Attempted) {
        let (tenant, is_ordered) = (attempted.job.target.tenant.id, attempted.job.ordering_key.is_some());
        if attempted.job.extra {
            return self.alone.push(tenant, attempted);
        }
        let queue = if is_ordered { &self.ordered } else { &self.unordered };
        let mut waiting = queue.waiting.lock();
        waiting.attempts.push(tenant.into(), attempted);
        waiting.count += 1;
        if waiting.count == 1 {
            queue.arrived.notify_one();
        }
    }

    pub fn release(&self, leases: Vec<Release>) {
        if !leases.is_empty() {
            self.unordered.waiting.lock().releases.extend(leases);
            self.unordered.arrived.notify_one();
        }
    }

    pub fn readiness(&self) -> Result<(), String> {
        [&self.unordered, &self.ordered].into_iter().try_for_each(|queue| queue.progress.check("recording attempts"))
    }
}

/// Tells the scheduler when dropped, so that even a panic cannot leave a tenant's share taken for ever.
struct Taken<'a> {
    app: &'a App,
    counts: HashMap<TenantId, usize>,
}

impl<'a> Taken<'a> {
    fn new(app: &'a App, tenants: impl Iterator<Item = TenantId>) -> Self {
        let mut counts = HashMap::new();
        tenants.for_each(|tenant| *counts.entry(tenant).or_default() += 1);
        Self { app, counts }
    }

    fn pass_on(&mut self, attempted: Attempted) {
        let tenant = attempted.job.target.tenant.id;
        self.counts.entry(tenant).and_modify(|count| *count -= 1);
        self.app.dispatch.unsettled.alone.push(tenant, attempted);
    }
}

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        let counts = self.counts.drain();
        self.app.dispatch.schedule(|scheduler, _| counts.for_each(|(tenant, count)| scheduler.recorded(tenant, count)));
    }
}

fn tenants_of(attempts: &[Attempted]) -> impl Iterator<Item = TenantId> {
    attempts.iter().map(|attempted| attempted.job.target.tenant.id)
}

pub async fn run_unordered(app: App) -> Result<()> {
    run_shared(&app, &app.dispatch.unsettled.unordered, LINGER).await
}

pub async fn run_ordered(app: App) -> Result<()> {
    run_shared(&app, &app.dispatch.unsettled.ordered, Duration::ZERO).await
}

async fn run_shared(app: &App, queue: &SharedQueue, linger: Duration) -> Result<()> {
    let mut line = app.db.line().giving_way_to_locks();
    loop {
        queue.progress.probe_if_failing(&mut line).await;
        let (attempts, releases) = queue.waiting.lock().lengths();
        if attempts + releases == 0 {
            queue.progress.idle();
            timeout(CHECK_EVERY, queue.arrived.notified()).await.ok();
            continue;
        }
        if attempts < BATCH && !linger.is_zero() {
            sleep(linger).await;
        }
        let (attempts, releases) = queue.waiting.lock().take_batch();
        let mut taken = Taken::new(app, tenants_of(&attempts).chain(releases.iter().map(|release| release.tenant)));
        if !attempts.is_empty() {
            settle_shared(&mut taken, &mut line, &queue.progress, attempts).await;
        }
        for leases in releases.chunks(BATCH) {
            release(app, &mut line, &queue.progress, leases).await;
        }
    }
}

impl Waiting {
    fn lengths(&self) -> (usize, usize) {
        (self.count, self.releases.len())
    }

    fn take_batch(&mut self) -> (Vec<Attempted>, Vec<Release>) {
        let mut batch = Vec::with_capacity(self.count.min(BATCH));
        self.attempts.serve(|_, attempted| {
            if batch.len() == BATCH {
                return Served::Stop(attempted);
            }
            batch.push(attempted);
            Served::Done
        });
        self.count -= batch.len();
        (batch, mem::take(&mut self.releases))
    }
}

async fn settle_shared(taken: &mut Taken<'_>, line: &mut Line, progress: &Progress, mut attempts: Vec<Attempted>) {
    // Neighbours in the indexes go together, while their pages are in the processor's cache.
    attempts.sort_by_cached_key(|Attempted { job, .. }| (job.target.tenant.id, job.target.endpoint.id, job.event_id));
    let mut warned = false;
    let busy_locks = &taken.app.dispatch.unsettled.busy_locks;
    let order_lock = |Attempted { job, .. }: &Attempted| job.ordering_key.is_some().then_some(job.target.tenant.id);
    let recorded = loop {
        let would_wait = |attempted: &mut Attempted| order_lock(attempted).is_some_and(|id| busy_locks.contains(id));
        attempts.extract_if(.., would_wait).for_each(|attempted| taken.pass_on(attempted));
        if attempts.is_empty() {
            return progress.idle();
        }
        let input = (taken.app, &attempts);
        let error = match line.run(input, |conn, (app, attempts)| Box::pin(shared::settle(app, conn, attempts))).await {
            Ok(recorded) => {
                progress.succeeded();
                break recorded;
            }
            Err(error) => error,
        };
        progress.failed(&error);
        if error.code == LOCKED && busy_locks.find_among(line, attempts.iter().filter_map(order_lock).collect()).await {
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

async fn release(app: &App, line: &mut Line, progress: &Progress, leases: &[Release]) {
    loop {
        match line.run(leases, |conn, leases| Box::pin(queue::release(conn, leases))).await {
            Ok(freed) => {
                progress.idle();
                return freed.into_iter().for_each(|(tenant, endpoint, due)| app.dispatch.wake(tenant, endpoint, due));
            }
            Err(error) if error.kind == ErrorKind::Unavailable => {
                progress.failed(&error);
                sleep(PAUSE_AFTER_FAULT).await;
            }
            Err(error) => return tracing::error!(%error, "cannot give leases back; they will run out"),
        }
    }
}

pub async fn run_alone(app: App) -> Result<()> {
    loop {
        app.dispatch.unsettled.alone.serve_next(LONE_BATCH, |attempts| settle_alone(&app, attempts)).await;
    }
}

async fn settle_alone(app: &App, attempts: Vec<Attempted>) {
    let _taken = Taken::new(app, tenants_of(&attempts));
    let Some(tenant) = tenants_of(&attempts).next() else { return };
    let (mut parts, mut warned) = (vec![&attempts[..]], false);
    while let Some(part) = parts.pop() {
        match alone::settle(app, tenant, part).await {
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
