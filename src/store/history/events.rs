use sqlx::{Postgres, QueryBuilder};

use super::EventRange;
use crate::model::{EventId, Result, TenantId};
use crate::store::Conn;

/// A page takes no further payload once it holds this much.
const PAGE_BYTES: i64 = 4 << 20;

#[derive(Default)]
pub struct Search<'a> {
    pub event_type: Option<&'a str>,
    pub account_id: Option<&'a str>,
    pub object_id: Option<&'a str>,
}

#[derive(sqlx::FromRow)]
pub struct EventRow {
    pub id: EventId,
    pub event_type: String,
    pub account_id: Option<String>,
    pub object_type: Option<String>,
    pub object_id: Option<String>,
    pub ordering_key: Option<String>,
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
    let mut sql = QueryBuilder::<Postgres>::new(format!(
        "SELECT id, event_type, account_id, object_type, object_id, ordering_key,
                CASE WHEN sum(length(body)) OVER (ORDER BY id DESC) - length(body) < {PAGE_BYTES} THEN body END AS body
         FROM (SELECT * FROM shard.event WHERE tenant_id = "
    ));
    sql.push_bind(tenant).push(" AND id >= ").push_bind(range.first).push(" AND id < ").push_bind(range.end);
    let filters =
        [("event_type", search.event_type), ("account_id", search.account_id), ("object_id", search.object_id)];
    for (column, value) in filters {
        if let Some(value) = value {
            sql.push(format_args!(" AND {column} = ")).push_bind(value);
        }
    }
    sql.push(format_args!(" ORDER BY id DESC LIMIT {limit}) page ORDER BY id DESC"));
    Ok(sql.build_query_as().persistent(false).fetch_all(conn).await?)
}
