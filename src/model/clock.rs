//! The time that goes into ids and signatures: the system's, unless the database's shows it to be wrong.
//!
//! Like the system's clock it is one for the whole process, so ids ascend wherever they are made.

use std::time::Instant;

use chrono::{TimeDelta, Utc};
use parking_lot::Mutex;
use uuid::{ContextV7, Timestamp, Uuid};

use super::Time;

/// By how much the times of two nodes may differ, since each has its own reading of the database's clock.
pub const CLOCK_SLACK: TimeDelta = TimeDelta::seconds(2);
/// A reading of the database's clock lags by a round trip, so a system clock that is this close is the more exact.
const TOLERANCE: TimeDelta = TimeDelta::seconds(1);

/// The latest reading, and when it was taken.
static DATABASE: Mutex<Option<(Time, Instant)>> = Mutex::new(None);
static SEQUENCE: Mutex<ContextV7> = Mutex::new(ContextV7::new());

pub fn follow(database_now: Time) {
    *DATABASE.lock() = Some((database_now, Instant::now()));
}

pub fn now() -> Time {
    corrected().unwrap_or_else(Utc::now)
}

/// A UUIDv7 of this time.
pub fn new_id() -> Uuid {
    // The sequence never goes back, so it must not see a time that is yet to be corrected.
    let Some(now) = corrected() else { return Uuid::now_v7() };
    let (seconds, nanos) = (now.timestamp().max(0).unsigned_abs(), now.timestamp_subsec_nanos());
    Uuid::new_v7(Timestamp::from_unix(&*SEQUENCE.lock(), seconds, nanos))
}

/// `None` before the first reading.
fn corrected() -> Option<Time> {
    let (reading, taken) = (*DATABASE.lock())?;
    let (database, system) = (reading + taken.elapsed(), Utc::now());
    Some(if (system - database).abs() <= TOLERANCE { system } else { database })
}
