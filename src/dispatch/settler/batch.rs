//! Decides what follows each attempt of a batch, and writes it. Safe to repeat after any failure.

use std::{collections::HashMap, sync::Arc};

use crate::{
    app::App,
    dispatch::{alerts, job::Attempted},
    error::Result,
    intake::{self, Alert},
    model::{
        Time,
        delivery::Outcome,
        event::NewEvent,
        ids::{EndpointId, TenantId},
        retry::{self, Fate, Next},
        tenant::Tenant,
    },
    store::{
        Conn,
        queue::{self, Record, Standing},
    },
};

type Tenants = HashMap<TenantId, Arc<Tenant>>;

pub async fn settle(app: &App, conn: &mut Conn, attempts: &[Attempted]) -> Result<()> {
    for gone in attempts.iter().filter(|attempted| is_gone(attempted)) {
        alerts::disable(app, conn, &gone.job).await?;
    }
    // The schedule is read again at each failure.
    let failures = attempts.iter().filter(|attempted| !attempted.report.exchange.succeeded());
    let mut failing: Vec<_> = failures.map(|attempted| attempted.job.target.tenant.id).collect();
    failing.sort_unstable();
    failing.dedup();
    let tenants = app.directory.current(conn, &failing).await?;

    let (by_hand, mut scheduled): (Vec<_>, Vec<_>) = attempts.iter().partition(|attempted| attempted.job.extra);
    // Neighbours in the indexes go together, while their pages are in the processor's cache.
    scheduled.sort_by_cached_key(|Attempted { job, .. }| (job.target.tenant.id, job.target.endpoint.id, job.event_id));
    let unsettled = write(app, conn, &tenants, &scheduled, Care::Batched).await?;
    let odd: Vec<_> = by_hand.into_iter().chain(unsettled).collect();
    write(app, conn, &tenants, &odd, Care::RowByRow).await?;

    for gone in attempts.iter().filter(|attempted| is_gone(attempted)) {
        app.dispatch.closing.push(gone.job.target.tenant.id, gone.job.target.endpoint.id);
    }
    Ok(())
}

fn is_gone(attempted: &Attempted) -> bool {
    retry::is_gone(&attempted.report, attempted.job.target.manners())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Care {
    /// Assumes that each row is as it was when claimed.
    Batched,
    /// Locks and reads each row first.
    RowByRow,
}

/// Gives back the attempts whose row was not as assumed.
async fn write<'a>(
    app: &App,
    conn: &mut Conn,
    tenants: &Tenants,
    attempts: &[&'a Attempted],
    care: Care,
) -> Result<Vec<&'a Attempted>> {
    if attempts.is_empty() {
        return Ok(Vec::new());
    }
    let mut records: Vec<_> = attempts.iter().map(|attempted| record(app, tenants, attempted)).collect();
    let now = app.db.now();
    let listeners: Vec<_> = tenants.values().filter(|tenant| Alert::DeliveryFailed.is_wanted_by(tenant)).collect();
    let ordered = ordered_endpoints(attempts, &listeners);

    let applied = if care == Care::Batched && ordered.is_empty() && listeners.is_empty() {
        queue::settle(conn, &records).await?
    } else {
        let mut tx = conn.begin().await?;
        queue::lock_order(&mut tx, &ordered).await?;
        if care == Care::RowByRow {
            for (record, attempted) in records.iter_mut().zip(attempts) {
                match queue::lock_standing(&mut tx, record.id).await? {
                    Some(row) if row.lease_token == Some(record.token) => reconsider(record, attempted, &row, now),
                    _ => queue::record_late(&mut tx, record).await?,
                }
            }
        }
        let applied = queue::settle(&mut tx, &records).await?;
        let ended = || (0..records.len()).filter(|place| applied[*place] && records[*place].next.outcome().is_some());
        let key = |place: usize| Some((records[place].id.endpoint, attempts[place].job.ordering_key.clone()?));
        queue::promote(&mut tx, &ended().filter_map(key).collect::<Vec<_>>(), now).await?;
        let alerts: Vec<_> = ended().filter_map(|place| alert(&listeners, attempts[place], &records[place])).collect();
        let staged = if alerts.is_empty() { None } else { Some(intake::stage(app, &mut tx, alerts).await?) };
        tx.commit().await?;
        staged.into_iter().for_each(|staged| staged.announce(app));
        applied
    };

    let mut unsettled = Vec::new();
    for ((attempted, record), applied) in attempts.iter().zip(&records).zip(applied) {
        if !applied {
            unsettled.push(*attempted);
            continue;
        }
        count(app, record);
        let next_of_key = attempted.job.ordering_key.as_ref().map(|_| now);
        if let Some(due) = record.next.due().or(next_of_key) {
            app.dispatch.wake(record.tenant, record.id.endpoint, due);
        }
    }
    Ok(unsettled)
}

/// Those that an alert may go to are among them, since all of the locks must be taken at once.
fn ordered_endpoints(attempts: &[&Attempted], listeners: &[&Arc<Tenant>]) -> Vec<EndpointId> {
    let attempted = attempts.iter().map(|attempted| &attempted.job.target.endpoint);
    let endpoints = attempted.chain(listeners.iter().flat_map(|tenant| &tenant.endpoints));
    endpoints.filter(|endpoint| endpoint.settings.ordered).map(|endpoint| endpoint.id).collect()
}

fn record<'a>(app: &App, tenants: &Tenants, attempted: &'a Attempted) -> Record<'a> {
    let Attempted { job, at, took, report } = attempted;
    let tenant = tenants.get(&job.target.tenant.id).unwrap_or(&job.target.tenant);
    let endpoint = tenant.endpoint(job.target.endpoint.id).unwrap_or(&job.target.endpoint);
    let steps = tenant.schedule_for(endpoint, &app.config.delivery.retry_schedule).steps();
    // What an old URL asked for does not bind the new one.
    let moved = endpoint.settings.url != job.target.endpoint.settings.url;
    let manners = if moved { retry::Manners::Deaf } else { job.target.manners() };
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
    }
}

/// Fits a record to a row for which an extra attempt was asked.
fn reconsider(record: &mut Record, attempted: &Attempted, row: &Standing, now: Time) {
    record.expects_extra = row.extra;
    if attempted.job.extra {
        let before = row.resume_outcome.map_or(Fate::DueAt(row.resume_at.unwrap_or(now)), Fate::Ends);
        record.next = retry::after_extra_attempt(record.report, before);
    } else {
        record.next = Next { extra_first: row.extra, ..record.next };
    }
}

fn alert(listeners: &[&Arc<Tenant>], attempted: &Attempted, record: &Record) -> Option<(Arc<Tenant>, NewEvent)> {
    let job = &attempted.job;
    if record.next.outcome() != Some(Outcome::Failed) || job.extra || job.is_alert() || is_gone(attempted) {
        return None;
    }
    let tenant = listeners.iter().find(|tenant| tenant.id == record.tenant)?;
    let cause = record.report.exchange.error.as_deref().unwrap_or_default();
    let event =
        Alert::DeliveryFailed.about_delivery(tenant.id, record.id, &job.event_type, cause, record.at + record.took);
    Some((Arc::clone(tenant), event))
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
