//! Decides which endpoint gets how many jobs, and when each job starts. It does no I/O and is
//! given the time; what it wants done comes out as [`Effects`].

mod capacity;
mod claims;
mod health;
mod lane;
mod pace;
#[cfg(test)]
mod simulation;

use std::{
    collections::{BTreeSet, HashMap},
    iter, mem,
    sync::Arc,
    time::Duration,
};

pub use self::claims::{ClaimRequest, ClaimResult};
use self::{
    capacity::{Capacity, Holding},
    lane::{Lane, Queue},
    pace::Standing,
};
use super::job::{Job, Recipient, large_bytes};
use crate::{
    fair::Rotation,
    model::{
        Time,
        attempt::{Directive, Report, Verdict},
        endpoint::{Endpoint, Health},
        ids::{EndpointId, TenantId},
        retry::AT_ONCE,
    },
    store::queue::Release,
};

/// As a wake's due time: look at all of the endpoint's rows. Unlike `AT_ONCE`, it hurries no probe.
pub const ANY_TIME: Time = Time::from_timestamp_nanos(1000);
/// Work due later than this is left to a sweep, so that memory does not follow the backlog.
pub const HORIZON: Duration = Duration::from_secs(60);
const IDLE_LANE_LIFE: Duration = Duration::from_secs(60);
/// Failures in a row may be hours apart at a quiet endpoint.
const FAILING_LANE_LIFE: Duration = Duration::from_hours(48);
const PAUSE_AFTER_LOCAL_FAULT: Duration = Duration::from_millis(500);
/// Time to disable the endpoint.
const PAUSE_AFTER_GONE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Effects {
    pub start: Vec<Job>,
    /// Like attempts, they count as unrecorded until [`Scheduler::recorded`].
    pub release: Vec<Release>,
    pub changes: Vec<HealthChange>,
    pub claim: bool,
    pub timer_moved: bool,
}

/// What attempts have shown of an endpoint.
pub struct HealthChange {
    pub endpoint: Arc<Endpoint>,
    pub observation: Observation,
    /// Of the last failure.
    pub cause: String,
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
    lanes: HashMap<EndpointId, Lane>,
    capacity: Capacity,
    /// Lanes that want a claim, by [`Queue`].
    rotations: [Rotation<EndpointId>; Queue::ALL.len()],
    timers: BTreeSet<(Time, EndpointId)>,
    in_flight: usize,
    stopping: bool,
    effects: Effects,
}

impl Scheduler {
    pub fn new(slots: usize) -> Self {
        Self {
            lanes: HashMap::new(),
            capacity: Capacity::new(slots),
            rotations: Default::default(),
            timers: BTreeSet::new(),
            in_flight: 0,
            stopping: false,
            effects: Effects::default(),
        }
    }

    pub fn take_effects(&mut self) -> Effects {
        self.effects.release.iter().for_each(|release| self.capacity.unrecorded.take(release.tenant.into(), 1));
        mem::take(&mut self.effects)
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight
    }

    pub fn slots(&self) -> usize {
        self.capacity.slots()
    }

    pub fn unrecorded(&self) -> usize {
        self.capacity.unrecorded.total()
    }

    /// Attempts or released leases are written, or given up.
    pub fn recorded(&mut self, tenant: TenantId, count: usize) {
        self.capacity.unrecorded.release(tenant.into(), count);
        self.effects.claim |= self.anyone_waits();
    }

    fn anyone_waits(&self) -> bool {
        self.rotations.iter().any(|turns| !turns.is_empty())
    }

    pub fn wake(&mut self, tenant: TenantId, endpoint: EndpointId, due: Time, now: Time) {
        if due > now + HORIZON {
            return;
        }
        let lane = self.lanes.entry(endpoint).or_insert_with(|| Lane::new(tenant, now));
        lane.lower_next_due(due);
        if due == AT_ONCE {
            lane.health.probe_now(now);
        }
        self.review(endpoint, now);
    }

