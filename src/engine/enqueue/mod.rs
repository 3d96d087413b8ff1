//! The way in for every event: check it, match it to endpoints, and commit it with others.

mod accepted;
mod commit;
mod group_commit;
mod keys;
mod matching;
mod write;

use std::{collections::HashMap, sync::Arc, time::Duration};

use serde::Serialize;
use tokio::task::spawn_blocking;

use self::{
    accepted::Accepted,
    commit::{Via, Written},
    group_commit::{Answer, GroupCommit},
    matching::Matcher,
};
pub use self::{group_commit::start, write::Staged};

use super::progress::Progress;
use crate::{
    app::App,
    error::{Error, Result},
    fair::{Limits, Party, Resource},
    model::{
        event::NewEvent,
        ids::{EventId, TenantId},
        limits::{DELIVERIES_PER_REQUEST, PAYLOAD_BYTES, REQUEST_BYTES},
        tenant::Tenant,
    },
    store::{Conn, Tx},
};

/// The code of the error that says: look the tenant up again as `Current`, and repeat.
pub const STALE_TENANT: &str = "tenant_changed";

const LONGEST_WAIT: Duration = Duration::from_secs(10);
const WAITING_BYTES: Limits = Limits {
    allowance: 2 * PAYLOAD_BYTES,
    ..Limits::new("events are waiting for the database", 4 * REQUEST_BYTES, Duration::ZERO)
};
const LONE_WRITES: Limits = Limits::new("large requests are waiting for the database", 4, LONGEST_WAIT);

pub struct Intake {
    matcher: Matcher,
    waiting_bytes: Resource,
    group: GroupCommit,
    lone_writes: Resource,
    pub progress: Progress,
}

impl Default for Intake {
    fn default() -> Self {
        Self {
            matcher: Matcher::default(),
            waiting_bytes: Resource::new(WAITING_BYTES),
            group: GroupCommit::default(),
            lone_writes: Resource::one_each(LONE_WRITES),
            progress: Progress::default(),
        }
    }
}

impl Intake {
    fn note_progress(&self, written: &Result<Written>) {
        match written {
            Ok(Written::Committed(_)) => self.progress.succeeded(),
            Ok(_) => self.progress.idle(),
            Err(error) => self.progress.failed(error),
        }
    }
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

async fn accept(app: &App, party: Party, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Vec<Accepted>> {
    if app.intake.matcher.is_quick(&events) {
        return Ok(Accepted::all(&app.intake.matcher, events));
    }
    let shared = app.clone();
    Box::pin(app.threads.run(party, move || Ok(Accepted::all(&shared.intake.matcher, events)))).await
}

/// Stores all of the events or none, and returns once they are on disk.
pub async fn publish(app: &App, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Vec<Receipt>> {
    let party = party(&events);
    let unmatched_bytes = events.iter().map(|(_, event)| size_of::<Accepted>() + event.body.len()).sum();
    let mut memory = app.intake.waiting_bytes.try_acquire(party, unmatched_bytes)?;
    let events = accept(app, party, events).await?;
    let deliveries: usize = events.iter().map(|accepted| accepted.targets().len()).sum();
    if deliveries > DELIVERIES_PER_REQUEST {
        return Err(Error::too_large(format!(
            "the events make {deliveries} deliveries, over the limit of {DELIVERIES_PER_REQUEST} for a request; send fewer at once"
        )));
    }
    memory.try_grow(events.iter().map(Accepted::bytes).sum::<usize>() - unmatched_bytes)?;
    match app.intake.group.submit(party, events).await {
        Answer::Done(answer) => answer,
        // Boxed, to keep the future of the usual request small.
        Answer::WriteAlone(events) => Box::pin(write_alone(app, party, &events)).await,
    }
}

async fn write_alone(app: &App, party: Party, events: &[Accepted]) -> Result<Vec<Receipt>> {
    let _turn = app.intake.lone_writes.acquire(party, 1).await?;
    let written = commit::commit(app, Via::Alone(party), &events.iter().collect::<Vec<_>>()).await;
    app.intake.note_progress(&written);
    match written? {
        Written::Committed(receipts) | Written::Conflicting(receipts) => commit::answer(receipts),
        Written::Outdated(_) => Err(stale_tenant()),
    }
}

/// Writes events in the caller's transaction, which must be rolled back if this fails.
pub async fn stage(app: &App, tx: &mut Conn, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Staged> {
    let events = if app.intake.matcher.is_quick(&events) {
        Accepted::all(&app.intake.matcher, events)
    } else {
        // It holds locks, so it must not wait for a turn. The pool bounds how many do this at once.
        let shared = app.clone();
        spawn_blocking(move || Accepted::all(&shared.intake.matcher, events)).await.map_err(Error::internal)?
    };
    write::write(app, tx, &events.iter().collect::<Vec<_>>()).await?.map_err(|_| stale_tenant())
}

/// Commits the transaction together with the events, if there are any.
pub async fn commit_with(app: &App, mut tx: Tx, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<()> {
    if events.is_empty() {
        return tx.commit().await;
    }
    let staged = stage(app, &mut tx, events).await?;
    tx.commit().await?;
    staged.announce(app);
    Ok(())
}

/// Stages own events, if there are any, for the tenant as the transaction sees it.
pub async fn raise(app: &App, tx: &mut Conn, tenant: TenantId, events: Vec<NewEvent>) -> Result<Option<Staged>> {
    if events.is_empty() {
        return Ok(None);
    }
    let tenant = app.directory.uncommitted(tx, tenant).await?;
    stage(app, tx, events.into_iter().map(|event| (tenant.clone(), event)).collect()).await.map(Some)
}
