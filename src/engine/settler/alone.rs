//! Records one tenant's attempts in a transaction: those asked for by hand, those that raise an alert, and those whose row
//! was not as it was claimed. Safe to repeat after any failure.

use super::records;
use crate::{
    app::App,
    engine::{enqueue, job::Attempted},
    error::{ErrorKind, Result},
    model::{
        Time,
        event::own::Alert,
        ids::TenantId,
        retry::{self, Fate, Next},
    },
    store::{
        queue::{self, Record, Standing},
        tenant_cache::Freshness,
    },
};

pub async fn settle(app: &App, tenant_id: TenantId, attempts: &[Attempted]) -> Result<()> {
    let tenant = match app.directory.by_id(tenant_id, Freshness::Current).await {
        // Its attempts are recorded all the same, by the settings that they were made with.
        Err(error) if error.kind == ErrorKind::Internal => None,
        tenant => tenant?,
    };
    let listener = tenant.as_ref().filter(|tenant| Alert::DeliveryFailed.is_wanted_by(tenant));
    let mut records: Vec<_> =
        attempts.iter().map(|attempted| records::record(app, tenant.as_ref(), attempted)).collect();

    // Those that an alert may go to are among them, since all of the locks must be taken at once.
    let attempted = attempts.iter().map(|attempted| &attempted.job.target.endpoint);
    let endpoints = attempted.chain(listener.iter().flat_map(|tenant| &tenant.endpoints));
    let ordered = endpoints.filter(|endpoint| endpoint.settings.ordered).map(|endpoint| (tenant_id, endpoint.id));
    let ordered: Vec<_> = ordered.collect();

    let (mut tx, now) = (app.db.begin_on_indexes().await?, app.db.now());
    queue::lock_order(&mut tx, &ordered).await?;
    let rows = queue::lock_standings(&mut tx, &records).await?;
    for ((record, attempted), row) in records.iter_mut().zip(attempts).zip(rows) {
        match row.lease_token {
            Some(token) if token == record.token => reconsider(record, attempted, &row, now),
            _ => queue::record_late(&mut tx, record).await?,
        }
    }
    let applied = queue::settle(&mut tx, &records, now).await?;
    let settled: Vec<_> =
        attempts.iter().zip(&records).zip(applied).filter_map(|(both, applied)| applied.then_some(both)).collect();

    let mut alerts = Vec::new();
    for (attempted, record) in
        settled.iter().filter(|(attempted, record)| records::is_worth_an_alert(attempted, record))
    {
        let (cause, at) = (record.report.exchange.error.as_deref().unwrap_or_default(), record.at + record.took);
        let event = || Alert::DeliveryFailed.about_delivery(tenant_id, record.id, &attempted.job.event_type, cause, at);
        alerts.extend(listener.map(|tenant| (tenant.clone(), event())));
    }
    enqueue::commit_with(app, tx, alerts).await?;

    settled.into_iter().for_each(|(_, record)| records::announce(app, record, now));
    Ok(())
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
