//! Makes one attempt, through plugins if any apply.

mod batch;
mod gathering;

use std::time::{Duration, Instant};
use std::{convert::Infallible, panic::AssertUnwindSafe, slice, sync::Arc};

use derive_new::new;
use futures_util::{FutureExt, TryFutureExt};
use tokio::time::{error::Elapsed, timeout};

use super::job::{Job, LEASE_MARGIN, MAX_WAIT, Recipient, start_by};
use crate::destinations::{Destination, Destinations};
use crate::fair::Party;
use crate::model::attempt::{Message, Report, SendResult, Verdict};
use crate::model::{Endpoint, Error, ErrorKind, Result, Time, plugin::call::Properties, schedule::format_duration};
use crate::plugins::Plugins;
use crate::store::{Db, queue, tenant};
use crate::telemetry::{Metrics, Tracer};

/// Lets the timeout of the request itself come first, since it can say more.
const GRACE: Duration = Duration::from_secs(1);
const EVENT_IS_GONE: &str = "the event is no longer stored";
const PANICKED: &str = "an internal error of the server; see its log";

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

impl AttemptResult {
    pub fn report_and_time(&self) -> (&Report, Duration) {
        (&self.report, self.took)
    }
}

impl AttemptRunner {
    /// When a lease that begins at `now` must end, for an attempt to fit in it.
    pub fn lease_end(&self, endpoint: &Endpoint, now: Time) -> Time {
        start_by(endpoint, now) - MAX_WAIT + self.timeout(endpoint) + LEASE_MARGIN
    }

    pub fn needs_subject(&self, endpoint: &Endpoint, plugin_state: Option<&[u8]>) -> bool {
        endpoint.settings.needs_subject() || self.plugins.involved(endpoint, plugin_state)
    }

    pub fn names_control(&self, recipient: &Recipient, plugin_state: Option<&[u8]>) -> bool {
        plugin_state.is_some_and(|state| self.plugins.names_control(recipient.tenant.id, state))
    }

    fn timeout(&self, endpoint: &Endpoint) -> Duration {
        endpoint.settings.timeout.unwrap_or(self.default_timeout)
    }

    /// `None` if no attempt was made, for a reason of this node's own.
    pub async fn run(&self, job: &Job) -> Option<AttemptResult> {
        if self.is_too_late(job) {
            return None;
        }
        let sending = Party::from(job.tenant_id()).scope(self.send_job(job));
        let attempt = AssertUnwindSafe(sending).catch_unwind().await.unwrap_or_else(|_| self.not_sent(PANICKED));
        warn_if_local(&attempt.report.result);
        self.count(job, attempt)
    }

    /// The process may have been frozen since the start, and the lease may be another node's by now.
    fn is_too_late(&self, job: &Job) -> bool {
        self.db.now() > job.start_by + Duration::from_secs(1)
    }

    fn not_sent(&self, cause: &str) -> AttemptResult {
        let report = SendResult::failed(Verdict::NotSent, cause).into();
        AttemptResult { at: self.db.now(), took: Duration::ZERO, report }
    }

    /// Adds it to the metrics, and returns it if it counts as an attempt.
    fn count(&self, job: &Job, attempt: AttemptResult) -> Option<AttemptResult> {
        let counts = attempt.report.result.verdict != Verdict::LocalError;
        let late = (attempt.at - job.due_at).to_std().ok().filter(|_| counts && !job.manual);
        self.metrics.attempt_made(&attempt.report.result, attempt.took, late.unwrap_or_default());
        counts.then_some(attempt)
    }

    async fn send_job(&self, job: &Job) -> AttemptResult {
        let Some(message) = message_of(job) else { return self.not_sent(EVENT_IS_GONE) };
        let plugin_state = job.plugin_state.as_deref();
        let sending = self.send(&job.recipient, message, plugin_state, job.manual);
        if !self.plugins.involved(&job.recipient.endpoint, plugin_state) {
            return sending.await;
        }
        // Plugins come on top of the timeout, so the lease is renewed meanwhile. Boxed, to keep other tasks small.
        tokio::select! {
            result = Box::pin(sending) => result,
            never = Box::pin(self.keep_leased(&job.recipient, slice::from_ref(job))) => match never {},
        }
    }

