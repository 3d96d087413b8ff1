//! Finding the endpoints that need attention: first all that may, in order, and then the facts of a few at a time.

use sqlx::AssertSqlSafe;

use crate::model::{EndpointId, EventId, Result, ShardId, TenantId, Time, concern::Concern};
use crate::store::history::{EventRange, recoverable::FAILED};
use crate::store::{Conn, queue::column, queue::overdue};

/// [`Facts`] counts no further than these.
pub const MAX_PENDING: i64 = 2000;
pub const MAX_FAILED: i64 = 10_000;

/// The endpoints of the tenant, or else of the shard, with a delivery that was due before that time.
pub async fn with_overdue(conn: &mut Conn, tenant: Option<TenantId>, before: Time) -> Result<Vec<EndpointId>> {
    let overdue = overdue("$2");
    let sql = match tenant {
        Some(_) => format!(
            "SELECT id FROM shard.endpoint, LATERAL (
                 SELECT 1 FROM shard.queue WHERE endpoint_id = endpoint.id AND {overdue} ORDER BY due_at LIMIT 1
             ) oldest WHERE tenant_id = $1"
        ),
        None => format!(
            "WITH RECURSIVE found AS (
                 (SELECT endpoint_id FROM shard.queue WHERE {overdue} ORDER BY endpoint_id, due_at LIMIT 1)
                 UNION ALL
                 SELECT following.* FROM found, LATERAL (
                     SELECT endpoint_id FROM shard.queue WHERE endpoint_id > found.endpoint_id AND {overdue}
                     ORDER BY endpoint_id, due_at LIMIT 1
                 ) following
             )
             SELECT endpoint_id FROM found"
        ),
    };
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).bind(tenant).bind(before).persistent(false).fetch_all(conn).await?)
}

pub struct Search<'a> {
    pub tenant: Option<TenantId>,
    /// Text in a tenant's name or apiKey.
    pub tenant_text: Option<&'a str>,
    pub concern: Option<Concern>,
    pub failed: &'a [(EndpointId, i64)],
    pub overdue: &'a [EndpointId],
}

#[derive(sqlx::FromRow)]
pub struct Candidate {
    pub id: EndpointId,
    pub tenant_id: TenantId,
    pub shard: ShardId,
    /// `Delayed`, `Failures` and `Retrying` are yet to be confirmed.
    pub concern: Concern,
    /// Of its state or health, if that is the concern.
    pub since: Option<Time>,
    /// At the latest count.
    pub pending: i64,
    has_failed: bool,
}

/// Worst first. One that is paused or disabled, and has kept nothing from its receiver, comes last.
pub async fn candidates(conn: &mut Conn, search: &Search<'_>, offset: u32, limit: u32) -> Result<Vec<Candidate>> {
    let sql = "
        SELECT id, tenant_id, (SELECT shard FROM tenant WHERE id = tenant_id), concern, since, pending, failed > 0 AS has_failed
        FROM (
            SELECT id, endpoint.tenant_id, coalesce(pending, 0) AS pending, coalesce(failed, 0) AS failed,
                   CASE WHEN state <> 'active' THEN state_since ELSE coalesce(down_since, failing_since) END AS since,
                   CASE WHEN state <> 'active' THEN state
                        WHEN down_since IS NOT NULL THEN 'down'
                        WHEN failing_since IS NOT NULL THEN 'failing'
                        WHEN id IN (SELECT unnest($6::uuid[])) THEN 'delayed'
                        WHEN failed > 0 THEN 'failures'
                        WHEN pending > 0 THEN 'retrying' END AS concern
            FROM endpoint LEFT JOIN backlog ON backlog.endpoint_id = id LEFT JOIN (
                SELECT id, max(failed) AS failed FROM unnest($4::uuid[], $5::bigint[]) AS given (id, failed) GROUP BY id
            ) failures USING (id)
            WHERE ($1::uuid IS NULL OR endpoint.tenant_id = $1) AND ($2::text IS NULL OR endpoint.tenant_id IN (
                SELECT id FROM tenant WHERE strpos(lower(api_key), lower($2)) > 0 OR strpos(lower(name), lower($2)) > 0
            ))
        ) found
        WHERE concern = coalesce($3, concern) OR ($3 = 'retrying' AND concern = 'failures' AND pending > 0)
        ORDER BY CASE WHEN concern IN ('down', 'failing') THEN 1 WHEN concern = 'failures' THEN 3 WHEN concern = 'retrying' THEN 4
                      WHEN concern = 'delayed' OR pending + failed > 0 THEN 2 ELSE 5 END,
                 pending + failed DESC, id DESC
        OFFSET $7 LIMIT $8";
    let query = sqlx::query_as(sql).bind(search.tenant).bind(search.tenant_text).bind(search.concern);
    let query = query.bind(column(search.failed, |it| it.0)).bind(column(search.failed, |it| it.1));
    let query = query.bind(search.overdue).bind(i64::from(offset)).bind(i64::from(limit));
    Ok(query.persistent(false).fetch_all(conn).await?)
}

#[derive(sqlx::FromRow)]
pub struct Facts {
    pub id: EndpointId,
    pub pending: i64,
    /// Those that a recovery would take.
    pub failed: i64,
    pub first_failed: Option<EventId>,
    pub overdue_since: Option<Time>,
    /// The start of the newest delivery that waits for a retry, unless a later event has been delivered.
    pub retrying_since: Option<Time>,
}

/// The candidates must live in the shard.
pub async fn facts(conn: &mut Conn, candidates: &[&Candidate], overdue_before: Time) -> Result<Vec<Facts>> {
    let failed = FAILED.replace("$1", "given.tenant").replace("$2", "given.endpoint");
    let overdue = overdue("$5");
    let sql = format!(
        "SELECT endpoint AS id,
                (SELECT count(*) FROM (SELECT 1 FROM shard.queue WHERE endpoint_id = endpoint LIMIT {MAX_PENDING}) delivery) AS pending,
                (SELECT count(*) FROM (SELECT 1 FROM shard.history WHERE has_failed AND {failed} LIMIT {MAX_FAILED}) delivery) AS failed,
                (SELECT event_id FROM shard.history WHERE has_failed AND {failed} ORDER BY event_id LIMIT 1) AS first_failed,
                (SELECT due_at FROM shard.queue WHERE endpoint_id = endpoint AND {overdue} ORDER BY due_at LIMIT 1) AS overdue_since,
                (SELECT started_at FROM (
                     SELECT event_id, started_at FROM (
                         SELECT event_id, started_at, steps_used FROM shard.queue WHERE endpoint_id = endpoint
                         ORDER BY event_id DESC LIMIT {MAX_PENDING}
                     ) newest WHERE steps_used > 0 LIMIT 1
                 ) retried WHERE NOT EXISTS (
                     SELECT 1 FROM shard.history
                     WHERE endpoint_id = endpoint AND outcome = 'delivered' AND event_id > retried.event_id OFFSET 0
                 )) AS retrying_since
         FROM unnest($1::uuid[], $2::uuid[], $6::boolean[]) AS given (tenant, endpoint, has_failed)"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(column(candidates, |it| it.tenant_id));
    let query = query.bind(column(candidates, |it| it.id)).bind(EventRange::ALL.first).bind(EventRange::ALL.end);
    let query = query.bind(overdue_before).bind(column(candidates, |it| it.has_failed));
    Ok(query.persistent(false).fetch_all(conn).await?)
}
