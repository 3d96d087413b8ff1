use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::{ENDED_AT, EventRange, events};
use crate::model::search::Statuses;
use crate::model::{DeliveryId, EndpointId, EventId, Outcome, Result, ShardId, TenantId, Time};
use crate::store::Conn;

/// A search that goes by its events' type looks for this many deliveries at most, of this many events.
const PROBES: usize = 10_000;
const EVENTS: usize = 1000;

/// Within the range `$2` to `$3`, and before the cursor `($4, $5)`.
const ON_PAGE: &str = "event_id >= $2 AND event_id < $3 AND event_id <= $4 AND (event_id < $4 OR endpoint_id < $5)";
const NEWEST_FIRST: &str = "ORDER BY event_id DESC, endpoint_id DESC";
/// What a queue row has in place of a finished delivery's columns.
const PENDING: &str = "tenant_id, event_id, endpoint_id, attempt_count, NULL::outcome AS outcome, due_at,
                       NULL::timestamptz AS finished_at, NULL::text AS reason, lease_until";

#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// `None` stands for all that live in the shard.
    pub tenant: Option<TenantId>,
    pub range: EventRange,
    pub endpoint: Option<EndpointId>,
    /// The endpoints whose pending deliveries are wanted. The queue has no index by tenant or by time.
    pub pending_at: &'a [EndpointId],
    pub outcomes: &'a [Outcome],
    pub before: Option<DeliveryId>,
    pub event_type: Option<&'a str>,
    /// Of the latest attempt.
    pub statuses: Option<Statuses>,
    /// How many deliveries to look at, at most, for those that pass the conditions which no index serves.
    pub scan: usize,
}

impl Search<'_> {
    fn cursor(&self) -> DeliveryId {
        self.before.unwrap_or(DeliveryId { event: EventRange::ALL.end, endpoint: EndpointId(Uuid::max()) })
    }

    fn is_filtered(&self) -> bool {
        self.event_type.is_some() || self.statuses.is_some()
    }

    /// How many rows a page of this size may need from one state.
    fn depth(&self, limit: usize) -> usize {
        if self.is_filtered() { self.scan.max(limit) } else { limit }
    }
}

#[derive(sqlx::FromRow)]
pub struct DeliveryRow {
    pub tenant_id: TenantId,
    pub event_id: EventId,
    pub endpoint_id: EndpointId,
    pub event_type: String,
    pub attempt_count: i32,
    pub outcome: Option<Outcome>,
    pub due_at: Option<Time>,
    pub finished_at: Option<Time>,
    pub reason: Option<String>,
    pub lease_until: Option<Time>,
    pub last_attempt_at: Option<Time>,
    pub last_status: Option<i16>,
    pub last_error: Option<String>,
    pub last_plugin_log: Option<String>,
    matches: bool,
    ends_scan: bool,
}

impl DeliveryRow {
    pub fn id(&self) -> DeliveryId {
        DeliveryId { event: self.event_id, endpoint: self.endpoint_id }
    }
}

#[derive(Default)]
pub struct Found {
    /// Newest first.
    pub rows: Vec<DeliveryRow>,
    /// Set if the search has left the deliveries that are older than this unread.
    pub stopped_at: Option<DeliveryId>,
}

impl Found {
    /// What several shards have found, as far back as all of them have read.
    pub fn merge(parts: Vec<Self>) -> Self {
        let stopped_at = parts.iter().filter_map(|part| part.stopped_at).max();
        let mut rows: Vec<_> = parts.into_iter().flat_map(|part| part.rows).collect();
        rows.retain(|row| Some(row.id()) >= stopped_at);
        rows.sort_unstable_by_key(|row| std::cmp::Reverse(row.id()));
        Self { rows, stopped_at }
    }
}

/// Each state is read from an index of its own, no further than the page needs, and the states are merged.
pub async fn list(conn: &mut Conn, search: &Search<'_>, limit: usize) -> Result<Found> {
    // Nearly all are delivered, so among those a type is found sooner from its events.
    if let (Some(tenant), Some(event_type)) = (search.tenant, search.event_type)
        && search.outcomes.contains(&Outcome::Delivered)
    {
        return list_by_events(conn, search, tenant, event_type, limit).await;
    }
    let mut branches = vec![pending(search.pending_at.len(), search.depth(limit))];
    // The rows of tenants that do not live in the shard are passed over too.
    let scan = if search.tenant.is_some() { search.depth(limit) } else { search.scan.max(limit) };
    branches.extend(search.outcomes.iter().map(|outcome| finished(*outcome, search, scan)));
    read(conn, search, &branches, &[], scan, limit).await
}

