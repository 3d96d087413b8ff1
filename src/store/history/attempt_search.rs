//! The attempts of given events: listing them, counting them, and finding one by its id.

use std::ops::Range;

use sqlx::AssertSqlSafe;

use super::scan::Direction;
use crate::model::{EndpointId, EventId, Result, TenantId, Time, attempt_id::AttemptId};
use crate::store::Conn;

/// The attempts of tenant `$1` for each of the events `$2`, at endpoint `$3` if there is one, from `$4` to `$5`.
const OF_EVENTS: &str = "unnest($2::uuid[]) given (id), LATERAL (
        SELECT * FROM shard.history
        WHERE tenant_id = $1 AND event_id = given.id AND ($3::uuid IS NULL OR endpoint_id = $3) AND duration_ms IS NOT NULL
          AND ($4::timestamptz IS NULL OR at >= $4) AND ($5::timestamptz IS NULL OR at < $5) OFFSET 0
    ) attempt";

/// [`AttemptId::tag`] of a history row. The last digits of an endpoint's id are random.
fn tag() -> String {
    format!(
        "((extract(epoch FROM at) * 1000000)::bigint # ('x' || right(endpoint_id::text, 10))::bit(40)::bigint) & {}",
        AttemptId::TAG_MASK
    )
}

/// It names one attempt, and orders them.
#[derive(Clone, Copy, sqlx::FromRow)]
pub struct Position {
    pub event_id: EventId,
    pub at: Time,
    pub endpoint_id: EndpointId,
}

#[derive(Clone, Debug, Default)]
pub struct Conditions {
    pub endpoint: Option<EndpointId>,
    pub since: Option<Time>,
    pub until: Option<Time>,
    pub succeeded: Option<bool>,
    /// HTTP statuses, with 0 for no answer.
    pub statuses: Option<Range<i16>>,
    pub tag: Option<i64>,
}

#[derive(sqlx::FromRow)]
pub struct AttemptRow {
    #[sqlx(flatten)]
    pub position: Position,
    tag: i64,
    pub duration_ms: i32,
    pub status: Option<i16>,
    /// `None` for a success.
    pub error: Option<String>,
    pub response: Option<Vec<u8>>,
    /// A manual retry, a test, or the first attempt after a recovery.
    pub requested: bool,
}

impl AttemptRow {
    pub fn id(&self) -> AttemptId {
        AttemptId { event: self.position.event_id, tag: self.tag }
    }
}

pub struct Page {
    pub direction: Direction,
    pub after: Option<Position>,
    pub limit: usize,
}

pub async fn list(
    conn: &mut Conn,
    tenant: TenantId,
    events: &[EventId],
    conditions: &Conditions,
    Page { direction, after, limit }: Page,
) -> Result<Vec<AttemptRow>> {
    let order = format!("ORDER BY event_id {0}, at {0}, endpoint_id {0}", direction.sql());
    let (follows, tag) = (if direction == Direction::NewestFirst { "<" } else { ">" }, tag());
    let sql = format!(
        "SELECT *, coalesce(manual, (
             SELECT recovered FROM shard.history earlier
             WHERE tenant_id = $1 AND event_id = page.event_id AND endpoint_id = page.endpoint_id AND at < page.at
             ORDER BY at DESC LIMIT 1
         ), false) AS requested
         FROM (
             SELECT event_id, at, endpoint_id, {tag} AS tag, duration_ms, status, error, response, manual FROM {OF_EVENTS}
             WHERE ($6::boolean IS NULL OR (error IS NULL) = $6)
               AND ($7::smallint IS NULL OR coalesce(status, 0) >= $7 AND coalesce(status, 0) < $8)
               AND ($9::bigint IS NULL OR {tag} = $9)
               AND ($10::uuid IS NULL OR (event_id, at, endpoint_id) {follows} ($10, $11, $12))
             {order} LIMIT {limit}
         ) page {order}"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql))
        .bind(tenant)
        .bind(events)
        .bind(conditions.endpoint)
        .bind(conditions.since)
        .bind(conditions.until)
        .bind(conditions.succeeded)
        .bind(conditions.statuses.as_ref().map(|statuses| statuses.start))
        .bind(conditions.statuses.as_ref().map(|statuses| statuses.end))
        .bind(conditions.tag)
        .bind(after.map(|after| after.event_id))
        .bind(after.map(|after| after.at))
        .bind(after.map(|after| after.endpoint_id));
    Ok(query.persistent(false).fetch_all(conn).await?)
}

pub async fn find(conn: &mut Conn, tenant: TenantId, id: AttemptId) -> Result<Option<AttemptRow>> {
    let conditions = Conditions { tag: Some(id.tag), ..Conditions::default() };
    let page = Page { direction: Direction::OldestFirst, after: None, limit: 1 };
    Ok(list(conn, tenant, &[id.event], &conditions, page).await?.pop())
}

/// Those that succeeded, and those that failed.
pub async fn count(
    conn: &mut Conn,
    tenant: TenantId,
    events: &[EventId],
    endpoint: EndpointId,
    (since, until): (Time, Option<Time>),
) -> Result<(i64, i64)> {
    let sql = format!("SELECT count(*) - count(error), count(error) FROM {OF_EVENTS}");
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(tenant).bind(events).bind(endpoint).bind(since).bind(until);
    Ok(query.persistent(false).fetch_one(conn).await?)
}

#[derive(sqlx::FromRow)]
pub struct Latest {
    pub endpoint_id: EndpointId,
    pub succeeded: bool,
    /// Of the next attempt, if one is to come.
    pub due_at: Option<Time>,
}

/// One for each endpoint at which the event has had an attempt.
pub async fn latest(conn: &mut Conn, tenant: TenantId, event: EventId) -> Result<Vec<Latest>> {
    let sql =
        "SELECT *, (SELECT due_at FROM shard.queue WHERE endpoint_id = latest.endpoint_id AND event_id = $2) AS due_at
               FROM (
                   SELECT DISTINCT ON (endpoint_id) endpoint_id, error IS NULL AS succeeded FROM shard.history
                   WHERE tenant_id = $1 AND event_id = $2 AND duration_ms IS NOT NULL ORDER BY endpoint_id, at DESC
               ) latest";
    Ok(sqlx::query_as(sql).bind(tenant).bind(event).persistent(false).fetch_all(conn).await?)
}
