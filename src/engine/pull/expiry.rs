//! Records the leases that pollers let run out, as failed attempts. The node that gave a lease looks at its end. The
//! sweeper covers for a node that has gone.

use std::collections::{BTreeMap, HashSet};
use std::{ops::RangeInclusive, sync::Arc, time::Duration};

use chrono::{DurationRound, TimeDelta};
use derive_new::new;
use parking_lot::Mutex;

use crate::engine::job::{FinishedAttempt, Job, Recipient};
use crate::engine::{complete::Completer, dispatch::Dispatcher, nodes::Nodes};
use crate::fair::WorkQueue;
use crate::model::attempt::{Directive, Report, SendResult, Verdict};
use crate::model::pull::{NOT_ACKNOWLEDGED, PullToken};
use crate::model::{DeliveryId, EndpointId, EventId, Result, TenantId, Time, retry::AT_ONCE};
use crate::store::queue::pull::{self as store, Held};
use crate::store::queue::{self, Lease, Release};
use crate::store::{Db, Freshness, TenantCache};
use crate::telemetry::Metrics;

pub const EXPIRY_WORKERS: usize = 2;
/// An endpoint's leases that end within this time are looked at together.
const TICK: Duration = Duration::from_millis(200);
const BATCH: usize = 500;
/// The sweep finds any beyond these.
const MAX_WATCHED: usize = 100_000;
const MAX_WAITING_PER_TENANT: usize = 5000;
const NAMES_PLUGINS: &str = "the event names control plugins, which cannot run for a pull: endpoint";

/// Where to look for leases that have run out.
struct Search {
    tenant: TenantId,
    endpoint: EndpointId,
    /// `None` for all of the endpoint's rows.
    due: Option<RangeInclusive<Time>>,
}

#[derive(new)]
pub struct LeaseExpiry {
    db: Db,
    tenants: Arc<TenantCache>,
    nodes: Arc<Nodes>,
    dispatcher: Arc<Dispatcher>,
    completer: Arc<Completer>,
    metrics: Arc<Metrics>,
    /// By the end of the leases: the span in which their rows are due.
    #[new(default)]
    watched: Mutex<BTreeMap<(Time, TenantId, EndpointId), RangeInclusive<Time>>>,
    #[new(default)]
    waiting: WorkQueue<Search>,
    /// The endpoints that wait for a search of all their rows.
    #[new(default)]
    waiting_whole: Mutex<HashSet<EndpointId>>,
}

impl LeaseExpiry {
    pub(super) fn watch(&self, recipient: &Recipient, due: RangeInclusive<Time>, until: Time) {
        let tick = TimeDelta::milliseconds(TICK.as_millis() as i64);
        let mut watched = self.watched.lock();
        if let (Ok(end), true) = (until.duration_round_up(tick), watched.len() < MAX_WATCHED) {
            let span = watched.entry((end, recipient.tenant.id, recipient.endpoint.id)).or_insert_with(|| due.clone());
            *span = *span.start().min(due.start())..=*span.end().max(due.end());
        }
    }

    /// Has all of the endpoint's rows searched.
    pub fn search(&self, tenant: TenantId, endpoint: EndpointId) {
        if self.has_room(tenant) && self.waiting_whole.lock().insert(endpoint) {
            self.waiting.push(tenant, Search { tenant, endpoint, due: None });
        }
    }

    fn has_room(&self, tenant: TenantId) -> bool {
        self.waiting.len_of(tenant) < MAX_WAITING_PER_TENANT
    }

    pub async fn run_timers(self: Arc<Self>) -> Result<()> {
        loop {
            tokio::time::sleep(TICK).await;
            self.nodes.pollers.forget_idle();
            let (now, mut watched) = (self.db.now(), self.watched.lock());
            while let Some(first) = watched.first_entry().filter(|first| first.key().0 <= now) {
                let ((_, tenant, endpoint), due) = first.remove_entry();
                if self.has_room(tenant) {
                    self.waiting.push(tenant, Search { tenant, endpoint, due: Some(due) });
                }
            }
        }
    }

    pub async fn run(self: Arc<Self>) -> Result<()> {
        loop {
            self.waiting.serve_next(1, |searches| self.run_searches(searches)).await;
        }
    }

    /// What fails here is found again by a sweep.
    async fn run_searches(&self, searches: Vec<Search>) {
        for search @ Search { tenant, endpoint, .. } in searches {
            if search.due.is_none() {
                self.waiting_whole.lock().remove(&endpoint);
            }
            if let Err(error) = self.record_batch(search).await {
                tracing::warn!(%tenant, %endpoint, %error, "cannot record the leases that have run out yet");
            }
        }
    }

