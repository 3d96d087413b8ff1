//! Copying a tenant's rows from the connection's shard to another, and deleting those that are left.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use sqlx::AssertSqlSafe;

use crate::model::{EndpointId, EventId, Result, ShardId, TenantId, Time};
use crate::store::idempotency::{POSITION_LIFE, PUBLISHER_KEY_LIFE, REQUEST_LIFE, name_of};
use crate::store::{Conn, Shard, history::EventRange, queue::Scan};

const ROWS_PER_STATEMENT: usize = 5000;
const BODY_BYTES_PER_STATEMENT: i64 = 32 << 20;
const REPLACE_KEY: &str = "ON CONFLICT (tenant_id, key) DO UPDATE
    SET content = excluded.content, event_id = excluded.event_id, expires_at = excluded.expires_at";

/// Binds the tenant as `$1`. The plan depends on the values.
macro_rules! of_tenant {
    ($query:path, $tenant:expr, $($sql:tt)+) => {
        $query(AssertSqlSafe(format!($($sql)+))).persistent(false).bind($tenant)
    };
}

/// Binds sorted ids, which must not be none, as `$2`, and their bounds as `$3` and `$4`.
macro_rules! of_events {
    ($query:path, $tenant:expr, $events:expr, $($sql:tt)+) => {
        of_tenant!($query, $tenant, $($sql)+).bind($events).bind($events[0]).bind($events[$events.len() - 1])
    };
}

const EVENTS: &str = "tenant_id = $1 AND id = ANY ($2) AND id BETWEEN $3 AND $4";
const ATTEMPTS: &str = "tenant_id = $1 AND event_id = ANY ($2) AND event_id BETWEEN $3 AND $4";

/// The first `limit` of the range.
pub async fn events(conn: &mut Conn, tenant: TenantId, range: EventRange, limit: usize) -> Result<Vec<EventId>> {
    let query = of_tenant!(
        sqlx::query_scalar,
        tenant,
        "SELECT id FROM shard.event WHERE tenant_id = $1 AND id >= $2 AND id < $3 ORDER BY id LIMIT {limit}"
    );
    Ok(query.bind(range.first).bind(range.end).fetch_all(conn).await?)
}

pub async fn count_events(conn: &mut Conn, tenant: TenantId, range: EventRange) -> Result<u64> {
    let sql = "SELECT count(*) FROM shard.event WHERE tenant_id = $1 AND id >= $2 AND id < $3";
    let query = of_tenant!(sqlx::query_scalar, tenant, "{sql}").bind(range.first).bind(range.end);
    Ok(i64::unsigned_abs(query.fetch_one(conn).await?))
}

/// The events that each endpoint has yet to get, in order. It may be a deleted one.
pub async fn pending(conn: &mut Conn, tenant: TenantId) -> Result<BTreeMap<EndpointId, Vec<EventId>>> {
    let queued = Scan::choose(conn).await?.queued_cte();
    let query =
        of_tenant!(sqlx::query_scalar, tenant, "WITH {queued} SELECT endpoint_id FROM queued WHERE tenant_id = $1");
    let mut pending = BTreeMap::new();
    for endpoint in query.fetch_all(&mut *conn).await? as Vec<EndpointId> {
        let events: &mut Vec<EventId> = pending.entry(endpoint).or_default();
        while events.len().is_multiple_of(ROWS_PER_STATEMENT) {
            let sql =
                "SELECT event_id FROM shard.queue WHERE endpoint_id = $1 AND event_id > $2 ORDER BY event_id LIMIT $3";
            let query = sqlx::query_scalar(sql).bind(endpoint).bind(events.last().unwrap_or(&EventRange::ALL.first));
            let page = query.bind(ROWS_PER_STATEMENT as i64).persistent(false).fetch_all(&mut *conn).await?;
            if page.is_empty() {
                break;
            }
            events.extend(page as Vec<EventId>);
        }
    }
    Ok(pending)
}

