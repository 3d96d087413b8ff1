//! Leases due rows for the endpoints that the scheduler chooses, in one statement for each shard.

pub mod sweeper;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::{mem, sync::Arc, time::Duration};

use derive_new::new;
use parking_lot::Mutex;
use tokio::task::JoinSet;

use super::job::{Job, Recipient};
use super::progress::{CHECK_EVERY, Progress};
use super::schedule::{ClaimRequest, ClaimResult};
use super::{attempt::AttemptRunner, dispatch::Dispatcher, nodes::Nodes};
use crate::model::shard::PerShard;
use crate::model::{EndpointId, EndpointState, Error, Result, ShardId, Tenant, TenantId, Time};
use crate::store::queue::{self, Claim, Claimed, EndpointClaim, Lease};
use crate::store::{Conn, Db, Freshness, TenantCache, tenant_cache::Lookup};

const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(250);

/// Each with the version that the claim must check, unless it was read just now.
type Tenants = HashMap<TenantId, (Arc<Tenant>, Option<i64>)>;

#[derive(new)]
pub struct Claimer {
    db: Db,
    tenants: Arc<TenantCache>,
    nodes: Arc<Nodes>,
    dispatcher: Arc<Dispatcher>,
    runner: Arc<AttemptRunner>,
    /// The tenants that a claim found changed since they were cached.
    #[new(default)]
    outdated: Mutex<HashSet<TenantId>>,
    #[new(default)]
    pub(super) progress: PerShard<Progress>,
}

impl Claimer {
    /// Each shard has one claim under way at a time, but for tenants that were not known to be in it.
    pub async fn run(self: Arc<Self>) -> Result<()> {
        let (mut claims, mut busy) = (JoinSet::<ShardId>::new(), Vec::new());
        loop {
            let mut free: HashSet<_> = self.db.available_shards().iter().map(|shard| shard.id).collect();
            free.retain(|shard| !busy.contains(shard));
            let requests = self.plan(&free);
            if !requests.is_empty() {
                match ClaimBatch::new(self.clone(), requests).by_shard().await {
                    Ok(parts) => {
                        for (shard, (batch, tenants)) in parts {
                            busy.push(shard);
                            claims.spawn(self.clone().claim(shard, batch, tenants));
                        }
                    }
                    // To return would cut off the claims under way, whose rows would then wait for their leases to end.
                    Err(error) => self.pause_after(&error, &Vec::from_iter(free)).await,
                }
                continue;
            }
            free.iter().for_each(|shard| self.progress[*shard].succeeded());
            tokio::select! {
                Some(ended) = claims.join_next() => {
                    let shard = ended.map_err(Error::internal)?;
                    busy.iter().position(|other| *other == shard).map(|index| busy.swap_remove(index));
                }
                () = self.dispatcher.claim_now.notified(), if !free.is_empty() => {}
                () = tokio::time::sleep(CHECK_EVERY) => {}
            }
        }
    }

    fn plan(&self, free: &HashSet<ShardId>) -> Vec<ClaimRequest> {
        if free.is_empty() {
            return Vec::new();
        }
        let only = (self.db.shard_count() == 1).then_some(ShardId::FIRST);
        let shard_of = |tenant| only.or_else(|| Some(self.tenants.cached(tenant)?.shard));
        self.dispatcher.schedule(|scheduler, now| scheduler.plan_claim(now, shard_of, |shard| free.contains(&shard)))
    }

    async fn claim(self: Arc<Self>, shard: ShardId, mut batch: ClaimBatch, tenants: Tenants) -> ShardId {
        let claimed = batch.claim(shard, &tenants).await;
        drop(batch);
        match claimed {
            Ok(()) => self.progress[shard].succeeded(),
            Err(error) => self.pause_after(&error, &[shard]).await,
        }
        shard
    }

