//! What a recovery takes: counting it, finding it a page at a time, and making it due.
//!
//! Pages are read outside the transaction that acts on them, so each write checks its rows again.

use std::collections::HashSet;

use sqlx::{AssertSqlSafe, Postgres, postgres::PgArguments, query::QueryScalar};
use uuid::Uuid;

use super::bulk_recovery::{Target, Waiting};
use super::{EventRange, ORDERING_KEY};
use crate::model::{Endpoint, EventId, Result, TenantId, Time, recovery::RecoveryKind};
use crate::store::Conn;
use crate::store::queue::{self, column};

/// Marks an example that was sent under its own event type.
pub const EXAMPLE_OBJECT_TYPE: &str = "pushcart.example";

// All of these are of tenant `$1` at endpoint `$2`, for events from `$3` to `$4`.

/// On `history`. Tests are sent once, and erased events never again.
pub(in crate::store) const FAILED: &str = "endpoint_id = $2 AND outcome = 'failed' AND event_id >= $3 AND event_id < $4
    AND event_id NOT IN (
        SELECT id FROM shard.event WHERE tenant_id = $1 AND event_type = 'pushcart.test' AND id >= $3 AND id < $4
    ) AND event_id NOT IN (SELECT id FROM shard.event WHERE tenant_id = $1 AND erased AND id >= $3 AND id < $4)";

/// On `queue` or `history`.
const IN_RANGE: &str = "tenant_id = $1 AND endpoint_id = $2 AND event_id >= $3 AND event_id < $4";

/// On `queue`, at the time `$5`.
const WAITS_FOR_RETRY: &str = "due_at > $5 AND attempt_count > 0 AND NOT extra";

/// On `event`. A delivery moves between the two tables in one transaction, so one statement sees it in either.
/// `OFFSET 0` keeps each look-up an index probe.
const NO_DELIVERY: &str = "NOT EXISTS (
        SELECT 1 FROM shard.history
        WHERE tenant_id = $1 AND event_id = event.id AND endpoint_id = $2 AND event_id >= $3 AND event_id < $4 OFFSET 0
    ) AND NOT EXISTS (SELECT 1 FROM shard.queue WHERE endpoint_id = $2 AND event_id = event.id OFFSET 0)";

/// Binds `$1` to `$4`. A macro, because each kind of sqlx query has a `bind` of its own.
macro_rules! within {
    ($query:path, $sql:expr, $endpoint:expr, $range:expr) => {
        $query(AssertSqlSafe($sql))
            .persistent(false)
            .bind($endpoint.tenant_id)
            .bind($endpoint.id)
            .bind($range.first)
            .bind($range.end)
    };
}

/// All that a range holds before `end`, in event order.
pub struct Page<T = EventId> {
    pub items: Vec<T>,
    pub end: EventId,
}

impl<T> Page<T> {
    /// From up to `limit + 1` rows.
    fn of(mut items: Vec<T>, limit: usize, range: EventRange, id: impl Fn(&T) -> EventId) -> Self {
        let end = items.get(limit).map_or(range.end, id);
        items.truncate(limit);
        Self { items, end }
    }
}

pub async fn count_failed(conn: &mut Conn, endpoint: &Endpoint, range: EventRange) -> Result<u64> {
    let sql = format!("SELECT count(*) FROM shard.history WHERE {FAILED}");
    let count: i64 = within!(sqlx::query_scalar, sql, endpoint, range).fetch_one(conn).await?;
    Ok(count.unsigned_abs())
}

pub async fn count_waiting(conn: &mut Conn, endpoint: &Endpoint, range: EventRange, now: Time) -> Result<u64> {
    let sql = format!("SELECT count(*) FROM shard.queue WHERE {IN_RANGE} AND {WAITS_FOR_RETRY}");
    let count: i64 = within!(sqlx::query_scalar, sql, endpoint, range).bind(now).fetch_one(conn).await?;
    Ok(count.unsigned_abs())
}

