//! Reads every partition from its stored offset.
//!
//! A broker forgets a group's offsets after a while, so they count only for a partition that has none stored. They are
//! still committed, for the tools that watch them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use async_trait::async_trait;
use bytes::Bytes;
use rdkafka::consumer::{CommitMode, Consumer, StreamConsumer};
use rdkafka::{Message as _, Offset};

use super::client::{Client, REQUEST_TIMEOUT, bounds, first_since, list, offsets, partitions};
use super::cursor::{Cursor, Earlier, Next};
use crate::services::publish::BusMessage;
use crate::sources::bus::{Batch, Reader, Stored, gather, read_bookmark};

/// Where a partition that no longer has the last record that was read is read next.
enum Seek {
    /// Its first record tells whether it was recreated or truncated.
    Beginning,
    Time(i64),
}

pub struct KafkaReader {
    client: Client,
    cursor: Cursor,
    /// As the last bookmark has it.
    stored: Option<Cursor>,
    assigned: BTreeSet<i32>,
    /// Partitions that begin one record early, which has not come yet.
    unchecked: BTreeSet<i32>,
    /// The partitions of the current batch.
    read: BTreeSet<i32>,
    warnings: Vec<String>,
}

impl KafkaReader {
    pub async fn open(client: Client, stored: &Stored) -> Result<Self> {
        let is_upgraded = stored.bookmark.is_none() && stored.last_message_at.is_some();
        let stored = read_bookmark::<Cursor>(stored)?.filter(|cursor| cursor.topic == client.topic);
        let mut reader = Self {
            cursor: stored
                .clone()
                .unwrap_or_else(|| Cursor { topic: client.topic.clone(), partitions: BTreeMap::new() }),
            client,
            stored,
            assigned: BTreeSet::new(),
            unchecked: BTreeSet::new(),
            read: BTreeSet::new(),
            warnings: Vec::new(),
        };
        reader.assign_new_partitions(is_upgraded).await?;
        Ok(reader)
    }

    /// `is_upgraded` if the source has read before, with the group's offsets as its only position.
    async fn assign_new_partitions(&mut self, is_upgraded: bool) -> Result<()> {
        let mut new = self.client.call(partitions).await?;
        new.retain(|partition| !self.assigned.contains(partition));
        if new.is_empty() {
            return Ok(());
        }
        self.adopt_group_offsets(&new).await?;
        let asked = new.clone();
        let bounds = self.client.call(move |consumer, topic| bounds(consumer, topic, &asked)).await?;
        for (partition, (first, end)) in &bounds {
            if is_upgraded && first < end && !self.cursor.partitions.contains_key(partition) {
                self.warnings.push(format!(
                    "the group has no offset for partition {partition}, so it is read from its start; \
                     records that were read before may be sent again"
                ));
            }
        }
        let starts: Vec<_> = new.iter().map(|partition| (*partition, self.start(*partition, &bounds))).collect();
        self.client.call(move |consumer, topic| Ok(consumer.incremental_assign(&list(topic, starts)?)?)).await?;
        self.assigned.extend(new);
        Ok(())
    }

    async fn adopt_group_offsets(&mut self, partitions: &[i32]) -> Result<()> {
        let unknown = partitions.iter().filter(|partition| !self.cursor.partitions.contains_key(partition));
        let unknown: Vec<_> = unknown.map(|partition| (*partition, Offset::Stored)).collect();
        if unknown.is_empty() {
            return Ok(());
        }
        let ask = move |consumer: &StreamConsumer, topic: &str| {
            let committed = consumer.committed_offsets(list(topic, unknown)?, REQUEST_TIMEOUT);
            let committed = committed.context("cannot read the group's offsets")?;
            // Or a partition with an error would pass for one with no offset, and be read from its start.
            committed.elements().iter().try_for_each(|entry| entry.error()).context("cannot read a group's offset")?;
            Ok(offsets(&committed))
        };
        let committed = self.client.call(ask).await?.into_iter();
        self.cursor
            .partitions
            .extend(committed.map(|(partition, offset)| (partition, Next { offset, ..Next::default() })));
        Ok(())
    }

    /// Fits a partition's cursor to what the broker has, and returns the offset to fetch from.
    fn start(&mut self, partition: i32, bounds: &BTreeMap<i32, (i64, i64)>) -> Offset {
        let Some(next) = self.cursor.partitions.get_mut(&partition) else { return Offset::Beginning };
        let (first, end) = bounds.get(&partition).copied().unwrap_or((0, i64::MAX));
        if next.offset > end {
            return Offset::Beginning;
        }
        if next.offset < first {
            let removed = format!("offsets {} to {} of partition {partition}", next.offset, first - 1);
            self.warnings.push(format!("{removed} were removed before they were read"));
            next.offset = first;
        }
        if next.offset == first {
            return Offset::Offset(first);
        }
        self.unchecked.insert(partition);
        Offset::Offset(next.offset - 1)
    }

