//! Writes accepted events, and prepares what must happen once they are committed.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Instant,
};

use super::{Enqueuer, Receipt, accepted::Accepted, keys};
use crate::engine::dispatch::{Dispatcher, Reservations};
use crate::engine::stats::StatsRecorder;
use crate::model::{EndpointId, EndpointState, Outcome, Result, ShardId, TenantId, Time};
use crate::store::Conn;
use crate::store::queue::{self, Batch, EventRow, InsertConflict, NewDelivery, Placement};
use crate::telemetry::Metrics;

/// The most rows for one statement, give or take an event. It bounds the memory of a wide fan-out.
const STATEMENT_ROWS: usize = 10_000;

/// Events written in a transaction that has not committed yet.
#[must_use]
pub struct Staged {
    /// In order. A key conflict fails its event alone.
    pub receipts: Vec<Result<Receipt>>,
    reservations: Reservations,
    dispatcher: Arc<Dispatcher>,
    stats: Arc<StatsRecorder>,
    metrics: Arc<Metrics>,
    /// The endpoints that gained rows for the claimer to find.
    wakes: HashMap<EndpointId, TenantId>,
    refusals: HashMap<(TenantId, EndpointId), u64>,
    now: Time,
    began: Instant,
}

impl Staged {
    /// Call it after the commit.
    pub fn announce(self) {
        self.reservations.complete();
        for (endpoint, tenant) in self.wakes {
            self.dispatcher.wake(tenant, endpoint, self.now);
        }
        for ((tenant, endpoint), count) in self.refusals {
            self.stats.finished(Some(tenant), endpoint, self.now, Outcome::Failed, count);
        }
        let count = |duplicate| self.receipts.iter().flatten().filter(|receipt| receipt.duplicate == duplicate).count();
        self.metrics.events_accepted(count(false) as u64, count(true) as u64, self.began.elapsed());
    }

    /// Decides how each delivery of the events enters the queue.
    fn place<'a>(&mut self, events: &[&'a Accepted]) -> Vec<NewDelivery<'a>> {
        let mut deliveries = Vec::new();
        for accepted in events {
            for endpoint in accepted.targets() {
                let placement = if endpoint.state == EndpointState::Disabled {
                    *self.refusals.entry((endpoint.tenant_id, endpoint.id)).or_default() += 1;
                    Placement::Refused
                } else if let Some(lease) =
                    self.reservations.offer(&accepted.tenant, endpoint, accepted.id, &accepted.event)
                {
                    Placement::Leased(lease)
                } else {
                    self.wakes.insert(endpoint.id, endpoint.tenant_id);
                    if endpoint.settings.ordered { Placement::Parked } else { Placement::Due }
                };
                deliveries.push(NewDelivery { of: accepted.row(), endpoint: endpoint.id, placement });
            }
        }
        deliveries
    }
}

impl Enqueuer {
    fn staged(&self, receipts: Vec<Result<Receipt>>, now: Time, began: Instant) -> Staged {
        let (dispatcher, stats, metrics) = (self.dispatcher.clone(), self.stats.clone(), self.metrics.clone());
        let (reservations, wakes, refusals) =
            (Reservations::new(dispatcher.clone(), now), HashMap::new(), HashMap::new());
        Staged { receipts, reservations, dispatcher, stats, metrics, wakes, refusals, now, began }
    }

    /// Writes events that are expected to be new in one statement, which needs no transaction.
    pub(super) async fn write_new(
        &self,
        conn: &mut Conn,
        events: &[&Accepted],
    ) -> Result<Result<Staged, InsertConflict>> {
        let (began, now) = (Instant::now(), self.db.now());
        let keys = keys::first_uses(events, now);
        if keys.len() < events.iter().filter(|accepted| accepted.key.is_some()).count() {
            return Ok(Err(InsertConflict::KeyTaken));
        }
        let receipts = events.iter().map(|accepted| Ok(Receipt { id: accepted.id, duplicate: false })).collect();
        let mut staged = self.staged(receipts, now, began);
        let (deliveries, keys) = (staged.place(events), keys.values().collect::<Vec<_>>());
        let batch = Batch { versions: &versions(events), events: &rows(events), deliveries: &deliveries, keys: &keys };
        Ok(queue::insert(conn, batch, now).await?.map(|()| staged))
    }

