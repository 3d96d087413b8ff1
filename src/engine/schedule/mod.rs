//! Decides which endpoint gets how many jobs, and when each job starts. It does no I/O and is
//! given the time; what it wants done comes out as [`Effects`].

mod capacity;
mod circuit_breaker;
mod claims;
mod concurrency;
mod endpoint_queue;
mod finishing;
#[cfg(test)]
mod simulation;
mod waiting;

use std::collections::{BTreeSet, HashMap};
use std::{iter, mem, sync::Arc, time::Duration};

use self::capacity::{Capacity, Holding};
pub use self::claims::{ClaimRequest, ClaimResult};
use self::concurrency::Responsiveness;
use self::endpoint_queue::{ClaimClass, EndpointQueue, Start};
use super::job::{Job, JobBatch, Recipient, memory_bytes};
use crate::fair::Rotation;
use crate::model::{Endpoint, EndpointId, ShardId, TenantId, Time, endpoint::Health, retry::AT_ONCE};
use crate::store::queue::Release;

/// As a wake's due time: look at all of the endpoint's rows. Unlike `AT_ONCE`, it hurries no probe.
pub const ANY_TIME: Time = Time::from_timestamp_nanos(1000);
/// Work due later than this is left to a sweep, so that memory does not follow the backlog.
pub const HORIZON: Duration = Duration::from_secs(60);
const IDLE_QUEUE_LIFE: Duration = Duration::from_secs(60);
/// Failures in a row may be hours apart at a quiet endpoint.
const FAILING_QUEUE_LIFE: Duration = Duration::from_hours(48);
/// Time to disable the endpoint.
const PAUSE_AFTER_GONE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Effects {
    pub start: Vec<Job>,
    pub start_batches: Vec<JobBatch>,
    /// Like attempts, they count as unrecorded until [`Scheduler::recorded`].
    pub release: Vec<Release>,
    pub changes: Vec<HealthChange>,
    pub claim: bool,
    pub timer_moved: bool,
}

/// What attempts have shown of an endpoint.
pub struct HealthChange {
    pub shard: ShardId,
    pub endpoint: Arc<Endpoint>,
    pub observation: Observation,
    /// Of the last failure.
    pub cause: String,
    /// The same with no text of a user's or a receiver's, for emails.
    pub plain_cause: String,
    pub raises_alert: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Observation {
    Health(Health),
    Gone,
    /// It has been failing since before this time, which is too long.
    FailingSinceBefore(Time),
}

pub struct Scheduler {
    queues: HashMap<EndpointId, EndpointQueue>,
    capacity: Capacity,
    /// Queues that want a claim, by [`ClaimClass`].
    rotations: [Rotation<EndpointId>; ClaimClass::ALL.len()],
    timers: BTreeSet<(Time, EndpointId)>,
    in_flight: usize,
    stopping: bool,
    effects: Effects,
}

impl Scheduler {
    pub fn new(slots: usize) -> Self {
        Self {
            queues: HashMap::new(),
            capacity: Capacity::new(slots),
            rotations: Default::default(),
            timers: BTreeSet::new(),
            in_flight: 0,
            stopping: false,
            effects: Effects::default(),
        }
    }

    pub fn take_effects(&mut self) -> Effects {
        for release in &self.effects.release {
            self.capacity.unrecorded(release.shard).take(release.tenant.into(), 1);
        }
        mem::take(&mut self.effects)
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight
    }

    pub fn slots(&self) -> usize {
        self.capacity.slots()
    }

    pub fn unrecorded(&self) -> usize {
        self.capacity.all_unrecorded()
    }

    /// Attempts or released leases are written, or given up.
    pub fn recorded(&mut self, shard: ShardId, tenant: TenantId, count: usize) {
        self.capacity.unrecorded(shard).release(tenant.into(), count);
        self.effects.claim |= self.anyone_waits();
    }

    fn anyone_waits(&self) -> bool {
        self.rotations.iter().any(|rotation| !rotation.is_empty())
    }

