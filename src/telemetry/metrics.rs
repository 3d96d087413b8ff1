//! Prometheus metrics. Every label comes from a fixed list or from the settings, never from a tenant.

use std::{sync::atomic::AtomicU64, time::Duration};

use prometheus_client::{
    encoding::text,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::{ConstGauge, Gauge},
        histogram::Histogram,
        info::Info,
    },
    registry::{Metric, Registry},
};

use crate::{
    app::App,
    engine::progress,
    error::{Error, Result},
    model::{
        attempt::{Exchange, Fault},
        delivery::Outcome,
    },
    store::{
        UNREACHABLE,
        stats::backlog::{self, Condition},
    },
};

const PREFIX: &str = "pushcart";
const SECONDS: [f64; 14] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0];
const LATE_SECONDS: [f64; 11] = [0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 15.0, 60.0, 300.0, 1800.0, 7200.0];
const RESULTS: [&str; 8] =
    ["success", "http_3xx", "http_4xx", "http_5xx", "timeout", "connection", "not_sent", "local"];
const OUTCOMES: [&str; 4] = ["delivered", "failed", "cancelled", "aborted"];
const CONDITIONS: [&str; 4] = ["active", "down", "paused", "disabled"];
/// A scrape matters most while the database is away, so it does not wait long for it.
const DATABASE_PATIENCE: Duration = Duration::from_secs(3);

type By<M, Value = &'static str> = Family<[(&'static str, Value); 1], M>;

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
    source_accepted: By<Counter, String>,
    source_rejected: By<Counter, String>,
    source_up: By<Gauge, String>,
    source_lag: By<Gauge<u64, AtomicU64>, String>,
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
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
    pub fn attempt_made(&self, exchange: &Exchange, took: Duration, late: Duration) {
        self.attempts.get_or_create(&[("result", result_of(exchange))]).inc();
        self.attempt_time.observe(took.as_secs_f64());
        self.attempt_lateness.observe(late.as_secs_f64());
    }

    pub fn deliveries_finished(&self, outcome: Outcome, count: u64) {
        let outcome = match outcome {
            Outcome::Delivered => "delivered",
            Outcome::Failed => "failed",
            Outcome::Cancelled => "cancelled",
            Outcome::Aborted => "aborted",
        };
        self.deliveries_finished.get_or_create(&[("outcome", outcome)]).inc_by(count);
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

    /// The text of a scrape, of type [`Self::CONTENT_TYPE`]. Without the database it lacks only the queue's figures.
    pub async fn render(app: &App) -> Result<String> {
        let mut gauges = Registry::with_prefix(PREFIX);
        add_node_gauges(app, &mut gauges);
        let queue = tokio::time::timeout(DATABASE_PATIENCE, read_queue(app))
            .await
            .unwrap_or_else(|_| Err(Error::unavailable(UNREACHABLE, "the database is too slow")));
        gauges.register("database_up", "Whether the database answered this scrape", flag(queue.is_ok()));
        match queue {
            Ok((conditions, oldest_due_age)) => add_queue_gauges(&mut gauges, &conditions, oldest_due_age),
            Err(error) => tracing::warn!(%error, "a scrape lacks the queue's figures"),
        }

        let mut page = String::new();
        text::encode_registry(&mut page, &app.metrics.registry).map_err(Error::internal)?;
        text::encode(&mut page, &gauges).map_err(Error::internal)?;
        Ok(page)
    }
}

fn result_of(exchange: &Exchange) -> &'static str {
    match (exchange.fault, exchange.status) {
        _ if exchange.succeeded() => "success",
        (Some(Fault::Timeout), _) => "timeout",
        (Some(Fault::Connection), _) => "connection",
        (Some(Fault::Local), _) => "local",
        (Some(Fault::NotSent), _) | (None, None) => "not_sent",
        (None, Some(..400)) => "http_3xx",
        (None, Some(400..500)) => "http_4xx",
        (None, Some(500..)) => "http_5xx",
    }
}

fn flag(value: bool) -> ConstGauge {
    ConstGauge::new(value.into())
}

fn add_node_gauges(app: &App, gauges: &mut Registry) {
    let load = app.dispatch.load();
    gauges.register("ready", "Whether this node passes its readiness check", flag(progress::check(app).is_ok()));
    for (name, help, value) in [
        ("nodes", "Live nodes, as this one sees them", load.nodes),
        ("attempts_in_flight", "Attempts that this node is making", load.in_flight),
        ("attempts_in_flight_limit", "Attempts that this node may make at once", load.slots),
        ("attempts_unrecorded", "Finished attempts that wait to be written", load.unrecorded),
    ] {
        gauges.register(name, help, ConstGauge::new(value as i64));
    }
}

async fn read_queue(app: &App) -> Result<(Vec<Condition>, f64)> {
    let conditions = backlog::by_condition(&mut *app.db.conn().await?).await?;
    Ok((conditions, backlog::oldest_due_age(&mut *app.db.begin_on_indexes().await?).await?))
}

fn add_queue_gauges(gauges: &mut Registry, conditions: &[Condition], oldest_due_age: f64) {
    let endpoints = add(gauges, "endpoints", "Endpoints of all tenants, by state", By::<Gauge>::default());
    let pending = add(gauges, "backlog", "Pending deliveries, by their endpoint's state", By::<Gauge>::default());
    for name in CONDITIONS {
        let found = conditions.iter().find(|condition| condition.name == name);
        endpoints.get_or_create(&[("state", name)]).set(found.map_or(0, |condition| condition.endpoints));
        pending.get_or_create(&[("state", name)]).set(found.map_or(0, |condition| condition.pending));
    }
    let failing: i64 = conditions.iter().map(|condition| condition.failing).sum();
    gauges.register("endpoints_failing", "Active endpoints that are failing or down", ConstGauge::new(failing));
    gauges.register(
        "oldest_due_age_seconds",
        "How long the most overdue delivery has waited, among endpoints that are active and up",
        ConstGauge::new(oldest_due_age),
    );
}
