//! Runs the scheduler: gives it wakes, claims and the time, starts the attempts that it chooses, and queues their results.

mod queues;
mod reservations;

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Notify;

pub use self::queues::{CompletionQueue, HealthQueue, SharedQueue};
pub use self::reservations::Reservations;
use super::attempt::{AttemptResult, AttemptRunner};
use super::job::{FinishedAttempt, Job};
use super::nodes::{Nodes, Signal};
use super::schedule::{ANY_TIME, Effects, HORIZON, Scheduler};
use crate::model::{EndpointId, Result, TenantId, Time, retry::AT_ONCE};
use crate::store::{Clock, TenantCache};

pub struct Dispatcher {
    scheduler: Mutex<Scheduler>,
    clock: Arc<Clock>,
    tenants: Arc<TenantCache>,
    nodes: Arc<Nodes>,
    runner: Arc<AttemptRunner>,
    completions: Arc<CompletionQueue>,
    health_changes: Arc<HealthQueue>,
    /// Notified when an endpoint wants a claim.
    pub(super) claim_now: Notify,
    timer_moved: Notify,
}

pub struct Load {
    pub in_flight: usize,
    pub slots: usize,
    pub unrecorded: usize,
    pub nodes: usize,
}

impl Dispatcher {
    /// `slots` is how many attempts may run at once.
    pub fn new(
        slots: usize,
        clock: Arc<Clock>,
        tenants: Arc<TenantCache>,
        nodes: Arc<Nodes>,
        runner: Arc<AttemptRunner>,
        completions: Arc<CompletionQueue>,
        health_changes: Arc<HealthQueue>,
    ) -> Self {
        let (scheduler, claim_now, timer_moved) = (Mutex::new(Scheduler::new(slots)), Notify::new(), Notify::new());
        Self { scheduler, clock, tenants, nodes, runner, completions, health_changes, claim_now, timer_moved }
    }

    /// After a commit that made a row due at `due`. Reaches the endpoint's owner, or its pollers, on any node.
    /// `AT_ONCE` also ends an outage's wait.
    pub fn wake(self: &Arc<Self>, tenant: TenantId, endpoint: EndpointId, due: Time) {
        // If the cache is wrong, the owner's claim or its sweep finds out.
        let known = self.tenants.cached(tenant);
        match known.as_ref().and_then(|tenant| tenant.endpoint(endpoint)) {
            Some(known) if known.settings.is_pull() => self.nodes.wake_pollers(endpoint, due),
            _ => self.wake_owner(tenant, endpoint, due),
        }
    }

    pub(super) fn wake_owner(self: &Arc<Self>, tenant: TenantId, endpoint: EndpointId, due: Time) {
        self.signal(tenant, endpoint, Signal { due, changed: false });
    }

    /// After a commit that changed or deleted the endpoint, or cancelled a delivery of it.
    pub fn changed(self: &Arc<Self>, tenant: TenantId, endpoint: EndpointId) {
        self.nodes.wake_pollers(endpoint, AT_ONCE);
        self.signal(tenant, endpoint, Signal { due: ANY_TIME, changed: true });
    }

    fn signal(self: &Arc<Self>, tenant: TenantId, endpoint: EndpointId, signal: Signal) {
        if self.nodes.route(tenant, endpoint, signal) {
            self.receive(tenant, endpoint, signal);
        }
    }

    fn receive(self: &Arc<Self>, tenant: TenantId, endpoint: EndpointId, signal: Signal) {
        self.schedule(|scheduler, now| {
            if signal.changed {
                scheduler.changed(endpoint, now);
            }
            scheduler.wake(tenant, endpoint, signal.due, now);
        });
    }

    /// Runs a step of the scheduler, and then, outside its lock, does what the step asked for.
    pub(super) fn schedule<T>(self: &Arc<Self>, step: impl FnOnce(&mut Scheduler, Time) -> T) -> T {
        let mut scheduler = self.scheduler.lock();
        let output = step(&mut scheduler, self.clock.now());
        let Effects { start, start_batches, release, changes, claim, timer_moved } = scheduler.take_effects();
        // Under the lock, so that a job is always counted somewhere and changes keep their order.
        self.completions.release(release);
        changes.into_iter().for_each(|change| self.health_changes.push(change));
        drop(scheduler);
        for job in start {
            let dispatcher = self.clone();
            tokio::spawn(async move {
                let result = dispatcher.runner.run(&job).await;
                dispatcher.finish(job, result);
            });
        }
        for batch in start_batches {
            let (dispatcher, memory_bytes) = (self.clone(), batch.memory_bytes);
            tokio::spawn(async move {
                let results = dispatcher.runner.run_batch(batch).await;
                dispatcher.finish_batch(results, memory_bytes);
            });
        }
        if claim {
            self.claim_now.notify_one();
        }
        if timer_moved {
            self.timer_moved.notify_one();
        }
        output
    }

    fn finish(self: &Arc<Self>, job: Job, result: Option<AttemptResult>) {
        self.schedule(|scheduler, now| {
            scheduler.finish(&job, result.as_ref().map(AttemptResult::report_and_time), now);
            self.queue_record(job, result);
        });
    }

    fn finish_batch(self: &Arc<Self>, results: Vec<(Job, Option<AttemptResult>)>, memory_bytes: usize) {
        self.schedule(|scheduler, now| {
            let jobs = results.iter().map(|(job, result)| (job, result.as_ref().map(AttemptResult::report_and_time)));
            scheduler.finish_request(&jobs.collect::<Vec<_>>(), memory_bytes, now);
            results.into_iter().for_each(|(job, result)| self.queue_record(job, result));
        });
    }

    fn queue_record(&self, mut job: Job, result: Option<AttemptResult>) {
        if let Some(AttemptResult { at, took, report }) = result {
            (job.body, job.subject) = (None, None);
            self.completions.push(FinishedAttempt { job, at, took, report });
        }
    }

    /// Takes the wakes that other nodes send.
    pub(super) async fn listen(self: Arc<Self>) -> Result<()> {
        self.nodes.listen(|tenant, endpoint, signal| self.receive(tenant, endpoint, signal)).await
    }

    pub(super) async fn run_timers(self: Arc<Self>) -> Result<()> {
        loop {
            let next = self.schedule(|scheduler, now| scheduler.fire_timers(now));
            let pause = next.map_or(HORIZON, |at| (at - self.clock.now()).to_std().unwrap_or_default());
            tokio::time::timeout(pause.min(HORIZON), self.timer_moved.notified()).await.ok();
        }
    }

    pub(super) fn load(&self) -> Load {
        let nodes = self.nodes.count();
        let scheduler = self.scheduler.lock();
        Load { in_flight: scheduler.in_flight(), slots: scheduler.slots(), unrecorded: scheduler.unrecorded(), nodes }
    }
}
