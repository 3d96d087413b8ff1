//! A place in a RabbitMQ stream. Unlike a queue, a stream keeps what was read, and leaves the offset to its reader.
//!
//! Every subscription begins at the oldest message. That shows whether the stream is still the same one, and
//! whether messages were removed unread.

use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::TimeDelta;
use lapin::{message::Delivery, types::AMQPValue};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::model::Time;

/// Both a consumer's argument and a message's header.
pub const OFFSET: &str = "x-stream-offset";

#[derive(Clone, Serialize, Deserialize)]
pub struct Place {
    pub queue: String,
    /// The offset of the oldest message when the reader connected, and a digest of that message.
    oldest: (i64, String),
    next: i64,
}

/// Where a subscription begins.
pub enum Start {
    Oldest,
    Offset(i64),
    Time(Time),
}

impl From<Start> for AMQPValue {
    fn from(start: Start) -> Self {
        match start {
            Start::Oldest => Self::LongString("first".into()),
            Start::Offset(offset) => Self::LongLongInt(offset),
            Start::Time(time) => Self::Timestamp(time.timestamp().unsigned_abs()),
        }
    }
}

pub fn offset_of(delivery: &Delivery) -> Option<i64> {
    let header = delivery.properties.headers().as_ref()?.inner().get(OFFSET)?;
    header.as_long_long_int().filter(|offset| *offset >= 0)
}

impl Place {
    /// At the first message of a subscription. `None` from a broker that is older than streams.
    pub fn at_oldest(queue: &str, delivery: &Delivery) -> Option<Self> {
        let offset = offset_of(delivery)?;
        let id = delivery.properties.message_id().as_ref().map_or("", |id| id.as_str());
        let time = delivery.properties.timestamp().unwrap_or_default().to_be_bytes();
        let digest = Sha256::new_with_prefix(time).chain_update(id).chain_update(&delivery.data).finalize();
        Some(Self { queue: queue.to_owned(), oldest: (offset, STANDARD.encode(&digest[..9])), next: offset })
    }

    /// Moves on to where the last reader ended. Gives where to subscribe for that, and a warning.
    pub fn resume(&mut self, stored: Option<&Self>, last_message_at: Option<Time>) -> (Start, Option<String>) {
        let Some(stored) = stored else {
            // Release 0.1.0 stored no offset. The second covers what arrived while it stored its last batch.
            return (last_message_at.map_or(Start::Oldest, |at| Start::Time(at - TimeDelta::seconds(1))), None);
        };
        let (queue, oldest) = (&self.queue, self.oldest.0);
        if self.oldest != stored.oldest && oldest <= stored.oldest.0 {
            (Start::Oldest, Some(format!("the stream {queue} was made again, and is read from its start")))
        } else if oldest < stored.next {
            self.next = stored.next;
            (Start::Offset(stored.next), None)
        } else {
            let removed =
                || format!("offsets {} to {} of {queue} were removed before they were read", stored.next, oldest - 1);
            (Start::Oldest, (oldest > stored.next).then(removed))
        }
    }

    /// Gives the message's position. The digest tells it from one at its offset in a stream that was made again.
    pub fn pass(&mut self, offset: i64) -> String {
        self.next = offset.saturating_add(1);
        format!("{offset}@{}", self.oldest.1)
    }

    /// An estimate: the broker counts a stream's messages every few seconds, and may since have removed the oldest.
    pub fn lag(&self, messages: u32) -> u64 {
        (i64::from(messages) - (self.next - self.oldest.0)).max(0).unsigned_abs()
    }
}
