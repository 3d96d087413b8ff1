//! The leases of pollers. They are those of [`claim`](super::claim), but stay on the row until they are recorded.

use std::ops::RangeInclusive;

use sqlx::{FromRow, Row};

use super::column;
use crate::model::pull::{ANSWER_BYTES, NOT_ACKNOWLEDGED, PullToken, Receipt};
use crate::model::{Endpoint, EndpointId, EventId, Outcome, Result, Time};
use crate::store::Conn;

/// Leases go to the rows that are due first, so few free rows can have come in front of them.
const FREE_ROWS_IN_FRONT: i64 = 2000;

pub struct Wanted<'a> {
    pub endpoint: &'a Endpoint,
    /// Nothing is leased if the tenant is at another.
    pub version: i64,
    /// No free row is due before this. It spares the scan the leased and the dead rows.
    pub from: Time,
    pub count: usize,
    pub token: PullToken,
    pub until: Time,
}

#[derive(FromRow)]
pub struct Leased {
    pub event_id: EventId,
    pub due_at: Time,
    pub lease_token: i64,
    pub plugin_state: Option<Vec<u8>>,
    pub event_type: String,
    pub body: Vec<u8>,
}

#[derive(Default)]
pub struct Offer {
    /// Those that were due first come first.
    pub rows: Vec<Leased>,
    /// The first due time after now.
    pub later: Option<Time>,
}

const LEASE: &str = "
    WITH current AS MATERIALIZED (
        SELECT id FROM shard.tenant WHERE id = $1 AND version = $2
    ), free AS MATERIALIZED (
        SELECT ctid AS row_id, event_id AS event FROM shard.queue
        WHERE endpoint_id = $3 AND due_at BETWEEN $4 AND $5 AND lease_token IS NULL AND EXISTS (TABLE current)
        ORDER BY due_at LIMIT $6 FOR UPDATE SKIP LOCKED
    ), sized AS MATERIALIZED (
        SELECT row_id, event_type, body, sum(length(body)) OVER (ROWS UNBOUNDED PRECEDING) - length(body) AS bytes_before
        FROM free, LATERAL (SELECT event_type, body FROM shard.event WHERE tenant_id = $1 AND id = free.event LIMIT 1) AS found
    ), leased AS (
        UPDATE shard.queue SET lease_token = $8 + extra::integer, lease_until = $9 FROM sized
        WHERE queue.ctid = row_id AND bytes_before < $7
        RETURNING event_id, due_at, lease_token, plugin_state, event_type, body
    )
    SELECT * FROM leased
    UNION ALL
    SELECT NULL, (SELECT due_at FROM shard.queue WHERE endpoint_id = $3 AND due_at > $5 ORDER BY due_at LIMIT 1),
           NULL, NULL, NULL, NULL
    FROM current";

/// `None` if the tenant has changed.
pub async fn lease(conn: &mut Conn, wanted: Wanted<'_>, now: Time) -> Result<Option<Offer>> {
    let Wanted { endpoint, version, from, count, token, until } = wanted;
    let query = sqlx::query(LEASE).bind(endpoint.tenant_id).bind(version).bind(endpoint.id).bind(from).bind(now);
    let found = query.bind(count as i64).bind(ANSWER_BYTES as i64).bind(token.0).bind(until).fetch_all(conn).await?;
    let mut offer = Offer::default();
    for row in &found {
        match row.try_get::<Option<EventId>, _>("event_id")? {
            Some(_) => offer.rows.push(Leased::from_row(row)?),
            None => offer.later = row.try_get("due_at")?,
        }
    }
    offer.rows.sort_unstable_by_key(|row| (row.due_at, row.event_id));
    Ok((!found.is_empty()).then_some(offer))
}

/// Makes the pollers of all nodes take turns, and returns the time up to which the endpoint's rate is used.
pub async fn lock_limits(tx: &mut Conn, endpoint: EndpointId) -> Result<Option<Time>> {
    let query = sqlx::query_scalar("SELECT rate_used_until FROM shard.endpoint WHERE id = $1 FOR NO KEY UPDATE");
    Ok(query.bind(endpoint).fetch_optional(tx).await?.flatten())
}

pub async fn use_rate(tx: &mut Conn, endpoint: EndpointId, until: Time) -> Result<()> {
    let query = sqlx::query("UPDATE shard.endpoint SET rate_used_until = $2 WHERE id = $1");
    query.bind(endpoint).bind(until).execute(tx).await?;
    Ok(())
}

/// How many more rows may be leased, if `limit` may be at once.
pub async fn room(conn: &mut Conn, endpoint: EndpointId, limit: u32, now: Time) -> Result<usize> {
    let sql = "
        SELECT count(*) FROM (
            SELECT lease_until FROM shard.queue WHERE endpoint_id = $1 AND due_at <= $2 ORDER BY due_at LIMIT $3
        ) AS first WHERE lease_until >= $2";
    let query = sqlx::query_scalar(sql).bind(endpoint).bind(now).bind(i64::from(limit) + FREE_ROWS_IN_FRONT);
    let leased: i64 = query.fetch_one(conn).await?;
    Ok((limit as usize).saturating_sub(leased as usize))
}

#[derive(FromRow)]
pub struct Held {
    pub event_id: EventId,
    pub event_type: Option<String>,
    pub due_at: Time,
    pub lease_token: i64,
    pub lease_until: Time,
    pub attempt_count: i32,
    pub steps_used: i32,
    pub ordering_key: Option<String>,
}

