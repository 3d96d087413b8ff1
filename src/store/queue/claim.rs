//! Leases: taking them, keeping them, giving them back.

use sqlx::{FromRow, Row};

use super::column;
use crate::model::{DeliveryId, EndpointId, EventId, Result, ShardId, TenantId, Time};
use crate::store::Conn;

/// The right to make one attempt and to record it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lease {
    pub token: i64,
    pub until: Time,
}

/// A lease that saw no attempt.
#[derive(Clone, Copy)]
pub struct Release {
    pub shard: ShardId,
    pub tenant: TenantId,
    pub id: DeliveryId,
    pub token: i64,
}

pub struct EndpointClaim {
    pub tenant: TenantId,
    /// Nothing is leased if the tenant is at another. `None` if it has just been read.
    pub version: Option<i64>,
    pub endpoint: EndpointId,
    /// No free row is due before this. It spares the scan the dead rows that an old snapshot keeps.
    pub from: Time,
    pub count: usize,
    /// A larger body is left out.
    pub body_bytes: usize,
    pub lease_until: Time,
}

#[derive(FromRow)]
pub struct Claimed {
    pub endpoint_id: EndpointId,
    pub event_id: EventId,
    pub due_at: Time,
    pub attempt_count: i32,
    pub steps_used: i32,
    #[sqlx(rename = "extra")]
    pub manual: bool,
    pub ordering_key: Option<String>,
    pub plugin_state: Option<Vec<u8>>,
    /// `None` if the event is gone, as it is while its deleted tenant is being purged.
    pub event_type: Option<String>,
    pub traceparent: Option<String>,
    pub account_id: Option<String>,
    pub object_type: Option<String>,
    pub object_id: Option<String>,
    /// Also if the endpoint is not ordered.
    pub event_ordering_key: Option<String>,
    pub size: Option<i32>,
    pub body: Option<Vec<u8>>,
}

#[derive(Default)]
pub struct Claim {
    pub rows: Vec<Claimed>,
    /// For each endpoint whose tenant was at the wanted version: its first due time after now, if it has one.
    pub later: Vec<(EndpointId, Option<Time>)>,
}

const CLAIM: &str = "
    WITH want AS MATERIALIZED (
        SELECT * FROM unnest($1::uuid[], $2::bigint[], $3::uuid[], $4::timestamptz[], $5::bigint[], $6::integer[], $7::timestamptz[])
            AS want (tenant, seen, endpoint, floor, count, body_bytes, until)
        WHERE seen IS NULL OR seen = (SELECT version FROM shard.tenant WHERE id = want.tenant)
    ), picked AS MATERIALIZED (
        SELECT free.ctid AS row_id, until, body_bytes FROM want, LATERAL (
            SELECT ctid FROM shard.queue
            WHERE endpoint_id = want.endpoint AND due_at BETWEEN want.floor AND $8
              AND (lease_until IS NULL OR lease_until < $8)
            ORDER BY due_at LIMIT want.count FOR UPDATE SKIP LOCKED
        ) AS free
    ), leased AS (
        UPDATE shard.queue SET lease_token = $9, lease_until = picked.until FROM picked WHERE queue.ctid = picked.row_id
        RETURNING endpoint_id, event_id, tenant_id, due_at, attempt_count, steps_used, extra, ordering_key, plugin_state,
                  body_bytes
    )
    SELECT endpoint_id, event_id, due_at, attempt_count, steps_used, extra, ordering_key, plugin_state, event.*
    FROM leased LEFT JOIN LATERAL (
        SELECT event_type, traceparent, account_id, object_type, object_id, ordering_key AS event_ordering_key,
               length(body) AS size, CASE WHEN length(body) <= body_bytes THEN body END AS body
        FROM shard.event WHERE tenant_id = leased.tenant_id AND id = leased.event_id LIMIT 1
    ) AS event ON true
    UNION ALL
    SELECT endpoint, NULL, (SELECT due_at FROM shard.queue WHERE endpoint_id = endpoint AND due_at > $8 ORDER BY due_at LIMIT 1),
           NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL
    FROM want";

/// Leases the rows that have been due longest, for many endpoints at once, and brings all that their attempts need.
pub async fn claim(conn: &mut Conn, wants: &[EndpointClaim], now: Time, token: i64) -> Result<Claim> {
    let query = sqlx::query(CLAIM)
        .bind(column(wants, |want| want.tenant))
        .bind(column(wants, |want| want.version))
        .bind(column(wants, |want| want.endpoint))
        .bind(column(wants, |want| want.from))
        .bind(column(wants, |want| want.count as i64))
        .bind(column(wants, |want| want.body_bytes as i32))
        .bind(column(wants, |want| want.lease_until));
    let mut claim = Claim::default();
    for row in query.bind(now).bind(token).fetch_all(conn).await? {
        match row.try_get::<Option<EventId>, _>("event_id")? {
            Some(_) => claim.rows.push(Claimed::from_row(&row)?),
            None => claim.later.push((row.try_get("endpoint_id")?, row.try_get("due_at")?)),
        }
    }
    Ok(claim)
}

/// Each event comes with the token of its lease.
pub async fn renew(conn: &mut Conn, endpoint: EndpointId, held: &[(EventId, i64)], until: Time) -> Result<()> {
    let sql = "UPDATE shard.queue SET lease_until = $4
               WHERE endpoint_id = $1 AND event_id = ANY ($2) AND event_id BETWEEN $5 AND $6 AND lease_token = ANY ($3)";
    let events = column(held, |held| held.0);
    let query = sqlx::query(sql).bind(endpoint).bind(&events).bind(column(held, |held| held.1)).bind(until);
    query.bind(events.iter().min()).bind(events.iter().max()).persistent(false).execute(conn).await?;
    Ok(())
}

/// Gives leases back, and returns when each of those rows is due, if it is no follower. It skips a locked row.
pub async fn release(conn: &mut Conn, held: &[Release]) -> Result<Vec<(TenantId, DeliveryId, Option<Time>)>> {
    let sql = "
        UPDATE shard.queue SET lease_token = NULL, lease_until = NULL
        FROM unnest($1::uuid[], $2::uuid[], $3::bigint[]) AS held (endpoint, event, token),
        LATERAL (SELECT ctid FROM shard.queue WHERE endpoint_id = held.endpoint AND event_id = held.event LIMIT 1
                 FOR UPDATE SKIP LOCKED) AS found
        WHERE queue.ctid = found.ctid AND lease_token = held.token
        RETURNING tenant_id, endpoint_id, event_id, due_at";
    let query = sqlx::query_as(sql)
        .bind(column(held, |held| held.id.endpoint))
        .bind(column(held, |held| held.id.event))
        .bind(column(held, |held| held.token));
    let freed = query.fetch_all(conn).await?.into_iter();
    Ok(freed.map(|(tenant, endpoint, event, due)| (tenant, DeliveryId { event, endpoint }, due)).collect())
}
