//! A cursor in a JetStream stream, and where a new reader must begin.

use std::ops::RangeInclusive;

use anyhow::Result;
use async_nats::jetstream::consumer::{DeliverPolicy, Info};
use serde::{Deserialize, Serialize};

use super::connection::Connection;
use crate::sources::bus::{Stored, read_bookmark};

/// It holds for any consumer of its stream and filter, so one that is recreated repeats nothing.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    stream: String,
    filter: String,
    /// Of the last message that was stored.
    sequence: u64,
    /// In Unix nanoseconds. It tells a stored message from one with its sequence in a stream that was recreated.
    published: i128,
}

impl Cursor {
    pub fn of(consumer: &Info, stored: &Stored) -> Result<Self> {
        let (stream, filter) = (consumer.stream_name.clone(), consumer.config.filter_subject.clone());
        let start = Self { stream, filter, sequence: 0, published: 0 };
        // Release 0.1.0 stored the time at which the consumer was made, and the sequence.
        let released_form = stored.bookmark.as_deref().and_then(|bookmark| {
            let (created, sequence) = bookmark.split_once('/')?;
            created.parse::<i128>().ok().zip(sequence.parse().ok())
        });
        Ok(match released_form {
            Some((created, sequence)) if created == consumer.created.unix_timestamp_nanos() => {
                let stored_at = stored.last_message_at.and_then(|at| at.timestamp_nanos_opt()).unwrap_or_default();
                Self { sequence, published: stored_at.into(), ..start }
            }
            Some(_) => start,
            None => read_bookmark::<Self>(stored)?
                .filter(|cursor| cursor.stream == start.stream && cursor.filter == start.filter)
                .unwrap_or(start),
        })
    }

    /// Returns whether the message is new. Messages must come in the stream's order, but for repeats.
    pub fn advance(&mut self, sequence: u64, published: i128) -> bool {
        let is_new = sequence > self.sequence || published > self.published;
        if is_new {
            (self.sequence, self.published) = (sequence, published.max(self.published));
        }
        is_new
    }

    /// The stream sequences that went to an earlier reader, and may not be stored.
    pub async fn unacked(&self, connection: &Connection, consumer: &Info) -> Result<RangeInclusive<u64>> {
        let last = consumer.delivered.stream_sequence;
        if consumer.num_ack_pending == 0 {
            return Ok(last + 1..=last);
        }
        let mut first = consumer.ack_floor.stream_sequence + 1;
        if consumer.ack_floor.consumer_sequence == 0 {
            first = first.max(first_delivered(connection, consumer).await?);
        }
        if (first..=last).contains(&self.sequence)
            && let Some(found) = connection.fetch(&self.filter, self.sequence).await?
            && found.time.unix_timestamp_nanos() <= self.published
        {
            first = self.sequence + 1;
        }
        Ok(first..=last)
    }
}

/// Where the consumer began. Until its first acknowledgement, the server's floor is 0 whatever its policy.
async fn first_delivered(connection: &Connection, consumer: &Info) -> Result<u64> {
    let created = consumer.created.unix_timestamp_nanos();
    match consumer.config.deliver_policy {
        DeliverPolicy::All | DeliverPolicy::LastPerSubject => Ok(1),
        DeliverPolicy::ByStartSequence { start_sequence } => Ok(start_sequence),
        DeliverPolicy::ByStartTime { start_time } => {
            Ok(last_before(connection, consumer, start_time.unix_timestamp_nanos()).await? + 1)
        }
        DeliverPolicy::New => Ok(last_before(connection, consumer, created).await? + 1),
        DeliverPolicy::Last => last_before(connection, consumer, created).await,
    }
}

/// The sequence of the last message for the consumer that was published before `time`, or 0. By bisection.
async fn last_before(connection: &Connection, consumer: &Info, time: i128) -> Result<u64> {
    let (mut low, mut high) = (0, consumer.delivered.stream_sequence);
    while low < high {
        let middle = low + (high - low).div_ceil(2);
        match connection.fetch(&consumer.config.filter_subject, middle).await? {
            Some(found) if found.time.unix_timestamp_nanos() < time => low = found.sequence.max(middle),
            _ => high = middle - 1,
        }
    }
    Ok(low)
}
