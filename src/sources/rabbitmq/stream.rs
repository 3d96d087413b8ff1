//! A cursor in a RabbitMQ stream. Unlike a queue, a stream keeps what was read, and leaves the offset to its reader.
//!
//! Every subscription begins at the oldest message. That shows whether messages were removed unread. It and the last
//! message that was read show whether the stream is still the same one.

use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::{SecondsFormat, TimeDelta};
use lapin::{message::Delivery, types::AMQPValue};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::model::Time;

/// Both a consumer's argument and a message's header.
pub const OFFSET: &str = "x-stream-offset";

#[derive(Clone, Serialize, Deserialize)]
pub struct Cursor {
    pub queue: String,
    /// The offset of the oldest message when the reader connected, and a digest of that message.
    oldest: (i64, String),
    next: i64,
    /// A digest of the message before `next`.
    last: Option<String>,
    /// Stands for `next` until a message is read, if reading began at a time.
    since: Option<Time>,
}

/// Where a subscription begins.
pub enum Start {
    Oldest,
    /// At the last message that was read, which is compared and not taken.
    LastRead(i64),
    Time(Time),
}

impl From<Start> for AMQPValue {
    fn from(start: Start) -> Self {
        match start {
            Start::Oldest => Self::LongString("first".into()),
            Start::LastRead(offset) => Self::LongLongInt(offset),
            Start::Time(time) => Self::Timestamp(time.timestamp().unsigned_abs()),
        }
    }
}

pub fn offset_of(delivery: &Delivery) -> Option<i64> {
    let header = delivery.properties.headers().as_ref()?.inner().get(OFFSET)?;
    header.as_long_long_int().filter(|offset| *offset >= 0)
}

fn digest(delivery: &Delivery) -> String {
    let id = delivery.properties.message_id().as_ref().map_or("", |id| id.as_str());
    let time = delivery.properties.timestamp().unwrap_or_default().to_be_bytes();
    STANDARD.encode(&Sha256::new_with_prefix(time).chain_update(id).chain_update(&delivery.data).finalize()[..9])
}

pub fn recreated_warning(queue: &str) -> String {
    format!("the stream {queue} was made again, and is read from its start")
}

impl Cursor {
    /// At the first message of a subscription. `None` from a broker that is older than streams.
    pub fn at_oldest(queue: &str, delivery: &Delivery) -> Option<Self> {
        let offset = offset_of(delivery)?;
        let oldest = (offset, digest(delivery));
        Some(Self { queue: queue.to_owned(), oldest, next: offset, last: None, since: None })
    }

    /// Moves on to where the last reader ended. Returns where to subscribe for that, and a warning.
    pub fn resume(&mut self, stored: Option<&Self>, released_until: Option<Time>) -> (Start, Option<String>) {
        let (queue, oldest) = (&self.queue, self.oldest.0);
        let Some(stored) = stored else {
            // The second covers what arrived while release 0.1.0 stored its last batch.
            self.since = released_until.map(|at| at - TimeDelta::seconds(1));
            let Some(since) = self.since else { return (Start::Oldest, None) };
            let warning = format!(
                "release 0.1.0 stored no offset, so the stream {queue} is read from {}; \
                 older messages that it had not read are skipped",
                since.to_rfc3339_opts(SecondsFormat::Secs, true)
            );
            return (Start::Time(since), Some(warning));
        };
        if self.oldest != stored.oldest && oldest <= stored.oldest.0 {
            (Start::Oldest, Some(recreated_warning(queue)))
        } else if let Some(since) = stored.since {
            self.since = Some(since);
            (Start::Time(since), None)
        } else if oldest < stored.next {
            (self.next, self.last) = (stored.next, stored.last.clone());
            (Start::LastRead(stored.next - 1), None)
        } else {
            let removed =
                || format!("offsets {} to {} of {queue} were removed before they were read", stored.next, oldest - 1);
            (Start::Oldest, (oldest > stored.next).then(removed))
        }
    }

    pub fn is_last_read(&self, delivery: &Delivery) -> bool {
        offset_of(delivery) == Some(self.next - 1) && self.last.as_ref().is_none_or(|last| *last == digest(delivery))
    }

    /// Whether a stream of so many messages ends before the cursor. A broker that has not counted yet says 0.
    pub fn is_beyond(&self, messages: u32) -> bool {
        messages > 0 && i64::from(messages) < self.next - self.oldest.0
    }

    /// Moves past a batch's last message.
    pub fn advance(&mut self, delivery: &Delivery) {
        if let Some(offset) = offset_of(delivery) {
            (self.next, self.last, self.since) = (offset.saturating_add(1), Some(digest(delivery)), None);
        }
    }

    /// The digest tells a message from one at its offset in a stream that was recreated.
    pub fn position(&self, offset: i64) -> String {
        format!("{offset}@{}", self.oldest.1)
    }

    /// An estimate: the broker counts a stream's messages every few seconds, and may since have removed the oldest.
    pub fn lag(&self, messages: u32) -> u64 {
        (i64::from(messages) - (self.next - self.oldest.0)).max(0).unsigned_abs()
    }
}
