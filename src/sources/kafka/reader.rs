//! Reads every partition from its stored offset.
//!
//! A broker forgets a group's offsets after a while, so they count only for a partition that has none stored. They are
//! still committed, for the tools that watch them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use async_trait::async_trait;
use bytes::Bytes;
use rdkafka::{
    Message as _, Offset,
    consumer::{CommitMode, Consumer, StreamConsumer},
};
use serde::{Deserialize, Serialize};

use super::client::{Client, REQUEST_TIMEOUT, bounds, list, offsets, partitions};
use crate::sources::bus::{Batch, Message, Reader, Stored, gather, read_bookmark};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Place {
    topic: String,
    partitions: BTreeMap<i32, Next>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Next {
    offset: i64,
    /// The time of the last record that was read. Another time at its offset shows that the topic was made again.
    after: Option<i64>,
}

pub struct KafkaReader {
    client: Client,
    place: Place,
    /// As the last bookmark has it.
    stored: Option<Place>,
    assigned: BTreeSet<i32>,
    /// Partitions that begin one record early, which has not come yet.
    unchecked: BTreeSet<i32>,
    /// The partitions of the current batch.
    read: BTreeSet<i32>,
    warnings: Vec<String>,
}

impl KafkaReader {
    pub async fn open(client: Client, stored: &Stored) -> Result<Self> {
        let stored = read_bookmark::<Place>(stored)?.filter(|place| place.topic == client.topic);
        let mut reader = Self {
            place: stored.clone().unwrap_or_else(|| Place { topic: client.topic.clone(), partitions: BTreeMap::new() }),
            client,
            stored,
            assigned: BTreeSet::new(),
            unchecked: BTreeSet::new(),
            read: BTreeSet::new(),
            warnings: Vec::new(),
        };
        reader.assign_new_partitions().await?;
        Ok(reader)
    }

    async fn assign_new_partitions(&mut self) -> Result<()> {
        let mut new = self.client.call(partitions).await?;
        new.retain(|partition| !self.assigned.contains(partition));
        if new.is_empty() {
            return Ok(());
        }
        self.adopt_group_offsets(&new).await?;
        let asked = new.clone();
        let bounds = self.client.call(move |consumer, topic| bounds(consumer, topic, &asked)).await?;
        let starts: Vec<_> = new.iter().map(|partition| (*partition, self.start(*partition, &bounds))).collect();
        self.client.call(move |consumer, topic| Ok(consumer.incremental_assign(&list(topic, starts)?)?)).await?;
        self.assigned.extend(new);
        Ok(())
    }

    async fn adopt_group_offsets(&mut self, partitions: &[i32]) -> Result<()> {
        let unknown = partitions.iter().filter(|partition| !self.place.partitions.contains_key(partition));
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
        self.place.partitions.extend(committed.map(|(partition, offset)| (partition, Next { offset, after: None })));
        Ok(())
    }

    /// Fits a partition's place to what the broker has, and gives the offset to fetch from.
    fn start(&mut self, partition: i32, bounds: &BTreeMap<i32, (i64, i64)>) -> Offset {
        let Some(next) = self.place.partitions.get_mut(&partition) else { return Offset::Beginning };
        let (first, end) = bounds.get(&partition).copied().unwrap_or((0, i64::MAX));
        if next.offset > end {
            self.start_over(partition);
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

    fn start_over(&mut self, partition: i32) {
        self.place.partitions.insert(partition, Next::default());
        self.warnings.push(format!("partition {partition} was made again or cut short, and is read from its start"));
    }

    /// Gives the messages, and the partitions that turn out not to be the ones that were read before.
    async fn read_records(&mut self) -> Result<(Vec<Message>, BTreeSet<i32>)> {
        let mut stream = self.client.consumer.stream();
        let (mut messages, mut replaced) = (Vec::new(), BTreeSet::new());
        for record in gather(&mut stream, |record| record.payload_len()).await? {
            let (partition, offset) = (record.partition(), record.offset());
            let time = record.timestamp().to_millis().unwrap_or_default();
            let next = self.place.partitions.entry(partition).or_default();
            if self.unchecked.remove(&partition) && offset == next.offset - 1 {
                if *next.after.get_or_insert(time) != time {
                    replaced.insert(partition);
                }
            } else if !replaced.contains(&partition) {
                *next = Next { offset: offset + 1, after: Some(time) };
                self.read.insert(partition);
                let body = Bytes::copy_from_slice(record.payload().unwrap_or_default());
                messages.push(Message { position: Some(format!("{partition}:{offset}@{time}")), body });
            }
        }
        Ok((messages, replaced))
    }
}

#[async_trait]
impl Reader for KafkaReader {
    async fn read(&mut self) -> Result<Batch> {
        let (messages, replaced) = self.read_records().await?;
        for partition in replaced {
            self.start_over(partition);
            let rewind = move |consumer: &StreamConsumer, topic: &str| {
                Ok(consumer.seek(topic, partition, Offset::Beginning, REQUEST_TIMEOUT)?)
            };
            self.client.call(rewind).await?;
        }
        let mut batch = Batch { messages, bookmark: None, warnings: std::mem::take(&mut self.warnings) };
        if self.stored.as_ref() != Some(&self.place) {
            batch.bookmark = Some(serde_json::to_string(&self.place)?);
            self.stored = Some(self.place.clone());
        }
        Ok(batch)
    }

    async fn acknowledge(&mut self) -> Result<()> {
        let read = std::mem::take(&mut self.read);
        let places = self.place.partitions.iter().filter(|(partition, _)| read.contains(partition));
        let next: Vec<_> = places.map(|(partition, next)| (*partition, Offset::Offset(next.offset))).collect();
        if next.is_empty() {
            return Ok(());
        }
        let commit = move |consumer: &StreamConsumer, topic: &str| {
            consumer.commit(&list(topic, next)?, CommitMode::Sync).context("cannot commit the group's offsets")
        };
        self.client.call(commit).await
    }

    async fn lag(&mut self) -> Result<u64> {
        self.assign_new_partitions().await?;
        let (assigned, places) = (Vec::from_iter(self.assigned.clone()), self.place.partitions.clone());
        let measure = move |consumer: &StreamConsumer, topic: &str| {
            // Unlike the place, this has passed the markers that end transactions.
            let positions = offsets(&consumer.position()?);
            let waiting = bounds(consumer, topic, &assigned)?.into_iter().map(|(partition, (first, end))| {
                let next = positions.get(&partition).max(places.get(&partition).map(|next| &next.offset));
                (end - next.map_or(first, |next| first.max(*next))).max(0).unsigned_abs()
            });
            Ok(waiting.sum())
        };
        self.client.call(measure).await
    }
}