/// Those that were cancelled or aborted.
pub async fn count_dropped(conn: &mut Conn, endpoint: &Endpoint, range: EventRange) -> Result<u64> {
    let sql = format!("SELECT count(*) FROM shard.history WHERE {IN_RANGE} AND outcome IN ('cancelled', 'aborted')");
    let count: i64 = within!(sqlx::query_scalar, sql, endpoint, range).fetch_one(conn).await?;
    Ok(count.unsigned_abs())
}

/// How many pending deliveries are due or in flight, and how many wait.
pub async fn count_pending(conn: &mut Conn, endpoint: &Endpoint, range: EventRange, now: Time) -> Result<(u64, u64)> {
    let sql = format!(
        "SELECT count(*) FILTER (WHERE due_at <= $5 OR lease_until > $5), count(*) FROM shard.queue WHERE {IN_RANGE}"
    );
    let (due, all): (i64, i64) = within!(sqlx::query_as, sql, endpoint, range).bind(now).fetch_one(conn).await?;
    Ok((due.unsigned_abs(), (all - due).unsigned_abs()))
}

/// Binds the targets' tenants and endpoints as `$1` and `$2`, and makes the conditions hold for any of those.
fn count_at(sql: &str, targets: &[Target], range: EventRange) -> QueryScalar<'static, Postgres, i64, PgArguments> {
    let sql = sql.replace("_id = $1", "_id = ANY ($1)").replace("_id = $2", "_id = ANY ($2)");
    let query = sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false).bind(column(targets, |it| it.tenant_id));
    query.bind(column(targets, |it| it.endpoint_id)).bind(range.first).bind(range.end)
}

pub async fn count_failed_at(conn: &mut Conn, targets: &[Target], range: EventRange) -> Result<u64> {
    let query = count_at(&format!("SELECT count(*) FROM shard.history WHERE {FAILED}"), targets, range);
    Ok(query.fetch_one(conn).await?.unsigned_abs())
}

pub async fn count_waiting_at(conn: &mut Conn, targets: &[Target], range: EventRange, now: Time) -> Result<u64> {
    let query =
        count_at(&format!("SELECT count(*) FROM shard.queue WHERE {IN_RANGE} AND {WAITS_FOR_RETRY}"), targets, range);
    Ok(query.bind(now).fetch_one(conn).await?.unsigned_abs())
}

/// Those of the targets' tenants that have an event in the range.
pub async fn with_events(conn: &mut Conn, targets: &[Target], range: EventRange) -> Result<HashSet<TenantId>> {
    let sql = "SELECT tenant FROM unnest($1::uuid[]) AS tenant, LATERAL (
                   SELECT 1 FROM shard.event WHERE tenant_id = tenant AND id >= $2 AND id < $3 LIMIT 1
               ) found";
    let query = sqlx::query_scalar(sql).bind(column(targets, |it| it.tenant_id)).bind(range.first).bind(range.end);
    Ok(query.persistent(false).fetch_all(conn).await?.into_iter().collect())
}

/// The ids of the parts that may have something to recover. The others surely have nothing.
pub async fn may_have_any(conn: &mut Conn, parts: &[Waiting]) -> Result<HashSet<Uuid>> {
    let sql = "
        SELECT part FROM unnest($1::uuid[], $2::uuid[], $3::uuid[], $4::uuid[], $5::uuid[], $6::bool[], $7::bool[], $8::bool[])
            AS given (part, tenant, endpoint, first, beyond, failed, pending, missing), LATERAL (
                SELECT 1 FROM shard.history
                WHERE failed AND endpoint_id = endpoint AND outcome = 'failed' AND event_id >= first AND event_id < beyond
                UNION ALL
                SELECT 1 FROM shard.queue WHERE pending AND endpoint_id = endpoint AND event_id >= first AND event_id < beyond
                UNION ALL
                SELECT 1 FROM shard.event WHERE missing AND tenant_id = tenant AND id >= first AND id < beyond
                LIMIT 1
            ) found";
    let mut query = sqlx::query_scalar(sql)
        .bind(column(parts, |part| part.id))
        .bind(column(parts, |part| part.tenant_id))
        .bind(column(parts, |part| part.endpoint_id))
        .bind(column(parts, |part| part.scope.first_event))
        .bind(column(parts, |part| part.scope.end_event));
    for kind in RecoveryKind::ALL {
        query = query.bind(column(parts, |part| part.scope.include.contains(&kind)));
    }
    Ok(query.persistent(false).fetch_all(conn).await?.into_iter().collect())
}

