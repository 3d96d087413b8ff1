//! Leases due rows for the endpoints that the scheduler chooses, all in one statement.

use std::{
    collections::{HashMap, HashSet},
    mem,
    sync::Arc,
};

use super::{
    job::{Job, LONGEST_WAIT, Target},
    progress::CHECK_EVERY,
    scheduler::{Find, Grant},
};
use crate::{
    app::App,
    error::{Error, Result},
    model::{
        Time,
        attempt::Subject,
        endpoint::EndpointState,
        ids::{EndpointId, TenantId},
        tenant::Tenant,
    },
    plugins,
    store::{
        Conn,
        queue::{self, Claim, Claimed, Lease, Want},
        tenant_cache::{Freshness, Lookup},
    },
};

pub async fn run(app: App) -> Result<()> {
    let (dispatch, mut line) = (&app.dispatch, app.db.line());
    let mut outdated = HashSet::new();
    loop {
        let grants = dispatch.schedule(|scheduler, now| scheduler.plan_claim(now)).unwrap_or_default();
        if grants.is_empty() {
            dispatch.claiming.succeeded();
            tokio::time::timeout(CHECK_EVERY, dispatch.claim_now.notified()).await.ok();
            continue;
        }
        let mut round = Round::new(&app, grants);
        let claimed =
            line.run((&mut round, &mut outdated), |conn, (round, outdated)| Box::pin(round.claim(conn, outdated)));
        claimed.await.inspect_err(|error| dispatch.claiming.failed(error))?;
        dispatch.claiming.succeeded();
    }
}

/// Grants on their way through a claim. However it ends, dropping it gives them back to the scheduler.
struct Round {
    app: App,
    grants: Vec<Grant>,
    finds: HashMap<EndpointId, Find>,
}

impl Round {
    fn new(app: &App, grants: Vec<Grant>) -> Self {
        Self { app: app.clone(), grants, finds: HashMap::new() }
    }

    /// `outdated` holds the tenants that an earlier claim found changed since they were cached.
    async fn claim(&mut self, conn: &mut Conn, outdated: &mut HashSet<TenantId>) -> Result<()> {
        let tenants = self.tenants(conn, outdated).await?;
        let (now, token) = (self.app.db.now(), rand::random());
        let mut wants = Vec::new();
        for grant @ &Grant { endpoint, from, count, body_bytes, .. } in &self.grants {
            let known = tenants.get(&grant.tenant);
            let target = known.and_then(|(tenant, _)| self.target(tenant, endpoint));
            if let (Some(target), Some((_, version))) = (&target, known) {
                let (tenant, lease_until) = (grant.tenant, target.lease_from(now, &self.app.config));
                wants.push(Want { tenant, version: *version, endpoint, from, count, body_bytes, lease_until });
            }
            self.finds.insert(endpoint, Find { next_due: target.is_some().then_some(from), target, ..Find::default() });
        }
        if wants.is_empty() {
            return Ok(());
        }
        let Claim { mut rows, later } = queue::claim(conn, &wants, now, token).await?;
        rows.sort_unstable_by_key(|row| (row.due_at, row.event_id));
        rows.into_iter().for_each(|row| self.take_in(row, token, now));
        let later: HashMap<_, _> = later.into_iter().collect();
        for want in wants {
            match (later.get(&want.endpoint), self.finds.get_mut(&want.endpoint)) {
                (Some(later), Some(find)) if find.jobs.len() + find.oversized.len() < want.count => {
                    find.next_due = *later
                }
                (Some(_), _) => {}
                (None, _) => drop(outdated.insert(want.tenant)),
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
        for grant in &self.grants {
            // No statement would check a cached tenant whose endpoint is closed.
            let cached =
                self.app.directory.cached(grant.tenant).filter(|tenant| self.target(tenant, grant.endpoint).is_some());
            match cached {
                Some(tenant) if !outdated.remove(&tenant.id) => {
                    drop(tenants.insert(tenant.id, (tenant.clone(), Some(tenant.version))))
                }
                _ => drop(to_read.insert(grant.tenant)),
            }
        }
        tenants.retain(|id, _| !to_read.contains(id));
        for (id, lookup) in self.app.directory.reload(conn, &to_read.into_iter().collect::<Vec<_>>()).await? {
            match lookup {
                Lookup::Found(tenant) => drop(tenants.insert(id, (tenant, None))),
                Lookup::Damaged(error) => log_unreadable(id, &error),
                Lookup::Large => {
                    let own = self.grants.extract_if(.., |grant| grant.tenant == id).collect();
                    tokio::spawn(Self::new(&self.app, own).read_large_tenant(id));
                }
            }
        }
        Ok(tenants)
    }

    /// Its endpoints ask again once it is cached, or else with the next sweep.
    async fn read_large_tenant(mut self, id: TenantId) {
        if let Err(error) = self.app.directory.by_id(id, Freshness::Current).await {
            log_unreadable(id, &error);
            self.finds = self.grants.iter().map(|grant| (grant.endpoint, Find::default())).collect();
        }
    }

    fn target(&self, tenant: &Arc<Tenant>, endpoint: EndpointId) -> Option<Target> {
        let endpoint = tenant.endpoint(endpoint)?;
        let is_open = endpoint.state == EndpointState::Active && self.app.dispatch.membership.owns(endpoint.id);
        is_open.then(|| Target { tenant: tenant.clone(), endpoint: endpoint.clone() })
    }

    fn take_in(&mut self, row: Claimed, token: i64, now: Time) {
        let Some(Find { target: Some(target), jobs, oversized, next_due }) = self.finds.get_mut(&row.endpoint_id)
        else {
            return;
        };
        *next_due = Some(row.due_at);
        let subject = Subject { account_id: row.account_id, object_type: row.object_type, object_id: row.object_id };
        let job = Job {
            target: target.clone(),
            event_id: row.event_id,
            event_type: row.event_type.unwrap_or_default(),
            body: row.body.map(Into::into),
            subject: plugins::involved(&self.app, &target.endpoint, row.plugin_state.as_deref())
                .then(|| subject.into()),
            traceparent: row.traceparent,
            due_at: row.due_at,
            lease: Lease { token, until: target.lease_from(now, &self.app.config) },
            start_by: now + LONGEST_WAIT,
            attempt_count: row.attempt_count.unsigned_abs(),
            steps_used: row.steps_used.unsigned_abs() as usize,
            extra: row.extra,
            ordering_key: row.ordering_key,
            plugin_state: row.plugin_state,
        };
        match (&job.body, row.size) {
            (None, Some(size)) => oversized.push((job.release(), size.unsigned_abs() as usize)),
            _ => jobs.push(job),
        }
    }
}

impl Drop for Round {
    fn drop(&mut self) {
        self.app.dispatch.schedule(|scheduler, now| {
            for grant in mem::take(&mut self.grants) {
                scheduler.claimed(
                    grant,
                    self.finds.remove(&grant.endpoint).unwrap_or_else(|| Find::nothing(&grant)),
                    now,
                );
            }
        });
    }
}

fn log_unreadable(tenant: TenantId, error: &Error) {
    tracing::error!(%tenant, %error, "cannot read a tenant, so its deliveries wait");
}
