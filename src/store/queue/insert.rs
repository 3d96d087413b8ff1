//! New events and their deliveries.

use super::{Lease, Record, column};
use crate::{
    error::Result,
    model::{
        Time,
        event::NewEvent,
        ids::{EndpointId, EventId, TenantId},
    },
    store::Conn,
};

#[derive(Clone, Copy)]
pub struct EventRow<'a> {
    pub id: EventId,
    pub tenant: TenantId,
    pub event: &'a NewEvent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    Due,
    /// Already claimed by this node, which saves a statement.
    Leased(Lease),
    /// Behind the other deliveries of its ordering key.
    Parked,
    /// The endpoint is disabled: the delivery has failed, and waits to be recovered.
    Refused,
}

pub struct NewDelivery<'a> {
    pub of: EventRow<'a>,
    pub endpoint: EndpointId,
    pub placement: Placement,
}

const INSERT: &str = "
    WITH outdated AS MATERIALIZED (
        SELECT id FROM unnest($1::uuid[], $2::bigint[]) AS seen (id, version)
        WHERE version IS DISTINCT FROM (SELECT version FROM tenant WHERE tenant.id = seen.id)
    ), events AS (
        INSERT INTO event (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key,
                           killbill_form, traceparent, body)
        SELECT unnest($3::uuid[]), unnest($4::uuid[]), unnest($5::text[]), unnest($6::text[]), unnest($7::text[]),
               unnest($8::text[]), unnest($9::text[]), unnest($10::boolean[]), unnest($11::text[]), unnest($12::bytea[])
        WHERE NOT EXISTS (SELECT FROM outdated)
    ), pending AS (
        INSERT INTO queue (endpoint_id, event_id, tenant_id, lease_token, lease_until, ordering_key, plugin_state,
                           due_at, position)
        SELECT *, CASE WHEN key IS NULL THEN $13::timestamptz END,
               CASE WHEN key IS NOT NULL THEN nextval('queue_position') END
        FROM (SELECT unnest($14::uuid[]), unnest($15::uuid[]), unnest($16::uuid[]), unnest($17::bigint[]),
                     unnest($18::timestamptz[]), unnest($19::text[]), unnest($20::bytea[]))
            AS new (endpoint, event, tenant, token, until, key, state)
        WHERE NOT EXISTS (SELECT FROM outdated)
    )
    SELECT id FROM outdated";

/// Writes nothing if a tenant is no longer at the version that its endpoints were matched by,
/// and gives those tenants. Needs a transaction if any delivery is parked or refused.
pub async fn insert(
    conn: &mut Conn,
    versions: &[(TenantId, i64)],
    events: &[EventRow<'_>],
    deliveries: &[NewDelivery<'_>],
    now: Time,
) -> Result<Vec<TenantId>> {
    let (refused, pending): (Vec<_>, Vec<_>) = deliveries.iter().partition(|new| new.placement == Placement::Refused);
    let lease = |new: &NewDelivery| match new.placement {
        Placement::Leased(lease) => Some(lease),
        _ => None,
    };
    let query = sqlx::query_scalar(INSERT)
        .bind(column(versions, |seen| seen.0))
        .bind(column(versions, |seen| seen.1))
        .bind(column(events, |row| row.id))
        .bind(column(events, |row| row.tenant))
        .bind(column(events, |row| row.event.event_type.as_str()))
        .bind(column(events, |row| row.event.account_id.as_deref()))
        .bind(column(events, |row| row.event.object_type.as_deref()))
        .bind(column(events, |row| row.event.object_id.as_deref()))
        .bind(column(events, |row| row.event.ordering_key.as_deref()))
        .bind(column(events, |row| row.event.killbill_form))
        .bind(column(events, |row| row.event.traceparent.as_deref()))
        .bind(column(events, |row| &row.event.body[..]))
        .bind(now)
        .bind(column(&pending, |new| new.endpoint))
        .bind(column(&pending, |new| new.of.id))
        .bind(column(&pending, |new| new.of.tenant))
        .bind(column(&pending, |new| lease(new).map(|lease| lease.token)))
        .bind(column(&pending, |new| lease(new).map(|lease| lease.until)))
        .bind(column(&pending, |new| (new.placement == Placement::Parked).then(|| new.of.event.order_key())))
        .bind(column(&pending, |new| new.of.event.plugin_state.as_deref()));
    let outdated: Vec<TenantId> = query.fetch_all(&mut *conn).await?;
    if outdated.is_empty() && !refused.is_empty() {
        insert_refused(conn, &refused, now).await?;
    }
    Ok(outdated)
}

async fn insert_refused(conn: &mut Conn, refused: &[&NewDelivery<'_>], now: Time) -> Result<()> {
    let sql = "
        INSERT INTO history (endpoint_id, event_id, tenant_id, plugin_state, at, attempt_count, outcome, error)
        SELECT *, $5, 0, 'failed', 'the endpoint is disabled' FROM unnest($1::uuid[], $2::uuid[], $3::uuid[], $4::bytea[])";
    let query = sqlx::query(sql)
        .bind(column(refused, |new| new.endpoint))
        .bind(column(refused, |new| new.of.id))
        .bind(column(refused, |new| new.of.tenant))
        .bind(column(refused, |new| new.of.event.plugin_state.as_deref()));
    query.bind(now).execute(conn).await?;
    Ok(())
}

/// An event of our own that was sent once, without passing through the queue.
pub async fn insert_finished(conn: &mut Conn, event: &NewEvent, record: &Record<'_>) -> Result<()> {
    let sql = "
        WITH stored AS (
            INSERT INTO event (id, tenant_id, event_type, killbill_form, body) VALUES ($1, $2, $4, false, $5)
        )
        INSERT INTO history (event_id, tenant_id, endpoint_id, attempt_count, at, duration_ms, status, error, response,
                             plugin_log, outcome)
        VALUES ($1, $2, $3, 1, $6, $7, $8, $9, $10, $11, $12)";
    let query = sqlx::query(sql).bind(record.id.event).bind(record.tenant).bind(record.id.endpoint);
    let query = query.bind(&event.event_type).bind(&event.body[..]);
    record.bind_attempt(query).bind(record.next.outcome()).execute(conn).await?;
    Ok(())
}
