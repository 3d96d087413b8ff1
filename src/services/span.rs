//! Turns a span of time into a range of event ids.

use chrono::TimeDelta;

use crate::model::{Error, EventId, Result, Time};
use crate::store::history::EventRange;

/// The events accepted from `since` until just before `until`. Ids tell time to the millisecond,
/// so one that either bound cuts through counts as inside.
pub fn accepted_between(since: Option<Time>, until: Option<Time>) -> Result<EventRange> {
    if since.zip(until).is_some_and(|(since, until)| until < since) {
        return Err(Error::invalid("until: is earlier than since"));
    }
    let round_up = |time: Time| time.checked_add_signed(TimeDelta::nanoseconds(999_999)).unwrap_or(time);
    Ok(EventRange {
        first: since.map_or(EventRange::ALL.first, EventId::first_at),
        end: until.map(round_up).map_or(EventRange::ALL.end, EventId::first_at),
    })
}
