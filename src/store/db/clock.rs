//! The database's time, advanced between readings by the monotonic clock.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::time::{Duration, Instant};

use chrono::{TimeDelta, Utc};

use crate::model::{Time, clock};

/// More than a slow reading explains.
const SKEW_TO_REPORT: TimeDelta = TimeDelta::seconds(5);

pub struct Clock {
    origin: Instant,
    /// The database's time at `origin`.
    origin_micros: AtomicI64,
    skewed: AtomicBool,
}

impl Clock {
    pub fn new(now: Time) -> Self {
        let clock = Self { origin: Instant::now(), origin_micros: now.timestamp_micros().into(), skewed: false.into() };
        clock.publish();
        clock
    }

    pub fn now(&self) -> Time {
        let micros = self.origin_micros.load(Relaxed) + self.origin.elapsed().as_micros() as i64;
        Time::from_timestamp_micros(micros).unwrap_or_default()
    }

    /// The reading was taken at some moment of the round trip. The clock moves only as far as
    /// it must to agree with that, so a slow response adds no jitter.
    pub fn adjust(&self, reading: Time, round_trip: Duration) {
        let earliest = reading.timestamp_micros() - self.origin.elapsed().as_micros() as i64;
        let latest = earliest + round_trip.as_micros() as i64;
        self.origin_micros.store(self.origin_micros.load(Relaxed).clamp(earliest, latest), Relaxed);
        self.publish();
    }

    /// Passes the time on to ids and signatures, and logs when the node's own clock goes wrong or right.
    fn publish(&self) {
        let now = self.now();
        clock::follow(now);
        let ahead = Utc::now() - now;
        let skewed = ahead.abs() > SKEW_TO_REPORT;
        match (self.skewed.swap(skewed, Relaxed), skewed) {
            (false, true) => tracing::warn!(
                seconds_ahead = ahead.num_seconds(),
                "this node's clock differs from the database's, which signatures and ids follow; check NTP on both hosts"
            ),
            (true, false) => tracing::info!("this node's clock agrees with the database's again"),
            _ => {}
        }
    }
}
