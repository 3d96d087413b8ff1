//! Makes one request for many jobs. Each gets an attempt of its own, with the one answer.

use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

use futures_util::{FutureExt, TryFutureExt};
use tokio::time::timeout;

use super::{AttemptResult, AttemptRunner, EVENT_IS_GONE, GRACE, PANICKED, message_of, report_of, warn_if_local};
use crate::destinations::BatchBody;
use crate::engine::job::{BATCH_ENTRY_BYTES, Job, JobBatch, Recipient};
use crate::fair::Party;
use crate::model::{Error, Result, attempt::Report};
use crate::store::queue::{self, FollowersClaim, Lease};

/// It must fit in the margin of the heads' leases.
const TIME_FOR_FOLLOWERS: Duration = Duration::from_millis(1500);

impl AttemptRunner {
    /// Returns the jobs, with any followers. One with no result was not attempted.
    pub async fn run_batch(&self, batch: JobBatch) -> Vec<(Job, Option<AttemptResult>)> {
        let JobBatch { mut jobs, room, .. } = batch;
        let Some(recipient) = jobs.first().map(|job| job.recipient.clone()) else { return Vec::new() };
        if jobs.iter().any(|job| self.is_too_late(job)) {
            return jobs.into_iter().map(|job| (job, None)).collect();
        }
        let sending = Party::from(recipient.tenant.id).scope(async {
            match self.claim_followers(&recipient, &jobs, room).await {
                Ok(followers) => jobs.extend(followers),
                Err(error) => tracing::warn!(%error, "cannot fill an ordered endpoint's batch; a smaller one is sent"),
            }
            tokio::select! {
                results = self.send_jobs(&recipient, &jobs) => results,
                never = self.keep_leased(&recipient, &jobs) => match never {},
            }
        });
        let results = AssertUnwindSafe(sending).catch_unwind().await;
        let results = results.unwrap_or_else(|_| jobs.iter().map(|_| Some(self.not_sent(PANICKED))).collect());
        let worst = results.iter().flatten().map(|attempt| &attempt.report.result).find(|result| !result.succeeded());
        worst.into_iter().for_each(warn_if_local);
        let count = |(job, result): (Job, Option<AttemptResult>)| {
            let result = result.and_then(|attempt| self.count(&job, attempt));
            (job, result)
        };
        jobs.into_iter().zip(results).map(count).collect()
    }

    async fn claim_followers(&self, recipient: &Recipient, heads: &[Job], room: (usize, usize)) -> Result<Vec<Job>> {
        let (Recipient { tenant, endpoint }, (count, bytes), now) = (recipient, room, self.db.now());
        if count == 0 {
            return Ok(Vec::new());
        }
        // A manual retry uses no step of the schedule, and those behind it would.
        let heads = heads.iter().filter(|job| !job.manual).map(|job| (job.event_id, job.lease.token)).collect();
        let lease = Lease { token: rand::random(), until: self.lease_end(endpoint, now) };
        let claim =
            FollowersClaim { endpoint: endpoint.id, heads, count, bytes, bytes_per_row: BATCH_ENTRY_BYTES, lease };
        let claiming = async {
            let mut tx = self.db.of_shard(tenant.shard).begin_on_indexes().await?;
            queue::lock_order(&mut tx, &[(tenant.id, endpoint.id)]).await?;
            let rows = queue::claim_followers(&mut tx, &claim, now).await?;
            tx.commit().await.map(|()| rows)
        };
        let rows = timeout(TIME_FOR_FOLLOWERS, claiming).await.map_err(Error::internal)??;
        let jobs = rows.into_iter().map(|row| {
            let needs_subject = self.needs_subject(endpoint, row.plugin_state.as_deref());
            Job::claimed(recipient, row, lease, needs_subject, now)
        });
        Ok(jobs.collect())
    }

    async fn send_jobs(&self, recipient: &Recipient, jobs: &[Job]) -> Vec<Option<AttemptResult>> {
        let Recipient { tenant, endpoint } = recipient;
        if jobs.iter().any(|job| self.plugins.involved(endpoint, job.plugin_state.as_deref())) {
            return Box::pin(self.send_through_plugins(recipient, jobs)).await;
        }
        let (mut body, mut spans) = (BatchBody::new(tenant, endpoint), Vec::with_capacity(jobs.len()));
        for job in jobs {
            match message_of(job) {
                Some(message) if body.push(&message) => spans.push(Some(self.tracer.attempt(endpoint, &message))),
                Some(_) => break,
                None => spans.push(None),
            }
        }
        let (at, began) = (self.db.now(), Instant::now());
        let report = if body.is_empty() { Report::default() } else { self.send_body(recipient, body).await };
        let took = began.elapsed();
        let results = spans.into_iter().map(|span| {
            let Some(mut span) = span else { return Some(self.not_sent(EVENT_IS_GONE)) };
            span.record(&report.result);
            Some(AttemptResult { at, took, report: report.clone() })
        });
        results.chain(std::iter::repeat_with(|| None)).take(jobs.len()).collect()
    }

    pub(super) async fn send_body(&self, Recipient { endpoint, .. }: &Recipient, body: BatchBody<'_>) -> Report {
        let (limit, sending) = (self.timeout(endpoint) + GRACE, self.destinations.send_batch(body));
        report_of(endpoint, "the attempt", limit, timeout(limit, sending.map_ok(Report::from)).await)
    }
}
