//! Records the attempts of many tenants in one statement. Safe to repeat after any failure.

use std::collections::HashMap;

use super::{Completer, records};
use crate::engine::job::FinishedAttempt;
use crate::model::{Result, event::own::Alert};
use crate::store::{Db, queue, tenant_cache::Lookup};

impl Completer {
    /// Returns for each attempt whether it is recorded. The others need their tenant's own transaction.
    pub(super) async fn record_shared(&self, db: &Db, attempts: &[FinishedAttempt]) -> Result<Vec<bool>> {
        // The schedule is read again at each failure.
        let failures = attempts.iter().filter(|attempt| !attempt.report.result.succeeded());
        let mut failing: Vec<_> = failures.map(|attempt| attempt.job.tenant_id()).collect();
        failing.sort_unstable();
        failing.dedup();
        let mut tenants = HashMap::new();
        if !failing.is_empty() {
            tenants = self.tenants.current(&mut *self.db.reader().await?, &failing).await?;
        }

        let (mut indexes, mut batch, mut subscribes) = (Vec::new(), Vec::new(), HashMap::new());
        for (index, attempt) in attempts.iter().enumerate() {
            let tenant = match tenants.get(&attempt.job.tenant_id()) {
                Some(Lookup::Found(tenant)) => Some(tenant),
                Some(Lookup::Large) => continue,
                Some(Lookup::Damaged(_)) | None => None,
            };
            let record = self.record(tenant, attempt);
            let raises_alert = records::raises_alert(attempt, &record)
                && tenant.is_some_and(|tenant| {
                    *subscribes.entry(tenant.id).or_insert_with(|| Alert::DeliveryFailed.is_wanted_by(tenant))
                });
            if !raises_alert {
                indexes.push(index);
                batch.push(record);
            }
        }

        let (mut recorded, now) = (vec![false; attempts.len()], self.db.now());
        if !batch.is_empty() {
            let applied = queue::complete(&mut *db.writer().await?, &batch, now).await?;
            for ((index, record), _) in indexes.into_iter().zip(&batch).zip(applied).filter(|(_, applied)| *applied) {
                recorded[index] = true;
                self.announce(record, now);
            }
        }
        Ok(recorded)
    }
}