    async fn keep_leased(&self, recipient: &Recipient, jobs: &[Job]) -> Infallible {
        let mut until = jobs.iter().map(|job| job.lease.until).min().unwrap_or_default();
        loop {
            let pause = (until - LEASE_MARGIN / 2 - self.db.now()).to_std().unwrap_or_default();
            tokio::time::sleep(pause.max(Duration::from_millis(500))).await;
            let renewed_until = self.lease_end(&recipient.endpoint, self.db.now());
            let held = queue::column(jobs, |job| (job.event_id, job.lease.token));
            let renewing = async {
                let mut conn = tenant::shard_of(&self.db, recipient.tenant.id).await?.conn().await?;
                queue::renew(&mut conn, recipient.endpoint.id, &held, renewed_until).await
            };
            match renewing.await {
                Ok(()) => until = renewed_until,
                Err(error) => tracing::warn!(%error, "cannot renew a lease"),
            }
        }
    }

    /// Ends within a bound, whatever its parts do.
    pub fn send(
        &self,
        recipient: &Recipient,
        message: Message,
        plugin_state: Option<&[u8]>,
        manual: bool,
    ) -> impl Future<Output = AttemptResult> {
        self.send_to(&self.destinations, Duration::ZERO, recipient, message, plugin_state, manual)
    }

    /// `wait` is how long the destination may take beyond the endpoint's timeout.
    async fn send_to(
        &self,
        destination: &dyn Destination,
        wait: Duration,
        recipient: &Recipient,
        mut message: Message,
        plugin_state: Option<&[u8]>,
        manual: bool,
    ) -> AttemptResult {
        let Recipient { tenant, endpoint } = recipient;
        let (at, began) = (self.db.now(), Instant::now());
        let mut span = self.tracer.attempt(endpoint, &message);
        message.traceparent = span.traceparent().or(message.traceparent);
        let report = if self.plugins.involved(endpoint, plugin_state) {
            let limit = wait + self.time_with_plugins(recipient, plugin_state);
            let sending = Box::pin(self.plugins.attempt(tenant, endpoint, destination, message, plugin_state, manual));
            report_of(endpoint, "plugins", limit, timeout(limit, sending).await)
        } else {
            let limit = wait + self.timeout(endpoint) + GRACE;
            let sending = destination.send(tenant, endpoint, &message).map_ok(Report::from);
            report_of(endpoint, "the attempt", limit, timeout(limit, sending).await)
        };
        span.record(&report.result);
        AttemptResult { at, took: began.elapsed(), report }
    }

    fn time_with_plugins(&self, Recipient { tenant, endpoint }: &Recipient, plugin_state: Option<&[u8]>) -> Duration {
        // They may send it to another of the tenant's endpoints.
        let longest = tenant.totals.max_timeout.unwrap_or_default().max(self.default_timeout);
        longest.max(self.timeout(endpoint) + GRACE) + self.plugins.time_allowed(endpoint, plugin_state)
    }
}

fn message_of(job: &Job) -> Option<Message> {
    Some(Message {
        event_id: job.event_id,
        event_type: job.event_type.clone(),
        body: job.body.clone()?,
        headers: Vec::new(),
        attempt: job.attempt_count + 1,
        manual: job.manual,
        traceparent: job.traceparent.clone(),
        subject: job.subject.clone(),
        properties: Properties::default(),
    })
}

fn report_of(endpoint: &Endpoint, part: &str, limit: Duration, sent: Result<Result<Report>, Elapsed>) -> Report {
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
    report
}

fn warn_if_local(result: &SendResult) {
    if result.verdict == Verdict::LocalError {
        tracing::warn!(cause = result.error, "an attempt must wait for this node's resources");
    }
}

fn not_run(endpoint: &Endpoint, part: &str, error: &Error) -> SendResult {
    tracing::warn!(tenant = %endpoint.tenant_id, endpoint = %endpoint.id, %error, "{part} could not be run");
    let verdict = if error.kind == ErrorKind::Unavailable { Verdict::LocalError } else { Verdict::NotSent };
    let cause = if error.is_transient() { "the server's log has the cause" } else { &error.detail };
    SendResult::failed(verdict, format!("{part} could not be run: {cause}"))
}
