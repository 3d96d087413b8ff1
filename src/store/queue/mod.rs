//! The queue of pending deliveries, in the order of a row's life.
//!
//! Statements that change many rows find each by a lateral index look-up, and then go to it by
//! `ctid`. A plain join, planned while the queue was empty, would read all of it for every batch.

mod busy_locks;
mod claim;
mod end;
mod insert;
mod order;
mod settle;
mod sweep;

pub use busy_locks::BusyOrderLocks;
pub use claim::{Claim, Claimed, Lease, Release, Want, claim, release, renew};
pub use end::{Ended, Ending, end_pending};
pub use insert::{Batch, EventRow, NewDelivery, Obstacle, Placement, are_stored, insert, insert_finished, probe};
pub use order::{lock_order, promote};
pub use settle::{Record, Standing, lock_standings, record_late, settle};
pub use sweep::{last_lease_end, waiting};

/// One field of each row, as an array parameter for `unnest`.
pub fn column<'a, Row, T>(rows: &'a [Row], field: impl FnMut(&'a Row) -> T) -> Vec<T> {
    rows.iter().map(field).collect()
}
