//! Reading events, deliveries and attempts in either direction, from any of them. Svix's API pages in that way.

mod attempts;

use derive_new::new;

pub use self::attempts::{Attempt, AttemptCounts, AttemptsOf};
use super::events::EventView;
use super::{Action, Caller};
use crate::model::svix_id::{Kind, SvixId};
use crate::model::{Error, EventId, Outcome, Result, TenantId, Time, retry::shown_due};
pub use crate::store::history::attempt_search::{AttemptRow, Conditions};
use crate::store::history::scan::{Deliveries, Scan};
pub use crate::store::history::scan::{Direction, Wanted};
use crate::store::history::{EventRange, events};
use crate::store::{Conn, Db, tenant::read_in_shard};

const ALL_STATES: [Option<Outcome>; 5] =
    [None, Some(Outcome::Delivered), Some(Outcome::Failed), Some(Outcome::Cancelled), Some(Outcome::Aborted)];

#[derive(Clone, Debug)]
pub struct Selection {
    pub wanted: Wanted,
    /// At or after this time.
    pub since: Option<Time>,
    /// Before this time.
    pub until: Option<Time>,
    pub direction: Direction,
    pub limit: usize,
    /// Without it, each payload is null.
    pub with_payloads: bool,
}

impl Selection {
    fn scan(&self, tenant: TenantId, range: EventRange) -> Scan<'_> {
        // One more shows that there is a next page, and another may be the one that the last page ended in.
        Scan::new(tenant, &self.wanted, range, self.direction, self.limit + 2)
    }

    fn events_after(&self, position: Option<EventId>) -> EventRange {
        let span = EventRange {
            first: self.since.map_or(EventRange::ALL.first, EventId::first_at),
            end: self.until.map_or(EventRange::ALL.end, EventId::first_at),
        };
        position.map_or(span, |position| span.within(self.direction.beyond(position)))
    }
}

/// What follows a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Continuation {
    Nothing,
    AfterLastItem,
    /// The search has read as far as this event, and no further.
    AfterEvent(EventId),
}

pub struct Found<T> {
    /// In the order of reading.
    pub items: Vec<T>,
    pub continuation: Continuation,
}

impl<T> Found<T> {
    fn new(mut items: Vec<T>, limit: usize, scan: &Scan) -> Self {
        let unread = scan.stopped_at().map_or(Continuation::Nothing, Continuation::AfterEvent);
        let continuation = if items.len() > limit { Continuation::AfterLastItem } else { unread };
        items.truncate(limit);
        Self { items, continuation }
    }

    fn map<U>(self, change: impl FnMut(T) -> U) -> Found<U> {
        Found { items: self.items.into_iter().map(change).collect(), continuation: self.continuation }
    }

    /// Adds each item's event. The page ends early where their payloads no longer fit.
    async fn with_events(
        self,
        conn: &mut Conn,
        tenant: TenantId,
        with_payloads: bool,
        event_of: fn(&T) -> EventId,
    ) -> Result<Found<(T, EventView)>> {
        let ids: Vec<_> = self.items.iter().map(event_of).collect();
        let mut rows = events::by_ids(conn, tenant, &ids, with_payloads).await?.into_iter().peekable();
        let mut items = Vec::new();
        for item in self.items {
            // Retention may have removed the event.
            let Some(row) = rows.next_if(|row| row.id == event_of(&item)) else { continue };
            match EventView::from_row(row) {
                Some(event) => items.push((item, event?)),
                None => return Ok(Found { items, continuation: Continuation::AfterLastItem }),
            }
        }
        let continuation = match (self.continuation, ids.last()) {
            (Continuation::AfterLastItem, Some(last)) if items.is_empty() => Continuation::AfterEvent(*last),
            (continuation, _) => continuation,
        };
        Ok(Found { items, continuation })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct DeliveryFilter<'a> {
    /// `None` stands for pending. If there are none, any state passes.
    pub states: &'a [Option<Outcome>],
    /// Whether those that have had an attempt are wanted, or the others.
    pub attempted: bool,
}

pub struct Delivery {
    pub event: EventView,
    pub outcome: Option<Outcome>,
    pub next_attempt_at: Option<Time>,
}

#[derive(new)]
pub struct Browsing {
    db: Db,
}

impl Browsing {
    /// The event with this id, or else the newest with this idempotency key. A key may well be a UUID.
    pub async fn event_named(&self, caller: &Caller, tenant: &str, name: &str) -> Result<EventId> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let is_key = SvixId::parse(Kind::Message, name).is_none() && !name.contains('\0');
        let (owner, id, key) = (tenant.id, name.parse().ok(), is_key.then_some(name));
        let find = |db: Db| async move { events::find(&mut *db.begin_on_indexes().await?, owner, id, key).await };
        read_in_shard(&self.db, &tenant, find).await?.ok_or_else(|| Error::not_found("message"))
    }

    pub async fn events(
        &self,
        caller: &Caller,
        tenant: &str,
        selection: &Selection,
        position: Option<EventId>,
    ) -> Result<Found<EventView>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let owner = tenant.id;
        let read = |db: Db| async move {
            let mut tx = db.begin_on_one_snapshot().await?;
            let (mut scan, mut ids) = (selection.scan(owner, selection.events_after(position)), Vec::new());
            while ids.len() <= selection.limit && scan.can_go_on() {
                ids.extend(scan.events(&mut tx).await?);
            }
            Found::new(ids, selection.limit, &scan).with_events(&mut tx, owner, selection.with_payloads, |id| *id).await
        };
        Ok(read_in_shard(&self.db, &tenant, read).await?.map(|(_, event)| event))
    }

    pub async fn deliveries(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: &str,
        filter: DeliveryFilter<'_>,
        selection: &Selection,
        position: Option<EventId>,
    ) -> Result<Found<Delivery>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let states = if filter.states.is_empty() { &ALL_STATES } else { filter.states };
        let of = Deliveries { endpoint: tenant.endpoint_named(endpoint)?.id, states, looks_back_from: None };
        let owner = tenant.id;
        let read = |db: Db| async move {
            let mut tx = db.begin_on_one_snapshot().await?;
            let (mut scan, mut rows) = (selection.scan(owner, selection.events_after(position)), Vec::new());
            while rows.len() <= selection.limit && scan.can_go_on() {
                let step = scan.deliveries(&mut tx, of).await?;
                rows.extend(step.into_iter().filter(|row| (row.attempt_count > 0) == filter.attempted));
            }
            let found = Found::new(rows, selection.limit, &scan);
            found.with_events(&mut tx, owner, selection.with_payloads, |row| row.event_id).await
        };
        Ok(read_in_shard(&self.db, &tenant, read).await?.map(|(row, event)| Delivery {
            event,
            outcome: row.outcome,
            next_attempt_at: shown_due(row.due_at, self.db.now()),
        }))
    }
}