/// Copies those of the sorted events that the target lacks.
pub async fn copy_events(tx: &mut Conn, tenant: TenantId, events: &[EventId], target: &Shard) -> Result<()> {
    let to = &target.prefix;
    let query = of_events!(sqlx::query_scalar, tenant, events, "SELECT id FROM {to}event WHERE {EVENTS}");
    let copied: HashSet<EventId> = query.fetch_all(&mut *tx).await?.into_iter().collect();
    if copied.len() == events.len() {
        return Ok(());
    }
    let query = of_events!(
        sqlx::query_as,
        tenant,
        events,
        "SELECT id, length(body) FROM shard.event WHERE {EVENTS} ORDER BY id"
    );
    let (mut parts, mut bytes) = (BTreeMap::<i64, Vec<EventId>>::new(), 0);
    for (event, size) in query.fetch_all(&mut *tx).await? as Vec<(EventId, i32)> {
        if !copied.contains(&event) {
            parts.entry(bytes / BODY_BYTES_PER_STATEMENT).or_default().push(event);
            bytes += i64::from(size);
        }
    }
    for part in parts.values() {
        let query = of_events!(
            sqlx::query,
            tenant,
            &part[..],
            "INSERT INTO {to}event SELECT * FROM shard.event WHERE {EVENTS}"
        );
        query.execute(&mut *tx).await?;
    }
    Ok(())
}

/// Replaces what the target has of the sorted events' history.
pub async fn copy_history(tx: &mut Conn, tenant: TenantId, events: &[EventId], target: &Shard) -> Result<()> {
    let to = &target.prefix;
    if !events.is_empty() {
        of_events!(sqlx::query, tenant, events, "DELETE FROM {to}history WHERE {ATTEMPTS}").execute(&mut *tx).await?;
        let query = of_events!(
            sqlx::query,
            tenant,
            events,
            "INSERT INTO {to}history SELECT * FROM shard.history WHERE {ATTEMPTS}"
        );
        query.execute(tx).await?;
    }
    Ok(())
}

/// Copies a page of the idempotency keys from `first` on, and returns where the next begins.
pub async fn copy_keys(tx: &mut Conn, tenant: TenantId, first: &[u8], target: &Shard) -> Result<Option<Vec<u8>>> {
    let (to, following) = (&target.prefix, "FROM shard.idempotency WHERE tenant_id = $1 AND key >= $2");
    let query = of_tenant!(
        sqlx::query_scalar,
        tenant,
        "SELECT key {following} ORDER BY key OFFSET {ROWS_PER_STATEMENT} LIMIT 1"
    );
    let next: Option<Vec<u8>> = query.bind(first).fetch_optional(&mut *tx).await?;
    let query =
        of_tenant!(sqlx::query, tenant, "INSERT INTO {to}idempotency SELECT * {following} AND key < $3 {REPLACE_KEY}");
    // Longer than any key.
    query.bind(first).bind(next.as_deref().unwrap_or(&[u8::MAX; 33])).execute(tx).await?;
    Ok(next)
}

/// Copies the keys that were first used in that span. Their only index by time is that of their expiry.
pub async fn copy_new_keys(tx: &mut Conn, tenant: TenantId, span: Range<Time>, target: &Shard) -> Result<()> {
    let to = &target.prefix;
    for life in [PUBLISHER_KEY_LIFE, POSITION_LIFE, REQUEST_LIFE] {
        let query = of_tenant!(
            sqlx::query,
            tenant,
            "INSERT INTO {to}idempotency
             SELECT * FROM (SELECT * FROM shard.idempotency WHERE expires_at >= $2 AND expires_at < $3 OFFSET 0) recent
             WHERE tenant_id = $1 {REPLACE_KEY}"
        );
        query.bind(span.start + life).bind(span.end + life).execute(&mut *tx).await?;
    }
    let events = EventRange { first: EventId::first_at(span.start), end: EventId::first_at(span.end) };
    copy_keys_of_events(tx, tenant, events, target).await
}

