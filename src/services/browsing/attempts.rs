//! Attempts are in the order of their events, and then of their time: no index has them by time alone.

use super::{ALL_STATES, Browsing, Found, Selection};
use crate::model::clock::CLOCK_SLACK;
use crate::model::{Error, EventId, Outcome, Result, TenantId, Time, attempt_id::AttemptId, retry::shown_due};
use crate::services::{Action, Caller, events::EventView};
use crate::store::history::EventRange;
use crate::store::history::attempt_search::{self, AttemptRow, Conditions, Latest, Page};
use crate::store::history::scan::{Deliveries, Direction, Scan, Wanted};
use crate::store::{Conn, Db, tenant::read_in_shard};

/// An endpoint's attempts are counted only if it has fewer deliveries than this.
const COUNTED_DELIVERIES: usize = 5000;

/// At least one of `event` and `endpoint` is given.
#[derive(Clone, Debug, Default)]
pub struct AttemptsOf<'a> {
    pub event: Option<EventId>,
    pub endpoint: Option<&'a str>,
    /// Its endpoint and its times are filled in.
    pub conditions: Conditions,
    pub with_events: bool,
}

pub struct Attempt {
    pub row: AttemptRow,
    pub event: Option<EventView>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct AttemptCounts {
    pub succeeded: i64,
    pub failed: i64,
    pub in_flight: i64,
    /// Deliveries that wait for their first attempt.
    pub waiting: i64,
    /// Deliveries that were cancelled or aborted.
    pub cancelled: i64,
}

impl Browsing {
    pub async fn attempts(
        &self,
        caller: &Caller,
        tenant: &str,
        of: &AttemptsOf<'_>,
        selection: &Selection,
        position: Option<AttemptId>,
    ) -> Result<Found<Attempt>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let endpoint = of.endpoint.map(|name| tenant.endpoint_named(name)).transpose()?.map(|endpoint| endpoint.id);
        let conditions =
            &Conditions { endpoint, since: selection.since, until: selection.until, ..of.conditions.clone() };
        let owner = tenant.id;
        let read = |db: Db| async move {
            let mut tx = db.begin_on_one_snapshot().await?;
            let found = search(&mut tx, owner, of.event, conditions, selection, position).await?;
            if !of.with_events {
                return Ok(found.map(|row| Attempt { row, event: None }));
            }
            let found = found.with_events(&mut tx, owner, selection.with_payloads, |row| row.position.event_id).await?;
            Ok(found.map(|(row, event)| Attempt { row, event: Some(event) }))
        };
        read_in_shard(&self.db, &tenant, read).await
    }

    pub async fn attempt(&self, caller: &Caller, tenant: &str, id: AttemptId) -> Result<AttemptRow> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let owner = tenant.id;
        let find = |db: Db| async move { attempt_search::find(&mut *db.begin_on_indexes().await?, owner, id).await };
        read_in_shard(&self.db, &tenant, find).await?.ok_or_else(|| Error::not_found("attempt"))
    }

    /// One for each endpoint at which the event has had an attempt.
    pub async fn latest_attempts(&self, caller: &Caller, tenant: &str, event: EventId) -> Result<Vec<Latest>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let id = tenant.id;
        let read = |db: Db| async move { attempt_search::latest(&mut *db.begin_on_indexes().await?, id, event).await };
        let all = read_in_shard(&self.db, &tenant, read).await?;
        Ok(all.into_iter().map(|latest| Latest { due_at: shown_due(latest.due_at, self.db.now()), ..latest }).collect())
    }

    /// Exact and up to date, unlike the statistics. `None` if there is too much to count.
    pub async fn count_attempts(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: &str,
        since: Time,
        until: Option<Time>,
    ) -> Result<Option<AttemptCounts>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let (owner, endpoint, now) = (tenant.id, tenant.endpoint_named(endpoint)?.id, self.db.now());
        let count = |db: Db| async move {
            let (mut tx, any) = (db.begin_on_one_snapshot().await?, Wanted::default());
            let mut scan = Scan::new(owner, &any, attempted_before(until), Direction::NewestFirst, COUNTED_DELIVERIES);
            let of = Deliveries { endpoint, states: &ALL_STATES, looks_back_from: None };
            let rows = scan.deliveries(&mut tx, of).await?;
            if scan.stopped_at().is_some() {
                return Ok(None);
            }
            let events: Vec<_> = rows.iter().map(|row| row.event_id).collect();
            let (succeeded, failed) = attempt_search::count(&mut tx, owner, &events, endpoint, (since, until)).await?;
            let mut counts = AttemptCounts { succeeded, failed, ..AttemptCounts::default() };
            let is_in_span = |at: Time| at >= since && until.is_none_or(|until| at < until);
            for row in rows.iter().filter(|row| is_in_span(row.event_id.accepted_at())) {
                match row.outcome {
                    None if row.lease_until > Some(now) => counts.in_flight += 1,
                    None if row.attempt_count == 0 => counts.waiting += 1,
                    Some(Outcome::Cancelled | Outcome::Aborted) => counts.cancelled += 1,
                    _ => {}
                }
            }
            Ok(Some(counts))
        };
        read_in_shard(&self.db, &tenant, count).await
    }
}

/// The events that can have had an attempt before that time.
fn attempted_before(until: Option<Time>) -> EventRange {
    let end = until.and_then(|until| until.checked_add_signed(CLOCK_SLACK));
    EventRange { end: end.map_or(EventRange::ALL.end, EventId::first_at), ..EventRange::ALL }
}

async fn search(
    conn: &mut Conn,
    tenant: TenantId,
    event: Option<EventId>,
    conditions: &Conditions,
    selection: &Selection,
    position: Option<AttemptId>,
) -> Result<Found<AttemptRow>> {
    let direction = selection.direction;
    let (mut range, mut after) = (event.map_or(attempted_before(selection.until), EventRange::only), None);
    if let Some(id) = position {
        after = attempt_search::find(conn, tenant, id).await?.map(|row| row.position);
        range =
            range.within(if after.is_some() { direction.starting_at(id.event) } else { direction.beyond(id.event) });
    }
    let looks_back_from = selection.since.map(EventId::first_at);
    let endpoint = conditions.endpoint.filter(|_| event.is_none());
    let deliveries = endpoint.map(|endpoint| Deliveries { endpoint, states: &ALL_STATES, looks_back_from });

    let (mut scan, mut rows) = (selection.scan(tenant, range), Vec::new());
    while rows.len() <= selection.limit && scan.can_go_on() {
        let events: Vec<_> = match deliveries {
            None => scan.events(conn).await?,
            Some(of) => {
                let step = scan.deliveries(conn, of).await?;
                step.iter().filter(|row| row.attempt_count > 0).map(|row| row.event_id).collect()
            }
        };
        let page = Page { direction, after, limit: selection.limit + 1 - rows.len() };
        rows.extend(attempt_search::list(conn, tenant, &events, conditions, page).await?);
    }
    Ok(Found::new(rows, selection.limit, &scan))
}
