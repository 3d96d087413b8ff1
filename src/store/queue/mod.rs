//! The queue of pending deliveries, in the order of a row's life.
//!
//! Statements that change many rows find each by a lateral index look-up, and then go to it by
//! `ctid`. A plain join, planned while the queue was empty, would read all of it for every batch.
//! Nor is `event_id = ANY (…)` enough: planned then, it is a filter on all rows of the endpoint.
//! Each subquery has a column, since Citus cannot pass on a result that has none. An insert that also reads a table is
//! given its time, since Citus garbles one that calls `now()`, even as a default.

mod busy_locks;
mod claim;
pub mod complete;
mod end;
mod followers;
mod insert;
mod order;
pub mod pull;
mod scan;
mod sweep;

use sqlx::{AssertSqlSafe, SqlSafeStr, SqlStr};

pub use self::busy_locks::BusyOrderLocks;
pub use self::claim::{Claim, Claimed, EndpointClaim, Lease, Release, claim, release, renew};
pub use self::complete::{LockedRow, Record, complete, lock_rows, record_late};
pub use self::end::{Ended, Ending, end_pending};
pub use self::followers::{FollowersClaim, claim_followers, count_followers};
pub use self::insert::{
    Batch, EventRow, InsertConflict, NewDelivery, Placement, are_stored, flush_log, insert, insert_finished, probe,
};
pub use self::order::{lock_order, position, promote};
pub use self::scan::{Scan, WHOLE_TABLE, queued_by_index};
pub use self::sweep::{Waiting, last_lease_end, waiting};
use super::Conn;

/// One field of each row, as an array parameter for `unnest`.
pub fn column<'a, Row, T>(rows: &'a [Row], field: impl FnMut(&'a Row) -> T) -> Vec<T> {
    rows.iter().map(field).collect()
}

/// On `queue`: due before that time, and not being sent. A manual retry has the epoch as its due time.
pub fn overdue(before: &'static str) -> String {
    format!("due_at > 'epoch' AND due_at < {before} AND (lease_until IS NULL OR lease_until < now())")
}

/// Citus runs a statement that inserts in a CTE in parts, and refuses to carry a `ctid` from one to the next.
fn by_key_on_citus(conn: &Conn, sql: &'static str, replacements: &[(&str, &str)]) -> SqlStr {
    if !conn.goes_through_citus() {
        return sql.into_sql_str();
    }
    AssertSqlSafe(replacements.iter().fold(sql.to_owned(), |sql, (ctid, key)| sql.replace(ctid, key))).into_sql_str()
}