/// For the keys whose life depends on a setting, which their events show.
async fn copy_keys_of_events(tx: &mut Conn, tenant: TenantId, mut left: EventRange, target: &Shard) -> Result<()> {
    let to = &target.prefix;
    loop {
        // The test for a key is outside, or the planner might read all of `event_by_key`.
        let query = of_tenant!(
            sqlx::query_as,
            tenant,
            "SELECT id, idempotency_key FROM shard.event WHERE tenant_id = $1 AND id >= $2 AND id < $3
             ORDER BY id LIMIT {ROWS_PER_STATEMENT}"
        );
        let events: Vec<(EventId, Option<String>)> = query.bind(left.first).bind(left.end).fetch_all(&mut *tx).await?;
        let Some((last, _)) = events.last() else { return Ok(()) };
        left = left.after(*last);
        let names: Vec<_> = events.iter().filter_map(|(_, key)| key.as_deref().map(name_of)).collect();
        if !names.is_empty() {
            let query = of_tenant!(
                sqlx::query,
                tenant,
                "INSERT INTO {to}idempotency SELECT found.* FROM (SELECT DISTINCT unnest($2::bytea[])) AS wanted (name),
                 LATERAL (SELECT * FROM shard.idempotency WHERE tenant_id = $1 AND key = wanted.name LIMIT 1) AS found
                 {REPLACE_KEY}"
            );
            query.bind(names).execute(&mut *tx).await?;
        }
    }
}

/// Takes the rows with their leases, so that an attempt in flight is recorded in the target.
pub async fn move_queue(tx: &mut Conn, endpoint: EndpointId, events: &[EventId], target: &Shard) -> Result<()> {
    let to = &target.prefix;
    for page in events.chunks(ROWS_PER_STATEMENT) {
        let sql = format!(
            "WITH moved AS (DELETE FROM shard.queue WHERE endpoint_id = $1 AND event_id BETWEEN $2 AND $3 RETURNING *)
             INSERT INTO {to}queue SELECT * FROM moved"
        );
        let query = sqlx::query(AssertSqlSafe(sql)).bind(endpoint).bind(page.first()).bind(page.last());
        query.persistent(false).execute(&mut *tx).await?;
    }
    if target.id == ShardId::FIRST {
        // Before all that its sequence will give.
        let ordered = "endpoint_id = $1 AND ordering_key IS NOT NULL";
        let sql = format!(
            "UPDATE queue SET position = position - (SELECT max(position) FROM queue WHERE {ordered}) WHERE {ordered}"
        );
        sqlx::query(AssertSqlSafe(sql)).bind(endpoint).persistent(false).execute(tx).await?;
    }
    Ok(())
}

pub async fn delete_events(tx: &mut Conn, tenant: TenantId, range: EventRange) -> Result<()> {
    for (table, id) in [("shard.history", "event_id"), ("shard.event", "id")] {
        let query =
            of_tenant!(sqlx::query, tenant, "DELETE FROM {table} WHERE tenant_id = $1 AND {id} >= $2 AND {id} < $3");
        query.bind(range.first).bind(range.end).execute(&mut *tx).await?;
    }
    Ok(())
}

/// Deletes a page of the keys that follow `after`, and returns the last. By range, since for a tenant that its statistics
/// lack, the planner would compare each of the tenant's keys with each of a list.
pub async fn delete_keys(tx: &mut Conn, tenant: TenantId, after: &[u8]) -> Result<Option<Vec<u8>>> {
    let query = of_tenant!(
        sqlx::query_scalar,
        tenant,
        "DELETE FROM shard.idempotency WHERE tenant_id = $1 AND key > $2 AND key <= (
             SELECT key FROM (
                 SELECT key FROM shard.idempotency WHERE tenant_id = $1 AND key > $2 ORDER BY key LIMIT {ROWS_PER_STATEMENT}
             ) page ORDER BY key DESC LIMIT 1
         ) RETURNING key"
    );
    Ok(query.bind(after).fetch_all(tx).await?.into_iter().max())
}