    async fn seek(&mut self, partition: i32, seek: Seek) -> Result<()> {
        let offset = match seek {
            Seek::Beginning => Offset::Beginning,
            Seek::Time(since) => self.go_back(partition, since).await?,
        };
        self.client.call(move |consumer, topic| Ok(consumer.seek(topic, partition, offset, REQUEST_TIMEOUT)?)).await
    }

    /// Moves a partition's cursor back to the first record since that time, and returns the offset to fetch from.
    async fn go_back(&mut self, partition: i32, since: i64) -> Result<Offset> {
        // The end first, so that a record which comes between the two responses is after it.
        let ask = move |consumer: &StreamConsumer, topic: &str| {
            Ok((bounds(consumer, topic, &[partition])?, first_since(consumer, topic, partition, since)?))
        };
        let (bounds, found) = self.client.call(ask).await?;
        let (_, end) = *bounds.get(&partition).context("the broker does not say where a partition ends")?;
        let next = self.cursor.partitions.entry(partition).or_default();
        (next.offset, next.after) = (found.unwrap_or(end).min(end).min(next.offset), None);
        self.warnings.push(truncated_warning(partition, next.offset));
        Ok(self.start(partition, &bounds))
    }

    /// Returns the messages, and the partitions that must be read from elsewhere.
    async fn read_records(&mut self) -> Result<(Vec<BusMessage>, BTreeMap<i32, Seek>)> {
        let mut stream = self.client.consumer.stream();
        let (mut messages, mut seeks) = (Vec::new(), BTreeMap::new());
        for record in gather(&mut stream, |record| record.payload_len()).await? {
            let (partition, offset) = (record.partition(), record.offset());
            if seeks.contains_key(&partition) {
                continue;
            }
            let time = record.timestamp().to_millis().unwrap_or_default();
            let next = self.cursor.partitions.entry(partition).or_default();
            if self.unchecked.remove(&partition) && offset == next.offset - 1 {
                if *next.after.get_or_insert(time) != time {
                    seeks.insert(partition, Seek::Beginning);
                }
                continue;
            }
            // Also unasked: librdkafka goes back by itself when the broker no longer has its offset.
            if offset < next.offset {
                self.warnings.push(match next.classify_earlier(offset, time) {
                    Earlier::Recreated => format!("partition {partition} was made again, and is read from its start"),
                    Earlier::Truncated => truncated_warning(partition, offset),
                    Earlier::History { since } => {
                        seeks.insert(partition, Seek::Time(since));
                        continue;
                    }
                });
            }
            next.advance(offset, time);
            self.read.insert(partition);
            let body = Bytes::copy_from_slice(record.payload().unwrap_or_default());
            messages.push(BusMessage { position: Some(format!("{partition}:{offset}@{time}")), body });
        }
        Ok((messages, seeks))
    }
}

fn truncated_warning(partition: i32, offset: i64) -> String {
    format!("partition {partition} was cut short, and is read from offset {offset}")
}

#[async_trait]
impl Reader for KafkaReader {
    async fn read(&mut self) -> Result<Batch> {
        let (messages, seeks) = self.read_records().await?;
        for (partition, seek) in seeks {
            self.seek(partition, seek).await?;
        }
        let mut batch = Batch { messages, bookmark: None, warnings: std::mem::take(&mut self.warnings) };
        if self.stored.as_ref() != Some(&self.cursor) {
            batch.bookmark = Some(serde_json::to_string(&self.cursor)?);
            self.stored = Some(self.cursor.clone());
        }
        Ok(batch)
    }

    async fn acknowledge(&mut self) -> Result<()> {
        let read = std::mem::take(&mut self.read);
        let cursors = self.cursor.partitions.iter().filter(|(partition, _)| read.contains(partition));
        let next: Vec<_> = cursors.map(|(partition, next)| (*partition, Offset::Offset(next.offset))).collect();
        if next.is_empty() {
            return Ok(());
        }
        let commit = move |consumer: &StreamConsumer, topic: &str| {
            consumer.commit(&list(topic, next)?, CommitMode::Sync).context("cannot commit the group's offsets")
        };
        self.client.call(commit).await
    }

    async fn lag(&mut self) -> Result<u64> {
        self.assign_new_partitions(false).await?;
        let (assigned, cursors) = (Vec::from_iter(self.assigned.clone()), self.cursor.partitions.clone());
        let measure = move |consumer: &StreamConsumer, topic: &str| {
            // Unlike the cursor, this has passed the markers that end transactions.
            let positions = offsets(&consumer.position()?);
            let waiting = bounds(consumer, topic, &assigned)?.into_iter().map(|(partition, (first, end))| {
                let next = positions.get(&partition).max(cursors.get(&partition).map(|next| &next.offset));
                (end - next.map_or(first, |next| first.max(*next))).max(0).unsigned_abs()
            });
            Ok(waiting.sum())
        };
        self.client.call(measure).await
    }
}
