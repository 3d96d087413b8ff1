//! Counting deliveries by their present state, from the rows that their lists show.

use sqlx::AssertSqlSafe;
use uuid::Uuid;

use crate::model::{EndpointId, Outcome, Result, TenantId};
use crate::store::{Conn, history::EventRange, queue::column};

#[derive(Clone, Copy, Debug)]
pub enum Owner {
    /// With the rows of the tenants in [`strays`].
    Shard,
    Tenant(TenantId),
    Endpoint(EndpointId),
}

/// The deliveries of a range of events.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub owner: Owner,
    pub range: EventRange,
}

/// `None` stands for pending. The parts must have the same kind of `owner`. They are counted in order, each from an index
/// alone, until `limit` deliveries have been counted in all. So the last count may be cut short, and later ones missing.
pub async fn count(conn: &mut Conn, outcome: Option<Outcome>, parts: &[Part], limit: i64) -> Result<Vec<i64>> {
    let Some(first) = parts.first() else { return Ok(Vec::new()) };
    let owner = "($1::uuid[])[done + 1]";
    let finished =
        |outcome: Outcome, whose: &str| format!("history WHERE outcome = '{}' AND {whose}", outcome.as_str());
    let rows = match (outcome, first.owner) {
        // The condition of the indexes by time.
        (Some(outcome), Owner::Shard) => finished(outcome, "attempt_count >= 0"),
        (Some(outcome), Owner::Tenant(_)) => finished(outcome, &format!("tenant_id = {owner}")),
        (Some(outcome), Owner::Endpoint(_)) => finished(outcome, &format!("endpoint_id = {owner}")),
        (None, Owner::Shard) => "queue WHERE true".into(),
        (None, Owner::Tenant(_)) => {
            format!("queue WHERE endpoint_id = ANY (ARRAY(SELECT id FROM shard.endpoint WHERE tenant_id = {owner}))")
        }
        (None, Owner::Endpoint(_)) => format!("queue WHERE endpoint_id = {owner}"),
    };
    // The bounds of all parts together spare planning for the other partitions.
    let sql = format!(
        "WITH RECURSIVE counted (done, found, allowed) AS (
             SELECT 0, 0::bigint, $4::bigint
             UNION ALL
             SELECT done + 1, part.found, allowed - part.found FROM counted, LATERAL (
                 SELECT count(*) AS found FROM (
                     SELECT 1 FROM shard.{rows} AND event_id >= $5
                       AND event_id >= ($2::uuid[])[done + 1] AND event_id < ($3::uuid[])[done + 1]
                     LIMIT allowed
                 ) delivery
             ) part WHERE done < cardinality($1::uuid[]) AND allowed > 0
         )
         SELECT found FROM counted WHERE done > 0"
    );
    let owners = column(parts, |part| match part.owner {
        Owner::Shard => Uuid::nil(),
        Owner::Tenant(id) => id.0,
        Owner::Endpoint(id) => id.0,
    });
    let query = sqlx::query_scalar(AssertSqlSafe(sql)).bind(owners).bind(column(parts, |part| part.range.first));
    let query = query.bind(column(parts, |part| part.range.end)).bind(limit);
    Ok(query.bind(parts.iter().map(|part| part.range.first).min()).persistent(false).fetch_all(conn).await?)
}

/// Up to `limit` tenants that may have rows in the shard and do not live there: deleted ones, and those being moved.
pub async fn strays(conn: &mut Conn, limit: i64) -> Result<Vec<TenantId>> {
    let sql = "SELECT tenant_id FROM tenant_move WHERE shard = $1
               UNION
               SELECT tenant_id FROM tenant_purge
               WHERE $1 = ANY (shards) AND NOT EXISTS (SELECT 1 FROM tenant WHERE id = tenant_id AND shard = $1)
               LIMIT $2";
    Ok(sqlx::query_scalar(sql).bind(conn.shard_id()?).bind(limit).fetch_all(conn).await?)
}

/// A search for the endpoints that have failed deliveries counts this many.
const FAILURES_COUNTED: i64 = 200_000;

/// Every endpoint of the tenant, or else of the shard, that has failed deliveries in the range, with at least how many.
pub async fn failed_by_endpoint(
    conn: &mut Conn,
    tenant: Option<TenantId>,
    range: EventRange,
) -> Result<Vec<(EndpointId, i64)>> {
    let failed = "outcome = 'failed' AND event_id >= $2 AND event_id < $3";
    let whose = if tenant.is_some() { "tenant_id = $1" } else { "attempt_count >= 0" };
    // One endpoint may have all that were counted, so the others then get a look-up each.
    let sql = format!(
        "WITH counted AS MATERIALIZED (
             SELECT endpoint_id, count(*) AS failed FROM (
                 SELECT endpoint_id FROM shard.history WHERE {whose} AND {failed} LIMIT {FAILURES_COUNTED}
             ) delivery GROUP BY endpoint_id
         )
         SELECT endpoint_id, failed FROM counted
         UNION ALL
         SELECT id, 1 FROM shard.endpoint
         WHERE (SELECT sum(failed) FROM counted) = {FAILURES_COUNTED} AND ($1::uuid IS NULL OR tenant_id = $1) AND CASE
             WHEN id IN (SELECT endpoint_id FROM counted) THEN false
             ELSE EXISTS (SELECT 1 FROM shard.history WHERE endpoint_id = endpoint.id AND {failed} OFFSET 0)
         END"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(tenant).bind(range.first).bind(range.end);
    Ok(query.persistent(false).fetch_all(conn).await?)
}
