//! The scheduler among thousands of simulated tenants, in simulated time.
//!
//! There is no sweep and no idle polling, and the claimer and the timers run only when the scheduler's effects ask for
//! them. So a lost wake leaves a delivery behind for good.

mod batches;
mod sharing;

use std::{collections::BTreeMap, ops::Range};

use bytes::Bytes;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};
use uuid::Uuid;

use super::*;
use crate::engine::job::start_by;
use crate::model::attempt::{Report, SendResult, Verdict};
use crate::model::{EventId, Tenant, tenant::EndpointTotals};
use crate::store::queue::Lease;

const START: Time = Time::from_timestamp_nanos(1_800_000_000_000_000_000);
const DATABASE: Duration = Duration::from_millis(5);
const TIMEOUT: Duration = Duration::from_secs(15);
static BODY: [u8; 1 << 20] = [0; 1 << 20];

fn at(millis: u64) -> Time {
    START + Duration::from_millis(millis)
}

#[derive(Clone, Copy)]
enum Outage {
    Hangs,
    Responds(Verdict),
}

struct Receiver {
    recipient: Recipient,
    latency: Duration,
    body_bytes: usize,
    outage: Option<(Outage, Range<Time>)>,
    /// Rows with no lease.
    free: BTreeSet<(Time, EventId)>,
    delivered: usize,
    requests: Vec<(Time, usize)>,
    max_delay: Duration,
}

enum Step {
    Publish(usize, usize),
    Inserted(usize, Vec<Job>, Vec<EventId>),
    Claim,
    Claimed(Vec<(ClaimRequest, ClaimResult)>),
    Responded(Box<(JobBatch, Report)>, Duration),
    /// With the row, if it is to be attempted again.
    Recorded(usize, Option<(Time, EventId)>),
    Timers,
}

struct World {
    scheduler: Scheduler,
    random: StdRng,
    now: Time,
    steps: BTreeMap<(Time, u128), Step>,
    serial: u128,
    receivers: Vec<Receiver>,
    due_at: HashMap<EventId, Time>,
    in_flight: HashMap<TenantId, usize>,
    claiming: bool,
    claim_asked: bool,
    timer: Option<Time>,
}

impl World {
    fn new(seed: u64, slots: usize) -> Self {
        Self {
            scheduler: Scheduler::new(slots),
            random: StdRng::seed_from_u64(seed),
            now: START,
            steps: BTreeMap::new(),
            serial: 0,
            receivers: Vec::new(),
            due_at: HashMap::new(),
            in_flight: HashMap::new(),
            claiming: false,
            claim_asked: false,
            timer: None,
        }
    }

    /// Returns the numbers of its endpoints.
    fn add_tenant(&mut self, endpoints: usize, latency_millis: u64, body_bytes: usize) -> Range<usize> {
        self.add_tenant_with(json!({}), endpoints, latency_millis, body_bytes)
    }

    fn add_tenant_with(
        &mut self,
        mut settings: Value,
        endpoints: usize,
        latency_millis: u64,
        body_bytes: usize,
    ) -> Range<usize> {
        let first = self.receivers.len();
        let tenant = Arc::new(Tenant {
            shard: ShardId::FIRST,
            is_held: false,
            id: TenantId(Uuid::from_u128(first as u128)),
            api_key: String::new(),
            secret_hash: String::new(),
            external_key: None,
            profile: Default::default(),
            retry_schedule: None,
            version: 1,
            created_at: START,
            updated_at: START,
            endpoints: Vec::new(),
            totals: EndpointTotals::default(),
        });
        settings["url"] = "http://receiver.test".into();
        let input = serde_json::from_value(settings).unwrap();
        let model = Endpoint::create(tenant.id, input, START).unwrap();
        for number in first..first + endpoints {
            let endpoint = Arc::new(Endpoint { id: EndpointId(Uuid::from_u128(number as u128)), ..model.clone() });
            self.receivers.push(Receiver {
                recipient: Recipient { tenant: tenant.clone(), endpoint },
                latency: Duration::from_millis(latency_millis),
                body_bytes,
                outage: None,
                free: BTreeSet::new(),
                delivered: 0,
                requests: Vec::new(),
                max_delay: Duration::ZERO,
            });
        }
        first..first + endpoints
    }

