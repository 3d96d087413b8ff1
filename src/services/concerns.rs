//! The endpoints that need attention, of one tenant or of all.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use chrono::TimeDelta;
use derive_new::new;

use super::page::{Page, PageQuery};
use super::stats::{Count, unless_unavailable};
use super::{Action, Caller};
use crate::fair::Threads;
use crate::model::{EndpointId, Result, ShardId, Tenant, TenantId, Time, concern::Concern, endpoint::EndpointView};
use crate::store::stats::concerns::{self, Candidate, Facts, MAX_FAILED, MAX_PENDING, Search};
use crate::store::stats::counts;
use crate::store::{Db, Vault, all_endpoints, history::EventRange, tenant::read_in_shard};

/// Longer than a batch may wait to fill.
const DELAYED_AFTER: TimeDelta = TimeDelta::minutes(2);
/// A page looks at this many endpoints at most, so it may be short or empty and still have a next one.
const CANDIDATES_PER_PAGE: u32 = 500;

#[derive(Default)]
pub struct ConcernFilter {
    pub concern: Option<Concern>,
    /// Text in a tenant's name or apiKey.
    pub tenant_text: Option<String>,
}

pub struct ConcernedEndpoint {
    pub endpoint: EndpointView,
    pub tenant_id: TenantId,
    /// Its name, else its apiKey.
    pub tenant_name: String,
    pub standing: Standing,
}

pub struct Standing {
    pub concern: Concern,
    pub since: Option<Time>,
    pub pending: i64,
    /// Those that a recovery would take. An estimate is the least that there are.
    pub failed: Count,
}

pub struct Findings {
    pub page: Page<ConcernedEndpoint>,
    /// Whether all deliveries could be read. If not, the page may lack endpoints and counts.
    pub is_complete: bool,
}

/// What the shards' deliveries give reason to look into.
#[derive(Default)]
struct FailedOrOverdue {
    failed: Vec<(EndpointId, i64)>,
    overdue: Vec<EndpointId>,
}

#[derive(new)]
pub struct Concerns {
    db: Db,
    vault: Arc<Vault>,
    threads: Threads,
}

impl Concerns {
    /// Of a tenant, or else of all. Worst first.
    pub async fn list(
        &self,
        caller: &Caller,
        tenant: Option<&str>,
        filter: &ConcernFilter,
        page: &PageQuery,
    ) -> Result<Findings> {
        let tenant = caller.tenant_or_server(tenant, Action::Read).await?;
        let (limit, offset) = (page.limit()?, page.cursor::<u32>()?.unwrap_or(0));
        let overdue_before = self.db.now() - DELAYED_AFTER;
        let (in_shards, mut is_complete) = self.failed_or_overdue(tenant.as_deref(), overdue_before).await;
        let search = Search {
            tenant: tenant.map(|tenant| tenant.id),
            tenant_text: filter.tenant_text.as_deref(),
            concern: filter.concern,
            failed: &in_shards.failed,
            overdue: &in_shards.overdue,
        };
        let candidates =
            concerns::candidates(&mut *self.db.conn().await?, &search, offset, CANDIDATES_PER_PAGE).await?;

        // Most candidates are confirmed, so the first round is only as large as the page.
        let (mut confirmed, mut checked) = (Vec::new(), 0);
        while confirmed.len() <= limit && checked < candidates.len() {
            let round = &candidates[checked..candidates.len().min(checked * 4 + limit + 1)];
            let (facts, has_all) = self.facts(round, overdue_before).await;
            is_complete &= has_all;
            for (position, candidate) in (checked..).zip(round) {
                let standing = standing(candidate, facts.get(&candidate.id));
                let wanted = standing.filter(|it| filter.concern.is_none_or(|concern| concern == it.concern));
                confirmed.extend(wanted.map(|standing| (position, candidate.id, standing)));
            }
            checked += round.len();
        }
        let unread = (candidates.len() == CANDIDATES_PER_PAGE as usize).then_some(checked);
        let next = confirmed.get(limit).map(|(position, ..)| *position).or(unread);
        let next_cursor = next.map(|position| (offset as usize + position).to_string());
        let standings = confirmed.into_iter().take(limit).map(|(_, id, standing)| (id, standing)).collect();
        Ok(Findings { page: Page { data: self.with_endpoints(caller, standings).await?, next_cursor }, is_complete })
    }

