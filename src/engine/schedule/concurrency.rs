//! One endpoint's concurrency limit, learnt from its responses.

use std::time::Duration;

use crate::model::attempt::Verdict;

const INITIAL_LIMIT: usize = 4;
/// An endpoint that takes this long, or shows no progress for this long, is slow.
pub const SLOW: Duration = Duration::from_secs(2);
/// A healthy endpoint has about this much work leased ahead, so that it never waits for a claim.
pub const LOOKAHEAD: Duration = Duration::from_millis(250);
const MAX_AHEAD: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Responsiveness {
    /// Its last attempt was a quick success.
    Healthy,
    /// It is new, or its last attempt was a quick failure.
    Unproven,
    Slow,
}

pub struct Concurrency {
    pub responsiveness: Responsiveness,
    limit: usize,
    /// A moving average.
    latency: Duration,
}

impl Default for Concurrency {
    fn default() -> Self {
        Self { responsiveness: Responsiveness::Unproven, limit: INITIAL_LIMIT, latency: Duration::from_millis(20) }
    }
}

impl Concurrency {
    /// How many attempts may run at once.
    pub fn limit(&self, max_in_flight: usize) -> usize {
        self.limit.min(max_in_flight)
    }

    /// How many more jobs may wait for a slot.
    pub fn ahead(&self, max_in_flight: usize) -> usize {
        if self.responsiveness != Responsiveness::Healthy {
            return 0;
        }
        let rounds = LOOKAHEAD.div_duration_f64(self.latency.max(Duration::from_micros(100)));
        ((self.limit(max_in_flight) as f64 * rounds) as usize).min(MAX_AHEAD)
    }

    /// One more for each success doubles the limit with each round of responses.
    pub fn record(&mut self, verdict: Verdict, took: Duration, max_in_flight: usize) {
        if verdict == Verdict::Done {
            self.limit = (self.limit + 1).min(max_in_flight);
            self.latency = if took > self.latency * 8 { took / 2 } else { (self.latency * 7 + took) / 8 };
        } else if matches!(verdict, Verdict::TimedOut | Verdict::SlowDown) {
            self.limit = (self.limit(max_in_flight) / 2).max(1);
        }
        self.responsiveness = match verdict {
            _ if verdict == Verdict::TimedOut || took >= SLOW => Responsiveness::Slow,
            Verdict::Done => Responsiveness::Healthy,
            _ => Responsiveness::Unproven,
        };
    }
}