    /// Publishes ten small events a second.
    fn add_bystander(&mut self, seconds: u64) -> usize {
        let bystander = self.add_tenant(1, 20, 100).start;
        (0..seconds * 10).for_each(|tenth| self.plan(at(tenth * 100), Step::Publish(bystander, 1)));
        bystander
    }

    fn plan(&mut self, time: Time, step: Step) {
        self.serial += 1;
        self.steps.insert((time, self.serial), step);
    }

    fn run_until(&mut self, end: Time) {
        while let Some(next) = self.steps.first_entry().filter(|next| next.key().0 <= end) {
            let ((time, _), step) = next.remove_entry();
            self.now = time;
            self.take(step);
            self.apply_effects();
        }
    }

    fn run_to_the_end(&mut self) {
        self.run_until(at(3_600_000));
        assert_eq!(self.due_at.len(), 0, "deliveries are left behind");
        assert!(self.scheduler.capacity.is_unused());
    }

    fn take(&mut self, step: Step) {
        let now = self.now;
        match step {
            Step::Publish(number, count) => {
                let (mut jobs, mut rows) = (Vec::new(), Vec::new());
                for _ in 0..count {
                    self.serial += 1;
                    let event = EventId(Uuid::from_u128(EventId::first_at(now).0.as_u128() + self.serial));
                    let receiver = &self.receivers[number];
                    self.due_at.insert(event, now);
                    match self.scheduler.reserve(&receiver.recipient, receiver.body_bytes, now) {
                        true => jobs.push(receiver.job((now, event), now)),
                        false => rows.push(event),
                    }
                }
                self.plan(now + DATABASE, Step::Inserted(number, jobs, rows));
            }
            Step::Inserted(number, jobs, rows) => {
                self.scheduler.admit_reserved(jobs, now);
                rows.into_iter().for_each(|event| self.set_free(number, (now - DATABASE, event)));
            }
            Step::Claim => {
                self.claim_asked = false;
                let requests = self.scheduler.plan_claim(now, |_| Some(ShardId::FIRST), |_| true);
                self.claiming = !requests.is_empty();
                if self.claiming {
                    let results = requests
                        .into_iter()
                        .map(|request| (request, self.receivers[number(request.endpoint)].claim(request, now)));
                    let results = results.collect();
                    self.plan(now + DATABASE, Step::Claimed(results));
                }
            }
            Step::Claimed(results) => {
                results.into_iter().for_each(|(request, result)| self.scheduler.claimed(request, result, now));
                self.plan(now, Step::Claim);
            }
            Step::Responded(attempt, took) => {
                let (JobBatch { jobs, memory_bytes, .. }, report) = *attempt;
                let reports: Vec<_> = jobs.iter().map(|job| (job, Some((&report, took)))).collect();
                self.scheduler.finish_request(&reports, memory_bytes, now);
                *self.in_flight.entry(jobs[0].tenant_id()).or_default() -= 1;
                for job in jobs {
                    let retry = (!report.result.succeeded()).then(|| (now + Duration::from_secs(5), job.event_id));
                    let receiver = &mut self.receivers[number(job.endpoint_id())];
                    if let Some((due, event)) = retry {
                        self.due_at.insert(event, due);
                    } else {
                        let due = self.due_at.remove(&job.event_id).expect("a delivery succeeds once");
                        receiver.delivered += 1;
                        receiver.max_delay = receiver.max_delay.max((now - took - due).to_std().unwrap());
                    }
                    self.plan(now + 4 * DATABASE, Step::Recorded(number(job.endpoint_id()), retry));
                }
            }
            Step::Recorded(number, row) => {
                self.scheduler.recorded(ShardId::FIRST, self.receivers[number].recipient.tenant.id, 1);
                row.into_iter().for_each(|row| self.set_free(number, row));
            }
            Step::Timers if self.timer == Some(now) => {
                self.timer = self.scheduler.fire_timers(now);
                self.timer.into_iter().for_each(|next| self.plan(next, Step::Timers));
            }
            Step::Timers => {}
        }
    }