async fn list_by_events(
    conn: &mut Conn,
    search: &Search<'_>,
    tenant: TenantId,
    event_type: &str,
    limit: usize,
) -> Result<Found> {
    let count = (PROBES / search.pending_at.len().max(1)).clamp(2, EVENTS);
    let range = search.range.within(EventRange { end: EventRange::only(search.cursor().event).end, ..EventRange::ALL });
    let events = events::ids_of_type(conn, tenant, range, event_type, count).await?;
    let outcomes: Vec<_> = search.outcomes.iter().map(|outcome| format!("'{}'", outcome.as_str())).collect();
    let branches = [
        format!(
            "SELECT {PENDING} FROM unnest($6::uuid[]) wanted (id), unnest($11::uuid[]) given (id), LATERAL (
                 SELECT * FROM shard.queue WHERE endpoint_id = wanted.id AND event_id = given.id OFFSET 0
             ) found WHERE {ON_PAGE}"
        ),
        format!(
            "SELECT {} FROM unnest($11::uuid[]) given (id), LATERAL (
                 SELECT * FROM shard.history WHERE tenant_id = $1 AND event_id = given.id OFFSET 0
             ) found WHERE {ON_PAGE} AND outcome IN ({}) AND endpoint_id = coalesce($7, endpoint_id)",
            finished_columns(),
            outcomes.join(", ")
        ),
    ];
    let of_any_type = Search { event_type: None, ..*search };
    let found = read(conn, &of_any_type, &branches, &events, search.depth(limit), limit).await?;
    let last = events.get(count - 1).map(|event| DeliveryId { event: *event, endpoint: EndpointId(Uuid::nil()) });
    Ok(Found { stopped_at: found.stopped_at.max(last), ..found })
}

/// Merges the branches, and looks at `scan` of their rows at most. The last of those comes back even if it does not match.
async fn read(
    conn: &mut Conn,
    search: &Search<'_>,
    branches: &[String],
    events: &[EventId],
    scan: usize,
    limit: usize,
) -> Result<Found> {
    let tenant = if search.tenant.is_some() { "$1" } else { "page.tenant_id" };
    let event_type = format!("(SELECT event_type FROM shard.event WHERE tenant_id = {tenant} AND id = page.event_id)");
    // A shard also has rows of deleted tenants, and copies of those that are being moved.
    let lives_here = match (search.tenant, conn.shard_id()?) {
        (Some(_), _) => "true",
        (None, ShardId::FIRST) => "(SELECT shard = 0 FROM tenant WHERE id = page.tenant_id)",
        (None, _) => "(SELECT true FROM shard.tenant WHERE id = page.tenant_id)",
    };
    let has_type = if search.event_type.is_some() { format!("{event_type} = $8") } else { "true".into() };
    let has_status = if search.statuses.is_some() { "latest.status BETWEEN $9 AND $10" } else { "true" };
    let branches = branches.join(") UNION ALL (");
    // An attempt that was in flight at a cancellation is recorded later, with a higher count.
    let sql = format!(
        "SELECT tenant_id, event_id, endpoint_id, outcome, due_at, finished_at, reason, lease_until,
                greatest(page.attempt_count, latest.attempt_count) AS attempt_count,
                coalesce({event_type}, '') AS event_type,
                latest.at AS last_attempt_at, latest.status AS last_status, latest.error AS last_error,
                latest.plugin_log AS last_plugin_log, (passes AND {has_status}) IS TRUE AS matches, ends_scan
         FROM (
             SELECT *, {has_type} AND {lives_here} AS passes, row_number() OVER ({NEWEST_FIRST}) = {scan} AS ends_scan
             FROM (SELECT * FROM (({branches})) merged {NEWEST_FIRST} LIMIT {scan}) page {NEWEST_FIRST}
         ) page LEFT JOIN LATERAL (
             SELECT at, attempt_count, status, error, plugin_log FROM shard.history
             WHERE tenant_id = {tenant} AND event_id = page.event_id AND endpoint_id = page.endpoint_id
               AND duration_ms IS NOT NULL AND page.passes
             ORDER BY at DESC, attempt_count DESC LIMIT 1
         ) latest ON true
         WHERE (passes AND {has_status}) OR ends_scan {NEWEST_FIRST} LIMIT {limit}"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql))
        .bind(search.tenant)
        .bind(search.range.first)
        .bind(search.range.end)
        .bind(search.cursor().event)
        .bind(search.cursor().endpoint)
        .bind(search.pending_at)
        .bind(search.endpoint)
        .bind(search.event_type)
        .bind(search.statuses.map(|statuses| statuses.first))
        .bind(search.statuses.map(|statuses| statuses.last))
        .bind(events);
    let mut rows: Vec<DeliveryRow> = query.persistent(false).fetch_all(conn).await?;
    let stopped_at = rows.last().filter(|row| row.ends_scan).map(DeliveryRow::id);
    rows.retain(|row| row.matches);
    Ok(Found { rows, stopped_at })
}

/// Those of the shard's endpoints that can have a pending delivery on the page. It takes a look-up for each endpoint,
/// and spares every write to the queue an index by time.
pub async fn newest_pending_at(conn: &mut Conn, search: &Search<'_>, limit: usize) -> Result<Vec<EndpointId>> {
    let sql = format!(
        "SELECT endpoint_id FROM shard.endpoint, LATERAL (
             SELECT event_id, endpoint_id FROM shard.queue WHERE endpoint_id = endpoint.id AND {ON_PAGE}
             ORDER BY event_id DESC LIMIT 1
         ) newest WHERE $1::uuid IS NULL OR id = $1 {NEWEST_FIRST} LIMIT {}",
        search.depth(limit)
    );
    let query = sqlx::query_scalar(AssertSqlSafe(sql)).bind(search.endpoint).bind(search.range.first);
    let query = query.bind(search.range.end).bind(search.cursor().event).bind(search.cursor().endpoint);
    Ok(query.persistent(false).fetch_all(conn).await?)
}

