//! How much is waiting in the queue, and for how long.

use sqlx::{AssertSqlSafe, PgConnection};

use crate::{
    error::Result,
    model::ids::{EndpointId, TenantId},
};

/// Defines `queued`, the endpoints that have queue rows, with one index probe for each.
pub const QUEUED_ENDPOINTS: &str = "RECURSIVE queued AS (
    (SELECT endpoint_id, tenant_id FROM queue ORDER BY endpoint_id LIMIT 1)
    UNION ALL
    SELECT following.* FROM queued, LATERAL (
        SELECT endpoint_id, tenant_id FROM queue WHERE endpoint_id > queued.endpoint_id ORDER BY endpoint_id LIMIT 1
    ) following
)";

#[derive(sqlx::FromRow)]
pub struct Backlog {
    pub tenant_id: TenantId,
    pub endpoint_id: EndpointId,
    pub pending: i64,
}

/// Counts the queue by endpoint, and stores the result for readers.
pub async fn count(conn: &mut PgConnection) -> Result<Vec<Backlog>> {
    let sql = format!(
        "WITH {QUEUED_ENDPOINTS}, counted AS MATERIALIZED (
             SELECT endpoint_id, tenant_id, (SELECT count(*) FROM queue WHERE endpoint_id = queued.endpoint_id) AS pending
             FROM queued
         ), drained AS (
             DELETE FROM backlog WHERE endpoint_id NOT IN (SELECT endpoint_id FROM counted)
         ), changed AS (
             INSERT INTO backlog (endpoint_id, tenant_id, pending)
             SELECT * FROM (SELECT * FROM counted EXCEPT SELECT endpoint_id, tenant_id, pending FROM backlog) news
             ORDER BY endpoint_id
             ON CONFLICT (endpoint_id) DO UPDATE SET pending = excluded.pending
         )
         SELECT * FROM counted"
    );
    Ok(sqlx::query_as(AssertSqlSafe(sql)).persistent(false).fetch_all(conn).await?)
}

#[derive(sqlx::FromRow)]
pub struct Condition {
    /// `active`, `down`, `paused` or `disabled`.
    pub name: String,
    pub endpoints: i64,
    pub pending: i64,
}

/// Endpoints and their stored backlog, by the condition that they are in.
pub async fn by_condition(conn: &mut PgConnection) -> Result<Vec<Condition>> {
    let sql = "SELECT CASE WHEN state = 'active' AND down_since IS NOT NULL THEN 'down' ELSE state END AS name,
                      count(*) AS endpoints, coalesce(sum(pending), 0)::bigint AS pending
               FROM endpoint LEFT JOIN backlog ON backlog.endpoint_id = endpoint.id GROUP BY 1";
    Ok(sqlx::query_as(sql).persistent(false).fetch_all(conn).await?)
}

/// Seconds for which the most overdue delivery has waited, among endpoints that are active and up.
pub async fn oldest_due_age(conn: &mut PgConnection) -> Result<f64> {
    // An attempt in flight is not waiting, and one asked for by hand has the epoch as its due time.
    let sql = format!(
        "WITH {QUEUED_ENDPOINTS}
         SELECT coalesce(extract(epoch FROM now() - min(oldest.due_at)), 0)::float8
         FROM queued JOIN endpoint ON endpoint.id = queued.endpoint_id, LATERAL (
             SELECT due_at FROM queue
             WHERE endpoint_id = queued.endpoint_id AND due_at > 'epoch' AND due_at <= now()
               AND (lease_until IS NULL OR lease_until < now())
             ORDER BY due_at LIMIT 1
         ) oldest
         WHERE endpoint.state = 'active' AND endpoint.down_since IS NULL"
    );
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false).fetch_one(conn).await?)
}

/// The stored count of each of the tenant's endpoints that had anything pending.
pub async fn of_tenant(conn: &mut PgConnection, tenant: TenantId) -> Result<Vec<(EndpointId, i64)>> {
    let sql = "SELECT endpoint_id, pending FROM backlog WHERE tenant_id = $1";
    Ok(sqlx::query_as(sql).bind(tenant).persistent(false).fetch_all(conn).await?)
}

pub async fn total(conn: &mut PgConnection) -> Result<i64> {
    Ok(sqlx::query_scalar("SELECT coalesce(sum(pending), 0)::bigint FROM backlog").fetch_one(conn).await?)
}
