use crate::model::{attempt::Exchange, delivery::Outcome};
use std::time::Duration;
#[derive(Default)]
pub struct Metrics;
impl Metrics {
    pub fn task_restarted(&self, task: &'static str) {}
    pub fn events_accepted(&self, new: u64, duplicates: u64, commit_took: Duration) {}
    pub fn publish_refused(&self, code: &'static str) {}
    /// `late` is how long after its due time the attempt began.
    pub fn attempt_made(&self, exchange: &Exchange, took: Duration, late: Duration) {}
    pub fn deliveries_finished(&self, outcome: Outcome, count: u64) {}
    pub fn source_progress(&self, source: &str, accepted: u64, rejected: u64) {}
    pub fn source_status(&self, source: &str, healthy: bool, lag: Option<u64>) {}
}
