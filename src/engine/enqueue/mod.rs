//! Matches events to endpoints, and commits them with their deliveries.

mod accepted;
mod commit;
mod group_commit;
mod keys;
mod matching;
mod write;

use std::{collections::HashMap, sync::Arc, time::Duration};

use derive_new::new;
use serde::Serialize;
use tokio::task::spawn_blocking;

use self::commit::{Via, Written};
use self::group_commit::{GroupCommit, HttpResponse};
use self::{accepted::Accepted, matching::Matcher};
pub use self::{group_commit::WRITERS, write::Staged};
use super::{dispatch::Dispatcher, progress::Progress, stats::StatsRecorder};
use crate::fair::{Limits, Party, Resource, Threads};
use crate::model::limits::{DELIVERIES_PER_REQUEST, PAYLOAD_BYTES, REQUEST_BYTES};
use crate::model::{Error, EventId, NewEvent, Result, Tenant, TenantId};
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
    group: GroupCommit,
    #[new(value = "Resource::one_each(SEPARATE_WRITES)")]
    separate_writes: Resource,
    #[new(default)]
    pub(super) progress: Progress,
}

#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
pub struct Receipt {
    pub id: EventId,
    /// Whether the idempotency key was seen before. Then `id` is the first event's.
    pub duplicate: bool,
}

fn stale_tenant() -> Error {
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
    fn note_progress(&self, written: &Result<Written>) {
        match written {
            Ok(Written::Committed(_)) => self.progress.succeeded(),
            Ok(_) => self.progress.idle(),
            Err(error) => self.progress.failed(error),
        }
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
        let party = party(&events);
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
        match self.group.submit(party, events).await {
            HttpResponse::Done(result) => result,
            // Boxed, to keep the future of the usual request small.
            HttpResponse::WriteSeparately(events) => Box::pin(self.write_separately(party, &events)).await,
        }
    }

    async fn write_separately(&self, party: Party, events: &[Accepted]) -> Result<Vec<Receipt>> {
        let _permit = self.separate_writes.acquire(party, 1).await?;
        let written = self.commit(Via::Pooled(party), &events.iter().collect::<Vec<_>>()).await;
        self.note_progress(&written);
        match written? {
            Written::Committed(receipts) | Written::Conflicting(receipts) => commit::request_result(receipts),
            Written::Outdated(_) => Err(stale_tenant()),
        }
    }

    /// Writes events in the caller's transaction, which must be rolled back if this fails.
    pub async fn stage(&self, tx: &mut Conn, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Staged> {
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
