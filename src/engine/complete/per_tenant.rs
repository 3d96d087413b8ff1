//! Records one tenant's attempts in a transaction: manual retries, those that raise an alert, and those whose row
//! was not as it was claimed. Safe to repeat after any failure.

use super::{Completer, records};
use crate::engine::job::FinishedAttempt;
use crate::model::retry::{self, Disposition, Next};
use crate::model::{ErrorKind, Result, TenantId, Time, event::own::Alert};
use crate::store::queue::{self, LockedRow, Record};
use crate::store::{self, Freshness, moving};

impl Completer {
    pub async fn record_per_tenant(&self, tenant_id: TenantId, attempts: &[FinishedAttempt]) -> Result<()> {
        let tenant = match self.tenants.by_id(tenant_id, Freshness::Current).await {
            // Its attempts are recorded all the same, by the settings that they were made with.
            Err(error) if error.kind == ErrorKind::Internal => None,
            tenant => tenant?,
        };
        tenant.as_ref().map_or(Ok(()), |tenant| tenant.check_not_held())?;
        let subscriber = tenant.as_ref().filter(|tenant| Alert::DeliveryFailed.is_wanted_by(tenant));
        let mut records: Vec<_> = attempts.iter().map(|attempt| self.record(tenant.as_ref(), attempt)).collect();

        // Those that an alert may go to are among them, since all of the locks must be taken at once.
        let attempted = attempts.iter().map(|attempt| &attempt.job.recipient.endpoint);
        let endpoints = attempted.chain(subscriber.iter().flat_map(|tenant| &tenant.endpoints));
        let ordered = endpoints.filter(|endpoint| endpoint.settings.ordered).map(|endpoint| (tenant_id, endpoint.id));
        let ordered: Vec<_> = ordered.collect();

        let (mut tx, now) = (store::tenant::begin_in_shard(&self.db, tenant_id).await?, self.db.now());
        queue::lock_order(&mut tx, &ordered).await?;
        let rows = queue::lock_rows(&mut tx, &records).await?;
        for ((record, attempt), row) in records.iter_mut().zip(attempts).zip(rows) {
            match row.lease_token {
                Some(token) if token == record.token => reconsider(record, attempt, &row, now),
                _ => {
                    queue::record_late(&mut tx, record).await?;
                    moving::note_changes(&mut tx, tenant_id, &[record.id.event]).await?;
                }
            }
        }
        let applied = queue::complete(&mut tx, &records, now).await?;
        let completed: Vec<_> =
            attempts.iter().zip(&records).zip(applied).filter_map(|(both, applied)| applied.then_some(both)).collect();

        let mut alerts = Vec::new();
        for (attempt, record) in completed.iter().filter(|(attempt, record)| records::raises_alert(attempt, record)) {
            let (cause, at) = (record.report.result.error.as_deref().unwrap_or_default(), record.at + record.took);
            let event =
                || Alert::DeliveryFailed.about_delivery(tenant_id, record.id, &attempt.job.event_type, cause, at);
            alerts.extend(subscriber.map(|tenant| (tenant.clone(), event())));
        }
        self.enqueuer.commit_with(tx, alerts).await?;

        completed.into_iter().for_each(|(_, record)| self.announce(record, now));
        Ok(())
    }
}

/// Fits a record to a row for which a manual retry was requested.
fn reconsider(record: &mut Record, attempt: &FinishedAttempt, row: &LockedRow, now: Time) {
    record.expects_manual = row.manual;
    if attempt.job.manual {
        let before = row.resume_outcome.map_or(Disposition::DueAt(row.resume_at.unwrap_or(now)), Disposition::Ends);
        record.next = retry::after_manual_retry(record.report, before);
    } else {
        record.next = Next { manual_retry_first: row.manual, ..record.next };
    }
}
