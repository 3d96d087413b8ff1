//! How to read something of every endpoint's queue.
//!
//! While another session holds an old snapshot, deleted rows stay in the indexes, and a walk along one visits the table
//! for each. Then one pass over the table costs a tenth as much.

use crate::model::Result;
use crate::store::Conn;

/// Fewer dead ones cost a walk about a second. A pass must sort the live ones, so there must be fewer of those.
const MANY_ROWS: i64 = 1_000_000;
/// Each page is a pass.
const ENDPOINTS_PER_PASS: usize = 100_000;

/// Its conditions must stand outside, where no index can serve them.
pub const WHOLE_TABLE: &str =
    "(SELECT endpoint_id, tenant_id, due_at, started_at, lease_until FROM shard.queue OFFSET 0) AS queue";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scan {
    ByIndex,
    WholeTable,
}

impl Scan {
    /// On Citus it is always by index, since the coordinator has no statistics of a worker's table.
    pub async fn choose(conn: &mut Conn) -> Result<Self> {
        let sql = "SELECT pg_stat_get_dead_tuples(id) > $1 AND pg_stat_get_live_tuples(id) < $1
                   FROM CAST('shard.queue' AS regclass) AS id";
        let is_mostly_dead = conn.is_local() && sqlx::query_scalar(sql).bind(MANY_ROWS).fetch_one(conn).await?;
        Ok(if is_mostly_dead { Self::WholeTable } else { Self::ByIndex })
    }

    /// How many endpoints one statement reads.
    pub fn page(self, by_index: usize) -> usize {
        if self == Self::ByIndex { by_index } else { ENDPOINTS_PER_PASS }
    }

    /// Defines `queued`, the endpoints that have queue rows.
    pub fn queued_cte(self) -> String {
        match self {
            Self::ByIndex => queued_by_index("true"),
            Self::WholeTable => format!("queued AS (SELECT DISTINCT endpoint_id, tenant_id FROM {WHOLE_TABLE})"),
        }
    }
}

/// Defines `queued` with one index probe for each endpoint, from the first that meets the condition `start`.
pub fn queued_by_index(start: &'static str) -> String {
    format!(
        "RECURSIVE queued AS (
             (SELECT endpoint_id, tenant_id FROM shard.queue WHERE {start} ORDER BY endpoint_id LIMIT 1)
             UNION ALL
             SELECT following.* FROM queued, LATERAL (
                 SELECT endpoint_id, tenant_id FROM shard.queue WHERE endpoint_id > queued.endpoint_id
                 ORDER BY endpoint_id LIMIT 1
             ) following
         )"
    )
}
