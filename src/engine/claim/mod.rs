//! Leases due rows for the endpoints that the scheduler chooses, all in one statement.

pub mod sweeper;

use std::collections::{HashMap, HashSet};
use std::{mem, sync::Arc};

use derive_new::new;

use super::job::{Job, MAX_WAIT, Recipient};
use super::progress::{CHECK_EVERY, Progress};
use super::schedule::{ClaimRequest, ClaimResult};
use super::{attempt::AttemptRunner, dispatch::Dispatcher, nodes::Nodes};
use crate::model::{EndpointId, EndpointState, Error, Result, Tenant, TenantId, Time, attempt::Subject};
use crate::store::queue::{self, Claim, Claimed, EndpointClaim, Lease};
use crate::store::{Conn, Db, Freshness, TenantCache, tenant_cache::Lookup};

#[derive(new)]
pub struct Claimer {
    db: Db,
    tenants: Arc<TenantCache>,
    nodes: Arc<Nodes>,
    dispatcher: Arc<Dispatcher>,
    runner: Arc<AttemptRunner>,
    #[new(default)]
    pub(super) progress: Progress,
}

impl Claimer {
    pub async fn run(self: Arc<Self>) -> Result<()> {
        let (dispatcher, mut connection) = (&self.dispatcher, self.db.dedicated());
        let mut outdated = HashSet::new();
        loop {
            let requests = dispatcher.schedule(|scheduler, now| scheduler.plan_claim(now));
            if requests.is_empty() {
                self.progress.succeeded();
                tokio::time::timeout(CHECK_EVERY, dispatcher.claim_now.notified()).await.ok();
                continue;
            }
            let mut batch = ClaimBatch::new(self.clone(), requests);
            let claimed = connection
                .run((&mut batch, &mut outdated), |conn, (batch, outdated)| Box::pin(batch.claim(conn, outdated)));
            claimed.await.inspect_err(|error| self.progress.failed(error))?;
            self.progress.succeeded();
        }
    }
}

/// The requests of one claim. However it ends, dropping it gives them back to the scheduler.
#[derive(new)]
struct ClaimBatch {
    claimer: Arc<Claimer>,
    requests: Vec<ClaimRequest>,
    #[new(default)]
    results: HashMap<EndpointId, ClaimResult>,
}

impl ClaimBatch {
    /// `outdated` holds the tenants that an earlier claim found changed since they were cached.
    async fn claim(&mut self, conn: &mut Conn, outdated: &mut HashSet<TenantId>) -> Result<()> {
        let tenants = self.tenants(conn, outdated).await?;
        let (now, token) = (self.claimer.db.now(), rand::random());
        let mut claims = Vec::new();
        for request @ &ClaimRequest { endpoint, from, count, body_bytes, .. } in &self.requests {
            let known = tenants.get(&request.tenant);
            let recipient = known.and_then(|(tenant, _)| self.recipient(tenant, endpoint));
            if let (Some(recipient), Some(&(_, version))) = (&recipient, known) {
                let (tenant, lease_until) = (request.tenant, self.claimer.runner.lease_end(&recipient.endpoint, now));
                claims.push(EndpointClaim { tenant, version, endpoint, from, count, body_bytes, lease_until });
            }
            let next_due = recipient.is_some().then_some(from);
            self.results.insert(endpoint, ClaimResult { next_due, recipient, ..ClaimResult::default() });
        }
        if claims.is_empty() {
            return Ok(());
        }
        let Claim { mut rows, later } = queue::claim(conn, &claims, now, token).await?;
        rows.sort_unstable_by_key(|row| (row.due_at, row.event_id));
        rows.into_iter().for_each(|row| self.add_row(row, token, now));
        let later: HashMap<_, _> = later.into_iter().collect();
        for claim in claims {
            match (later.get(&claim.endpoint), self.results.get_mut(&claim.endpoint)) {
                (Some(later), Some(result)) if result.jobs.len() + result.oversized.len() < claim.count => {
                    result.next_due = *later
                }
                (Some(_), _) => {}
                (None, _) => drop(outdated.insert(claim.tenant)),
            }
        }
        Ok(())
    }