    pub fn wake(&mut self, tenant: TenantId, endpoint: EndpointId, due: Time, now: Time) {
        if due > now + HORIZON {
            return;
        }
        let queue = self.queues.entry(endpoint).or_insert_with(|| EndpointQueue::new(tenant, now));
        queue.lower_next_due(due);
        if due == AT_ONCE {
            queue.breaker.probe_now(now);
            queue.waiting.stop_filling();
        }
        self.update(endpoint, now);
    }

    /// Gives back the endpoint's waiting jobs, which may have been cancelled or have old settings.
    pub fn changed(&mut self, endpoint: EndpointId, now: Time) {
        if let Some(queue) = self.queues.get_mut(&endpoint) {
            self.effects.release.extend(iter::from_fn(|| queue.release_next()));
            queue.must_read_settings = queue.not_before > now + PAUSE_AFTER_GONE;
            // The change may be the fix.
            queue.breaker.probe_now(now);
            self.update(endpoint, now);
        }
    }

    /// Reserves room for a delivery that is being inserted, if the endpoint has room.
    pub fn reserve(&mut self, recipient: &Recipient, body_bytes: usize, now: Time) -> bool {
        let queue =
            self.queues.entry(recipient.endpoint.id).or_insert_with(|| EndpointQueue::new(recipient.tenant.id, now));
        queue.observe(recipient, now);
        queue.note_body(body_bytes, now);
        let demand = queue.demand();
        // Other unhealthy endpoints were first.
        let must_wait = demand.unhealthy && !demand.first && !self.rotations[ClaimClass::Unhealthy as usize].is_empty();
        if self.stopping
            || must_wait
            || !queue.takes_new_work(now)
            || self.capacity.jobs_allowed(Some(recipient.tenant.shard), queue.tenant.into(), demand, body_bytes) == 0
        {
            return false;
        }
        queue.reserved += 1;
        queue.memory_bytes += memory_bytes(recipient.endpoint.settings.batch.is_some(), body_bytes);
        self.effects.claim |= recount(&mut self.capacity, queue) && self.anyone_waits();
        true
    }

    pub fn admit_reserved(&mut self, jobs: Vec<Job>, now: Time) {
        self.end_reservations(jobs, now, |queue, _, job| queue.enqueue(job, now));
    }

    pub fn cancel_reserved(&mut self, jobs: Vec<Job>, now: Time) {
        self.end_reservations(jobs, now, |_, effects, job| effects.release.push(job.release()));
    }

    fn end_reservations(&mut self, jobs: Vec<Job>, now: Time, take: impl Fn(&mut EndpointQueue, &mut Effects, Job)) {
        let endpoints: BTreeSet<_> = jobs.iter().map(|job| job.endpoint_id()).collect();
        for job in jobs {
            if let Some(queue) = self.queues.get_mut(&job.endpoint_id()) {
                queue.reserved -= 1;
                queue.memory_bytes -= job.memory_bytes();
                take(queue, &mut self.effects, job);
            }
        }
        endpoints.into_iter().for_each(|endpoint| self.update(endpoint, now));
    }

    /// Serves the timers that are due, and says when the next is.
    pub fn fire_timers(&mut self, now: Time) -> Option<Time> {
        while let Some(&(at, endpoint)) = self.timers.first() {
            if at > now {
                return Some(at);
            }
            self.timers.pop_first();
            if let Some(queue) = self.queues.get_mut(&endpoint) {
                queue.timer = None;
            }
            self.update(endpoint, now);
        }
        None
    }

    /// Lets go of the endpoints that are another node's now, and forgets idle ones.
    pub fn keep_only(&mut self, owns: impl Fn(EndpointId) -> bool, now: Time) {
        let lost: Vec<_> = self.queues.keys().copied().filter(|endpoint| !owns(*endpoint)).collect();
        for endpoint in lost {
            self.queues.entry(endpoint).and_modify(|queue| queue.next_due = None);
            self.changed(endpoint, now);
        }
        self.queues.retain(|endpoint, queue| {
            let life = if queue.breaker.has_failures() { FAILING_QUEUE_LIFE } else { IDLE_QUEUE_LIFE };
            let busy = queue.held() > 0
                || !queue.waiting.is_empty()
                || queue.claiming.is_some()
                || queue.next_due.is_some()
                || queue.queued.contains(&true);
            let keep = busy || (owns(*endpoint) && (queue.last_progress + life).max(queue.not_before) > now);
            if let (false, Some(at)) = (keep, queue.timer) {
                self.timers.remove(&(at, *endpoint));
            }
            keep
        });
    }

