//! Matches events to endpoints, and commits them with their deliveries.

mod accepted;
mod commit;
mod group_commit;
mod keys;
mod matching;
mod write;

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
    time::Duration,
};

use derive_new::new;
use serde::Serialize;
use tokio::task::spawn_blocking;

use self::commit::{Via, Written};
use self::group_commit::{GroupCommit, Reply};
use self::{accepted::Accepted, matching::Matcher};
pub use self::{group_commit::WRITERS, keys::Key as IdempotencyKey, write::Staged};
use super::{dispatch::Dispatcher, stats::StatsRecorder};
use crate::fair::{Limits, Party, Resource, Threads};
use crate::model::limits::{DELIVERIES_PER_REQUEST, PAYLOAD_BYTES, REQUEST_BYTES};
use crate::model::{Error, EventId, NewEvent, Result, ShardId, Tenant, TenantId, shard::PerShard};
use crate::store::{Conn, Db, TenantCache, Tx};
use crate::telemetry::Metrics;

/// The code of the error that says: look the tenant up again as `Current`, and repeat.
pub const STALE_TENANT: &str = "tenant_changed";

const MAX_WAIT: Duration = Duration::from_secs(10);
const WAITING_BYTES: Limits = Limits {
    allowance: 2 * PAYLOAD_BYTES,
    ..Limits::new("events are waiting for the database", 4 * REQUEST_BYTES, Duration::ZERO)
};
const SEPARATE_WRITES: Limits = Limits::new("large requests are waiting for the database", 4, MAX_WAIT);

#[derive(new)]
pub struct Enqueuer {
    db: Db,
    tenants: Arc<TenantCache>,
    threads: Threads,
    dispatcher: Arc<Dispatcher>,
    stats: Arc<StatsRecorder>,
    metrics: Arc<Metrics>,
    #[new(value = "Arc::new(Matcher::new())")]
    matcher: Arc<Matcher>,
    #[new(value = "Resource::new(WAITING_BYTES)")]
    waiting_bytes: Resource,
    #[new(default)]
    groups: PerShard<GroupCommit>,
    #[new(default)]
    separate_writes: PerShard<SeparateWrites>,
    #[new(default)]
    writes_across_shards: SeparateWrites,
}

struct SeparateWrites(Resource);

impl Default for SeparateWrites {
    fn default() -> Self {
        Self(Resource::one_each(SEPARATE_WRITES))
    }
}

#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
pub struct Receipt {
    pub id: EventId,
    /// Whether the idempotency key was seen before. Then `id` is the first event's.
    pub duplicate: bool,
}

pub fn stale_tenant() -> Error {
    Error::unavailable(STALE_TENANT, "the tenant was changed while the event was being stored; try again")
}

/// The tenant that has most of the events is charged for them all.
fn party(events: &[(Arc<Tenant>, NewEvent)]) -> Party {
    if let [(tenant, _)] = events {
        return tenant.id.into();
    }
    let mut counts: HashMap<TenantId, usize> = HashMap::new();
    events.iter().for_each(|(tenant, _)| *counts.entry(tenant.id).or_default() += 1);
    counts.into_iter().max_by_key(|(_, count)| *count).map_or(Party::Server, |(tenant, _)| tenant.into())
}

impl Enqueuer {
    pub(super) fn readiness(&self, shard: ShardId) -> Result<(), String> {
        self.groups[shard].progress.check("storing events")
    }

    fn note_progress(&self, shard: ShardId, written: &Result<Written>) {
        let progress = &self.groups[shard].progress;
        match written {
            Ok(Written::Committed(_)) => progress.succeeded(),
            Ok(_) => progress.idle(),
            Err(error) => progress.failed(error),
        }
    }

    /// Refuses events that cannot be written at the moment. Returns their shard, if they are all of one.
    async fn check_shards(&self, events: &[(Arc<Tenant>, NewEvent)]) -> Result<Option<ShardId>> {
        events.iter().try_for_each(|(tenant, _)| tenant.check_not_held())?;
        let shards: BTreeSet<_> = events.iter().map(|(tenant, _)| tenant.shard).collect();
        for shard in &shards {
            self.db.shard(*shard).await?.check()?;
        }
        Ok(shards.first().copied().filter(|_| shards.len() == 1))
    }