    async fn record_batch(&self, search: Search) -> Result<()> {
        let Some(tenant) = self.tenants.by_id(search.tenant, Freshness::Cached).await? else { return Ok(()) };
        let (db, now) = (self.db.of_shard(tenant.shard), self.db.now());
        let due = search.due.unwrap_or(AT_ONCE..=now);
        let rows =
            store::expired(&mut *db.for_poller(tenant.id.into()).await?, search.endpoint, &due, BATCH, now).await?;
        let Some(last_due) = rows.last().map(|row| row.due_at) else { return Ok(()) };
        let Some(tenant) = self.tenants.by_id(tenant.id, Freshness::Current).await? else { return Ok(()) };
        // The claims of an endpoint that has a URL by now take such rows as they are.
        let Some(endpoint) = tenant.endpoint(search.endpoint).filter(|it| it.settings.is_pull()).cloned() else {
            return Ok(());
        };
        let (recipient, is_full) = (Recipient { tenant, endpoint }, rows.len() == BATCH);
        let (own, others): (Vec<_>, Vec<_>) =
            rows.into_iter().partition(|row| PullToken::of_lease(row.lease_token, row.lease_until).is_some());
        self.release(&db, &recipient, &others).await?;
        let report = SendResult::failed(Verdict::TimedOut, NOT_ACKNOWLEDGED).into();
        self.record(&recipient, own, &report).await?;
        if is_full {
            self.waiting.push(search.tenant, Search { due: Some(last_due..=*due.end()), ..search });
        }
        Ok(())
    }

    /// For leases from the time when the endpoint had a URL.
    async fn release(&self, db: &Db, recipient: &Recipient, rows: &[Held]) -> Result<()> {
        let (Recipient { tenant, endpoint }, Some(first)) = (recipient, rows.first()) else { return Ok(()) };
        let leases = queue::column(rows, |row| Release {
            shard: tenant.shard,
            tenant: tenant.id,
            id: DeliveryId { event: row.event_id, endpoint: endpoint.id },
            token: row.lease_token,
        });
        queue::release(&mut *db.for_poller(tenant.id.into()).await?, &leases).await?;
        self.dispatcher.wake(tenant.id, endpoint.id, first.due_at);
        Ok(())
    }

    /// Fails deliveries that have just been leased, since handing them out would skip the plugins' checks.
    pub(super) async fn refuse_for_plugins(
        &self,
        recipient: &Recipient,
        events: &[EventId],
        token: PullToken,
    ) -> Result<()> {
        let (Recipient { tenant, endpoint }, now) = (recipient, self.db.now());
        let db = self.db.of_shard(tenant.shard);
        let mut rows = store::held(&mut *db.for_poller(tenant.id.into()).await?, endpoint.id, events, token).await?;
        rows.iter_mut().for_each(|row| row.lease_until = now);
        let result = SendResult::failed(Verdict::NotSent, NAMES_PLUGINS);
        self.record(recipient, rows, &Report { directive: Directive::GiveUp, ..result.into() }).await
    }

    async fn record(&self, recipient: &Recipient, rows: Vec<Held>, report: &Report) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let attempts: Vec<_> = rows.into_iter().map(|row| attempt(recipient, row, report.clone())).collect();
        self.completer.record_per_tenant(recipient.tenant.id, &attempts).await?;
        attempts.iter().for_each(|attempt| self.metrics.attempt_made(&report.result, attempt.took, Duration::ZERO));
        if recipient.endpoint.settings.max_leased().is_some() {
            self.dispatcher.wake(recipient.tenant.id, recipient.endpoint.id, self.db.now());
        }
        Ok(())
    }
}

/// It begins and ends with the lease, so two nodes that record it write the same, and the second changes nothing.
fn attempt(recipient: &Recipient, row: Held, report: Report) -> FinishedAttempt {
    let token = PullToken(row.lease_token);
    let at = token.started_at();
    let job = Job {
        recipient: recipient.clone(),
        event_id: row.event_id,
        event_type: row.event_type.unwrap_or_default(),
        body: None,
        subject: None,
        traceparent: None,
        due_at: row.due_at,
        lease: Lease { token: token.0, until: row.lease_until },
        start_by: at,
        attempt_count: row.attempt_count.unsigned_abs(),
        steps_used: row.steps_used.unsigned_abs() as usize,
        manual: token.is_manual(),
        ordering_key: row.ordering_key,
        plugin_state: None,
    };
    FinishedAttempt { job, at, took: (row.lease_until - at).to_std().unwrap_or_default(), report }
}
