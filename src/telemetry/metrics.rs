//! Prometheus metrics. Every label comes from a fixed list or from the settings, never from a tenant.

use std::{sync::atomic::AtomicU64, time::Duration};

use prometheus_client::encoding::text;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::{Metric, Registry};

use crate::model::attempt::{SendResult, Verdict};
use crate::model::{Error, Outcome, Result};

const PREFIX: &str = "pushcart";
const SECONDS: [f64; 14] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0];
const LATE_SECONDS: [f64; 11] = [0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 15.0, 60.0, 300.0, 1800.0, 7200.0];
const RESULTS: [&str; 8] =
    ["success", "http_3xx", "http_4xx", "http_5xx", "timeout", "connection", "not_sent", "local"];
const OUTCOMES: [&str; 4] = ["delivered", "failed", "cancelled", "aborted"];
const EMAIL_RESULTS: [&str; 4] = ["sent", "refused", "deferred", "unavailable"];

/// In the order of their labels.
#[derive(Clone, Copy)]
pub enum EmailResult {
    Sent,
    Refused,
    Deferred,
    Unavailable,
}

pub type By<M, Value = &'static str> = Family<[(&'static str, Value); 1], M>;

pub struct Metrics {
    registry: Registry,
    task_restarts: By<Counter>,
    events_accepted: Counter,
    events_duplicate: Counter,
    commit_time: Histogram,
    publishes_refused: By<Counter>,
    attempts: By<Counter>,
    attempt_time: Histogram,
    attempt_lateness: Histogram,
    deliveries_finished: By<Counter>,
    emails: By<Counter>,
    source_accepted: By<Counter, String>,
    source_rejected: By<Counter, String>,
    source_up: By<Gauge, String>,
    source_lag: By<Gauge<u64, AtomicU64>, String>,
}

pub fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

/// A series that appears with its first increase would hide that increase from `rate`.
fn counters_from_zero(label: &'static str, values: &[&'static str]) -> By<Counter> {
    let family = By::<Counter>::default();
    for value in values {
        family.get_or_create(&[(label, value)]).inc_by(0);
    }
    family
}

impl Default for Metrics {
    fn default() -> Self {
        let mut registry = Registry::with_prefix(PREFIX);
        let r = &mut registry;
        r.register("build", "The running version", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
        Self {
            task_restarts: add(r, "task_restarts", "Background tasks started again after a failure", By::default()),
            events_accepted: add(r, "events_accepted", "New events committed", Counter::default()),
            events_duplicate: add(r, "events_duplicate", "Events recognised as repeats", Counter::default()),
            commit_time: add(r, "intake_commit_seconds", "Time to commit a batch of events", Histogram::new(SECONDS)),
            publishes_refused: add(r, "publishes_refused", "Publish requests refused, by error code", By::default()),
            attempts: add(r, "attempts", "Attempts made, by result", counters_from_zero("result", &RESULTS)),
            attempt_time: add(r, "attempt_duration_seconds", "Time that attempts took", Histogram::new(SECONDS)),
            attempt_lateness: add(
                r,
                "attempt_lateness_seconds",
                "Time from when an attempt was due until it began",
                Histogram::new(LATE_SECONDS),
            ),
            deliveries_finished: add(
                r,
                "deliveries_finished",
                "Deliveries that reached a final state",
                counters_from_zero("outcome", &OUTCOMES),
            ),
            emails: add(r, "emails", "Tries to send an email, by result", counters_from_zero("result", &EMAIL_RESULTS)),
            source_accepted: add(r, "source_accepted", "Messages taken from a source", By::default()),
            source_rejected: add(r, "source_rejected", "Messages of a source kept as rejects", By::default()),
            source_up: add(r, "source_up", "Whether a source is being read", By::default()),
            source_lag: add(r, "source_lag", "Messages that wait at a source", By::default()),
            registry,
        }
    }
}

impl Metrics {
    pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

    pub fn task_restarted(&self, task: &'static str) {
        self.task_restarts.get_or_create(&[("task", task)]).inc();
    }

    pub fn events_accepted(&self, new: u64, duplicates: u64, commit_took: Duration) {
        self.events_accepted.inc_by(new);
        self.events_duplicate.inc_by(duplicates);
        self.commit_time.observe(commit_took.as_secs_f64());
    }

    pub fn publish_refused(&self, code: &'static str) {
        self.publishes_refused.get_or_create(&[("code", code)]).inc();
    }

    /// `late` is how long after its due time the attempt began.
    pub fn attempt_made(&self, result: &SendResult, took: Duration, late: Duration) {
        self.attempts.get_or_create(&[("result", result_of(result))]).inc();
        self.attempt_time.observe(took.as_secs_f64());
        self.attempt_lateness.observe(late.as_secs_f64());
    }

    pub fn deliveries_finished(&self, outcome: Outcome, count: u64) {
        self.deliveries_finished.get_or_create(&[("outcome", outcome.as_str())]).inc_by(count);
    }

    pub fn email_tried(&self, result: EmailResult) {
        self.emails.get_or_create(&[("result", EMAIL_RESULTS[result as usize])]).inc();
    }

    pub fn source_progress(&self, source: &str, accepted: u64, rejected: u64) {
        let labels = [("source", source.to_owned())];
        self.source_accepted.get_or_create(&labels).inc_by(accepted);
        self.source_rejected.get_or_create(&labels).inc_by(rejected);
    }

    pub fn source_status(&self, source: &str, healthy: bool, lag: Option<u64>) {
        self.source_progress(source, 0, 0);
        let labels = [("source", source.to_owned())];
        self.source_up.get_or_create(&labels).set(healthy.into());
        if let Some(lag) = lag {
            self.source_lag.get_or_create(&labels).set(lag);
        } else {
            self.source_lag.remove(&labels);
        }
    }

    /// The text of a scrape, of type [`Self::CONTENT_TYPE`], with the gauges that `measure` adds.
    pub fn render(&self, measure: impl FnOnce(&mut Registry)) -> Result<String> {
        let mut gauges = Registry::with_prefix(PREFIX);
        measure(&mut gauges);
        let mut page = String::new();
        text::encode_registry(&mut page, &self.registry).map_err(Error::internal)?;
        text::encode(&mut page, &gauges).map_err(Error::internal)?;
        Ok(page)
    }
}

fn result_of(result: &SendResult) -> &'static str {
    match (result.verdict, result.status) {
        (Verdict::Done, _) => "success",
        (Verdict::TimedOut, _) => "timeout",
        (Verdict::Unavailable, None) => "connection",
        (Verdict::LocalError, _) => "local",
        (_, None) => "not_sent",
        (_, Some(..400)) => "http_3xx",
        (_, Some(400..500)) => "http_4xx",
        (_, Some(500..)) => "http_5xx",
    }
}
