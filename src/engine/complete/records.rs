//! What follows each attempt, and what follows once that is written.

use std::{borrow::Cow, sync::Arc};

use super::Completer;
use crate::engine::job::FinishedAttempt;
use crate::model::{Outcome, Tenant, Time, attempt::Verdict, retry};
use crate::store::queue::Record;

impl Completer {
    /// Assumes that the row is as it was when claimed. The schedule is `current`'s, if the tenant could be read again.
    pub(super) fn record<'a>(&self, current: Option<&Arc<Tenant>>, attempt: &'a FinishedAttempt) -> Record<'a> {
        let FinishedAttempt { job, at, took, report } = attempt;
        let tenant = current.unwrap_or(&job.recipient.tenant);
        let endpoint = tenant.endpoint(job.endpoint_id()).unwrap_or(&job.recipient.endpoint);
        let steps = tenant.schedule_for(endpoint, &self.default_schedule).steps();
        // What an old URL asked for does not bind the new one.
        let moved = endpoint.settings.url != job.recipient.endpoint.settings.url;
        let mut heeded = Cow::Borrowed(report);
        if moved {
            heeded.to_mut().result.ignore_requests();
        }
        let next = retry::after_attempt(&heeded, steps.get(job.steps_used..).unwrap_or_default(), *at + *took);
        Record {
            id: job.id(),
            tenant: tenant.id,
            token: job.lease.token,
            at: *at,
            took: *took,
            report,
            next,
            expects_manual: false,
            ordered: job.recipient.endpoint.settings.ordered,
        }
    }

    /// After the commit of a record that applied. The next delivery of its ordering key became due at `now`.
    pub(super) fn announce(&self, record: &Record, now: Time) {
        self.stats.attempt(record);
        if let Some(due) = record.next.due().or(record.ordered.then_some(now)) {
            self.dispatcher.wake(record.tenant, record.id.endpoint, due);
        }
    }
}

/// Whether `pushcart.delivery.failed` is due, if the tenant subscribes to it.
pub fn raises_alert(attempt: &FinishedAttempt, record: &Record) -> bool {
    let FinishedAttempt { job, report, .. } = attempt;
    record.next.outcome() == Some(Outcome::Failed)
        && !(job.manual || job.is_alert() || report.result.verdict == Verdict::Gone)
}
