//! From a queue row to a recorded attempt.
//!
//! The `scheduler` decides which endpoint may have how many jobs. Jobs come straight from intake
//! (`handover`) or from the queue (`claimer`), run as an `attempt`, and are recorded by the `settler`.
//! `nodes` says which endpoints are this node's, and the `sweeper` finds work that no wake announced.
//! `conditions` stores endpoints' health, and `closing` ends the deliveries that will get no attempt.

mod attempt;
mod claimer;
mod closing;
mod conditions;
pub mod enqueue;
mod handover;
mod job;
mod nodes;
pub mod progress;
mod review;
mod scheduler;
mod settler;
pub mod supervisor;
mod sweeper;
mod tasks;
pub mod upkeep;

use std::{
    sync::{OnceLock, Weak},
    time::Duration,
};

use parking_lot::Mutex;
use tokio::sync::Notify;

pub use self::{attempt::send_test, closing::close_endpoint, handover::Handover, tasks::Running};
use self::{
    nodes::{Membership, Outbox, Signal},
    progress::Progress,
    scheduler::{Effects, Scheduler},
};
pub use crate::model::retry::AT_ONCE;
use crate::{
    app::Parts,
    model::{
        Time,
        ids::{EndpointId, TenantId},
    },
};

/// Before a write that must not be given up is tried again.
const PAUSE_AFTER_FAULT: Duration = Duration::from_millis(200);

pub struct Dispatch {
    /// Set when dispatch starts. Attempts run as tasks of their own, which need the whole.
    app: OnceLock<Weak<Parts>>,
    scheduler: Mutex<Scheduler>,
    membership: Membership,
    outbox: Outbox,
    unsettled: settler::Inbox,
    changes: conditions::Inbox,
    closing: closing::Inbox,
    claim_now: Notify,
    timer_moved: Notify,
    sweep_now: Notify,
    claiming: Progress,
}

pub struct Load {
    pub in_flight: usize,
    pub slots: usize,
    pub unrecorded: usize,
    pub nodes: usize,
}

impl Dispatch {
    /// `slots` is how many attempts may run at once.
    pub fn new(slots: usize) -> Self {
        Self {
            app: OnceLock::new(),
            scheduler: Mutex::new(Scheduler::new(slots)),
            membership: Membership::new(),
            outbox: Outbox::default(),
            unsettled: settler::Inbox::default(),
            changes: conditions::Inbox::default(),
            closing: closing::Inbox::default(),
            claim_now: Notify::new(),
            timer_moved: Notify::new(),
            sweep_now: Notify::new(),
            claiming: Progress::default(),
        }
    }

    /// After a commit that made a row due at `due`. Reaches the endpoint's owner on any node.
    /// `AT_ONCE` also ends an outage's wait.
    pub fn wake(&self, tenant: TenantId, endpoint: EndpointId, due: Time) {
        self.signal(tenant, endpoint, Signal { due, changed: false });
    }

    /// After a commit that changed or deleted the endpoint, or cancelled a delivery of it.
    pub fn changed(&self, tenant: TenantId, endpoint: EndpointId) {
        self.signal(tenant, endpoint, Signal { due: scheduler::ANY_TIME, changed: true });
    }

    fn signal(&self, tenant: TenantId, endpoint: EndpointId, signal: Signal) {
        match self.membership.owner(endpoint) {
            Some(owner) if owner == self.membership.id => self.receive(tenant, endpoint, signal),
            Some(owner) => self.outbox.send(owner, tenant, endpoint, signal),
            // This was the last node, and it is stopping. The next to start will sweep.
            None => {}
        }
    }

    fn receive(&self, tenant: TenantId, endpoint: EndpointId, signal: Signal) {
        self.schedule(|scheduler, now| {
            if signal.changed {
                scheduler.changed(endpoint, now);
            }
            scheduler.wake(tenant, endpoint, signal.due, now);
        });
    }

    /// Runs a step of the scheduler, and then, outside its lock, does what the step asked for.
    /// Does nothing unless dispatch has started.
    fn schedule<T>(&self, step: impl FnOnce(&mut Scheduler, Time) -> T) -> Option<T> {
        let app = self.app.get()?.upgrade()?;
        let mut scheduler = self.scheduler.lock();
        let output = step(&mut scheduler, app.db.now());
        let Effects { start, release, changes, claim, timer_moved } = scheduler.take_effects();
        // Under the lock, so that a job is always counted somewhere and changes keep their order.
        self.unsettled.release(release);
        changes.into_iter().for_each(|change| self.changes.push(change));
        drop(scheduler);
        for job in start {
            tokio::spawn(attempt::run(app.clone(), job));
        }
        if claim {
            self.claim_now.notify_one();
        }
        if timer_moved {
            self.timer_moved.notify_one();
        }
        Some(output)
    }

    /// `Ok` while deliveries are claimed and attempts recorded; else the cause.
    pub fn readiness(&self) -> Result<(), String> {
        self.app.get().ok_or("dispatch has not started")?;
        if self.membership.is_leaving() {
            return Err("the server is stopping".to_owned());
        }
        self.claiming.check("claiming deliveries")?;
        self.unsettled.readiness()
    }

    pub fn load(&self) -> Load {
        let nodes = self.membership.count();
        let scheduler = self.scheduler.lock();
        Load { in_flight: scheduler.in_flight(), slots: scheduler.slots(), unrecorded: scheduler.unrecorded(), nodes }
    }

    /// Whether this node is the one that should run the named job. Two may briefly think so.
    pub fn leads(&self, job: &str) -> bool {
        self.membership.leads(job)
    }
}
