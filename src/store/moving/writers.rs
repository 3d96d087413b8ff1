//! Finding the transactions that may have read a tenant's version before it was raised. Each has a lock on the queue
//! from before that read until its end. To wait for that lock instead would hold up the shard's other tenants.

use std::collections::HashSet;

use sqlx::AssertSqlSafe;

use crate::model::{Error, Result, TenantId};
use crate::store::{Conn, UNREACHABLE};

/// `%s` is the table. A transaction that is prepared for a commit in two phases gets a new name, so all of those count
/// as one that was there from the start.
const HOLDERS: &str = "
    SELECT coalesce(string_agg(CASE WHEN pid IS NULL THEN 'prepared' ELSE virtualtransaction END, ' '), '') FROM pg_locks
    WHERE relation = '%s'::regclass AND mode = 'RowExclusiveLock'
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";

/// Whether the shard's copy of the tenant has its present version. If a worker fails in a commit, that comes later.
pub async fn see_version(conn: &mut Conn, tenant: TenantId) -> Result<bool> {
    let mut version_in = async |table| {
        let sql = AssertSqlSafe(format!("SELECT version FROM {table} WHERE id = $1"));
        sqlx::query_scalar::<_, i64>(sql).bind(tenant).fetch_optional(&mut *conn).await
    };
    Ok(version_in("tenant").await? <= version_in("shard.tenant").await?)
}

/// Names for them, on the main server and on the shard's.
pub async fn open(conn: &mut Conn) -> Result<HashSet<String>> {
    let here: String =
        sqlx::query_scalar(AssertSqlSafe(HOLDERS.replace("%s", "shard.queue"))).fetch_one(&mut *conn).await?;
    let mut names: HashSet<_> = here.split_whitespace().map(|name| format!("main {name}")).collect();
    if conn.goes_through_citus() {
        let sql = "SELECT success, result FROM run_command_on_placements('shard.queue', $1)";
        let (success, there): (bool, String) = sqlx::query_as(sql).bind(HOLDERS).fetch_one(conn).await?;
        if !success {
            return Err(Error::unavailable(UNREACHABLE, format!("the shard's worker cannot be asked: {there}")));
        }
        names.extend(there.split_whitespace().map(|name| format!("worker {name}")));
    }
    Ok(names)
}

/// Keeps those that may still be open.
pub fn keep_open(first: &mut HashSet<String>, now: &HashSet<String>) {
    first.retain(|name| now.contains(name));
    first.extend(now.iter().filter(|name| name.ends_with("prepared")).cloned());
}
