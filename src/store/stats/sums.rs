use std::time::Duration;

use super::histogram::Histogram;

/// The figures of one row of `stats`, or of several together.
#[derive(Clone, Debug, Default, PartialEq, Eq, sqlx::FromRow)]
pub struct Sums {
    pub attempts: i64,
    pub failed_attempts: i64,
    pub delivered: i64,
    pub failed: i64,
    pub cancelled: i64,
    pub aborted: i64,
    pub total_ms: i64,
    pub longest_ms: i32,
    pub backlog: i64,
    #[sqlx(flatten)]
    pub(super) histogram: Histogram,
}

impl Sums {
    pub fn add_attempt(&mut self, took: Duration, succeeded: bool) {
        let millis = i32::try_from(took.as_millis()).unwrap_or(i32::MAX);
        self.attempts += 1;
        self.failed_attempts += i64::from(!succeeded);
        self.total_ms += i64::from(millis);
        self.longest_ms = self.longest_ms.max(millis);
        self.histogram.record(millis);
    }

    /// Adds counts, and keeps the higher of the peaks.
    pub fn add(&mut self, other: &Self) {
        self.attempts += other.attempts;
        self.failed_attempts += other.failed_attempts;
        self.delivered += other.delivered;
        self.failed += other.failed;
        self.cancelled += other.cancelled;
        self.aborted += other.aborted;
        self.total_ms += other.total_ms;
        self.longest_ms = self.longest_ms.max(other.longest_ms);
        self.backlog = self.backlog.max(other.backlog);
        self.histogram.add(&other.histogram);
    }

    pub fn mean_ms(&self) -> Option<i64> {
        self.total_ms.checked_div(self.attempts)
    }

    pub fn quantile_ms(&self, quantile: f64) -> Option<i64> {
        self.histogram.quantile_ms(quantile, self.longest_ms)
    }
}
