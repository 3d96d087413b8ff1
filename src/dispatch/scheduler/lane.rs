//! What the scheduler knows of one endpoint.

use std::{
    collections::VecDeque,
    hash::{DefaultHasher, Hash, Hasher},
    time::Duration,
};

use super::{
    outage::Outage,
    pace::{LOOKAHEAD, Pace, SLOW, Standing},
    seats::{Share, Wish},
};
use crate::{
    dispatch::job::{Job, Target},
    model::{Time, ids::TenantId},
};

/// Timers fire late, so a rate-limited endpoint may catch up by this much.
const RATE_SLACK: Duration = Duration::from_millis(4);
/// Keeps an endpoint that begins to hang from holding the node's whole budget for large bodies.
const LARGE_BYTES_IN_FLIGHT: usize = 8 << 20;

/// The endpoint's settings that bear on scheduling. The rest travels with each job.
struct Limits {
    version: i64,
    max_in_flight: usize,
    rate_limit: Option<u32>,
    down_since: Option<Time>,
    url_hash: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Queue {
    Trusted,
    Suspect,
}

pub struct Lane {
    pub tenant: TenantId,
    limits: Option<Limits>,
    pub pace: Pace,
    pub outage: Outage,
    /// Leased, and waiting for a place in the window.
    pub waiting: VecDeque<Job>,
    pub in_flight: usize,
    /// Promised to a claim or an insert that has not returned.
    pub reserved: usize,
    large_bytes: usize,
    /// No free row is due before this. `None` if none is known.
    pub next_due: Option<Time>,
    /// While a claim runs: the `next_due` that it took along.
    pub claiming: Option<Time>,
    pub not_before: Time,
    pub last_progress: Time,
    /// As the seats count it.
    pub share: Share,
    /// Whether it is in each rotation, by [`Queue`].
    pub queued: [bool; 2],
    pub timer: Option<Time>,
}

impl Lane {
    pub fn new(tenant: TenantId, now: Time) -> Self {
        Self {
            tenant,
            limits: None,
            pace: Pace::default(),
            outage: Outage::default(),
            waiting: VecDeque::new(),
            in_flight: 0,
            reserved: 0,
            large_bytes: 0,
            next_due: None,
            claiming: None,
            not_before: now,
            last_progress: now,
            share: Share::default(),
            queued: [false; 2],
            timer: None,
        }
    }

    /// Takes in the endpoint's settings, if they are newer than those known.
    pub fn observe(&mut self, target: &Target, now: Time) {
        if self.limits.as_ref().is_some_and(|known| known.version >= target.tenant.version) {
            return;
        }
        let endpoint = &target.endpoint;
        let mut hasher = DefaultHasher::new();
        endpoint.settings.url.hash(&mut hasher);
        let limits = Limits {
            version: target.tenant.version,
            max_in_flight: endpoint.settings.max_in_flight.max(1) as usize,
            rate_limit: endpoint.settings.rate_limit,
            down_since: endpoint.down_since,
            url_hash: hasher.finish(),
        };
        let moved = self.limits.as_ref().is_some_and(|known| known.url_hash != limits.url_hash);
        if moved {
            self.pace = Pace::default();
        }
        let outage_changed = self.limits.as_ref().is_none_or(|known| known.down_since != limits.down_since);
        if moved || (outage_changed && limits.down_since.is_some() != self.outage.is_down()) {
            self.outage = Outage::stored(limits.down_since, now);
        }
        self.limits = Some(limits);
    }

    pub fn max_in_flight(&self) -> usize {
        self.limits.as_ref().map_or(1, |limits| limits.max_in_flight)
    }

    fn rate_limit(&self) -> Option<u32> {
        self.limits.as_ref()?.rate_limit.filter(|rate| *rate > 0)
    }

    fn window(&self) -> usize {
        if self.outage.is_down() { 1 } else { self.pace.window(self.max_in_flight()) }
    }

    pub fn held(&self) -> usize {
        self.in_flight + self.waiting.len() + self.reserved
    }

    pub fn current_share(&self) -> Share {
        let seats = self.held().min(self.window()).max(self.in_flight);
        Share { seats, suspect: self.pace.standing != Standing::Healthy, ahead: self.held() - seats }
    }

