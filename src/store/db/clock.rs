//! The database's time, carried forward between readings by the monotonic clock.

use std::{
    sync::atomic::{AtomicI64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use crate::model::Time;

pub struct Clock {
    origin: Instant,
    /// The database's time at `origin`.
    origin_micros: AtomicI64,
}

impl Clock {
    pub fn new(now: Time) -> Self {
        Self { origin: Instant::now(), origin_micros: now.timestamp_micros().into() }
    }

    pub fn now(&self) -> Time {
        let micros = self.origin_micros.load(Relaxed) + self.origin.elapsed().as_micros() as i64;
        Time::from_timestamp_micros(micros).unwrap_or_default()
    }

    /// The reading was taken at some moment of the round trip. The clock moves only as far as
    /// it must to agree with that, so a slow answer does not shake it.
    pub fn adjust(&self, reading: Time, round_trip: Duration) {
        let earliest = reading.timestamp_micros() - self.origin.elapsed().as_micros() as i64;
        let latest = earliest + round_trip.as_micros() as i64;
        self.origin_micros.store(self.origin_micros.load(Relaxed).clamp(earliest, latest), Relaxed);
    }
}