    /// Writes any events, in the caller's transaction. Only outdated tenants can stop it.
    pub(super) async fn write(&self, tx: &mut Conn, events: &[&Accepted]) -> Result<Result<Staged, InsertConflict>> {
        let (mut staged, mut receipts) = (self.staged(Vec::new(), self.db.now(), Instant::now()), BTreeMap::new());
        for (shard, part) in by_shard(events) {
            self.db.use_shard(tx, shard).await?;
            match write_in_shard(tx, &part, &mut staged).await? {
                Ok(own) => receipts.insert(shard, own.into_iter()),
                Err(obstacle) => return Ok(Err(obstacle)),
            };
        }
        staged.receipts = in_order(events, receipts);
        Ok(Ok(staged))
    }

    /// The receipts of events that an earlier try has stored, or `None` if it has not stored them all.
    pub(super) async fn confirm(&self, conn: &mut Conn, events: &[&Accepted]) -> Result<Option<Vec<Result<Receipt>>>> {
        let mut receipts = BTreeMap::new();
        for (shard, part) in by_shard(events) {
            self.db.use_shard(conn, shard).await?;
            let mut tx = conn.begin().await?;
            let own = keys::resolve(&mut tx, &part, self.db.now()).await?;
            let are_stored = queue::are_stored(&mut tx, &rows(&new_ones(&part, &own))).await?;
            tx.rollback().await?;
            if !are_stored || own.iter().any(Result::is_err) {
                return Ok(None);
            }
            queue::flush_log(conn).await?;
            receipts.insert(shard, own.into_iter());
        }
        Ok(Some(in_order(events, receipts)))
    }
}

/// In the order of the shards, so that two transactions cannot deadlock.
fn by_shard<'a>(events: &[&'a Accepted]) -> BTreeMap<ShardId, Vec<&'a Accepted>> {
    let mut parts: BTreeMap<_, Vec<_>> = BTreeMap::new();
    events.iter().for_each(|accepted| parts.entry(accepted.tenant.shard).or_default().push(*accepted));
    parts
}

/// Undoes [`by_shard`] for what each event has led to.
fn in_order<T>(events: &[&Accepted], mut parts: BTreeMap<ShardId, std::vec::IntoIter<T>>) -> Vec<T> {
    events.iter().filter_map(|accepted| parts.get_mut(&accepted.tenant.shard)?.next()).collect()
}

async fn write_in_shard(
    tx: &mut Conn,
    events: &[&Accepted],
    staged: &mut Staged,
) -> Result<Result<Vec<Result<Receipt>>, InsertConflict>> {
    // All at once, and before any key is taken, or two transactions could deadlock.
    let ordered = events.iter().flat_map(|accepted| accepted.targets()).filter(|endpoint| endpoint.settings.ordered);
    queue::lock_order(tx, &ordered.map(|endpoint| (endpoint.tenant_id, endpoint.id)).collect::<Vec<_>>()).await?;

    let receipts = keys::resolve(tx, events, staged.now).await?;
    let (new, versions) = (new_ones(events, &receipts), versions(events));
    let mut rest = &new[..];
    // Once even with nothing new, because the version check also covers the caller's credentials.
    loop {
        let part;
        (part, rest) = rest.split_at(one_statement(rest));
        let batch = Batch { versions: &versions, events: &rows(part), deliveries: &staged.place(part), keys: &[] };
        if let Err(obstacle) = queue::insert(tx, batch, staged.now).await? {
            return Ok(Err(obstacle));
        }
        if rest.is_empty() {
            return Ok(Ok(receipts));
        }
    }
}

fn new_ones<'a>(events: &[&'a Accepted], receipts: &[Result<Receipt>]) -> Vec<&'a Accepted> {
    let is_new = |receipt: &Result<Receipt>| receipt.as_ref().is_ok_and(|receipt| !receipt.duplicate);
    events.iter().zip(receipts).filter(|(_, receipt)| is_new(receipt)).map(|(new, _)| *new).collect()
}

fn versions(events: &[&Accepted]) -> Vec<(TenantId, i64)> {
    let mut versions: Vec<_> = events.iter().map(|accepted| (accepted.tenant.id, accepted.tenant.version)).collect();
    versions.sort_unstable();
    versions.dedup();
    versions
}

fn rows<'a>(events: &[&'a Accepted]) -> Vec<EventRow<'a>> {
    events.iter().map(|accepted| accepted.row()).collect()
}

/// How many of the events, from the first, go into one statement.
fn one_statement(events: &[&Accepted]) -> usize {
    let mut rows = 0;
    let fits = |accepted: &&&Accepted| {
        let fits = rows < STATEMENT_ROWS;
        rows += accepted.rows();
        fits
    };
    events.iter().take_while(fits).count()
}
