//! Ordered endpoints: of the rows of one key, only the head has a due time.
//!
//! A transaction that adds a row and one that removes the head would each miss the other's work,
//! and leave the key with no head. The order lock serialises them.

use sqlx::postgres::{PgArguments, PgRow};
use sqlx::{FromRow, Postgres, query::QueryAs};

use super::column;
use crate::model::{EndpointId, Result, ShardId, TenantId, Time};
use crate::store::Conn;

/// The tenants of a shard share this many locks, so that a batch cannot fill the server's lock table.
const TENANT_LOCKS: u128 = 1024;

/// A query that takes the [`OrderLocks`] in a parameter and returns a count. Its class is "push" in ASCII, to stay clear
/// of other programs' advisory locks.
macro_rules! take_locks {
    ($parameter:literal) => {
        concat!(
            "SELECT count(CASE WHEN lock < 0 THEN pg_advisory_xact_lock(x'70757368'::integer, lock)
                               ELSE pg_advisory_xact_lock_shared(x'70757368'::integer, lock) END)
             FROM unnest(",
            $parameter,
            "::integer[]) AS lock"
        )
    };
}
pub(super) use take_locks;

/// A write that changes no row. It makes Citus run the whole statement where the shard is, and keep the shard there.
macro_rules! on_shard_server {
    () => {
        "WITH here AS (DELETE FROM shard.replay WHERE id = '00000000-0000-0000-0000-000000000000') "
    };
}

/// The lock is the tenant's, so that one with many ordered endpoints holds up no other. Nodes of release 0.1 lock by the
/// endpoint's last byte instead, so in their shard that lock is taken too, in shared mode.
pub(super) struct OrderLocks(pub Vec<i32>);

impl OrderLocks {
    pub fn of(shard: ShardId, endpoints: impl Iterator<Item = (TenantId, EndpointId)>) -> Self {
        let mut locks = Vec::new();
        for (tenant, endpoint) in endpoints {
            locks.push(lock_of(shard, tenant));
            locks.extend((shard == ShardId::FIRST).then_some(i32::from(endpoint.0.as_bytes()[15])));
        }
        locks.sort_unstable();
        locks.dedup();
        Self(locks)
    }

    async fn take(&self, tx: &mut Conn) -> Result<()> {
        if !self.0.is_empty() {
            sqlx::query(concat!(on_shard_server!(), take_locks!("$1"))).bind(&self.0).execute(tx).await?;
        }
        Ok(())
    }

    /// Runs a statement that takes these locks itself. Through Citus it would take them on the wrong server.
    pub async fn fetch_one<T>(&self, conn: &mut Conn, query: QueryAs<'_, Postgres, T, PgArguments>) -> Result<T>
    where
        T: Send + Unpin + for<'row> FromRow<'row, PgRow>,
    {
        if self.0.is_empty() || !conn.goes_through_citus() || conn.is_in_transaction() {
            return Ok(query.fetch_one(conn).await?);
        }
        let mut tx = conn.begin().await?;
        self.take(&mut tx).await?;
        let row = query.fetch_one(&mut *tx).await?;
        tx.commit().await.map(|()| row)
    }
}

fn lock_of(shard: ShardId, tenant: TenantId) -> i32 {
    -1 - (shard.index() as u128 * TENANT_LOCKS + tenant.0.as_u128() % TENANT_LOCKS) as i32
}

/// Those of the tenants whose order lock someone else holds. Not for a transaction, which would keep the others'.
pub async fn with_order_locked(conn: &mut Conn, tenants: &[TenantId]) -> Result<Vec<TenantId>> {
    let sql = concat!(
        on_shard_server!(),
        "SELECT tenant FROM unnest($1::uuid[], $2::integer[]) AS wanted (tenant, lock)
         WHERE NOT pg_try_advisory_xact_lock(x'70757368'::integer, lock)"
    );
    let shard = conn.shard_id()?;
    Ok(sqlx::query_scalar(sql).bind(tenants).bind(column(tenants, |id| lock_of(shard, *id))).fetch_all(conn).await?)
}

/// Must come before any write of a transaction that adds or removes rows of these ordered endpoints.
pub async fn lock_order(tx: &mut Conn, endpoints: &[(TenantId, EndpointId)]) -> Result<()> {
    OrderLocks::of(tx.shard_id()?, endpoints.iter().copied()).take(tx).await
}

/// SQL for the position of a new row, from SQL for its endpoint, its key and its number in the statement.
///
/// A sequence cannot follow a shard to another server, so only the first shard has one. In the others a row goes behind
/// all that its statement can see. That may miss a write which is under way, and no order is promised between the two.
pub fn position(shard: ShardId, endpoint: &str, key: &str, number: &str) -> String {
    if shard == ShardId::FIRST {
        return "nextval('queue_position')".into();
    }
    format!(
        "{number} + coalesce((SELECT position FROM shard.queue WHERE endpoint_id = {endpoint} AND ordering_key = {key}
                              ORDER BY position DESC LIMIT 1), 0)"
    )
}

/// Must come last in it: gives each key a head.
pub async fn promote(conn: &mut Conn, keys: &[(EndpointId, String)], now: Time) -> Result<()> {
    if !keys.is_empty() {
        let query = sqlx::query("SELECT shard.queue_promote($1, $2, $3)").bind(column(keys, |key| key.0));
        query.bind(column(keys, |key| key.1.as_str())).bind(now).execute(conn).await?;
    }
    Ok(())
}
