//! What follows each attempt, and what follows once that is written.

use std::sync::Arc;

use crate::{
    app::App,
    engine::job::Attempted,
    model::{
        Time,
        delivery::Outcome,
        retry::{self, Manners},
        tenant::Tenant,
    },
    store::queue::Record,
};

/// Assumes that the row is as it was when claimed. The schedule is `current`'s, if the tenant could be read again.
pub fn record<'a>(app: &App, current: Option<&Arc<Tenant>>, attempted: &'a Attempted) -> Record<'a> {
    let Attempted { job, at, took, report } = attempted;
    let tenant = current.unwrap_or(&job.target.tenant);
    let endpoint = tenant.endpoint(job.target.endpoint.id).unwrap_or(&job.target.endpoint);
    let steps = tenant.schedule_for(endpoint, &app.config.delivery.retry_schedule).steps();
    // What an old URL asked for does not bind the new one.
    let moved = endpoint.settings.url != job.target.endpoint.settings.url;
    let manners = if moved { Manners::Deaf } else { job.target.manners() };
    let next = retry::after_attempt(report, manners, steps.get(job.steps_used..).unwrap_or_default(), *at + *took);
    Record {
        id: job.id(),
        tenant: tenant.id,
        token: job.lease.token,
        at: *at,
        took: *took,
        report,
        next,
        expects_extra: false,
        ordered: job.target.endpoint.settings.ordered,
    }
}

/// Whether `pushcart.delivery.failed` is due, if the tenant listens for it.
pub fn is_worth_an_alert(attempted: &Attempted, record: &Record) -> bool {
    let Attempted { job, report, .. } = attempted;
    record.next.outcome() == Some(Outcome::Failed)
        && !(job.extra || job.is_alert() || retry::is_gone(report, job.target.manners()))
}

/// After the commit of a record that applied. The next delivery of its ordering key became due at `now`.
pub fn announce(app: &App, record: &Record, now: Time) {
    count(app, record);
    if let Some(due) = record.next.due().or(record.ordered.then_some(now)) {
        app.dispatch.wake(record.tenant, record.id.endpoint, due);
    }
}

/// Adds a recorded attempt to the statistics.
pub fn count(app: &App, record: &Record) {
    let (tenant, endpoint) = (record.tenant, record.id.endpoint);
    app.stats.attempt(tenant, endpoint, record.at, record.took, record.report.exchange.succeeded());
    if let Some(outcome) = record.next.outcome() {
        app.stats.finished(tenant, endpoint, record.at, outcome, 1);
        app.metrics.deliveries_finished(outcome, 1);
    }
}