    /// Each with the version that the claim must check, unless it was read just now.
    async fn tenants(
        &mut self,
        conn: &mut Conn,
        outdated: &mut HashSet<TenantId>,
    ) -> Result<HashMap<TenantId, (Arc<Tenant>, Option<i64>)>> {
        let (mut tenants, mut to_read) = (HashMap::new(), HashSet::new());
        for request in &self.requests {
            // No statement would check a cached tenant whose endpoint is closed.
            let is_open = |tenant: &Arc<Tenant>| self.recipient(tenant, request.endpoint).is_some();
            match self.claimer.tenants.cached(request.tenant).filter(is_open) {
                Some(tenant) if !outdated.remove(&tenant.id) => {
                    drop(tenants.insert(tenant.id, (tenant.clone(), Some(tenant.version))))
                }
                _ => drop(to_read.insert(request.tenant)),
            }
        }
        tenants.retain(|id, _| !to_read.contains(id));
        for (id, lookup) in self.claimer.tenants.reload(conn, &to_read.into_iter().collect::<Vec<_>>()).await? {
            match lookup {
                Lookup::Found(tenant) => drop(tenants.insert(id, (tenant, None))),
                Lookup::Damaged(error) => log_unreadable(id, &error),
                Lookup::Large => {
                    let own = self.requests.extract_if(.., |request| request.tenant == id).collect();
                    tokio::spawn(Self::new(self.claimer.clone(), own).read_large_tenant(id));
                }
            }
        }
        Ok(tenants)
    }

    /// Its endpoints ask again once it is cached, or else with the next sweep.
    async fn read_large_tenant(mut self, id: TenantId) {
        if let Err(error) = self.claimer.tenants.by_id(id, Freshness::Current).await {
            log_unreadable(id, &error);
            self.results = self.requests.iter().map(|request| (request.endpoint, ClaimResult::default())).collect();
        }
    }

    fn recipient(&self, tenant: &Arc<Tenant>, endpoint: EndpointId) -> Option<Recipient> {
        let endpoint = tenant.endpoint(endpoint)?;
        let is_open = endpoint.state == EndpointState::Active && self.claimer.nodes.owns(endpoint.id);
        is_open.then(|| Recipient { tenant: tenant.clone(), endpoint: endpoint.clone() })
    }

    fn add_row(&mut self, row: Claimed, token: i64, now: Time) {
        let result = self.results.get_mut(&row.endpoint_id);
        let Some(ClaimResult { recipient: Some(recipient), jobs, oversized, next_due }) = result else { return };
        *next_due = Some(row.due_at);
        let subject = Subject { account_id: row.account_id, object_type: row.object_type, object_id: row.object_id };
        let needs_subject = self.claimer.runner.needs_subject(&recipient.endpoint, row.plugin_state.as_deref());
        let job = Job {
            recipient: recipient.clone(),
            event_id: row.event_id,
            event_type: row.event_type.unwrap_or_default(),
            body: row.body.map(Into::into),
            subject: needs_subject.then(|| subject.into()),
            traceparent: row.traceparent,
            due_at: row.due_at,
            lease: Lease { token, until: self.claimer.runner.lease_end(&recipient.endpoint, now) },
            start_by: now + MAX_WAIT,
            attempt_count: row.attempt_count.unsigned_abs(),
            steps_used: row.steps_used.unsigned_abs() as usize,
            manual: row.manual,
            ordering_key: row.ordering_key,
            plugin_state: row.plugin_state,
        };
        match (&job.body, row.size) {
            (None, Some(size)) => oversized.push((job.release(), size.unsigned_abs() as usize)),
            _ => jobs.push(job),
        }
    }
}

impl Drop for ClaimBatch {
    fn drop(&mut self) {
        self.claimer.dispatcher.schedule(|scheduler, now| {
            for request in mem::take(&mut self.requests) {
                let result = self.results.remove(&request.endpoint).unwrap_or_else(|| ClaimResult::nothing(&request));
                scheduler.claimed(request, result, now);
            }
        });
    }
}

fn log_unreadable(tenant: TenantId, error: &Error) {
    tracing::error!(%tenant, %error, "cannot read a tenant, so its deliveries wait");
}