    async fn accept(&self, party: Party, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Vec<Accepted>> {
        if self.matcher.is_quick(&events) {
            return Ok(Accepted::all(&self.matcher, events));
        }
        let matcher = self.matcher.clone();
        Box::pin(self.threads.run(party, move || Ok(Accepted::all(&matcher, events)))).await
    }

    /// Stores all of the events or none, and returns once they are on disk.
    pub async fn enqueue(&self, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Vec<Receipt>> {
        let (party, shard) = (party(&events), self.check_shards(&events).await?);
        let unmatched_bytes = events.iter().map(|(_, event)| size_of::<Accepted>() + event.body.len()).sum();
        let mut memory = self.waiting_bytes.try_acquire(party, unmatched_bytes)?;
        let events = self.accept(party, events).await?;
        let deliveries: usize = events.iter().map(|accepted| accepted.targets().len()).sum();
        if deliveries > DELIVERIES_PER_REQUEST {
            return Err(Error::too_large(format!(
                "the events make {deliveries} deliveries, over the limit of {DELIVERIES_PER_REQUEST} for a request; send fewer at once"
            )));
        }
        memory.try_grow(events.iter().map(Accepted::bytes).sum::<usize>() - unmatched_bytes)?;
        let response = match shard {
            Some(shard) => self.groups[shard].submit(party, events).await,
            None => Reply::WriteSeparately(events),
        };
        match response {
            Reply::Done(result) => result,
            // Boxed, to keep the future of the usual request small.
            Reply::WriteSeparately(events) => Box::pin(self.write_separately(party, shard, &events)).await,
        }
    }

    async fn write_separately(
        &self,
        party: Party,
        shard: Option<ShardId>,
        events: &[Accepted],
    ) -> Result<Vec<Receipt>> {
        let SeparateWrites(permits) = shard.map_or(&self.writes_across_shards, |shard| &self.separate_writes[shard]);
        let _permit = permits.acquire(party, 1).await?;
        let written = self.commit(Via::Pooled(party, shard), &events.iter().collect::<Vec<_>>()).await;
        shard.into_iter().for_each(|shard| self.note_progress(shard, &written));
        match written? {
            Written::Committed(receipts) | Written::Conflicting(receipts) => commit::request_result(receipts),
            Written::Outdated(_) => Err(stale_tenant()),
        }
    }

    /// Writes events in the caller's transaction, which must be rolled back if this fails.
    pub async fn stage(&self, tx: &mut Conn, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Staged> {
        self.check_shards(&events).await?;
        let events = if self.matcher.is_quick(&events) {
            Accepted::all(&self.matcher, events)
        } else {
            // It holds locks, so it must not wait for a permit. The pool bounds how many do this at once.
            let matcher = self.matcher.clone();
            spawn_blocking(move || Accepted::all(&matcher, events)).await.map_err(Error::internal)?
        };
        self.write(tx, &events.iter().collect::<Vec<_>>()).await?.map_err(|_| stale_tenant())
    }

    /// Commits the transaction together with the events, if there are any.
    pub async fn commit_with(&self, mut tx: Tx, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<()> {
        if events.is_empty() {
            return tx.commit().await;
        }
        let staged = self.stage(&mut tx, events).await?;
        tx.commit().await?;
        staged.announce();
        Ok(())
    }

    /// Stages own events, if there are any, for the tenant as the transaction sees it.
    pub async fn raise(&self, tx: &mut Conn, tenant: TenantId, events: Vec<NewEvent>) -> Result<Option<Staged>> {
        if events.is_empty() {
            return Ok(None);
        }
        let tenant = self.tenants.uncommitted(tx, tenant).await?;
        self.stage(tx, events.into_iter().map(|event| (tenant.clone(), event)).collect()).await.map(Some)
    }
}