    async fn pause_after(&self, error: &Error, shards: &[ShardId]) {
        if let Some(shard) = shards.iter().find(|shard| !self.progress[**shard].is_failing()) {
            tracing::warn!(%shard, %error, "cannot claim deliveries; it keeps trying");
        }
        shards.iter().for_each(|shard| self.progress[*shard].failed(error));
        tokio::time::sleep(PAUSE_AFTER_ERROR).await;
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
    async fn by_shard(mut self) -> Result<BTreeMap<ShardId, (Self, Tenants)>> {
        let (tenants, mut parts) = (self.tenants().await?, BTreeMap::new());
        for request in self.requests.extract_if(.., |request| tenants.contains_key(&request.tenant)) {
            let known = &tenants[&request.tenant];
            let empty = || (Self::new(self.claimer.clone(), Vec::new()), Tenants::new());
            let (batch, own) = parts.entry(known.0.shard).or_insert_with(empty);
            batch.requests.push(request);
            own.insert(request.tenant, known.clone());
        }
        self.give_up();
        Ok(parts)
    }

    /// Its endpoints ask again with the next sweep.
    fn give_up(&mut self) {
        self.results = self.requests.iter().map(|request| (request.endpoint, ClaimResult::default())).collect();
    }

    async fn claim(&mut self, shard: ShardId, tenants: &Tenants) -> Result<()> {
        let mut conn = self.claimer.db.of_shard(shard).reader().await?;
        let (now, token) = (self.claimer.db.now(), rand::random());
        let mut claims = Vec::new();
        for request @ &ClaimRequest { endpoint, from, count, body_bytes, .. } in &self.requests {
            let known = tenants.get(&request.tenant);
            let recipient = known.and_then(|(tenant, _)| self.recipient(tenant, endpoint));
            if let (Some(recipient), Some(&(_, version))) = (&recipient, known) {
                let (tenant, lease_until) = (request.tenant, self.claimer.runner.lease_end(&recipient.endpoint, now));
                claims.push(EndpointClaim { tenant, version, endpoint, from, count, body_bytes, lease_until });
            }
            if known.and_then(|(tenant, _)| tenant.endpoint(endpoint)).is_some_and(|it| it.settings.is_pull()) {
                self.claimer.nodes.wake_pollers(endpoint, from);
            }
            let next_due = recipient.is_some().then_some(from);
            self.results.insert(endpoint, ClaimResult { next_due, recipient, ..ClaimResult::default() });
        }
        if claims.is_empty() {
            return Ok(());
        }
        let Claim { mut rows, later } = queue::claim(&mut conn, &claims, now, token).await?;
        rows.sort_unstable_by_key(|row| (row.due_at, row.event_id));
        rows.into_iter().for_each(|row| self.add_row(row, token, now));
        let later: HashMap<_, _> = later.into_iter().collect();
        for claim in claims {
            match (later.get(&claim.endpoint), self.results.get_mut(&claim.endpoint)) {
                (Some(later), Some(result)) if result.jobs.len() + result.oversized.len() < claim.count => {
                    result.next_due = *later
                }
                (Some(_), _) => {}
                (None, _) => drop(self.claimer.outdated.lock().insert(claim.tenant)),
            }
        }
        self.count_followers(&mut conn).await
    }

    /// They count towards filling an ordered endpoint's batch.
    async fn count_followers(&mut self, conn: &mut Conn) -> Result<()> {
        let ordered_batches = self.results.iter().filter_map(|(id, result)| {
            let settings = &result.recipient.as_ref()?.endpoint.settings;
            Some((*id, settings.batch.filter(|_| settings.ordered)?.max_events))
        });
        let limits: Vec<_> = ordered_batches.collect();
        if !limits.is_empty() {
            for (endpoint, count) in queue::count_followers(conn, &limits, self.claimer.db.now()).await? {
                self.results.entry(endpoint).and_modify(|result| result.followers = count);
            }
        }
        Ok(())
    }

    async fn tenants(&mut self) -> Result<Tenants> {
        let (mut tenants, mut to_read) = (HashMap::new(), HashSet::new());
        for request in &self.requests {
            // No statement would check a cached tenant whose endpoint is closed.
            let is_open = |tenant: &Arc<Tenant>| self.recipient(tenant, request.endpoint).is_some();
            match self.claimer.tenants.cached(request.tenant).filter(is_open) {
                Some(tenant) if !self.claimer.outdated.lock().remove(&tenant.id) => {
                    drop(tenants.insert(tenant.id, (tenant.clone(), Some(tenant.version))))
                }
                _ => drop(to_read.insert(request.tenant)),
            }
        }
        if to_read.is_empty() {
            return Ok(tenants);
        }
        tenants.retain(|id, _| !to_read.contains(id));
        let (mut conn, to_read) = (self.claimer.db.reader().await?, Vec::from_iter(to_read));
        for (id, lookup) in self.claimer.tenants.reload(&mut conn, &to_read).await? {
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
            self.give_up();
        }
    }

    fn recipient(&self, tenant: &Arc<Tenant>, endpoint: EndpointId) -> Option<Recipient> {
        let endpoint = tenant.endpoint(endpoint).filter(|endpoint| !endpoint.settings.is_pull())?;
        let is_open =
            endpoint.state == EndpointState::Active && !tenant.is_held && self.claimer.nodes.owns(endpoint.id);
        is_open.then(|| Recipient { tenant: tenant.clone(), endpoint: endpoint.clone() })
    }

    fn add_row(&mut self, row: Claimed, token: i64, now: Time) {
        let result = self.results.get_mut(&row.endpoint_id);
        let Some(ClaimResult { recipient: Some(recipient), jobs, oversized, next_due, .. }) = result else { return };
        *next_due = Some(row.due_at);
        let (runner, size) = (&self.claimer.runner, row.size);
        let needs_subject = runner.needs_subject(&recipient.endpoint, row.plugin_state.as_deref());
        let lease = Lease { token, until: runner.lease_end(&recipient.endpoint, now) };
        let job = Job::claimed(recipient, row, lease, needs_subject, now);
        match (&job.body, size) {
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
