//! Makes one attempt, through plugins if any apply.

use std::time::{Duration, Instant};
use std::{convert::Infallible, panic::AssertUnwindSafe, sync::Arc};

use bytes::Bytes;
use derive_new::new;
use futures_util::{FutureExt, TryFutureExt};
use tokio::time::timeout;

use super::job::{Job, LEASE_MARGIN, Recipient};
use crate::destinations::{Destination, Destinations};
use crate::fair::Party;
use crate::model::attempt::{Message, Report, SendResult, Verdict};
use crate::model::{Endpoint, Error, ErrorKind, Time, plugin::call::Properties, schedule::format_duration};
use crate::plugins::Plugins;
use crate::store::queue::{self, Lease};
use crate::store::{Db, tenant};
use crate::telemetry::{Metrics, Tracer};

/// Lets the timeout of the request itself come first, since it can say more.
const GRACE: Duration = Duration::from_secs(1);

#[derive(new)]
pub struct AttemptRunner {
    db: Db,
    destinations: Destinations,
    plugins: Arc<Plugins>,
    default_timeout: Duration,
    metrics: Arc<Metrics>,
    tracer: Arc<Tracer>,
}

pub struct AttemptResult {
    pub at: Time,
    pub took: Duration,
    pub report: Report,
}

impl AttemptRunner {
    /// When a lease that begins at `now` must end, for an attempt to fit in it.
    pub fn lease_end(&self, endpoint: &Endpoint, now: Time) -> Time {
        now + self.timeout(endpoint) + LEASE_MARGIN
    }

    pub fn needs_subject(&self, endpoint: &Endpoint, plugin_state: Option<&[u8]>) -> bool {
        endpoint.settings.needs_subject() || self.plugins.involved(endpoint, plugin_state)
    }

    fn timeout(&self, endpoint: &Endpoint) -> Duration {
        endpoint.settings.timeout.unwrap_or(self.default_timeout)
    }

    /// `None` if no attempt was made, for a reason of this node's own.
    pub async fn run(&self, job: &Job) -> Option<AttemptResult> {
        let (at, began) = (self.db.now(), Instant::now());
        // The process may have been frozen since the start, and the lease may be another node's by now.
        if at > job.start_by + Duration::from_secs(1) {
            return None;
        }
        let report = |cause| Report::from(SendResult::failed(Verdict::NotSent, cause));
        let not_sent = |cause| AttemptResult { at, took: began.elapsed(), report: report(cause) };
        let attempt = match &job.body {
            None => not_sent("the event is no longer stored"),
            Some(body) => {
                let sending = Party::from(job.tenant_id()).scope(self.send_job(job, body.clone()));
                let sent = AssertUnwindSafe(sending).catch_unwind().await;
                sent.unwrap_or_else(|_| not_sent("an internal error of the server; see its log"))
            }
        };
        let result = &attempt.report.result;
        if result.verdict == Verdict::LocalError {
            tracing::warn!(cause = result.error, "an attempt must wait for this node's resources");
            self.metrics.attempt_made(result, attempt.took, Duration::ZERO);
            return None;
        }
        let late = if job.manual { Duration::ZERO } else { (attempt.at - job.due_at).to_std().unwrap_or_default() };
        self.metrics.attempt_made(result, attempt.took, late);
        Some(attempt)
    }

    async fn send_job(&self, job: &Job, body: Bytes) -> AttemptResult {
        let message = Message {
            event_id: job.event_id,
            event_type: job.event_type.clone(),
            body,
            headers: Vec::new(),
            attempt: job.attempt_count + 1,
            traceparent: job.traceparent.clone(),
            subject: job.subject.clone(),
            properties: Properties::default(),
        };
        let plugin_state = job.plugin_state.as_deref();
        let sending = self.send(&job.recipient, message, plugin_state, job.manual);
        if !self.plugins.involved(&job.recipient.endpoint, plugin_state) {
            return sending.await;
        }
        // Plugins come on top of the timeout, so the lease is renewed meanwhile. Boxed, to keep other tasks small.
        tokio::select! {
            result = Box::pin(sending) => result,
            never = Box::pin(self.keep_leased(job)) => match never {},
        }
    }

    async fn keep_leased(&self, job: &Job) -> Infallible {
        let mut until = job.lease.until;
        loop {
            let pause = (until - LEASE_MARGIN / 2 - self.db.now()).to_std().unwrap_or_default();
            tokio::time::sleep(pause.max(Duration::from_millis(500))).await;
            let lease = Lease { until: self.lease_end(&job.recipient.endpoint, self.db.now()), ..job.lease };
            let renewing = async {
                queue::renew(&mut *tenant::shard_of(&self.db, job.tenant_id()).await?.conn().await?, job.id(), lease)
                    .await
            };
            match renewing.await {
                Ok(()) => until = lease.until,
                Err(error) => tracing::warn!(%error, "cannot renew a lease"),
            }
        }
    }

    /// Ends within a bound, whatever its parts do.
    pub async fn send(
        &self,
        recipient: &Recipient,
        mut message: Message,
        plugin_state: Option<&[u8]>,
        manual: bool,
    ) -> AttemptResult {
        let Recipient { tenant, endpoint } = recipient;
        let (at, began) = (self.db.now(), Instant::now());
        let mut span = self.tracer.attempt(endpoint, &message);
        message.traceparent = span.traceparent().or(message.traceparent);
        let mut limit = self.timeout(endpoint) + GRACE;
        let (sent, part) = if self.plugins.involved(endpoint, plugin_state) {
            // They may send it to another of the tenant's endpoints.
            limit = limit.max(tenant.totals.max_timeout.unwrap_or_default()).max(self.default_timeout);
            limit += self.plugins.time_allowed(endpoint, plugin_state);
            let sending =
                Box::pin(self.plugins.attempt(tenant, endpoint, &self.destinations, message, plugin_state, manual));
            (timeout(limit, sending).await, "plugins")
        } else {
            let sending = self.destinations.send(tenant, endpoint, &message);
            (timeout(limit, sending.map_ok(Report::from)).await, "the attempt")
        };
        let mut report = match sent {
            Ok(Ok(report)) => report,
            Ok(Err(error)) => not_run(endpoint, part, &error).into(),
            Err(_) => {
                let cause = format!("the attempt as a whole did not end within {}", format_duration(limit));
                SendResult::failed(Verdict::TimedOut, cause).into()
            }
        };
        // Kill Bill ignores its callback's 410 and `Retry-After`, and plugins have rules of their own.
        if endpoint.killbill || endpoint.settings.plugin {
            report.result.ignore_requests();
        }
        span.record(&report.result);
        AttemptResult { at, took: began.elapsed(), report }
    }
}

fn not_run(endpoint: &Endpoint, part: &str, error: &Error) -> SendResult {
    tracing::warn!(tenant = %endpoint.tenant_id, endpoint = %endpoint.id, %error, "{part} could not be run");
    let verdict = if error.kind == ErrorKind::Unavailable { Verdict::LocalError } else { Verdict::NotSent };
    let cause = if error.is_transient() { "the server's log has the cause" } else { &error.detail };
    SendResult::failed(verdict, format!("{part} could not be run: {cause}"))
}
