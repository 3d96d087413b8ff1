//! A cursor in each partition, and what a record from before that cursor means.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::model::clock;

/// Producers set the times, so a record may be this much older than one that was written before it.
const MAX_TIME_SKEW: TimeDelta = TimeDelta::minutes(10);
/// A repeat of this age is sure to be recognised: it is well within the life of an idempotency key.
const DEDUPE_PERIOD: TimeDelta = TimeDelta::hours(12);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    pub topic: String,
    pub partitions: BTreeMap<i32, Next>,
}

/// Times are in Unix milliseconds.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Next {
    pub offset: i64,
    /// The time of the last record that was read. Another time at its offset shows that the record is gone.
    pub after: Option<i64>,
    /// The time of the record at offset 0, if that was read.
    pub origin: Option<i64>,
}

/// What a record from before the cursor shows about its partition.
pub enum Earlier {
    Recreated,
    /// The record is new, or a repeat that will be recognised.
    Truncated,
    /// It was truncated, and the record was read long ago. None before `since` is new.
    History {
        since: i64,
    },
}

impl Next {
    pub fn advance(&mut self, offset: i64, time: i64) {
        *self = Self { offset: offset + 1, after: Some(time), origin: (offset == 0).then_some(time).or(self.origin) };
    }

    pub fn classify_earlier(&self, offset: i64, time: i64) -> Earlier {
        if offset == 0 && self.origin.map_or(Some(time) > self.after, |origin| origin != time) {
            return Earlier::Recreated;
        }
        let Some(after) = self.after else { return Earlier::Truncated };
        let is_recent = after > (clock::now() - DEDUPE_PERIOD).timestamp_millis();
        let since = if is_recent { after - MAX_TIME_SKEW.num_milliseconds() } else { after + 1 };
        if time < since { Earlier::History { since } } else { Earlier::Truncated }
    }
}