/// The first `limit` deliveries that had failed by that time.
pub async fn failed(conn: &mut Conn, endpoint: &Endpoint, range: EventRange, by: Time, limit: usize) -> Result<Page> {
    let sql =
        format!("SELECT event_id FROM shard.history WHERE {FAILED} AND at <= $5 ORDER BY event_id LIMIT {limit} + 1");
    let rows = within!(sqlx::query_scalar, sql, endpoint, range).bind(by).fetch_all(conn).await?;
    Ok(Page::of(rows, limit, range, |event| *event))
}

/// Of the first `limit` pending deliveries, those that wait for a retry.
pub async fn waiting(conn: &mut Conn, endpoint: &Endpoint, range: EventRange, now: Time, limit: usize) -> Result<Page> {
    let sql = format!(
        "SELECT event_id, ({WAITS_FOR_RETRY}) IS TRUE FROM shard.queue WHERE {IN_RANGE} ORDER BY event_id LIMIT {limit} + 1"
    );
    let rows: Vec<(EventId, bool)> = within!(sqlx::query_as, sql, endpoint, range).bind(now).fetch_all(conn).await?;
    let Page { items, end } = Page::of(rows, limit, range, |row| row.0);
    Ok(Page { items: items.into_iter().filter_map(|(event, waits)| waits.then_some(event)).collect(), end })
}

#[derive(sqlx::FromRow)]
pub struct StoredEvent {
    pub id: EventId,
    pub event_type: String,
    pub object_type: Option<String>,
    pub channels: Option<Vec<String>>,
    pub killbill_form: bool,
    pub size: i32,
    missing: bool,
}

/// Of the tenant's first `limit` events, those of which the endpoint has no delivery. Tests and examples are for one
/// endpoint alone.
pub async fn without_delivery(
    conn: &mut Conn,
    endpoint: &Endpoint,
    range: EventRange,
    limit: usize,
) -> Result<Page<StoredEvent>> {
    let sql = format!(
        "SELECT id, event_type, object_type, channels, killbill_form, size,
                event_type <> 'pushcart.test' AND object_type IS DISTINCT FROM '{EXAMPLE_OBJECT_TYPE}'
                    AND NOT erased AND {NO_DELIVERY} AS missing
         FROM (
             SELECT id, event_type, object_type, channels, killbill_form, erased, length(body) AS size FROM shard.event
             WHERE tenant_id = $1 AND id >= $3 AND id < $4 ORDER BY id LIMIT {limit} + 1
         ) event ORDER BY id"
    );
    let rows: Vec<StoredEvent> = within!(sqlx::query_as, sql, endpoint, range).fetch_all(conn).await?;
    let mut page = Page::of(rows, limit, range, |event| event.id);
    page.items.retain(|event| event.missing);
    Ok(page)
}

#[derive(sqlx::FromRow)]
pub struct Body {
    pub id: EventId,
    pub killbill_form: bool,
    pub body: Vec<u8>,
}

/// Of those of the events that are still stored, in event order.
pub async fn bodies(conn: &mut Conn, endpoint: &Endpoint, range: EventRange, events: &[EventId]) -> Result<Vec<Body>> {
    let sql = "SELECT stored.* FROM unnest($5::uuid[]) AS given (id), LATERAL (
                   SELECT id, killbill_form, body FROM shard.event
                   WHERE tenant_id = $1 AND id = given.id AND id >= $3 AND id < $4 OFFSET 0
               ) stored";
    let mut bodies: Vec<Body> = within!(sqlx::query_as, sql, endpoint, range).bind(events).fetch_all(conn).await?;
    bodies.sort_unstable_by_key(|stored| stored.id);
    Ok(bodies)
}

