//! A cursor in each partition, and what a record from before that cursor means.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::model::clock;

/// Producers set the times, so a record may be this much older than one that was written before it.
const MAX_TIME_SKEW: TimeDelta = TimeDelta::minutes(10);
/// A repeat of this age is sure to be recognised: it is well within the life of an idempotency key.
const DEDUPE_PERIOD: TimeDelta = TimeDelta::hours(12);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    pub topic: String,
    /// The topic's, if its broker gives one.
    pub id: Option<Uuid>,
    /// Whether the source has read another topic of this name.
    #[serde(default)]
    is_recreated: bool,
    pub partitions: BTreeMap<i32, Next>,
}

impl Cursor {
    pub fn new(topic: String) -> Self {
        Self { topic, id: None, is_recreated: false, partitions: BTreeMap::new() }
    }

    /// Takes the id that the topic has. If it had another, forgets the offsets and returns `true`.
    pub fn identify(&mut self, id: Option<Uuid>) -> bool {
        let has_changed = std::mem::replace(&mut self.id, id).zip(id).is_some_and(|(old, new)| old != new);
        if has_changed {
            self.is_recreated = true;
            self.partitions.clear();
        }
        has_changed
    }

    /// A record's identity. The first topic's has no id in it, so that it matches the keys that are already stored.
    pub fn position(&self, partition: i32, offset: i64, time: i64) -> String {
        match self.id.filter(|_| self.is_recreated) {
            Some(id) => format!("{id}/{partition}:{offset}@{time}"),
            None => format!("{partition}:{offset}@{time}"),
        }
    }
}

/// Times are in Unix milliseconds.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Next {
    pub offset: i64,
    /// The time of the last record that was read. Another time at its offset shows that the record is gone.
    pub after: Option<i64>,
    /// The time of the record at offset 0, if that was read.
    pub origin: Option<i64>,
    /// The offsets from `offset` up to this one hold nothing to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub empty_until: Option<i64>,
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
        let origin = (offset == 0).then_some(time).or(self.origin);
        *self = Self { offset: offset + 1, after: Some(time), origin, empty_until: None };
    }

    /// The first offset that may hold a record which was not read.
    pub fn unread(&self) -> i64 {
        self.offset.max(self.empty_until.unwrap_or_default())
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
