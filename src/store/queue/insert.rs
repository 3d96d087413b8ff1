//! New events and their deliveries.

use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::order::{OrderLocks, position, take_locks};
use super::{Lease, Record, column};
use crate::model::{EndpointId, EventId, NewEvent, Result, TenantId, Time};
use crate::store::{Conn, idempotency::KeyUse};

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

/// Follows a definition of `allowed`, which has one row if the statement is to write, and else none.
macro_rules! insert_if_allowed {
    () => {
        "events AS (
            INSERT INTO shard.event (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key,
                                     killbill_form, traceparent, body, idempotency_key, channels, payload_expires_at)
            SELECT unnest($3::uuid[]), unnest($4::uuid[]), unnest($5::text[]), unnest($6::text[]), unnest($7::text[]),
                   unnest($8::text[]), unnest($9::text[]), unnest($10::boolean[]), unnest($11::text[]), unnest($12::bytea[]),
                   unnest($22::text[]), string_to_array(unnest($23::text[]), ','), unnest($24::timestamptz[])
            WHERE EXISTS (TABLE allowed)
        ), pending AS (
            INSERT INTO shard.queue (endpoint_id, event_id, tenant_id, lease_token, lease_until, ordering_key, plugin_state,
                                     started_at, due_at, position)
            SELECT endpoint, event, tenant, token, until, key, state, $13::timestamptz, CASE WHEN key IS NULL THEN $13 END,
                   CASE WHEN key IS NOT NULL THEN {position} END
            FROM (SELECT unnest($14::uuid[]), unnest($15::uuid[]), unnest($16::uuid[]), unnest($17::bigint[]),
                         unnest($18::timestamptz[]), unnest($19::text[]), unnest($20::bytea[]),
                         generate_series(1, cardinality($14)))
                AS new (endpoint, event, tenant, token, until, key, state, number)
            WHERE EXISTS (TABLE allowed)"
    };
}

macro_rules! outdated {
    () => {
        "WITH outdated AS MATERIALIZED (
            SELECT id FROM unnest($1::uuid[], $2::bigint[]) AS seen (id, version)
            WHERE version IS DISTINCT FROM (SELECT version FROM shard.tenant WHERE tenant.id = seen.id)
               OR $21::bigint < (SELECT revision FROM shard.catalog_revision WHERE catalog_revision.id = 1)
        )"
    };
}

/// For the usual batch, which has no key, no order and no disabled endpoint.
const INSERT_PLAIN: &str = concat!(
    outdated!(),
    ", allowed AS (SELECT 1 WHERE NOT EXISTS (TABLE outdated)), ",
    insert_if_allowed!(),
    ") SELECT ARRAY(TABLE outdated), false"
);

const INSERT_ANY: &str = concat!(
    outdated!(),
    ", taken AS MATERIALIZED (
        SELECT 1 FROM unnest($26::uuid[], $27::bytea[]) AS new (tenant, name),
        LATERAL (SELECT 1 FROM shard.idempotency WHERE tenant_id = tenant AND key = name LIMIT 1) AS found LIMIT 1
    ), allowed AS MATERIALIZED (
        SELECT (",
    take_locks!("$25"),
    ") WHERE NOT EXISTS (TABLE outdated) AND NOT EXISTS (TABLE taken)
    ), ",
    insert_if_allowed!(),
    " RETURNING endpoint_id, ordering_key
    ), keys AS (
        INSERT INTO shard.idempotency (tenant_id, key, content, event_id, expires_at)
        SELECT unnest($26), unnest($27), unnest($28::bytea[]), unnest($29::uuid[]), unnest($30::timestamptz[])
        WHERE EXISTS (TABLE allowed)
    ), refused AS (
        INSERT INTO shard.history (endpoint_id, event_id, tenant_id, plugin_state, at, attempt_count, outcome, error)
        SELECT unnest($31::uuid[]), unnest($32::uuid[]), unnest($33::uuid[]), unnest($34::bytea[]),
               $13, 0, 'failed', 'the endpoint is disabled'
        WHERE EXISTS (TABLE allowed)
    )
    SELECT ARRAY(TABLE outdated), EXISTS (TABLE taken), (
        SELECT shard.queue_promote(array_agg(endpoint_id), array_agg(ordering_key), $13) IS NULL
        FROM pending WHERE ordering_key IS NOT NULL HAVING count(*) > 0
    )"
);

pub struct Batch<'a> {
    /// Those that the endpoints were matched by.
    pub versions: &'a [(TenantId, i64)],
    pub events: &'a [EventRow<'a>],
    pub deliveries: &'a [NewDelivery<'a>],
    /// Keys that are expected to be new: distinct, and sorted so that two batches cannot deadlock.
    pub keys: &'a [&'a KeyUse],
}

/// Why nothing was written.
pub enum InsertConflict {
    /// These tenants are at another version. It is all of them if the server's catalog has changed.
    Outdated(Vec<TenantId>),
    KeyTaken,
}

