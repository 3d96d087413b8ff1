//! Pulls from a consumer.
//!
//! JetStream hands out new messages before those that a dead reader left unacknowledged. To keep the order, a new
//! reader first fetches those from the stream itself. Their redelivery is then behind the cursor, and is acknowledged.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, anyhow, ensure};
use async_nats::jetstream::consumer::{PullConsumer, pull};
use async_nats::{Subject, connection::State};
use async_trait::async_trait;
use bytes::Bytes;

use super::{ACK_WAIT, connection::Connection, cursor::Cursor};
use crate::services::publish::BusMessage;
use crate::sources::bus::{BATCH_BYTES, BATCH_MESSAGES, Batch, Reader, Stored, gather};

/// Each takes a round trip.
const UNACKED_PER_BATCH: usize = 100;

/// A message with its stream sequence, and its time in Unix nanoseconds.
type Entry = (u64, i128, Bytes);

pub struct NatsReader {
    connection: Connection,
    consumer: PullConsumer,
    /// Started once an earlier reader's unacknowledged messages are stored.
    messages: Option<pull::Stream>,
    unacked: RangeInclusive<u64>,
    /// The consumer's count of deliveries. If it jumps, some were missed.
    deliveries: u64,
    replies: Vec<Subject>,
    cursor: Cursor,
    /// As it is stored.
    bookmark: Option<String>,
    idle: bool,
    /// How many messages followed the last one that was read, as the server said with it.
    following: Option<u64>,
}

impl NatsReader {
    pub async fn open(connection: Connection, consumer: PullConsumer, stored: &Stored) -> Result<Self> {
        let info = consumer.cached_info();
        let cursor = Cursor::of(info, stored)?;
        Ok(Self {
            unacked: cursor.unacked(&connection, info).await?,
            deliveries: info.delivered.consumer_sequence,
            connection,
            consumer,
            messages: None,
            replies: Vec::new(),
            cursor,
            bookmark: stored.bookmark.clone(),
            idle: false,
            following: None,
        })
    }

    async fn read_unacked(&mut self) -> Result<Vec<Entry>> {
        let filter = &self.consumer.cached_info().config.filter_subject;
        let (mut entries, mut bytes) = (Vec::new(), 0);
        while !self.unacked.is_empty() && entries.len() < UNACKED_PER_BATCH && bytes < BATCH_BYTES {
            let (first, last) = self.unacked.clone().into_inner();
            let found = self.connection.fetch(filter, first).await?.filter(|found| found.sequence <= last);
            self.unacked = found.as_ref().map_or(last, |found| found.sequence) + 1..=last;
            if let Some(found) = found {
                bytes += found.payload.len();
                entries.push((found.sequence, found.time.unix_timestamp_nanos(), found.payload));
            }
        }
        Ok(entries)
    }

    async fn read_new(&mut self) -> Result<Vec<Entry>> {
        let subscription = match &mut self.messages {
            Some(subscription) => subscription,
            unstarted => unstarted.insert(pull(&self.connection, &self.consumer).await?),
        };
        let mut entries = Vec::new();
        for delivered in gather(subscription, |message| message.payload.len()).await? {
            let info = delivered.info().map_err(|error| anyhow!(error))?;
            self.deliveries += 1;
            ensure!(
                info.consumer_sequence == self.deliveries,
                "some messages did not arrive, or went to another reader"
            );
            self.following = Some(info.pending);
            entries.push((info.stream_sequence, info.published.unix_timestamp_nanos(), delivered.payload.clone()));
            self.replies.extend(delivered.message.reply);
        }
        Ok(entries)
    }
}

/// Within the consumer's limits on a request, which hold the server's. A limit of 0 is none.
async fn pull(connection: &Connection, consumer: &PullConsumer) -> Result<pull::Stream> {
    let limits = &consumer.cached_info().config;
    let within = |limit: i64, wanted: usize| {
        usize::try_from(limit).ok().filter(|limit| *limit > 0).unwrap_or(wanted).min(wanted)
    };
    // The server sends nothing while the next message is larger than the request allows.
    let max_bytes = (2 * BATCH_BYTES).max(4 * connection.client.server_info().max_payload);
    let pulling = consumer
        .stream()
        .max_messages_per_batch(within(limits.max_batch, 2 * BATCH_MESSAGES))
        .max_bytes_per_batch(within(limits.max_bytes, max_bytes))
        .expires(if limits.max_expires.is_zero() { ACK_WAIT } else { limits.max_expires.min(ACK_WAIT) });
    Ok(pulling.messages().await?)
}

#[async_trait]
impl Reader for NatsReader {
    async fn read(&mut self) -> Result<Batch> {
        ensure!(self.connection.client.connection_state() == State::Connected, "the connection was lost");
        let refusals = self.connection.refusals.clone();
        let reading = async { if self.unacked.is_empty() { self.read_new().await } else { self.read_unacked().await } };
        let entries = refusals.watch(reading).await?;
        self.idle = entries.is_empty();

        let mut batch = Batch::default();
        for (sequence, published, body) in entries {
            if self.cursor.advance(sequence, published) {
                batch.messages.push(BusMessage { position: Some(format!("{sequence}@{published}")), body });
            }
        }
        self.following = self.following.filter(|_| batch.suggests_backlog());
        let bookmark = Some(serde_json::to_string(&self.cursor)?);
        // Also for a batch of repeats alone, which is progress.
        if !self.idle || bookmark != self.bookmark {
            (self.bookmark, batch.bookmark) = (bookmark.clone(), bookmark);
        }
        Ok(batch)
    }

    async fn acknowledge(&mut self) -> Result<()> {
        if self.replies.is_empty() {
            return Ok(());
        }
        for reply in self.replies.drain(..) {
            self.connection.client.publish(reply, Bytes::new()).await?;
        }
        Ok(self.connection.client.flush().await?)
    }

    async fn lag(&mut self) -> Result<u64> {
        // In a backlog, asking can make NATS 2.9 count a filtered stream again for each message that it then sends.
        if let Some(following) = self.following {
            return Ok(following);
        }
        let asking = async { self.consumer.get_info().await.context("cannot read the consumer's state") };
        let info = self.connection.refusals.clone().watch(asking).await?;
        // What an idle reader has not acknowledged came from an earlier reader, and is stored.
        Ok(info.num_pending + if self.idle { 0 } else { info.num_ack_pending as u64 })
    }
}