    pub fn wish(&self) -> Wish {
        let (window, held) = (self.window(), self.held());
        let mut room = (window + self.pace.ahead(self.max_in_flight())).saturating_sub(held);
        if let Some(rate) = self.rate_limit() {
            let lookahead = (f64::from(rate) * LOOKAHEAD.as_secs_f64()).ceil() as usize;
            room = room.min(lookahead.saturating_sub(held - self.in_flight));
        }
        let seats = window.saturating_sub(held).min(room);
        let trusted_seats = match self.pace.standing {
            Standing::Healthy => seats,
            // One attempt to prove itself, however many others hang.
            Standing::Unproven if held == 0 && !self.outage.is_down() => 1,
            Standing::Unproven | Standing::Slow => 0,
        };
        Wish { seats, trusted_seats, ahead: if self.outage.is_down() { 0 } else { room - seats } }
    }

    /// When a claim is next worth making, if the lane has room by then.
    pub fn claim_at(&self) -> Option<Time> {
        let due = self.next_due.filter(|_| self.claiming.is_none())?;
        Some(due.max(self.outage.next_probe().unwrap_or(due)).max(self.not_before - LOOKAHEAD))
    }

    /// The rotation that the lane belongs in, if it wants a claim now.
    pub fn wants_claim(&self, now: Time) -> Option<Queue> {
        self.claim_at().filter(|at| *at <= now)?;
        let wish = self.wish();
        // Refilling at half, not at each answer, makes fewer and larger claims.
        let refill = wish.ahead > 0 && wish.ahead >= self.waiting.len();
        match (wish.seats, wish.trusted_seats) {
            (0, _) => refill.then_some(Queue::Trusted),
            (_, 0) => Some(Queue::Suspect),
            _ => Some(Queue::Trusted),
        }
    }

    /// Whether a new delivery may go ahead of those in the queue: only if they have hardly waited.
    pub fn takes_new_work(&self, now: Time) -> bool {
        let oldest = self.next_due.into_iter().chain(self.claiming).min();
        !self.outage.is_down() && oldest.is_none_or(|due| due + LOOKAHEAD > now)
    }

    pub fn lower_next_due(&mut self, due: Time) {
        self.next_due = Some(self.next_due.map_or(due, |known| known.min(due)));
    }

    /// When the first waiting job may start, if there is a place for it.
    pub fn start_at(&self) -> Option<Time> {
        let size = self.waiting.front()?.body.stored_size();
        let fits = self.in_flight < self.window() && self.large_bytes + size <= LARGE_BYTES_IN_FLIGHT;
        fits.then(|| self.not_before.max(self.outage.next_probe().unwrap_or(self.not_before)))
    }

    pub fn start_next(&mut self, now: Time) -> Option<Job> {
        self.start_at().filter(|at| *at <= now)?;
        let mut job = self.waiting.pop_front()?;
        job.suspect = match self.pace.standing {
            Standing::Healthy => false,
            Standing::Unproven => self.in_flight > 0 || self.outage.is_down(),
            Standing::Slow => true,
        };
        if self.in_flight == 0 {
            self.last_progress = now;
        }
        self.in_flight += 1;
        self.large_bytes += job.body.stored_size();
        self.outage.attempt_started(now);
        if let Some(rate) = self.rate_limit() {
            self.not_before = self.not_before.max(now - RATE_SLACK) + Duration::from_secs(1) / rate;
        }
        Some(job)
    }

    pub fn finish(&mut self, job: &Job, now: Time) {
        self.in_flight -= 1;
        self.large_bytes -= job.body.stored_size();
        self.last_progress = now;
    }

    /// When the endpoint counts as slow, if no answer comes first.
    pub fn stalls_at(&self) -> Option<Time> {
        (self.in_flight > 0 && self.pace.standing != Standing::Slow).then(|| self.last_progress + SLOW)
    }

    /// Whether a job was leased under settings that have changed since.
    pub fn is_outdated(&self, job: &Job) -> bool {
        self.limits.as_ref().is_some_and(|limits| limits.version > job.target.tenant.version)
    }
}
