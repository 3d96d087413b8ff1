//! Ordered endpoints: of the rows of one key, only the head has a due time.
//!
//! A transaction that adds a row and one that removes the head would each miss the other's work,
//! and leave the key with no head. The order lock serialises them.

use super::column;
use crate::model::{EndpointId, Result, TenantId, Time};
use crate::store::Conn;

/// Tenants share this many locks, so that a batch cannot fill the server's lock table.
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

/// The lock is the tenant's, so that one with many ordered endpoints holds up no other. Nodes of release 0.1 lock by the
/// endpoint's last byte instead, so that lock is taken too, in shared mode.
pub(super) struct OrderLocks(pub Vec<i32>);

impl FromIterator<(TenantId, EndpointId)> for OrderLocks {
    fn from_iter<I: IntoIterator<Item = (TenantId, EndpointId)>>(endpoints: I) -> Self {
        let both = |(tenant, endpoint): (TenantId, EndpointId)| [lock_of(tenant), i32::from(endpoint.0.as_bytes()[15])];
        let mut locks: Vec<_> = endpoints.into_iter().flat_map(both).collect();
        locks.sort_unstable();
        locks.dedup();
        Self(locks)
    }
}

fn lock_of(tenant: TenantId) -> i32 {
    -1 - (tenant.0.as_u128() % TENANT_LOCKS) as i32
}

/// Those of the tenants whose order lock someone else holds. Not for a transaction, which would keep the others'.
pub async fn with_order_locked(conn: &mut Conn, tenants: &[TenantId]) -> Result<Vec<TenantId>> {
    let sql = "
        SELECT tenant FROM unnest($1::uuid[], $2::integer[]) AS wanted (tenant, lock)
        WHERE NOT pg_try_advisory_xact_lock(x'70757368'::integer, lock)";
    Ok(sqlx::query_scalar(sql).bind(tenants).bind(column(tenants, |id| lock_of(*id))).fetch_all(conn).await?)
}

/// Must come first in any transaction that adds or removes rows of these ordered endpoints.
pub async fn lock_order(conn: &mut Conn, endpoints: &[(TenantId, EndpointId)]) -> Result<()> {
    if !endpoints.is_empty() {
        let OrderLocks(locks) = endpoints.iter().copied().collect();
        sqlx::query(take_locks!("$1")).bind(locks).execute(conn).await?;
    }
    Ok(())
}

/// Must come last in it: gives each key a head.
pub async fn promote(conn: &mut Conn, keys: &[(EndpointId, String)], now: Time) -> Result<()> {
    if !keys.is_empty() {
        let query = sqlx::query("SELECT queue_promote($1, $2, $3)").bind(column(keys, |key| key.0));
        query.bind(column(keys, |key| key.1.as_str())).bind(now).execute(conn).await?;
    }
    Ok(())
}
