//! Going through a tenant's events, or an endpoint's deliveries, in either direction and in bounded steps.

use sqlx::AssertSqlSafe;

use super::EventRange;
use crate::model::{EndpointId, EventId, Outcome, Result, TenantId, Time};
use crate::store::Conn;

/// The first step reads what a page needs if all rows pass. Each later one reads this many.
const STEP_ROWS: usize = 2000;
/// No step begins once this many have been read.
const SCANNED_ROWS: usize = 10_000;
/// How many deliveries of each state are read before [`Deliveries::looks_back_from`].
const LOOK_BACK: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    NewestFirst,
    OldestFirst,
}

impl Direction {
    pub(super) fn sql(self) -> &'static str {
        match self {
            Self::NewestFirst => "DESC",
            Self::OldestFirst => "ASC",
        }
    }

    /// The events that are read after this one.
    pub fn beyond(self, event: EventId) -> EventRange {
        match self {
            Self::NewestFirst => EventRange { end: event, ..EventRange::ALL },
            Self::OldestFirst => EventRange::ALL.after(event),
        }
    }

    /// The same, and the event itself.
    pub fn starting_at(self, event: EventId) -> EventRange {
        match self {
            Self::NewestFirst => EventRange { end: EventRange::only(event).end, ..EventRange::ALL },
            Self::OldestFirst => EventRange { first: event, ..EventRange::ALL },
        }
    }
}

/// Which events pass.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// Each once. With none, any type passes.
    pub event_types: Vec<String>,
    pub channel: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Deliveries<'a> {
    /// The caller has checked that it is the tenant's.
    pub endpoint: EndpointId,
    /// `None` stands for pending.
    pub states: &'a [Option<Outcome>],
    /// For a search by the time of attempts, which no index has: events before this one may have had later attempts.
    pub looks_back_from: Option<EventId>,
}

#[derive(Clone, Copy, sqlx::FromRow)]
pub struct DeliveryRow {
    pub event_id: EventId,
    pub attempt_count: i32,
    pub outcome: Option<Outcome>,
    pub due_at: Option<Time>,
    pub lease_until: Option<Time>,
    passes: bool,
}

pub struct Scan<'a> {
    tenant: TenantId,
    wanted: &'a Wanted,
    direction: Direction,
    unread: EventRange,
    step: usize,
    rows_read: usize,
    last_read: Option<EventId>,
    has_ended: bool,
}

impl<'a> Scan<'a> {
    pub fn new(tenant: TenantId, wanted: &'a Wanted, range: EventRange, direction: Direction, step: usize) -> Self {
        let has_ended = range.first >= range.end;
        Self { tenant, wanted, direction, unread: range, step, rows_read: 0, last_read: None, has_ended }
    }

    pub fn can_go_on(&self) -> bool {
        !self.has_ended && self.rows_read < SCANNED_ROWS
    }

    /// The last event that was read, if more may follow.
    pub fn stopped_at(&self) -> Option<EventId> {
        self.last_read.filter(|_| !self.has_ended)
    }

    fn advance(&mut self, rows: usize, last: Option<EventId>) {
        self.has_ended = rows < self.step;
        self.unread = last.map_or(self.unread, |last| self.unread.within(self.direction.beyond(last)));
        (self.step, self.rows_read, self.last_read) = (STEP_ROWS, self.rows_read + rows, last);
    }

    /// One step. Gives the events that pass.
    pub async fn events(&mut self, conn: &mut Conn) -> Result<Vec<EventId>> {
        let first = format!("ORDER BY id {} LIMIT {}", self.direction.sql(), self.step);
        let select = "SELECT id, ($5::text IS NULL OR $5 = ANY (channels)) IS TRUE FROM shard.event
                      WHERE tenant_id = $1 AND id >= $2 AND id < $3";
        // Each type is read from the index by type, and they are merged.
        let of_type = |number| format!("({select} AND event_type = ($4::text[])[{number}] {first})");
        let sql = match self.wanted.event_types.len() {
            0 => format!("{select} {first}"),
            types => {
                let branches: Vec<_> = (1..=types).map(of_type).collect();
                format!("SELECT * FROM ({}) merged {first}", branches.join(" UNION ALL "))
            }
        };
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(self.tenant).bind(self.unread.first).bind(self.unread.end);
        let query = query.bind(&self.wanted.event_types).bind(&self.wanted.channel);
        let rows: Vec<(EventId, bool)> = query.persistent(false).fetch_all(conn).await?;
        self.advance(rows.len(), rows.last().map(|row| row.0));
        Ok(rows.into_iter().filter_map(|(event, passes)| passes.then_some(event)).collect())
    }

    /// One step. Gives the deliveries whose events pass. Each state is read from an index of its own.
    pub async fn deliveries(&mut self, conn: &mut Conn, of: Deliveries<'_>) -> Result<Vec<DeliveryRow>> {
        let order = format!("ORDER BY event_id {}", self.direction.sql());
        let first = format!("{order} LIMIT {}", self.step);
        let branches = of.states.iter().map(|state| in_state(*state, of.looks_back_from.is_some(), &first));
        let passes = if self.wanted.event_types.is_empty() && self.wanted.channel.is_none() {
            "true"
        } else {
            "(SELECT (cardinality($4::text[]) = 0 OR event_type = ANY ($4)) AND ($5::text IS NULL OR $5 = ANY (channels))
              FROM shard.event WHERE tenant_id = $1 AND id = step.event_id) IS TRUE"
        };
        let sql = format!(
            "SELECT *, {passes} AS passes FROM (SELECT * FROM ({}) merged {first}) step {order}",
            branches.collect::<Vec<_>>().join(" UNION ALL ")
        );
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(self.tenant).bind(self.unread.first).bind(self.unread.end);
        let query = query.bind(&self.wanted.event_types).bind(&self.wanted.channel);
        let query = query.bind(of.endpoint).bind(of.looks_back_from);
        let mut rows: Vec<DeliveryRow> = query.persistent(false).fetch_all(conn).await?;
        self.advance(rows.len(), rows.last().map(|row| row.event_id));
        rows.retain(|row| row.passes);
        Ok(rows)
    }
}

fn in_state(state: Option<Outcome>, looks_back: bool, first: &str) -> String {
    let (columns, rows) = match state {
        None => ("NULL::outcome AS outcome, due_at, lease_until", "shard.queue WHERE endpoint_id = $6".to_owned()),
        Some(outcome) => (
            "outcome, NULL::timestamptz AS due_at, NULL::timestamptz AS lease_until",
            format!("shard.history WHERE endpoint_id = $6 AND outcome = '{}'", outcome.as_str()),
        ),
    };
    let oldest = match looks_back {
        false => "$2".to_owned(),
        true => format!(
            "greatest($2, (SELECT event_id FROM {rows} AND event_id < $7
                           ORDER BY event_id DESC OFFSET {LOOK_BACK} - 1 LIMIT 1))"
        ),
    };
    format!(
        "(SELECT event_id, attempt_count, {columns} FROM {rows} AND event_id >= {oldest} AND event_id < $3 {first})"
    )
}