/// Writes all of the batch or nothing, in one statement that takes the order locks too.
pub async fn insert(conn: &mut Conn, batch: Batch<'_>, now: Time) -> Result<Result<(), InsertConflict>> {
    let Batch { versions, events, deliveries, keys } = batch;
    let (refused, pending): (Vec<_>, Vec<_>) = deliveries.iter().partition(|new| new.placement == Placement::Refused);
    let parked = pending.iter().filter(|new| new.placement == Placement::Parked);
    let shard = conn.shard_id()?;
    let locks = OrderLocks::of(shard, parked.map(|new| (new.of.tenant, new.endpoint)));
    let is_plain = locks.0.is_empty() && keys.is_empty() && refused.is_empty();
    let sql = match is_plain {
        true => INSERT_PLAIN.replace("{position}", "NULL::bigint"),
        false => INSERT_ANY.replace("{position}", &position(shard, "endpoint", "key", "number")),
    };
    let lease = |new: &NewDelivery| match new.placement {
        Placement::Leased(lease) => Some(lease),
        _ => None,
    };
    let mut query = sqlx::query_as(AssertSqlSafe(sql))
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
        .bind(column(&pending, |new| new.of.event.plugin_state.as_deref()))
        .bind(events.iter().filter_map(|row| row.event.catalog_revision).min())
        .bind(column(events, |row| row.event.idempotency_key()))
        .bind(column(events, |row| joined(&row.event.channels)))
        .bind(column(events, |row| row.event.payload_life.map(|life| row.id.accepted_at() + life)));
    if !is_plain {
        query = query
            .bind(&locks.0)
            .bind(column(keys, |key| key.tenant_id))
            .bind(column(keys, |key| &key.key[..]))
            .bind(column(keys, |key| &key.content[..]))
            .bind(column(keys, |key| key.event_id))
            .bind(column(keys, |key| key.expires_at))
            .bind(column(&refused, |new| new.endpoint))
            .bind(column(&refused, |new| new.of.id))
            .bind(column(&refused, |new| new.of.tenant))
            .bind(column(&refused, |new| new.of.event.plugin_state.as_deref()));
    }
    let (outdated, key_taken): (Vec<TenantId>, bool) = locks.fetch_one(conn, query).await?;
    Ok(match (outdated.is_empty(), key_taken) {
        (false, _) => Err(InsertConflict::Outdated(outdated)),
        (true, true) => Err(InsertConflict::KeyTaken),
        (true, false) => Ok(()),
    })
}

/// An array of arrays must be rectangular, so each event's travel as one text. No channel's name holds a comma.
fn joined(channels: &[String]) -> Option<String> {
    (!channels.is_empty()).then(|| channels.join(","))
}

pub async fn are_stored(conn: &mut Conn, events: &[EventRow<'_>]) -> Result<bool> {
    let sql = "
        SELECT count(*) = cardinality($1) FROM unnest($1::uuid[], $2::uuid[]) AS wanted (tenant, event),
        LATERAL (SELECT 1 FROM shard.event WHERE tenant_id = tenant AND id = wanted.event LIMIT 1) AS found";
    let query = sqlx::query_scalar(sql).bind(column(events, |row| row.tenant)).bind(column(events, |row| row.id));
    Ok(query.fetch_one(conn).await?)
}

/// Commits a write, which also puts the server's earlier commits on disk and on a synchronous standby.
pub async fn flush_log(conn: &mut Conn) -> Result<()> {
    let (mut tx, id) = (conn.begin().await?, Uuid::new_v4());
    sqlx::query("INSERT INTO shard.idempotency VALUES ($1, '', '', $1, 'epoch')").bind(id).execute(&mut *tx).await?;
    sqlx::query("DELETE FROM shard.idempotency WHERE tenant_id = $1").bind(id).execute(&mut *tx).await?;
    tx.commit().await
}

/// Shows whether events and attempts can be stored, by writing some pages of each and rolling back.
pub async fn probe(conn: &mut Conn) -> Result<()> {
    let sql = "
        WITH probe AS MATERIALIZED (
            SELECT $1::uuid AS id, gen_random_uuid() AS tenant, repeat('x', 1500)::bytea AS filler FROM generate_series(1, 16)
        ), events AS (
            INSERT INTO shard.event (id, tenant_id, event_type, killbill_form, body) SELECT id, tenant, '', false, filler FROM probe
        ), pending AS (
            INSERT INTO shard.queue (endpoint_id, event_id, tenant_id, plugin_state) SELECT tenant, id, tenant, filler FROM probe
        )
        INSERT INTO shard.history (event_id, tenant_id, endpoint_id, at, attempt_count, response)
        SELECT id, tenant, tenant, now(), 0, filler FROM probe";
    let mut tx = conn.begin().await?;
    sqlx::query(sql).bind(EventId::generate()).execute(&mut *tx).await?;
    tx.rollback().await
}

/// An event of our own that was sent once, without passing through the queue.
pub async fn insert_finished(conn: &mut Conn, event: &NewEvent, record: &Record<'_>) -> Result<()> {
    let sql = "
        WITH stored AS (
            INSERT INTO shard.event (id, tenant_id, event_type, killbill_form, body) VALUES ($1, $2, $4, false, $5)
        )
        INSERT INTO shard.history (event_id, tenant_id, endpoint_id, attempt_count, at, duration_ms, status, error, response,
                             plugin_log, outcome, manual)
        VALUES ($1, $2, $3, 1, $6, $7, $8, $9, $10, $11, $12, true)";
    let query = sqlx::query(sql).bind(record.id.event).bind(record.tenant).bind(record.id.endpoint);
    let query = query.bind(&event.event_type).bind(&event.body[..]);
    record.bind_attempt(query).bind(record.next.outcome()).execute(conn).await?;
    Ok(())
}