    /// From now on no job starts.
    pub fn stop(&mut self, now: Time) {
        self.stopping = true;
        self.keep_only(|_| false, now);
    }

    /// Brings a queue up to date after any change to it: starts what can start, and sets its timer.
    fn update(&mut self, endpoint: EndpointId, now: Time) {
        let Some(queue) = self.queues.get_mut(&endpoint) else { return };
        if queue.stalls_at().is_some_and(|at| at <= now) {
            queue.concurrency.responsiveness = Responsiveness::Slow;
        }
        let (party, unhealthy, was_filling) = (queue.tenant.into(), queue.is_unhealthy(), queue.fills_until.is_some());
        queue.review_batch(|| self.capacity.lets_batch_wait(party, unhealthy), now);
        let needs_slot = was_filling && queue.fills_until.is_none() && queue.holding.slots == 0;
        if needs_slot && self.capacity.free_slots(party, queue.demand()) == 0 {
            // The batch waits for its turn as any backlog does.
            self.effects.release.extend(iter::from_fn(|| queue.release_next()));
        }
        let mut freed = recount(&mut self.capacity, queue);
        loop {
            queue.release_if_outdated(&mut self.effects.release);
            if queue.waiting.front().is_some_and(|job| self.stopping || job.start_by <= now) {
                self.effects.release.extend(queue.release_next());
            } else if let Some(start) = queue.start_next(|| self.capacity.free_batch_bytes(party, unhealthy), now) {
                self.in_flight += 1;
                match start {
                    Start::One(job) => self.effects.start.push(job),
                    Start::Batch(batch) => {
                        self.effects.start_batches.push(batch);
                        freed |= recount(&mut self.capacity, queue);
                        queue.review_batch(|| self.capacity.lets_batch_wait(party, unhealthy), now);
                    }
                }
            } else {
                break;
            }
        }
        if queue.held() == 0 {
            queue.waiting.free_memory();
        }
        freed |= recount(&mut self.capacity, queue);
        if let Some(class) = queue.wants_claim(now)
            && !mem::replace(&mut queue.queued[class as usize], true)
        {
            self.rotations[class as usize].push(queue.tenant.into(), endpoint);
            self.effects.claim = true;
        }
        self.effects.claim |= freed && self.rotations.iter().any(|rotation| !rotation.is_empty());

        let moments = [
            queue.claim_at(),
            queue.start_at(),
            queue.stalls_at(),
            queue.fills_until,
            queue.waiting.front().map(|job| job.start_by),
        ];
        // A timer that is too early is harmless, and cheaper than moving it after each attempt.
        if let Some(at) = moments.into_iter().flatten().filter(|at| *at > now).min()
            && queue.timer.is_none_or(|set| at < set)
        {
            if let Some(set) = queue.timer.replace(at) {
                self.timers.remove(&(set, endpoint));
            }
            self.effects.timer_moved |= self.timers.first().is_none_or(|first| at < first.0);
            self.timers.insert((at, endpoint));
        }
    }
}

/// Returns whether that leaves room for others.
fn recount(capacity: &mut Capacity, queue: &mut EndpointQueue) -> bool {
    let (party, old) = (queue.tenant.into(), queue.holding);
    let mut slots = queue.slots_needed();
    // The concurrency limit grows with each success, but only into slots that are free.
    if slots > old.slots {
        slots = slots.min(old.slots + capacity.free_slots(party, queue.demand())).max(1);
    }
    let new = Holding {
        slots,
        ahead: queue.held() - slots,
        memory_bytes: queue.memory_bytes,
        is_batched: queue.batch().is_some(),
        unhealthy: queue.is_unhealthy(),
    };
    if new != old {
        capacity.replace(party, old, new);
        queue.holding = new;
    }
    new.frees_room_since(old)
}
