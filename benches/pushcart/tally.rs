//! Which events were accepted, and which of them have reached which endpoint.

use std::{
    collections::HashMap,
    ops::Range,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use parking_lot::Mutex;

/// With nothing arriving for this long, the rest is missing. It outlasts a lease.
const SILENCE: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(10);
/// Beside a bit for each endpoint.
const ACCEPTED: u32 = 1 << 31;

pub struct Tally {
    /// How many endpoints each event must reach.
    endpoints: usize,
    state: Mutex<State>,
}

struct State {
    events: Vec<u32>,
    accepted: usize,
    arrived: usize,
    repeated: usize,
    last_arrival: Instant,
    timed: HashMap<usize, Instant>,
    latencies: Vec<Duration>,
}

impl Tally {
    pub fn new(endpoints: usize) -> Self {
        assert!((1..=ACCEPTED.trailing_zeros() as usize).contains(&endpoints));
        let (events, timed, latencies) = Default::default();
        let last_arrival = Instant::now();
        let state = State { events, accepted: 0, arrived: 0, repeated: 0, last_arrival, timed, latencies };
        Self { endpoints, state: Mutex::new(state) }
    }

    /// Numbers for new events.
    pub fn reserve(&self, count: usize) -> Range<usize> {
        let events = &mut self.state.lock().events;
        events.resize(events.len() + count, 0);
        events.len() - count..events.len()
    }

    /// Measures from now until this event arrives.
    pub fn time(&self, number: usize) {
        self.state.lock().timed.insert(number, Instant::now());
    }

    pub fn accept(&self, numbers: Range<usize>) {
        let mut state = self.state.lock();
        state.accepted += numbers.len();
        state.events[numbers].iter_mut().for_each(|event| *event |= ACCEPTED);
    }

    pub fn arrive(&self, number: usize, endpoint: usize) {
        let (mut state, now) = (self.state.lock(), Instant::now());
        let Some(event) = state.events.get_mut(number) else { return };
        if std::mem::replace(event, *event | 1 << endpoint) & 1 << endpoint != 0 {
            state.repeated += 1;
            return;
        }
        state.arrived += 1;
        state.last_arrival = now;
        if let Some(sent) = state.timed.remove(&number) {
            state.latencies.push(now - sent);
        }
    }

    /// Deliveries, each counted once.
    pub fn arrived(&self) -> usize {
        self.state.lock().arrived
    }

    pub fn accepted(&self) -> usize {
        self.state.lock().accepted
    }

    /// Deliveries that came again.
    pub fn repeated(&self) -> usize {
        self.state.lock().repeated
    }

    /// Deliveries a second during the coming `length`.
    pub async fn rate_during(&self, length: Duration) -> f64 {
        let (began, before) = (Instant::now(), self.arrived());
        tokio::time::sleep(length).await;
        (self.arrived() - before) as f64 / began.elapsed().as_secs_f64()
    }

    /// How long each timed event that was accepted and has not arrived has waited so far.
    pub fn waits(&self) -> Vec<Duration> {
        let state = self.state.lock();
        let accepted = state.timed.iter().filter(|(number, _)| state.events[**number] & ACCEPTED != 0);
        accepted.map(|(_, sent)| sent.elapsed()).collect()
    }

    pub fn outstanding(&self) -> usize {
        let state = self.state.lock();
        (state.accepted * self.endpoints).saturating_sub(state.arrived)
    }

    pub fn take_latencies(&self) -> Vec<Duration> {
        std::mem::take(&mut self.state.lock().latencies)
    }

    fn missing(&self) -> usize {
        let everywhere = ACCEPTED | ((1 << self.endpoints) - 1);
        self.state.lock().events.iter().filter(|event| **event & ACCEPTED != 0 && **event != everywhere).count()
    }

    /// Waits until every accepted event has reached every endpoint, and gives the time of the last arrival.
    pub async fn complete(&self) -> Result<Instant> {
        let began = Instant::now();
        while self.outstanding() > 0 || self.missing() > 0 {
            let silence = self.state.lock().last_arrival.max(began).elapsed();
            ensure!(silence < SILENCE, "{} accepted events never arrived", self.missing());
            tokio::time::sleep(POLL).await;
        }
        let mut state = self.state.lock();
        if let repeated @ 1.. = std::mem::take(&mut state.repeated) {
            eprintln!("  {repeated} deliveries came more than once, and count once");
        }
        Ok(state.last_arrival)
    }
}