/// Asks for a manual retry, but behind what is already due. Returns for how many.
pub async fn make_due(
    tx: &mut Conn,
    endpoint: &Endpoint,
    range: EventRange,
    events: &[EventId],
    now: Time,
) -> Result<u64> {
    let sql = format!(
        "UPDATE shard.queue SET extra = true, resume_at = due_at, due_at = $5 WHERE ctid = ANY (ARRAY(
             SELECT found.ctid FROM unnest($6::uuid[]) AS given (id), LATERAL (
                 SELECT ctid FROM shard.queue WHERE {IN_RANGE} AND event_id = given.id OFFSET 0
             ) found
         )) AND {WAITS_FOR_RETRY}"
    );
    Ok(within!(sqlx::query, sql, endpoint, range).bind(now).bind(events).execute(tx).await?.rows_affected())
}

/// The events whose deliveries start a schedule.
pub struct Entering<'a> {
    pub failed: &'a [EventId],
    pub failed_by: Time,
    pub missing: &'a [EventId],
}

/// Queues them in event order. Ordered ones enter parked. Returns how many entered, and their keys.
/// Needs [`super::recovery::lock_endpoint`], since a missing delivery has no row to lock.
pub async fn enqueue(
    tx: &mut Conn,
    endpoint: &Endpoint,
    range: EventRange,
    entering: Entering<'_>,
    now: Time,
) -> Result<(u64, Vec<String>)> {
    // Not a CASE: Citus silently skips an insert if the planner drops its only mention of a shard's table.
    let position = match endpoint.settings.ordered {
        true => queue::position(tx.shard_id()?, "$2", "key", "row_number() OVER (ORDER BY event_id)"),
        false => "NULL".into(),
    };
    let sql = format!(
        "WITH failed AS MATERIALIZED (
             SELECT event_id, attempt_count, plugin_state FROM shard.history
             WHERE {FAILED} AND event_id = ANY ($5) AND at <= $6 FOR UPDATE
         ), missing AS (
             SELECT id, 0, NULL::bytea FROM unnest($7::uuid[]) AS event (id) WHERE {NO_DELIVERY}
         ), entering AS MATERIALIZED (
             SELECT * FROM (TABLE failed UNION ALL TABLE missing) chosen, LATERAL (
                 SELECT {ORDERING_KEY} AS key FROM shard.event WHERE tenant_id = $1 AND id = chosen.event_id AND NOT erased
                 OFFSET 0
             ) stored ORDER BY event_id
         ), cleared AS (
             UPDATE shard.history SET outcome = NULL, plugin_state = NULL, recovered = true
             WHERE endpoint_id = $2 AND outcome = 'failed' AND event_id >= $3 AND event_id < $4
               AND event_id = ANY (ARRAY(SELECT event_id FROM entering))
         ), queued AS (
             INSERT INTO shard.queue (endpoint_id, event_id, tenant_id, due_at, started_at, attempt_count, ordering_key,
                                position, plugin_state)
             SELECT $2, event_id, $1, CASE WHEN NOT $9 THEN $8 END, $8, attempt_count, CASE WHEN $9 THEN key END,
                    {position}, plugin_state
             FROM entering
             RETURNING ordering_key
         )
         SELECT ordering_key, count(*) FROM queued GROUP BY 1"
    );
    let query = within!(sqlx::query_as, sql, endpoint, range).bind(entering.failed).bind(entering.failed_by);
    let by_key: Vec<(Option<String>, i64)> =
        query.bind(entering.missing).bind(now).bind(endpoint.settings.ordered).fetch_all(tx).await?;
    let count = by_key.iter().map(|(_, count)| count.unsigned_abs()).sum();
    Ok((count, by_key.into_iter().filter_map(|(key, _)| key).collect()))
}
