//! Whether a shard works, what it holds, and reading them all.

use futures_util::{StreamExt, TryStreamExt, stream};
use sqlx::AssertSqlSafe;

use super::{Conn, Db};
use crate::model::{Result, ShardId, tenant::tenant_moving};

const READS_AT_ONCE: usize = 4;

/// Needs the locks that storing an event or an attempt needs, and changes no row.
const PROBE: &str = "
    WITH events AS (DELETE FROM shard.event WHERE tenant_id = {nil} AND id = {nil}),
         pending AS (DELETE FROM shard.queue WHERE endpoint_id = {nil} AND event_id = {nil}),
         attempts AS (DELETE FROM shard.history WHERE tenant_id = {nil} AND event_id = {nil}),
         keys AS (DELETE FROM shard.idempotency WHERE tenant_id = {nil} AND key = '')
    SELECT EXISTS (SELECT 1 FROM shard.recovery)";

/// Fails if the shard takes no writes, or would make them wait. Returns whether it has recoveries under way.
pub async fn probe(db: &Db) -> Result<bool> {
    let sql = PROBE.replace("{nil}", "'00000000-0000-0000-0000-000000000000'");
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).fetch_one(&mut *db.prober().await?).await?)
}

/// Reads again if a tenant was switched meanwhile, since it may then have been found in two shards, or in none.
pub async fn read_in_all<T, Read: Future<Output = Result<T>>>(db: &Db, read: impl Fn(Db) -> Read) -> Result<Vec<T>> {
    let mut before = shards_and_moves(db).await?;
    for _ in 0..3 {
        let reads: Vec<_> = [ShardId::FIRST].iter().chain(&before.0).map(|shard| read(db.of_shard(*shard))).collect();
        let results = stream::iter(reads).buffer_unordered(READS_AT_ONCE).try_collect().await?;
        let after = shards_and_moves(db).await?;
        if after == before {
            return Ok(results);
        }
        before = after;
    }
    Err(tenant_moving())
}

/// The shards but the first, of which this node may not know all yet, and how often tenants have moved between them.
async fn shards_and_moves(db: &Db) -> Result<(Vec<ShardId>, Option<i64>)> {
    let sql = "SELECT ARRAY(SELECT id FROM shard ORDER BY id), (SELECT sum(moves) FROM tenant WHERE EXISTS (TABLE shard) AND moves > 0)";
    Ok(sqlx::query_as(sql).fetch_one(&mut *db.conn().await?).await?)
}

/// Of the shards that have any.
pub async fn count_tenants(conn: &mut Conn) -> Result<Vec<(ShardId, i64)>> {
    Ok(sqlx::query_as("SELECT shard, count(*) FROM tenant GROUP BY shard").fetch_all(conn).await?)
}

/// Of the shard's events, deliveries and keys, with their indexes.
pub async fn bytes(conn: &mut Conn) -> Result<i64> {
    let size = if conn.goes_through_citus() { "citus_total_relation_size" } else { "pg_total_relation_size" };
    let sql = format!(
        "SELECT coalesce(sum({size}(oid)), 0)::bigint FROM pg_class
         WHERE oid IN ('shard.queue'::regclass, 'shard.idempotency'::regclass) OR oid IN (
             SELECT inhrelid FROM pg_inherits WHERE inhparent IN ('shard.event'::regclass, 'shard.history'::regclass)
         )"
    );
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false).fetch_one(conn).await?)
}

pub async fn has_citus_workers(conn: &mut Conn) -> Result<bool> {
    if !sqlx::query_scalar::<_, bool>("SELECT to_regclass('pg_dist_node') IS NOT NULL").fetch_one(&mut *conn).await? {
        return Ok(false);
    }
    Ok(sqlx::query_scalar("SELECT EXISTS (SELECT FROM pg_dist_node WHERE groupid <> 0)").fetch_one(conn).await?)
}

/// What is wrong with the settings of a Citus coordinator.
pub async fn citus_warning(conn: &mut Conn) -> Result<Option<&'static str>> {
    let sql =
        "SELECT FROM pg_settings WHERE name = 'citus.recover_2pc_interval' AND setting::integer NOT BETWEEN 1 AND 5000";
    let warning = "after a worker's crash, tenants may wait for as long as citus.recover_2pc_interval; set it to 2s";
    Ok(sqlx::query(sql).fetch_optional(conn).await?.map(|_| warning))
}
