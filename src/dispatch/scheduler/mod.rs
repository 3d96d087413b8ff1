//! Decides which endpoint gets how many jobs, and when each job starts. It does no I/O and is
//! given the time; what it wants done comes out as [`Effects`].

mod claims;
mod lane;
mod outage;
mod pace;
mod seats;

use std::{
    collections::{BTreeSet, HashMap},
    mem,
    time::Duration,
};

pub use self::{claims::Grant, outage::Turn};
use self::{lane::Lane, pace::Standing, seats::Seats};
use super::job::{Job, Target};
use crate::fair::Rotation;
use crate::model::{
    Time,
    attempt::Report,
    ids::{DeliveryId, EndpointId, TenantId},
    retry::AT_ONCE,
};

/// As a wake's due time: look at all of the endpoint's rows. Unlike `AT_ONCE`, it hurries no probe.
pub const ANY_TIME: Time = Time::from_timestamp_nanos(1000);
/// Work due later than this is left to a sweep, so that memory does not follow the backlog.
pub const HORIZON: Duration = Duration::from_secs(60);
const IDLE_LANE_LIFE: Duration = Duration::from_secs(60);
/// Failures in a row may be hours apart at a quiet endpoint.
const FAILING_LANE_LIFE: Duration = Duration::from_hours(48);
const PAUSE_AFTER_LOCAL_FAULT: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Effects {
    pub start: Vec<Job>,
    /// Leases to give back, with their tokens.
    pub release: Vec<(DeliveryId, i64)>,
    pub changes: Vec<Change>,
    pub claim: bool,
    pub timer_moved: bool,
}

/// An endpoint went down or came up.
#[derive(Clone)]
pub struct Change {
    pub target: Target,
    pub turn: Turn,
    /// Of the last failure.
    pub cause: String,
    pub raises_alert: bool,
}

pub struct Scheduler {
    lanes: HashMap<EndpointId, Lane>,
    seats: Seats,
    /// Lanes that want a claim, by [`lane::Queue`].
    rotations: [Rotation<EndpointId>; 2],
    timers: BTreeSet<(Time, EndpointId)>,
    in_flight: usize,
    stopping: bool,
    effects: Effects,
}

impl Scheduler {
    pub fn new(seats: usize) -> Self {
        Self {
            lanes: HashMap::new(),
            seats: Seats::new(seats),
            rotations: Default::default(),
            timers: BTreeSet::new(),
            in_flight: 0,
            stopping: false,
            effects: Effects::default(),
        }
    }

    pub fn take_effects(&mut self) -> Effects {
        mem::take(&mut self.effects)
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight
    }

    pub fn seats(&self) -> usize {
        self.seats.total
    }

    pub fn wake(&mut self, tenant: TenantId, endpoint: EndpointId, due: Time, now: Time) {
        if due > now + HORIZON {
            return;
        }
        let lane = self.lanes.entry(endpoint).or_insert_with(|| Lane::new(tenant, now));
        lane.lower_next_due(due);
        if due == AT_ONCE {
            lane.outage.probe_now(now);
        }
        self.review(endpoint, now);
    }

    /// Gives back the endpoint's waiting jobs, which may have been cancelled or have old settings.
    pub fn changed(&mut self, endpoint: EndpointId, now: Time) {
        if let Some(lane) = self.lanes.get_mut(&endpoint) {
            self.effects.release.extend(lane.waiting.drain(..).map(|job| (job.id(), job.lease.token)));
            // The change may be the mend.
            lane.outage.probe_now(now);
            self.review(endpoint, now);
        }
    }

    /// Keeps a place for a delivery that is being inserted, if the endpoint has room.
    pub fn reserve(&mut self, target: &Target, now: Time) -> bool {
        let lane = self.lanes.entry(target.endpoint.id).or_insert_with(|| Lane::new(target.tenant.id, now));
        lane.observe(target, now);
        let mut wish = lane.wish();
        if !self.rotations[lane::Queue::Suspect as usize].is_empty() {
            // Other suspects were first.
            wish.seats = wish.seats.min(wish.trusted_seats);
        }
        let reserved = !self.stopping && lane.takes_new_work(now) && self.seats.grant(lane.tenant, wish) > 0;
        lane.reserved += usize::from(reserved);
        recount(&mut self.seats, lane);
        reserved
    }

    pub fn admit_reserved(&mut self, jobs: Vec<Job>, now: Time) {
        self.end_reservations(jobs, now, |lane, _, job| lane.waiting.push_back(job));
    }

    pub fn cancel_reserved(&mut self, jobs: Vec<Job>, now: Time) {
        self.end_reservations(jobs, now, |_, effects, job| effects.release.push((job.id(), job.lease.token)));
    }

    fn end_reservations(&mut self, jobs: Vec<Job>, now: Time, take: impl Fn(&mut Lane, &mut Effects, Job)) {
        let endpoints: BTreeSet<_> = jobs.iter().map(|job| job.target.endpoint.id).collect();
        for job in jobs {
            if let Some(lane) = self.lanes.get_mut(&job.target.endpoint.id) {
                lane.reserved -= 1;
                take(lane, &mut self.effects, job);
            }
        }
        endpoints.into_iter().for_each(|endpoint| self.review(endpoint, now));
    }

    /// A started job is over. With no report, it made no attempt and its lease goes back.
    pub fn finish(&mut self, job: &Job, attempt: Option<(&Report, Duration)>, now: Time) {
        self.in_flight -= 1;
        let Some(lane) = self.lanes.get_mut(&job.target.endpoint.id) else { return };
        lane.finish(job, now);
        match attempt {
            None => {
                lane.not_before = lane.not_before.max(now + PAUSE_AFTER_LOCAL_FAULT);
                self.effects.release.push((job.id(), job.lease.token));
            }
            Some((report, took)) => {
                lane.pace.record(&report.exchange, took, lane.max_in_flight());
                let turn = if report.rerouted { None } else { lane.outage.record(job.event_id, &report.exchange, now) };
                if let Some(turn) = turn {
                    let cause = report.exchange.error.clone().unwrap_or_default();
                    let target = job.target.clone();
                    self.effects.changes.push(Change { target, turn, cause, raises_alert: !job.is_alert() });
                    self.effects.release.extend(lane.waiting.drain(..).map(|job| (job.id(), job.lease.token)));
                }
            }
        }
        self.review(job.target.endpoint.id, now);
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
            let life = if lane.outage.has_news() { FAILING_LANE_LIFE } else { IDLE_LANE_LIFE };
            let busy =
                lane.held() > 0 || lane.claiming.is_some() || lane.next_due.is_some() || lane.queued != [false; 2];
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
        while let Some(job) = lane.waiting.front() {
            if self.stopping || job.start_by <= now || lane.is_outdated(job) {
                self.effects.release.push((job.id(), job.lease.token));
                lane.waiting.pop_front();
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
        let seats_before = lane.share.seats;
        recount(&mut self.seats, lane);
        if let Some(queue) = lane.wants_claim(now)
            && !mem::replace(&mut lane.queued[queue as usize], true)
        {
            self.rotations[queue as usize].push(lane.tenant.into(), endpoint);
            self.effects.claim = true;
        }
        self.effects.claim |= lane.share.seats < seats_before && self.rotations.iter().any(|turns| !turns.is_empty());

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

fn recount(seats: &mut Seats, lane: &mut Lane) {
    let share = lane.current_share();
    seats.replace(lane.tenant, mem::replace(&mut lane.share, share), share);
}