    /// Gives back the endpoint's waiting jobs, which may have been cancelled or have old settings.
    pub fn changed(&mut self, endpoint: EndpointId, now: Time) {
        if let Some(lane) = self.lanes.get_mut(&endpoint) {
            self.effects.release.extend(iter::from_fn(|| lane.release_next()));
            // The change may be the mend.
            lane.health.probe_now(now);
            self.review(endpoint, now);
        }
    }

    /// Keeps a place for a delivery that is being inserted, if the endpoint has room.
    pub fn reserve(&mut self, recipient: &Recipient, body_bytes: usize, now: Time) -> bool {
        let lane = self.lanes.entry(recipient.endpoint.id).or_insert_with(|| Lane::new(recipient.tenant.id, now));
        lane.observe(recipient, now);
        lane.note_body(body_bytes, now);
        let demand = lane.demand();
        // Other suspects were first.
        let must_wait = demand.suspect && !demand.first && !self.rotations[Queue::Suspect as usize].is_empty();
        if self.stopping
            || must_wait
            || !lane.takes_new_work(now)
            || self.capacity.grant(lane.tenant.into(), demand, body_bytes) == 0
        {
            return false;
        }
        lane.reserved += 1;
        lane.large_bytes += large_bytes(body_bytes);
        self.effects.claim |= recount(&mut self.capacity, lane) && self.anyone_waits();
        true
    }

    pub fn admit_reserved(&mut self, jobs: Vec<Job>, now: Time) {
        self.end_reservations(jobs, now, |lane, _, job| lane.enqueue(job, now));
    }

    pub fn cancel_reserved(&mut self, jobs: Vec<Job>, now: Time) {
        self.end_reservations(jobs, now, |_, effects, job| effects.release.push(job.release()));
    }

    fn end_reservations(&mut self, jobs: Vec<Job>, now: Time, take: impl Fn(&mut Lane, &mut Effects, Job)) {
        let endpoints: BTreeSet<_> = jobs.iter().map(|job| job.recipient.endpoint.id).collect();
        for job in jobs {
            if let Some(lane) = self.lanes.get_mut(&job.recipient.endpoint.id) {
                lane.reserved -= 1;
                lane.large_bytes -= job.large_bytes();
                take(lane, &mut self.effects, job);
            }
        }
        endpoints.into_iter().for_each(|endpoint| self.review(endpoint, now));
    }

    /// A started job is over. With no report, it made no attempt and its lease goes back.
    pub fn finish(&mut self, job: &Job, attempt: Option<(&Report, Duration)>, now: Time) {
        self.in_flight -= 1;
        self.capacity.unrecorded.take(job.recipient.tenant.id.into(), attempt.is_some().into());
        let Some(lane) = self.lanes.get_mut(&job.recipient.endpoint.id) else { return };
        lane.finish(job, now);
        let Some((report, took)) = attempt else {
            lane.not_before = lane.not_before.max(now + PAUSE_AFTER_LOCAL_FAULT);
            self.effects.release.push(job.release());
            return self.review(job.recipient.endpoint.id, now);
        };
        let verdict = report.exchange.verdict;
        lane.pace.record(verdict, took, lane.max_in_flight());
        let was_down = lane.health.is_down();
        let observation = if verdict == Verdict::Gone {
            lane.not_before = lane.not_before.max(now + PAUSE_AFTER_GONE);
            Some(Observation::Gone)
        } else if report.rerouted || report.directive == Directive::Abort {
            None
        } else {
            lane.record_health(job, verdict, now).map(Observation::Health)
        };
        if let Some(observation) = observation {
            let (endpoint, cause) = (job.recipient.endpoint.clone(), report.exchange.error.clone().unwrap_or_default());
            self.effects.changes.push(HealthChange { endpoint, observation, cause, raises_alert: !job.is_alert() });
            if observation == Observation::Gone || was_down != lane.health.is_down() {
                self.effects.release.extend(iter::from_fn(|| lane.release_next()));
            }
        }
        self.review(job.recipient.endpoint.id, now);
    }