macro_rules! select_held {
    ($rows:literal) => {
        concat!(
            "SELECT event_id, due_at, lease_token, lease_until, attempt_count, steps_used, ordering_key,
                    (SELECT event_type FROM shard.event WHERE tenant_id = queue.tenant_id AND id = event_id) AS event_type
             FROM ",
            $rows
        )
    };
}

/// The first rows that are due in the span, and whose lease has run out. It does not read a backlog to its end.
pub async fn expired(
    conn: &mut Conn,
    endpoint: EndpointId,
    due: &RangeInclusive<Time>,
    limit: usize,
    now: Time,
) -> Result<Vec<Held>> {
    let query = sqlx::query_as(select_held!(
        "(SELECT * FROM shard.queue WHERE endpoint_id = $1 AND due_at BETWEEN $2 AND $3 AND (lease_until <= $4) IS NOT FALSE
          ORDER BY due_at LIMIT $5 + $6) AS queue
         WHERE lease_until IS NOT NULL ORDER BY due_at LIMIT $5"
    ));
    let query = query.bind(endpoint).bind(due.start()).bind(due.end()).bind(now);
    Ok(query.bind(limit as i64).bind(FREE_ROWS_IN_FRONT).fetch_all(conn).await?)
}

/// Those of the events' rows that still have the lease which one statement gave them.
pub async fn held(conn: &mut Conn, endpoint: EndpointId, events: &[EventId], token: PullToken) -> Result<Vec<Held>> {
    let query = sqlx::query_as(select_held!(
        "(SELECT found.* FROM (SELECT DISTINCT unnest($2::uuid[])) AS wanted (event),
          LATERAL (SELECT * FROM shard.queue WHERE endpoint_id = $1 AND event_id = wanted.event LIMIT 1) AS found) AS queue
         WHERE lease_token BETWEEN $3 AND $3 + 1"
    ));
    Ok(query.bind(endpoint).bind(events).bind(token.0).fetch_all(conn).await?)
}

/// What the history says of a receipt.
#[derive(FromRow)]
pub struct ReceiptHistory {
    /// Whether its lease has been recorded as an attempt.
    pub is_recorded: bool,
    /// Whether as one that ran out. A made-up receipt could name an attempt at a URL.
    pub ran_out: bool,
    pub outcome: Option<Outcome>,
}

/// One for each receipt, in order.
pub async fn past(conn: &mut Conn, endpoint: &Endpoint, receipts: &[Receipt]) -> Result<Vec<ReceiptHistory>> {
    let sql = "
        SELECT coalesce(is_recorded, false) AS is_recorded, coalesce(ran_out, false) AS ran_out, outcome
        FROM unnest($3::uuid[], $4::timestamptz[]) WITH ORDINALITY AS receipt (event, started_at, number), LATERAL (
            SELECT bool_or(at = started_at) AS is_recorded, bool_or(at = started_at AND error = $5) AS ran_out,
                   max(outcome) AS outcome
            FROM shard.history
            WHERE tenant_id = $1 AND event_id = receipt.event AND endpoint_id = $2
        ) AS found
        ORDER BY number";
    let query = sqlx::query_as(sql).bind(endpoint.tenant_id).bind(endpoint.id).bind(column(receipts, |it| it.event));
    Ok(query.bind(column(receipts, |it| it.token.started_at())).bind(NOT_ACKNOWLEDGED).fetch_all(conn).await?)
}

/// Gives free rows their receipts' tokens again, for a transaction that has locked them and then completes them.
/// It takes one receipt for each event, and returns the events that it found.
pub async fn lease_again(tx: &mut Conn, endpoint: EndpointId, receipts: &[Receipt]) -> Result<Vec<EventId>> {
    let sql =
        "UPDATE shard.queue SET lease_token = token FROM unnest($2::uuid[], $3::bigint[]) AS receipt (event, token),
               LATERAL (SELECT ctid FROM shard.queue WHERE endpoint_id = $1 AND event_id = event LIMIT 1) AS found
               WHERE queue.ctid = found.ctid AND lease_token IS NULL AND due_at IS NOT NULL AND NOT extra
               RETURNING event_id";
    let query = sqlx::query_scalar(sql).bind(endpoint).bind(column(receipts, |receipt| receipt.event));
    Ok(query.bind(column(receipts, |receipt| receipt.token.0)).fetch_all(tx).await?)
}

/// Adds a successful attempt to deliveries that have failed, which makes them delivered.
pub async fn deliver_late(tx: &mut Conn, endpoint: &Endpoint, events: &[EventId], now: Time) -> Result<()> {
    let sql = "
        WITH finished AS (
            UPDATE shard.history SET attempt_count = attempt_count + 1, outcome = 'delivered'
            WHERE tenant_id = $1 AND endpoint_id = $2 AND event_id = ANY ($3) AND outcome = 'failed'
            RETURNING event_id, attempt_count
        ), recorded AS (
            INSERT INTO shard.history (event_id, tenant_id, endpoint_id, at, duration_ms, attempt_count)
            SELECT event_id, $1, $2, $4, 0, attempt_count FROM finished RETURNING event_id
        )
        SELECT count(*) FROM recorded";
    sqlx::query(sql)
        .bind(endpoint.tenant_id)
        .bind(endpoint.id)
        .bind(events)
        .bind(now)
        .persistent(false)
        .execute(tx)
        .await?;
    Ok(())
}