/// A few rows of each endpoint show how far back the page can reach, which spares reading a whole page of each.
fn pending(endpoints: usize, limit: usize) -> String {
    let few = limit / endpoints.max(1) + 1;
    format!(
        "SELECT {PENDING} FROM unnest($6::uuid[]) wanted (id), LATERAL (
             SELECT tenant_id, event_id, endpoint_id, attempt_count, due_at, lease_until FROM shard.queue
             WHERE endpoint_id = wanted.id AND {ON_PAGE} AND event_id >= coalesce((
                 SELECT event_id FROM unnest($6::uuid[]) sampled (id), LATERAL (
                     SELECT event_id FROM shard.queue WHERE endpoint_id = sampled.id AND {ON_PAGE}
                     ORDER BY event_id DESC LIMIT {few}
                 ) sample ORDER BY event_id DESC OFFSET {limit} - 1 LIMIT 1
             ), $2)
             ORDER BY event_id DESC LIMIT {limit}
         ) newest {NEWEST_FIRST} LIMIT {limit}"
    )
}

fn finished_columns() -> String {
    format!(
        "tenant_id, event_id, endpoint_id, attempt_count, outcome, NULL::timestamptz AS due_at,
         {ENDED_AT} AS finished_at, CASE WHEN duration_ms IS NULL THEN error END AS reason,
         NULL::timestamptz AS lease_until"
    )
}

fn finished(outcome: Outcome, search: &Search<'_>, limit: usize) -> String {
    let (outcome, columns) = (format!("outcome = '{}'", outcome.as_str()), finished_columns());
    if search.endpoint.is_some() {
        // The tenant is checked outside, or the planner might walk the tenant's index in search of the endpoint.
        return format!(
            "SELECT {columns} FROM (
                 SELECT * FROM shard.history WHERE endpoint_id = $7 AND {outcome} AND {ON_PAGE}
                 ORDER BY event_id DESC LIMIT {limit}
             ) newest WHERE $1::uuid IS NULL OR tenant_id = $1"
        );
    }
    // The second is the condition of the indexes by time.
    let whose = if search.tenant.is_some() { "tenant_id = $1" } else { "attempt_count >= 0" };
    format!(
        "SELECT {columns} FROM shard.history WHERE {whose} AND {outcome} AND {ON_PAGE} {NEWEST_FIRST} LIMIT {limit}"
    )
}
