//! Leases due rows for the endpoints that the scheduler chooses, all in one statement.

use std::{collections::HashMap, sync::Arc, time::Duration};

use super::{
    job::{Body, INLINE_BYTES, Job, LONGEST_WAIT, Target},
    scheduler::Grant,
};
use crate::{
    app::App,
    error::{ErrorKind, Result},
    model::{
        Time,
        endpoint::EndpointState,
        ids::{EndpointId, TenantId},
        tenant::Tenant,
    },
    store::{
        Conn,
        queue::{self, Claimed, Lease, Want},
    },
};

/// An idle claimer still shows that it lives.
const IDLE_LOOK: Duration = Duration::from_secs(2);

pub async fn run(app: App) -> Result<()> {
    let (dispatch, mut line) = (&app.dispatch, app.db.line());
    loop {
        let plan = if dispatch.unsettled.is_full() {
            None
        } else {
            dispatch.schedule(|scheduler, now| scheduler.plan_claim(now))
        };
        let grants = plan.unwrap_or_default();
        if grants.is_empty() {
            dispatch.claimer_pulse.beat();
            tokio::time::timeout(IDLE_LOOK, dispatch.claim_now.notified()).await.ok();
            continue;
        }
        let mut round = Round { app: &app, grants, finds: HashMap::new() };
        line.run(&mut round, |conn, round| Box::pin(round.claim(conn))).await?;
        dispatch.claimer_pulse.beat();
    }
}

/// One claim. However it ends, dropping it gives the scheduler its grants back.
struct Round<'a> {
    app: &'a App,
    grants: Vec<Grant>,
    finds: HashMap<EndpointId, Find>,
}

struct Find {
    /// `None` unless the endpoint is active and this node's.
    target: Option<Target>,
    jobs: Vec<Job>,
    next_due: Option<Time>,
}

impl Round<'_> {
    async fn claim(&mut self, conn: &mut Conn) -> Result<()> {
        self.find_targets(conn).await?;
        let (now, token) = (self.app.db.now(), rand::random());
        let want = |grant: &Grant| {
            let lease_until = self.finds.get(&grant.endpoint)?.target.as_ref()?.lease_from(now, &self.app.config);
            Some(Want { endpoint: grant.endpoint, from: grant.from, count: grant.count, lease_until })
        };
        let wants: Vec<_> = self.grants.iter().filter_map(want).collect();
        if wants.is_empty() {
            return Ok(());
        }
        let mut rows = queue::claim(conn, &wants, now, token, INLINE_BYTES).await?;
        rows.sort_unstable_by_key(|row| (row.due_at, row.event_id));
        for row in rows {
            let Some(Find { target: Some(target), jobs, next_due }) = self.finds.get_mut(&row.endpoint_id) else {
                continue;
            };
            *next_due = Some(row.due_at);
            let lease = Lease { token, until: target.lease_from(now, &self.app.config) };
            jobs.push(job(row, target, lease, now));
        }

        let is_drained = |want: &&Want| self.finds[&want.endpoint].jobs.len() < want.count;
        let drained: Vec<_> = wants.iter().filter(is_drained).map(|want| want.endpoint).collect();
        if !drained.is_empty() {
            let later: HashMap<_, _> = queue::next_due(conn, &drained, now).await?.into_iter().collect();
            for endpoint in drained {
                self.finds.entry(endpoint).and_modify(|find| find.next_due = later.get(&endpoint).copied());
            }
        }
        Ok(())
    }

    async fn find_targets(&mut self, conn: &mut Conn) -> Result<()> {
        let mut ids: Vec<_> = self.grants.iter().map(|grant| grant.tenant).collect();
        ids.sort_unstable();
        ids.dedup();
        let tenants = readable_tenants(self.app, conn, &ids).await?;
        for grant in &self.grants {
            let target = tenants.get(&grant.tenant).and_then(|tenant| {
                let endpoint = tenant.endpoint(grant.endpoint)?;
                let is_open = endpoint.state == EndpointState::Active && self.app.dispatch.membership.owns(endpoint.id);
                is_open.then(|| Target { tenant: tenant.clone(), endpoint: endpoint.clone() })
            });
            let next_due = target.is_some().then_some(grant.from);
            self.finds.insert(grant.endpoint, Find { target, jobs: Vec::new(), next_due });
        }
        Ok(())
    }
}

impl Drop for Round<'_> {
    fn drop(&mut self) {
        self.app.dispatch.schedule(|scheduler, now| {
            for grant in self.grants.drain(..) {
                match self.finds.remove(&grant.endpoint) {
                    Some(find) => scheduler.claimed(grant, find.target.as_ref(), find.jobs, find.next_due, now),
                    None => scheduler.claimed(grant, None, Vec::new(), Some(grant.from), now),
                }
            }
        });
    }
}

/// A tenant whose stored settings cannot be read must not stall the others in its claim.
async fn readable_tenants(app: &App, conn: &mut Conn, ids: &[TenantId]) -> Result<HashMap<TenantId, Arc<Tenant>>> {
    match app.directory.current(conn, ids).await {
        Err(error) if error.kind == ErrorKind::Internal => {}
        read => return read,
    }
    let mut tenants = HashMap::new();
    for id in ids {
        match app.directory.current(conn, &[*id]).await {
            Err(error) if error.kind == ErrorKind::Internal => {
                tracing::error!(tenant = %id, %error, "cannot read a tenant, so its deliveries wait");
            }
            read => tenants.extend(read?),
        }
    }
    Ok(tenants)
}

fn job(row: Claimed, target: &Target, lease: Lease, now: Time) -> Job {
    let size = row.size.unwrap_or(0).unsigned_abs() as usize;
    Job {
        target: target.clone(),
        event_id: row.event_id,
        event_type: row.event_type.unwrap_or_default(),
        body: row.body.map_or(Body::Stored { size }, |body| Body::Inline(body.into())),
        traceparent: row.traceparent,
        due_at: row.due_at,
        lease,
        start_by: now + LONGEST_WAIT,
        suspect: false,
        attempt_count: row.attempt_count.unsigned_abs(),
        steps_used: row.steps_used.unsigned_abs() as usize,
        extra: row.extra,
        ordering_key: row.ordering_key,
        plugin_state: row.plugin_state,
    }
}
