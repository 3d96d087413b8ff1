//! The few tenants that the server's overview shows.

use super::rollup::TimeRange;
use crate::model::{EndpointId, Result, ShardId, TenantId};
use crate::store::{Conn, queue::column};

/// The busiest tenants are those of this many of the newest rows of `stats`.
const ROWS_READ: i64 = 20_000;

/// With what the statistics have recorded of it.
#[derive(sqlx::FromRow)]
pub struct LeadingTenant {
    pub id: TenantId,
    /// Its name, else its apiKey.
    pub name: String,
    pub shard: ShardId,
    pub attempts: i64,
    pub failed_attempts: i64,
    pub delivered: i64,
    pub failed: i64,
    pub pending: i64,
}

/// Those whose endpoints have the most of `failed`, then those with the most pending, then the busiest. In no order.
pub async fn tenants(
    conn: &mut Conn,
    failed: &[(EndpointId, i64)],
    window: TimeRange,
    limit: u32,
) -> Result<Vec<LeadingTenant>> {
    let sql = "
        WITH troubled AS MATERIALIZED (
            SELECT tenant_id FROM (
                SELECT tenant_id, failed, 0 AS pending FROM unnest($1::uuid[], $2::bigint[]) AS given (id, failed) JOIN endpoint USING (id)
                UNION ALL
                SELECT tenant_id, 0, pending FROM backlog
            ) figures GROUP BY tenant_id ORDER BY sum(failed) DESC, sum(pending) DESC, tenant_id LIMIT $5
        ), busiest AS (
            SELECT tenant_id FROM (
                SELECT tenant_id, attempts FROM stats WHERE seconds = $3 AND starts_at >= $4 ORDER BY starts_at DESC LIMIT $6
            ) newest
            WHERE tenant_id NOT IN (TABLE troubled) AND tenant_id IN (SELECT id FROM tenant)
            GROUP BY tenant_id ORDER BY sum(attempts) DESC, tenant_id LIMIT $5
        )
        SELECT id, coalesce(name, api_key) AS name, shard, recorded.*,
               (SELECT coalesce(sum(pending), 0)::bigint FROM backlog WHERE tenant_id = id) AS pending
        FROM (TABLE troubled UNION ALL TABLE busiest LIMIT $5) chosen JOIN tenant ON id = tenant_id, LATERAL (
            SELECT coalesce(sum(attempts), 0)::bigint AS attempts, coalesce(sum(failed_attempts), 0)::bigint AS failed_attempts,
                   coalesce(sum(delivered), 0)::bigint AS delivered, coalesce(sum(failed), 0)::bigint AS failed
            FROM stats WHERE tenant_id = id AND seconds = $3 AND starts_at >= $4
        ) recorded";
    let query = sqlx::query_as(sql).bind(column(failed, |it| it.0)).bind(column(failed, |it| it.1));
    let query = query.bind(window.seconds).bind(window.since).bind(i64::from(limit)).bind(ROWS_READ);
    Ok(query.persistent(false).fetch_all(conn).await?)
}