    fn set_free(&mut self, number: usize, row: (Time, EventId)) {
        let Receiver { recipient, free, .. } = &mut self.receivers[number];
        free.insert(row);
        self.scheduler.wake(recipient.tenant.id, recipient.endpoint.id, row.0, self.now);
    }

    fn apply_effects(&mut self) {
        let (Effects { start, start_batches, release, claim, timer_moved, .. }, now) =
            (self.scheduler.take_effects(), self.now);
        let singles =
            start.into_iter().map(|job| JobBatch { memory_bytes: job.memory_bytes(), jobs: vec![job], room: (0, 0) });
        for batch in singles.chain(start_batches) {
            let job = &batch.jobs[0];
            self.receivers[number(job.endpoint_id())].requests.push((now, batch.jobs.len()));
            let own = self.in_flight.entry(job.tenant_id()).or_default();
            *own += 1;
            assert!(*own <= self.scheduler.slots() / 2 && self.scheduler.in_flight() <= self.scheduler.slots());
            let (report, took) = self.receivers[number(job.endpoint_id())].respond(now, &mut self.random);
            self.plan(now + took, Step::Responded(Box::new((batch, report)), took));
        }
        for Release { id, .. } in release {
            self.plan(now + DATABASE, Step::Recorded(number(id.endpoint), Some((self.due_at[&id.event], id.event))));
        }
        if claim && !self.claiming && !mem::replace(&mut self.claim_asked, true) {
            self.plan(now + Duration::from_millis(1), Step::Claim);
        }
        if timer_moved {
            self.timer = Some(now);
            self.plan(now, Step::Timers);
        }
    }
}

fn number(endpoint: EndpointId) -> usize {
    endpoint.0.as_u128() as usize
}

impl Receiver {
    fn job(&self, (due_at, event_id): (Time, EventId), now: Time) -> Job {
        Job {
            recipient: self.recipient.clone(),
            event_id,
            event_type: String::new(),
            body: Some(Bytes::from_static(&BODY[..self.body_bytes])),
            subject: None,
            traceparent: None,
            due_at,
            lease: Lease { token: 0, until: now + TIMEOUT },
            start_by: start_by(&self.recipient.endpoint, now),
            attempt_count: 0,
            steps_used: 0,
            manual: false,
            ordering_key: None,
            plugin_state: None,
        }
    }

    fn claim(&mut self, request: ClaimRequest, now: Time) -> ClaimResult {
        let from = self.free.range((request.from, EventId(Uuid::nil()))..).copied();
        let rows: Vec<_> = from.clone().take_while(|row| row.0 <= now).take(request.count).collect();
        let next = if rows.len() == request.count { rows.last().copied() } else { from.clone().nth(rows.len()) };
        let (recipient, next_due) = (Some(self.recipient.clone()), next.map(|row| row.0));
        let mut result = ClaimResult { recipient, next_due, ..ClaimResult::default() };
        for row in rows {
            self.free.remove(&row);
            match self.job(row, now) {
                job if self.body_bytes > request.body_bytes => result.oversized.push((job.release(), self.body_bytes)),
                job => result.jobs.push(job),
            }
        }
        result
    }

    fn respond(&self, now: Time, random: &mut StdRng) -> (Report, Duration) {
        let latency = self.latency.mul_f64(random.random_range(0.5..1.5));
        let (result, took) = match self.outage.as_ref().filter(|(_, span)| span.contains(&now)) {
            Some((Outage::Hangs, _)) => (SendResult::failed(Verdict::TimedOut, ""), TIMEOUT),
            Some((Outage::Responds(verdict), _)) => (SendResult::failed(*verdict, ""), latency),
            None => (SendResult::default(), latency),
        };
        (result.into(), took)
    }
}