    /// Also returns whether every shard could be read.
    async fn failed_or_overdue(&self, tenant: Option<&Tenant>, overdue_before: Time) -> (FailedOrOverdue, bool) {
        let id = tenant.map(|tenant| tenant.id);
        let read = |db: Db| async move {
            let mut tx = db.begin_on_indexes().await?;
            let failed = counts::failed_by_endpoint(&mut tx, id, EventRange::ALL).await?;
            Ok(FailedOrOverdue { failed, overdue: concerns::with_overdue(&mut tx, id, overdue_before).await? })
        };
        let by_shard = match tenant {
            Some(tenant) => vec![unless_unavailable(read_in_shard(&self.db, tenant, read)).await],
            None => in_turns(self.db.shards().iter().map(|shard| read(self.db.of_shard(shard.id))).collect()).await,
        };
        let (mut all, is_complete) = (FailedOrOverdue::default(), by_shard.iter().all(Option::is_some));
        for found in by_shard.into_iter().flatten() {
            all.failed.extend(found.failed);
            all.overdue.extend(found.overdue);
        }
        (all, is_complete)
    }

    /// Also returns whether every shard could be read.
    async fn facts(&self, candidates: &[Candidate], overdue_before: Time) -> (HashMap<EndpointId, Facts>, bool) {
        let mut by_shard = BTreeMap::<ShardId, Vec<_>>::new();
        candidates.iter().for_each(|candidate| by_shard.entry(candidate.shard).or_default().push(candidate));
        let mut reads = Vec::new();
        for (shard, candidates) in by_shard {
            let db = self.db.of_shard(shard);
            reads.push(async move {
                concerns::facts(&mut *db.begin_on_indexes().await?, &candidates, overdue_before).await
            });
        }
        let read = in_turns(reads).await;
        let is_complete = read.iter().all(Option::is_some);
        (read.into_iter().flatten().flatten().map(|facts| (facts.id, facts)).collect(), is_complete)
    }

    /// Leaves out an endpoint that has been deleted meanwhile.
    async fn with_endpoints(
        &self,
        caller: &Caller,
        standings: Vec<(EndpointId, Standing)>,
    ) -> Result<Vec<ConcernedEndpoint>> {
        let ids: Vec<_> = standings.iter().map(|(id, _)| *id).collect();
        let rows = all_endpoints::named(&mut *self.db.conn().await?, &ids).await?;
        let mut rows: HashMap<_, _> = rows.into_iter().map(|row| (row.id(), row)).collect();
        let vault = self.vault.clone();
        let open = move |(id, standing)| {
            let (tenant_name, opened) = rows.remove(&id)?.open(&vault);
            // One tenant's damaged row must not hide the others'.
            let endpoint =
                opened.inspect_err(|error| tracing::error!(%error, "an endpoint is left out of a list")).ok()?;
            Some(ConcernedEndpoint { endpoint: endpoint.view(), tenant_id: endpoint.tenant_id, tenant_name, standing })
        };
        self.threads.run(caller.party(), move || Ok(standings.into_iter().filter_map(open).collect())).await
    }
}

/// A few at a time, so that a page does not take every connection.
async fn in_turns<T>(reads: Vec<impl Future<Output = Result<T>>>) -> Vec<Option<T>> {
    const AT_ONCE: usize = 4;
    let (mut reads, mut results) = (reads.into_iter(), Vec::new());
    while reads.len() > 0 {
        let turn: Vec<_> = reads.by_ref().take(AT_ONCE).map(unless_unavailable).collect();
        results.extend(futures_util::future::join_all(turn).await);
    }
    results
}

/// `None` if the facts show that it needs no attention.
fn standing(candidate: &Candidate, facts: Option<&Facts>) -> Option<Standing> {
    let (concern, since) = match candidate.concern {
        Concern::Disabled | Concern::Paused | Concern::Down | Concern::Failing => (candidate.concern, candidate.since),
        Concern::Delayed | Concern::Failures | Concern::Retrying => {
            let facts = facts?;
            let concerns = [
                (Concern::Delayed, facts.overdue_since),
                (Concern::Failures, facts.first_failed.map(|event| event.accepted_at())),
                (Concern::Retrying, facts.retrying_since),
            ];
            concerns.into_iter().find(|(_, since)| since.is_some())?
        }
    };
    let pending = match facts {
        Some(facts) if facts.pending < MAX_PENDING => facts.pending,
        Some(facts) => facts.pending.max(candidate.pending),
        None => candidate.pending,
    };
    let failed = facts.map_or(0, |facts| facts.failed);
    Some(Standing { concern, since, pending, failed: Count { value: failed, is_estimate: failed == MAX_FAILED } })
}
