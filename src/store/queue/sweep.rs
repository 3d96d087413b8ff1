//! Finding work that no wake-up announced.

use sqlx::AssertSqlSafe;

use super::{Scan, WHOLE_TABLE};
use crate::model::{EndpointId, EndpointState, Result, TenantId, Time};
use crate::store::Conn;

#[derive(sqlx::FromRow)]
pub struct Waiting {
    pub endpoint_id: EndpointId,
    pub tenant_id: TenantId,
    pub due_at: Time,
    /// `None` if the endpoint was deleted.
    pub state: Option<EndpointState>,
    pub pull: bool,
    pub started_at: Time,
    /// Set if the row has a lease that has run out.
    pub lease_until: Option<Time>,
}

/// Not behind another row of its ordering key, and not leased at the time `$2`.
const IS_FREE: &str = "due_at IS NOT NULL AND (lease_until IS NULL OR lease_until < $2)";

/// The earliest free row of each endpoint that follows `after`.
pub async fn waiting(conn: &mut Conn, scan: Scan, after: EndpointId, limit: usize, now: Time) -> Result<Vec<Waiting>> {
    let heads = match scan {
        // One index descent for each endpoint, however many rows it has.
        Scan::ByIndex => format!(
            "SELECT $1::uuid, NULL::uuid, NULL::timestamptz, NULL::timestamptz, NULL::timestamptz
             UNION ALL
             SELECT next.* FROM head, LATERAL (
                 SELECT endpoint_id, tenant_id, due_at, started_at, lease_until FROM shard.queue
                 WHERE endpoint_id > head.endpoint_id AND {IS_FREE} ORDER BY endpoint_id, due_at LIMIT 1
             ) AS next"
        ),
        Scan::WholeTable => format!(
            "SELECT DISTINCT ON (endpoint_id) * FROM {WHOLE_TABLE}
             WHERE endpoint_id > $1 AND {IS_FREE} ORDER BY endpoint_id, due_at"
        ),
    };
    let sql = format!(
        "WITH RECURSIVE head (endpoint_id, tenant_id, due_at, started_at, lease_until) AS ({heads})
         SELECT head.*, state, coalesce(pull, false) AS pull
         FROM head LEFT JOIN LATERAL (SELECT state, pull FROM shard.endpoint WHERE id = endpoint_id LIMIT 1) AS found ON true
         WHERE due_at IS NOT NULL LIMIT $3"
    );
    Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(after).bind(now).bind(limit as i64).fetch_all(conn).await?)
}

/// Reads the whole queue, so it is only for when a node has come or gone.
pub async fn last_lease_end(conn: &mut Conn) -> Result<Option<Time>> {
    Ok(sqlx::query_scalar("SELECT max(lease_until) FROM shard.queue").fetch_one(conn).await?)
}
