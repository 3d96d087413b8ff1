//! What the scheduler knows of one endpoint.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use super::capacity::{BatchDemand, Demand, Holding};
use super::circuit_breaker::CircuitBreaker;
use super::concurrency::{Concurrency, LOOKAHEAD, Responsiveness, SLOW};
use super::waiting::Waiting;
use crate::engine::job::{Job, JobBatch, Recipient, SMALL_BODY_BYTES, memory_bytes};
use crate::model::endpoint::{Batch, Health, Rate};
use crate::model::{EventId, TenantId, Time, attempt::Verdict, limits::PAYLOAD_BYTES};
use crate::store::queue::Release;

/// Timers fire late, so a rate-limited endpoint may catch up by this much.
const RATE_SLACK: Duration = Duration::from_millis(4);
/// How long claims keep making room for a body as large as one that was seen.
const BODY_SIZE_MEMORY: Duration = Duration::from_secs(10);

/// The endpoint's settings that bear on scheduling. The rest travels with each job.
struct Limits {
    version: i64,
    max_in_flight: usize,
    rate_limit: Option<Rate>,
    batch: Option<Batch>,
    health: Health,
    url_hash: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ClaimClass {
    Healthy,
    Unhealthy,
    /// Apart, so that an endpoint that waits for memory keeps none of its tenant's others waiting.
    LargeBodies,
}

impl ClaimClass {
    pub const ALL: [Self; 3] = [Self::Healthy, Self::Unhealthy, Self::LargeBodies];
}

pub enum Start {
    One(Job),
    Batch(JobBatch),
}

pub struct EndpointQueue {
    pub tenant: TenantId,
    limits: Option<Limits>,
    pub concurrency: Concurrency,
    pub breaker: CircuitBreaker,
    /// Leased, and waiting for a slot.
    pub waiting: Waiting,
    /// Set while those are a batch that waits for more. It holds no slot meanwhile.
    pub fills_until: Option<Time>,
    /// Requests.
    pub in_flight: usize,
    /// Jobs promised to a claim or an insert that has not returned.
    pub reserved: usize,
    /// Of all the jobs that it holds.
    pub memory_bytes: usize,
    /// The largest recent body, and when it was seen.
    largest_body: (usize, Time),
    /// No free row is due before this. `None` if none is known.
    pub next_due: Option<Time>,
    /// While a claim runs: the `next_due` that it took along.
    pub claiming: Option<Time>,
    pub not_before: Time,
    /// Its settings have changed, and the wait that the old `rateLimit` set may be over.
    pub must_read_settings: bool,
    pub last_progress: Time,
    /// As the node's capacity counts it.
    pub holding: Holding,
    /// Whether it waits for a claim, by [`ClaimClass`].
    pub queued: [bool; ClaimClass::ALL.len()],
    pub timer: Option<Time>,
}

impl EndpointQueue {
    pub fn new(tenant: TenantId, now: Time) -> Self {
        Self {
            tenant,
            limits: None,
            concurrency: Concurrency::default(),
            breaker: CircuitBreaker::default(),
            waiting: Waiting::default(),
            fills_until: None,
            in_flight: 0,
            reserved: 0,
            memory_bytes: 0,
            largest_body: (0, now),
            next_due: None,
            claiming: None,
            not_before: now,
            must_read_settings: false,
            last_progress: now,
            holding: Holding::default(),
            queued: Default::default(),
            timer: None,
        }
    }

    /// Takes in the endpoint's settings, if they are newer than those known.
    pub fn observe(&mut self, recipient: &Recipient, now: Time) {
        if self.limits.as_ref().is_some_and(|known| known.version >= recipient.tenant.version) {
            return;
        }
        let endpoint = &recipient.endpoint;
        let mut hasher = DefaultHasher::new();
        endpoint.settings.url.hash(&mut hasher);
        let limits = Limits {
            version: recipient.tenant.version,
            max_in_flight: endpoint.settings.max_in_flight.max(1) as usize,
            rate_limit: recipient.tenant.rate_for(endpoint),
            batch: endpoint.settings.batch,
            health: endpoint.health(),
            url_hash: hasher.finish(),
        };
        let moved = self.limits.as_ref().is_some_and(|known| known.url_hash != limits.url_hash);
        if moved {
            self.concurrency = Concurrency::default();
        }
        if limits.rate_limit != self.rate_limit() {
            self.not_before = self.not_before.min(now + limits.rate_limit.map_or(Duration::ZERO, Rate::interval));
        }
        let stored_health_changed = self.limits.as_ref().is_none_or(|known| known.health != limits.health);
        if moved || (stored_health_changed && limits.health != self.breaker.health()) {
            self.breaker = CircuitBreaker::stored(endpoint, now);
        }
        self.limits = Some(limits);
    }