    /// Serves the timers that are due, and says when the next is.
    pub fn fire_timers(&mut self, now: Time) -> Option<Time> {
        while let Some(&(at, endpoint)) = self.timers.first() {
            if at > now {
                return Some(at);
            }
            self.timers.pop_first();
            if let Some(lane) = self.lanes.get_mut(&endpoint) {
                lane.timer = None;
            }
            self.review(endpoint, now);
        }
        None
    }

    /// Lets go of the endpoints that are another node's now, and forgets idle ones.
    pub fn keep_only(&mut self, owns: impl Fn(EndpointId) -> bool, now: Time) {
        let lost: Vec<_> = self.lanes.keys().copied().filter(|endpoint| !owns(*endpoint)).collect();
        for endpoint in lost {
            self.lanes.entry(endpoint).and_modify(|lane| lane.next_due = None);
            self.changed(endpoint, now);
        }
        self.lanes.retain(|endpoint, lane| {
            let life = if lane.health.has_failures() { FAILING_LANE_LIFE } else { IDLE_LANE_LIFE };
            let busy =
                lane.held() > 0 || lane.claiming.is_some() || lane.next_due.is_some() || lane.queued.contains(&true);
            let keep = busy || (owns(*endpoint) && lane.last_progress + life > now);
            if let (false, Some(at)) = (keep, lane.timer) {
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

    /// Brings a lane up to date after any change to it: starts what can start, and arranges the next look.
    fn review(&mut self, endpoint: EndpointId, now: Time) {
        let Some(lane) = self.lanes.get_mut(&endpoint) else { return };
        if lane.stalls_at().is_some_and(|at| at <= now) {
            lane.pace.standing = Standing::Slow;
        }
        let mut freed = recount(&mut self.capacity, lane);
        loop {
            lane.release_if_outdated(&mut self.effects.release);
            if lane.waiting.front().is_some_and(|job| self.stopping || job.start_by <= now) {
                self.effects.release.extend(lane.release_next());
            } else if let Some(job) = lane.start_next(now) {
                self.in_flight += 1;
                self.effects.start.push(job);
            } else {
                break;
            }
        }
        // Idle lanes may be very many.
        if lane.held() == 0 {
            lane.waiting.shrink_to_fit();
        }
        freed |= recount(&mut self.capacity, lane);
        if let Some(queue) = lane.wants_claim(now)
            && !mem::replace(&mut lane.queued[queue as usize], true)
        {
            self.rotations[queue as usize].push(lane.tenant.into(), endpoint);
            self.effects.claim = true;
        }
        self.effects.claim |= freed && self.rotations.iter().any(|turns| !turns.is_empty());

        let moments =
            [lane.claim_at(), lane.start_at(), lane.stalls_at(), lane.waiting.front().map(|job| job.start_by)];
        // A timer that is too early is harmless, and cheaper than moving it after each attempt.
        if let Some(at) = moments.into_iter().flatten().filter(|at| *at > now).min()
            && lane.timer.is_none_or(|set| at < set)
        {
            if let Some(set) = lane.timer.replace(at) {
                self.timers.remove(&(set, endpoint));
            }
            self.effects.timer_moved |= self.timers.first().is_none_or(|first| at < first.0);
            self.timers.insert((at, endpoint));
        }
    }
}

/// Says whether that leaves room for others.
fn recount(capacity: &mut Capacity, lane: &mut Lane) -> bool {
    let (party, old) = (lane.tenant.into(), lane.holding);
    let mut slots = lane.slots_needed();
    // A window grows with each success, but only into slots that are free.
    if slots > old.slots {
        slots = slots.min(old.slots + capacity.free_slots(party, lane.demand())).max(1);
    }
    let new = Holding { slots, ahead: lane.held() - slots, large_bytes: lane.large_bytes, suspect: lane.is_suspect() };
    if new != old {
        capacity.replace(party, old, new);
        lane.holding = new;
    }
    new.frees_room_since(old)
}
