use sqlx::{AssertSqlSafe, Postgres, QueryBuilder};

use super::EventRange;
use crate::model::{EventId, Result, TenantId};
use crate::store::Conn;

/// A page takes no further payload once it holds this much.
const PAGE_BYTES: i64 = 4 << 20;
/// A search for text reads no further event once it has read this many, or compared this many bytes.
const SEARCHED_EVENTS: usize = 5000;
const SEARCHED_BYTES: usize = 8 << 20;

#[derive(Default)]
pub struct Search<'a> {
    pub event_type: Option<&'a str>,
    pub account_id: Option<&'a str>,
    pub object_id: Option<&'a str>,
    pub idempotency_key: Option<&'a str>,
    /// If there are any, the body holds one of them.
    pub texts: &'a [String],
}

#[derive(sqlx::FromRow)]
pub struct EventRow {
    pub id: EventId,
    pub event_type: String,
    pub account_id: Option<String>,
    pub object_type: Option<String>,
    pub object_id: Option<String>,
    pub ordering_key: Option<String>,
    pub channels: Option<Vec<String>>,
    pub idempotency_key: Option<String>,
    pub erased: bool,
    pub killbill_form: bool,
    /// `None` for the rows that no longer fit the page. The first always does.
    pub body: Option<Vec<u8>>,
}

/// Newest first.
pub async fn list(
    conn: &mut Conn,
    tenant: TenantId,
    range: EventRange,
    search: &Search<'_>,
    limit: usize,
) -> Result<Vec<EventRow>> {
    let mut sql = QueryBuilder::new(format!(
        "SELECT id, event_type, account_id, object_type, object_id, ordering_key, channels, idempotency_key, erased,
                killbill_form, CASE WHEN sum(length(body)) OVER (ORDER BY id DESC) - length(body) < {PAGE_BYTES} THEN body END AS body
         FROM (SELECT * "
    ));
    push_candidates(&mut sql, tenant, range, search);
    if !search.texts.is_empty() {
        sql.push(" AND NOT erased AND (false");
        for text in search.texts {
            sql.push(" OR position(").push_bind(text.as_bytes()).push(" IN body) > 0");
        }
        sql.push(")");
    }
    sql.push(format_args!(" ORDER BY id DESC LIMIT {limit}) page ORDER BY id DESC"));
    Ok(sql.build_query_as().persistent(false).fetch_all(conn).await?)
}

/// Those of the events that are stored, in the order given. Without bodies, each has `null`.
pub async fn by_ids(conn: &mut Conn, tenant: TenantId, ids: &[EventId], with_bodies: bool) -> Result<Vec<EventRow>> {
    let body = if with_bodies { "body" } else { "'null'::bytea" };
    let sql = format!(
        "SELECT stored.id, event_type, account_id, object_type, object_id, ordering_key, channels, idempotency_key, erased,
                killbill_form,
                CASE WHEN sum(length({body})) OVER (ORDER BY number) - length({body}) < {PAGE_BYTES} THEN {body} END AS body
         FROM unnest($2::uuid[]) WITH ORDINALITY given (id, number), LATERAL (
             SELECT * FROM shard.event WHERE tenant_id = $1 AND id = given.id OFFSET 0
         ) stored ORDER BY number"
    );
    Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(tenant).bind(ids).persistent(false).fetch_all(conn).await?)
}

/// The event with this id, or else the newest with this idempotency key.
pub async fn find(
    conn: &mut Conn,
    tenant: TenantId,
    id: Option<EventId>,
    key: Option<&str>,
) -> Result<Option<EventId>> {
    let sql = "SELECT coalesce(
                   (SELECT id FROM shard.event WHERE tenant_id = $1 AND id = $2),
                   (SELECT id FROM shard.event WHERE tenant_id = $1 AND idempotency_key = $3 ORDER BY id DESC LIMIT 1)
               )";
    Ok(sqlx::query_scalar(sql).bind(tenant).bind(id).bind(key).persistent(false).fetch_one(conn).await?)
}

/// The first types, by name, of the tenant's stored events, with one index probe for each.
pub async fn types(conn: &mut Conn, tenant: TenantId, limit: usize) -> Result<Vec<String>> {
    let sql = "WITH RECURSIVE found AS (
                   (SELECT event_type FROM shard.event WHERE tenant_id = $1 AND event_type > '' ORDER BY 1 LIMIT 1)
                   UNION ALL
                   SELECT following.* FROM found, LATERAL (
                       SELECT event_type FROM shard.event WHERE tenant_id = $1 AND event_type > found.event_type
                       ORDER BY 1 LIMIT 1
                   ) following
               ) SELECT event_type FROM found LIMIT $2";
    Ok(sqlx::query_scalar(sql).bind(tenant).bind(limit as i64).persistent(false).fetch_all(conn).await?)
}

/// The newest part of the range, which is all that one search for text may read. Finding it reads no body.
pub async fn searchable(
    conn: &mut Conn,
    tenant: TenantId,
    range: EventRange,
    search: &Search<'_>,
) -> Result<EventRange> {
    if search.texts.is_empty() {
        return Ok(range);
    }
    let mut sql = QueryBuilder::new(
        "SELECT id FROM (
             SELECT id, row_number() OVER newer AS number, sum(length(body)) OVER newer - length(body) AS bytes_before ",
    );
    push_candidates(&mut sql, tenant, range, search);
    sql.push(format_args!(
        " WINDOW newer AS (ORDER BY id DESC ROWS UNBOUNDED PRECEDING) ORDER BY id DESC
         ) counted WHERE number > {SEARCHED_EVENTS} OR bytes_before >= {} ORDER BY id DESC LIMIT 1",
        SEARCHED_BYTES / search.texts.len()
    ));
    let beyond = sql.build_query_scalar().persistent(false).fetch_optional(conn).await?;
    Ok(beyond.map_or(range, |event| range.after(event)))
}

/// Newest first.
pub(super) async fn ids_of_type(
    conn: &mut Conn,
    tenant: TenantId,
    range: EventRange,
    event_type: &str,
    limit: usize,
) -> Result<Vec<EventId>> {
    let mut sql = QueryBuilder::new("SELECT id ");
    push_candidates(&mut sql, tenant, range, &Search { event_type: Some(event_type), ..Search::default() });
    sql.push(format_args!(" ORDER BY id DESC LIMIT {limit}"));
    Ok(sql.build_query_scalar().persistent(false).fetch_all(conn).await?)
}

/// `FROM` and `WHERE`, with the conditions that indexes serve.
fn push_candidates(sql: &mut QueryBuilder<Postgres>, tenant: TenantId, range: EventRange, search: &Search<'_>) {
    sql.push("FROM shard.event WHERE tenant_id = ").push_bind(tenant);
    sql.push(" AND id >= ").push_bind(range.first).push(" AND id < ").push_bind(range.end);
    for (column, value) in [
        ("event_type", search.event_type),
        ("account_id", search.account_id),
        ("object_id", search.object_id),
        ("idempotency_key", search.idempotency_key),
    ] {
        if let Some(value) = value {
            sql.push(format_args!(" AND {column} = ")).push_bind(value);
        }
    }
}
