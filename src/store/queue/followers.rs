//! Followers: the rows of an ordered endpoint that wait behind the head of their key. They may go in the head's batch.

use super::{Claimed, Lease, column};
use crate::model::{EndpointId, EventId, Result, Time};
use crate::store::Conn;

/// How many each endpoint has behind the heads that are due, counting no further than its limit.
pub async fn count_followers(
    conn: &mut Conn,
    limits: &[(EndpointId, usize)],
    now: Time,
) -> Result<Vec<(EndpointId, usize)>> {
    let sql = "
        SELECT endpoint, (
            SELECT count(*) FROM (
                SELECT position FROM (
                    SELECT ordering_key FROM shard.queue WHERE endpoint_id = endpoint AND due_at <= $3 ORDER BY due_at LIMIT most
                ) AS head, LATERAL (
                    SELECT position FROM shard.queue WHERE endpoint_id = endpoint AND ordering_key = head.ordering_key
                    ORDER BY position OFFSET 1 LIMIT most
                ) AS follower
                LIMIT most
            ) AS counted
        ) FROM unnest($1::uuid[], $2::bigint[]) AS wanted (endpoint, most)";
    let query = sqlx::query_as(sql).bind(column(limits, |limit| limit.0)).bind(column(limits, |limit| limit.1 as i64));
    let counts: Vec<(EndpointId, i64)> = query.bind(now).fetch_all(conn).await?;
    Ok(counts.into_iter().map(|(endpoint, count)| (endpoint, count as usize)).collect())
}

pub struct FollowersClaim {
    pub endpoint: EndpointId,
    /// Each with the token of its lease.
    pub heads: Vec<(EventId, i64)>,
    pub count: usize,
    pub bytes: usize,
    /// What each row counts for beside its body.
    pub bytes_per_row: usize,
    pub lease: Lease,
}

/// Whoever holds the head holds its key, so an earlier lease of a follower is replaced. No row is skipped: that would
/// break the order.
const CLAIM_FOLLOWERS: &str = "
    WITH candidate AS MATERIALIZED (
        SELECT number, follower.* FROM unnest($2::uuid[], $3::bigint[]) WITH ORDINALITY AS held (event, token, number),
        LATERAL (
            SELECT ordering_key FROM shard.queue WHERE endpoint_id = $1 AND event_id = held.event AND lease_token = held.token
            LIMIT 1
        ) AS head,
        LATERAL (
            SELECT event_id, tenant_id, position FROM shard.queue
            WHERE endpoint_id = $1 AND ordering_key = head.ordering_key AND due_at IS NULL ORDER BY position LIMIT $4
        ) AS follower
        LIMIT $4
    ), picked AS MATERIALIZED (
        SELECT event_id FROM (
            SELECT event_id, sum($6 + coalesce((
                SELECT length(body) FROM shard.event WHERE tenant_id = candidate.tenant_id AND id = candidate.event_id LIMIT 1
            ), 0)) OVER (ORDER BY number, position, event_id) AS bytes
            FROM candidate
        ) AS summed WHERE bytes <= $5
    ), leased AS (
        UPDATE shard.queue SET lease_token = $7, lease_until = $8
        WHERE endpoint_id = $1 AND event_id = ANY (ARRAY(TABLE picked)) AND due_at IS NULL
          AND event_id BETWEEN (TABLE picked ORDER BY 1 LIMIT 1) AND (TABLE picked ORDER BY 1 DESC LIMIT 1)
        RETURNING endpoint_id, event_id, tenant_id, attempt_count, steps_used, extra, ordering_key, position, plugin_state
    )
    SELECT endpoint_id, event_id, $9::timestamptz AS due_at, attempt_count, steps_used, extra, ordering_key, plugin_state, event.*
    FROM leased LEFT JOIN LATERAL (
        SELECT event_type, traceparent, account_id, object_type, object_id, ordering_key AS event_ordering_key,
               length(body) AS size, body
        FROM shard.event WHERE tenant_id = leased.tenant_id AND id = leased.event_id LIMIT 1
    ) AS event ON true
    ORDER BY position, event_id";

/// Leases the next rows of the heads' keys, and returns those of each key in order. It needs the order lock.
pub async fn claim_followers(conn: &mut Conn, claim: &FollowersClaim, now: Time) -> Result<Vec<Claimed>> {
    let query = sqlx::query_as(CLAIM_FOLLOWERS)
        .bind(claim.endpoint)
        .bind(column(&claim.heads, |head| head.0))
        .bind(column(&claim.heads, |head| head.1))
        .bind(claim.count as i64)
        .bind(claim.bytes as i64)
        .bind(claim.bytes_per_row as i32);
    Ok(query.bind(claim.lease.token).bind(claim.lease.until).bind(now).fetch_all(conn).await?)
}