    pub fn max_in_flight(&self) -> usize {
        self.limits.as_ref().map_or(1, |limits| limits.max_in_flight)
    }

    fn rate_limit(&self) -> Option<Rate> {
        self.limits.as_ref()?.rate_limit
    }

    fn concurrency_limit(&self) -> usize {
        if self.breaker.is_down() { 1 } else { self.concurrency.limit(self.max_in_flight()) }
    }

    pub fn batch(&self) -> Option<Batch> {
        Some(self.while_down(self.limits.as_ref()?.batch?))
    }

    /// A probe has one delivery, so that an outage uses no attempts of the others.
    fn while_down(&self, batch: Batch) -> Batch {
        if self.breaker.is_down() { Batch { max_events: 1, ..batch } } else { batch }
    }

    /// In requests.
    pub fn held(&self) -> usize {
        if self.fills_until.is_some() && self.reserved == 0 {
            return self.in_flight;
        }
        self.in_flight + self.requests_for(self.waiting.len() + self.reserved)
    }

    fn requests_for(&self, jobs: usize) -> usize {
        self.batch().map_or(jobs, |batch| jobs.div_ceil(batch.max_events))
    }

    /// Decides whether the waiting jobs wait for more.
    pub fn review_batch(&mut self, has_memory: impl FnOnce() -> bool, now: Time) {
        let has_backlog = self.claiming.is_some() || self.next_due.is_some_and(|due| due <= now);
        // A claim reserves more memory than it will use.
        let may_wait = |until: &Time| *until > now && !self.breaker.is_down() && (self.reserved > 0 || has_memory());
        self.fills_until = self.waiting.fills_until(has_backlog).filter(may_wait);
    }

    /// The slots that it could use for what it holds.
    pub fn slots_needed(&self) -> usize {
        self.held().min(self.concurrency_limit()).max(self.in_flight)
    }

    pub fn is_unhealthy(&self) -> bool {
        self.concurrency.responsiveness != Responsiveness::Healthy
    }

    pub fn demand(&self) -> Demand {
        let (limit, held) = (self.concurrency_limit(), self.held());
        let mut room = (limit + self.concurrency.ahead(self.max_in_flight())).saturating_sub(held);
        if let Some(rate) = self.rate_limit() {
            let lookahead = rate.requests_in(LOOKAHEAD);
            room = room.min(lookahead.saturating_sub(held - self.in_flight));
        }
        let slots = limit.saturating_sub(held).min(room);
        let is_down = self.breaker.is_down();
        let first = self.holding.slots == 0 && self.concurrency.responsiveness != Responsiveness::Slow && !is_down;
        let (jobs, requests) = (self.waiting.len() + self.reserved, held - self.in_flight);
        let batch = self.batch().map(|Batch { max_events, .. }| BatchDemand { max_events, jobs, requests });
        Demand { slots, ahead: if is_down { 0 } else { room - slots }, unhealthy: self.is_unhealthy(), first, batch }
    }

    pub fn note_body(&mut self, size: usize, now: Time) {
        if size > SMALL_BODY_BYTES && (size >= self.largest_body.0 || self.largest_body.1 + BODY_SIZE_MEMORY < now) {
            self.largest_body = (size, now);
        }
    }

    /// The largest body that a claim is to bring. It must make room for that many bytes with each row.
    pub fn body_bytes(&self, now: Time) -> usize {
        let (size, seen_at) = self.largest_body;
        let with_margin = (size + size / 4).min(PAYLOAD_BYTES.max(size));
        if size > 0 && now <= seen_at + BODY_SIZE_MEMORY { with_margin } else { SMALL_BODY_BYTES }
    }

    pub fn enqueue(&mut self, job: Job, now: Time) {
        self.note_body(job.body_bytes(), now);
        self.memory_bytes += job.memory_bytes();
        self.waiting.push(job);
    }

    /// Gives up the first waiting job.
    pub fn release_next(&mut self) -> Option<Release> {
        let job = self.waiting.pop()?;
        self.memory_bytes -= job.memory_bytes();
        self.fills_until = None;
        Some(job.release())
    }

    /// When a claim is next worth making, if the queue has room by then.
    pub fn claim_at(&self) -> Option<Time> {
        let due = self.next_due.filter(|_| self.claiming.is_none())?;
        let due = due.max(self.breaker.next_probe().unwrap_or(due));
        Some(if self.must_read_settings { due } else { due.max(self.not_before - LOOKAHEAD) })
    }

