//! Leases: taking them, keeping them, giving them back.

use bytes::Bytes;

use super::column;
use crate::{
    error::Result,
    model::{
        Time,
        ids::{DeliveryId, EndpointId, EventId, TenantId},
    },
    store::Conn,
};

/// The right to make one attempt and to settle it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lease {
    pub token: i64,
    pub until: Time,
}

pub struct Want {
    pub endpoint: EndpointId,
    /// No free row is due before this. It spares the scan the dead rows that an old snapshot keeps.
    pub from: Time,
    pub count: usize,
    pub lease_until: Time,
}

#[derive(sqlx::FromRow)]
pub struct Claimed {
    pub endpoint_id: EndpointId,
    pub event_id: EventId,
    pub due_at: Time,
    pub attempt_count: i32,
    pub steps_used: i32,
    pub extra: bool,
    pub ordering_key: Option<String>,
    pub plugin_state: Option<Vec<u8>>,
    /// `None` if the event is gone, as it is while its deleted tenant is being purged.
    pub event_type: Option<String>,
    pub traceparent: Option<String>,
    pub size: Option<i32>,
    /// `None` if it is over `inline_bytes`.
    pub body: Option<Vec<u8>>,
}

const CLAIM: &str = "
    WITH picked AS MATERIALIZED (
        SELECT free.ctid AS place, want.until
        FROM unnest($1::uuid[], $2::timestamptz[], $3::bigint[], $4::timestamptz[]) AS want (endpoint, floor, count, until),
        LATERAL (
            SELECT ctid FROM queue
            WHERE endpoint_id = want.endpoint AND due_at BETWEEN want.floor AND $5
              AND (lease_until IS NULL OR lease_until < $5)
            ORDER BY due_at LIMIT want.count FOR UPDATE SKIP LOCKED
        ) AS free
    ), leased AS (
        UPDATE queue SET lease_token = $6, lease_until = picked.until FROM picked WHERE queue.ctid = picked.place
        RETURNING endpoint_id, event_id, tenant_id, due_at, attempt_count, steps_used, extra, ordering_key, plugin_state
    )
    SELECT leased.*, event.* FROM leased LEFT JOIN LATERAL (
        SELECT event_type, traceparent, length(body) AS size, CASE WHEN length(body) <= $7 THEN body END AS body
        FROM event WHERE tenant_id = leased.tenant_id AND id = leased.event_id LIMIT 1
    ) AS event ON true";

/// Leases the rows that have been due longest, for many endpoints at once.
pub async fn claim(
    conn: &mut Conn,
    wants: &[Want],
    now: Time,
    token: i64,
    inline_bytes: usize,
) -> Result<Vec<Claimed>> {
    let query = sqlx::query_as(CLAIM)
        .bind(column(wants, |want| want.endpoint))
        .bind(column(wants, |want| want.from))
        .bind(column(wants, |want| want.count as i64))
        .bind(column(wants, |want| want.lease_until));
    Ok(query.bind(now).bind(token).bind(inline_bytes as i32).fetch_all(conn).await?)
}

/// The first due time after `now` of each endpoint that has one.
pub async fn next_due(conn: &mut Conn, endpoints: &[EndpointId], now: Time) -> Result<Vec<(EndpointId, Time)>> {
    let sql = "
        SELECT endpoint, due_at FROM unnest($1::uuid[]) AS endpoint,
        LATERAL (SELECT due_at FROM queue WHERE endpoint_id = endpoint AND due_at > $2 ORDER BY due_at LIMIT 1) AS next";
    Ok(sqlx::query_as(sql).bind(endpoints).bind(now).fetch_all(conn).await?)
}

pub async fn body(conn: &mut Conn, tenant: TenantId, event: EventId) -> Result<Option<Bytes>> {
    let query = sqlx::query_scalar("SELECT body FROM event WHERE tenant_id = $1 AND id = $2").bind(tenant).bind(event);
    let body: Option<Vec<u8>> = query.fetch_optional(conn).await?;
    Ok(body.map(Bytes::from))
}

pub async fn renew(conn: &mut Conn, id: DeliveryId, lease: Lease) -> Result<()> {
    let sql = "UPDATE queue SET lease_until = $4 WHERE endpoint_id = $1 AND event_id = $2 AND lease_token = $3";
    sqlx::query(sql).bind(id.endpoint).bind(id.event).bind(lease.token).bind(lease.until).execute(conn).await?;
    Ok(())
}

/// Gives back leases that saw no attempt, and says when each of those rows is due.
pub async fn release(conn: &mut Conn, held: &[(DeliveryId, i64)]) -> Result<Vec<(TenantId, EndpointId, Time)>> {
    let sql = "
        UPDATE queue SET lease_token = NULL, lease_until = NULL
        FROM unnest($1::uuid[], $2::uuid[], $3::bigint[]) AS held (endpoint, event, token),
        LATERAL (SELECT ctid FROM queue WHERE endpoint_id = held.endpoint AND event_id = held.event LIMIT 1) AS found
        WHERE queue.ctid = found.ctid AND lease_token = held.token
        RETURNING tenant_id, endpoint_id, due_at";
    let query = sqlx::query_as(sql)
        .bind(column(held, |(id, _)| id.endpoint))
        .bind(column(held, |(id, _)| id.event))
        .bind(column(held, |(_, token)| *token));
    Ok(query.fetch_all(conn).await?)
}
