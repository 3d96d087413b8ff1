//! A place in each partition, and what a record from before that place means.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::model::clock;

/// Producers set the times, so a record may be this much older than one that was written before it.
const DISORDER: TimeDelta = TimeDelta::minutes(10);
/// A repeat of this age is sure to be recognised: it is well within the life of an idempotency key.
const RECOGNISED: TimeDelta = TimeDelta::hours(12);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Place {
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

/// What a record from before the place shows about its partition.
pub enum Earlier {
    MadeAgain,
    /// The record is new, or a repeat that will be recognised.
    CutShort,
    /// It was cut short, and the record was read long ago. None before `since` is new.
    History {
        since: i64,
    },
}

impl Next {
    pub fn pass(&mut self, offset: i64, time: i64) {
        *self = Self { offset: offset + 1, after: Some(time), origin: (offset == 0).then_some(time).or(self.origin) };
    }

    pub fn judge_earlier(&self, offset: i64, time: i64) -> Earlier {
        if offset == 0 && self.origin.map_or(Some(time) > self.after, |origin| origin != time) {
            return Earlier::MadeAgain;
        }
        let Some(after) = self.after else { return Earlier::CutShort };
        let is_recent = after > (clock::now() - RECOGNISED).timestamp_millis();
        let since = if is_recent { after - DISORDER.num_milliseconds() } else { after + 1 };
        if time < since { Earlier::History { since } } else { Earlier::CutShort }
    }
}
