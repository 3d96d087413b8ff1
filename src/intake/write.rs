//! Writes accepted events, and prepares what must happen once they are committed.

use std::{collections::HashMap, time::Instant};

use super::{Receipt, accepted::Accepted, keys};
use crate::{
    app::App,
    dispatch::Handover,
    error::Result,
    model::{
        Time,
        delivery::Outcome,
        endpoint::EndpointState,
        ids::{EndpointId, TenantId},
    },
    store::{
        Conn,
        queue::{self, NewDelivery, Placement},
    },
};

/// The most rows for one statement, give or take an event. It bounds the memory of a wide fan-out.
pub const STATEMENT_ROWS: usize = 10_000;

/// Events written in a transaction that has not committed yet.
#[must_use]
pub struct Staged {
    /// In order. A key conflict fails its event alone.
    pub receipts: Vec<Result<Receipt>>,
    handover: Handover,
    /// The endpoints that gained rows for the claimer to find.
    wakes: HashMap<EndpointId, TenantId>,
    refusals: HashMap<(TenantId, EndpointId), u64>,
    now: Time,
    began: Instant,
}

impl Staged {
    /// Call it after the commit.
    pub fn announce(self, app: &App) {
        self.handover.complete();
        for (endpoint, tenant) in self.wakes {
            app.dispatch.wake(tenant, endpoint, self.now);
        }
        for ((tenant, endpoint), count) in self.refusals {
            app.stats.finished(tenant, endpoint, self.now, Outcome::Failed, count);
            app.metrics.deliveries_finished(Outcome::Failed, count);
        }
        let count = |duplicate| self.receipts.iter().flatten().filter(|receipt| receipt.duplicate == duplicate).count();
        app.metrics.events_accepted(count(false) as u64, count(true) as u64, self.began.elapsed());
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
                    self.handover.offer(&accepted.tenant, endpoint, accepted.id, &accepted.event)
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

/// Tenants that changed after their events were matched to endpoints.
pub struct Outdated(pub Vec<TenantId>);

/// Needs a transaction, unless the events are plain and fit one statement.
pub async fn write(app: &App, conn: &mut Conn, events: &[&Accepted]) -> Result<Result<Staged, Outdated>> {
    let (began, now) = (Instant::now(), app.db.now());
    let targets = events.iter().flat_map(|accepted| accepted.targets());
    let ordered: Vec<_> = targets.filter(|endpoint| endpoint.settings.ordered).map(|endpoint| endpoint.id).collect();
    queue::lock_order(conn, &ordered).await?;

    let receipts = keys::resolve(conn, events, now).await?;
    let is_new = |receipt: &Result<Receipt>| receipt.as_ref().is_ok_and(|receipt| !receipt.duplicate);
    let new: Vec<_> =
        events.iter().zip(&receipts).filter(|(_, receipt)| is_new(receipt)).map(|(new, _)| *new).collect();
    let mut versions: Vec<_> = events.iter().map(|accepted| (accepted.tenant.id, accepted.tenant.version)).collect();
    versions.sort_unstable();
    versions.dedup();

    let handover = Handover::new(app, now);
    let mut staged = Staged { receipts, handover, wakes: HashMap::new(), refusals: HashMap::new(), now, began };
    let mut rest = &new[..];
    // Once even with nothing new, because the version also vouches for the caller's credentials.
    loop {
        let part;
        (part, rest) = rest.split_at(one_statement(rest));
        let deliveries = staged.place(part);
        let rows: Vec<_> = part.iter().map(|accepted| accepted.row()).collect();
        let outdated = queue::insert(conn, &versions, &rows, &deliveries, now).await?;
        if !outdated.is_empty() {
            return Ok(Err(Outdated(outdated)));
        }
        let parked = deliveries.iter().filter(|new| new.placement == Placement::Parked);
        let keys: Vec<_> = parked.map(|new| (new.endpoint, new.of.event.order_key().to_owned())).collect();
        queue::promote(conn, &keys, now).await?;
        if rest.is_empty() {
            return Ok(Ok(staged));
        }
    }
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