    /// The queue's claim class, if it wants a claim now.
    pub fn wants_claim(&self, now: Time) -> Option<ClaimClass> {
        self.claim_at().filter(|at| *at <= now)?;
        let demand = self.demand();
        // Refilling at half, not at each response, makes fewer and larger claims.
        let refill = demand.ahead > 0 && demand.ahead >= self.requests_for(self.waiting.len());
        let class = match demand.unhealthy && !demand.first {
            _ if self.body_bytes(now) > SMALL_BODY_BYTES => ClaimClass::LargeBodies,
            true => ClaimClass::Unhealthy,
            false => ClaimClass::Healthy,
        };
        (demand.jobs_with(demand.slots) > 0 || refill).then_some(class)
    }

    /// Whether a new delivery may go ahead of those in the queue: only if they have hardly waited.
    pub fn takes_new_work(&self, now: Time) -> bool {
        let oldest = self.next_due.into_iter().chain(self.claiming).min();
        let starts_soon = self.not_before <= now + LOOKAHEAD;
        starts_soon && !self.breaker.is_down() && oldest.is_none_or(|due| due + LOOKAHEAD > now)
    }

    pub fn lower_next_due(&mut self, due: Time) {
        self.next_due = Some(self.next_due.map_or(due, |known| known.min(due)));
    }

    /// When the first waiting job may start, if there is a slot for it.
    pub fn start_at(&self) -> Option<Time> {
        let is_ready = !self.waiting.is_empty() && self.fills_until.is_none();
        let fits = is_ready && self.in_flight < self.concurrency_limit().min(self.holding.slots);
        fits.then(|| self.not_before.max(self.breaker.next_probe().unwrap_or(self.not_before)))
    }

    /// `free_bytes` is the memory that a batch may take for followers.
    pub fn start_next(&mut self, free_bytes: impl FnOnce() -> usize, now: Time) -> Option<Start> {
        self.start_at().filter(|at| *at <= now)?;
        let start = match self.waiting.front()?.batch() {
            Some(batch) => Start::Batch(self.take_batch(self.while_down(batch), free_bytes(), now)),
            None => Start::One(self.waiting.pop()?),
        };
        if self.in_flight == 0 {
            self.last_progress = now;
        }
        self.in_flight += 1;
        self.breaker.attempt_started(now);
        if let Some(rate) = self.rate_limit() {
            self.not_before = self.not_before.max(now - RATE_SLACK) + rate.interval();
        }
        Some(start)
    }

    fn take_batch(&mut self, batch: Batch, free_bytes: usize, now: Time) -> JobBatch {
        let jobs = self.waiting.pop_batch(batch);
        let own_bytes: usize = jobs.iter().map(Job::memory_bytes).sum();
        let count = if jobs.iter().any(|job| job.ordering_key.is_some()) { batch.max_events - jobs.len() } else { 0 };
        let wanted = count * memory_bytes(true, self.body_bytes(now));
        let bytes = wanted.min(batch.max_bytes.saturating_sub(own_bytes)).min(free_bytes);
        self.waiting.followers = self.waiting.followers.saturating_sub(count);
        self.memory_bytes += bytes;
        JobBatch { jobs, room: (count, bytes), memory_bytes: own_bytes + bytes }
    }

    pub fn finish(&mut self, memory_bytes: usize, now: Time) {
        self.in_flight -= 1;
        self.memory_bytes -= memory_bytes;
        self.last_progress = now;
    }

    /// When the endpoint counts as slow, if no response comes first.
    pub fn stalls_at(&self) -> Option<Time> {
        let may_stall = self.in_flight > 0 && self.concurrency.responsiveness != Responsiveness::Slow;
        may_stall.then(|| self.last_progress + SLOW)
    }

    /// Gives up all waiting jobs, if the first was leased under settings that have changed since.
    pub fn release_if_outdated(&mut self, releases: &mut Vec<Release>) {
        if let (Some(limits), Some(job)) = (&mut self.limits, self.waiting.front())
            && limits.version > job.recipient.tenant.version
        {
            // The newer version may have been rolled back, so the next one counts, whatever it is.
            limits.version = i64::MIN;
            releases.extend(std::iter::from_fn(|| self.release_next()));
        }
    }

    /// Returns the new health, if the attempt changed it.
    pub fn record_health(&mut self, event: Option<EventId>, verdict: Verdict, now: Time) -> Option<Health> {
        let health = self.breaker.record(event, verdict, now)?;
        // It is about to be stored, so any other health that is read from now on is someone else's change.
        if let Some(limits) = &mut self.limits {
            limits.health = health;
        }
        Some(health)
    }
}
