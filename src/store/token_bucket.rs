//! What each tenant with a rate limit may still publish, shared by all nodes.

use super::Conn;
use crate::model::{Result, TenantId};

pub struct Demand {
    /// Tokens added a second.
    pub rate: f64,
    pub capacity: f64,
    /// Taken all together or not at all. No more than `capacity`.
    pub needed: f64,
    /// Taken besides, but never more than half of what is left, so that other nodes find some.
    pub spare: f64,
}

/// Returns how many tokens were taken, and how many are left.
pub async fn take(conn: &mut Conn, tenant: TenantId, demand: &Demand) -> Result<(f64, f64)> {
    let sql = "
        INSERT INTO token_bucket AS bucket (tenant_id, tokens, taken, counted_at)
        SELECT $1, $3 - taken, taken, clock_timestamp()
        FROM (SELECT $4::float8 + least($5::float8, floor(($3::float8 - $4) / 2))) AS t (taken)
        ON CONFLICT (tenant_id) DO UPDATE SET (tokens, taken, counted_at) = (
            SELECT level - t.taken, t.taken, moment
            FROM clock_timestamp() AS moment,
                 least($3, bucket.tokens + $2::float8 * greatest(0, date_part('epoch', moment - bucket.counted_at))) AS level,
                 LATERAL (SELECT CASE WHEN level < $4 THEN 0 ELSE $4 + least($5, floor((level - $4) / 2)) END) AS t (taken)
        )
        RETURNING taken, tokens";
    let query = sqlx::query_as(sql).bind(tenant).bind(demand.rate).bind(demand.capacity);
    Ok(query.bind(demand.needed).bind(demand.spare).fetch_one(conn).await?)
}
