//! Reads every partition from its stored offset.
//!
//! A broker forgets a group's offsets after a while, so they count only at the first connection. They are still
//! committed, for the tools that watch them.
//!
//! Only [`KafkaReader::start`] moves a cursor past records that were not read. Where librdkafka loses its place, the
//! reader fails, and the next one starts from what is stored.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use async_trait::async_trait;
use rdkafka::Offset;

use super::client::{Client, Partitions, Topic};
use super::cursor::{Cursor, Earlier, Next};
use super::fetch::{self, Fetched, Record};
use super::transactions::OpenTransactions;
use crate::services::publish::BusMessage;
use crate::sources::bus::{Batch, Reader, Stored, new_bookmark, read_bookmark};

/// Where a partition that no longer has the last record that was read is read next.
enum Seek {
    /// Its first record tells whether it was recreated or truncated.
    Beginning,
    Time(i64),
    /// Its offset holds no record. Compaction leaves that, and so does a truncation with a transaction's marker in its
    /// place. Then there are records before the cursor of this time or a later one.
    TimeIfEarlier(i64),
}

pub struct KafkaReader {
    client: Client,
    cursor: Cursor,
    /// As the last bookmark has it.
    stored: Option<Cursor>,
    assigned: BTreeSet<i32>,
    leaderless: Vec<i32>,
    /// Partitions that begin one record early, which has not come yet.
    unchecked: BTreeSet<i32>,
    /// The partitions whose cursors the current batch has moved.
    moved: BTreeSet<i32>,
    /// The offsets to commit for each batch that is not yet acknowledged, oldest first.
    uncommitted: VecDeque<Vec<(i32, Offset)>>,
    /// Those that must be read from elsewhere after the current batch.
    seeks: BTreeMap<i32, Seek>,
    /// Waits until the records that came before it are stored: the broker may no longer have them.
    failure: Option<anyhow::Error>,
    transactions: OpenTransactions,
    warnings: Vec<String>,
}

impl KafkaReader {
    pub async fn open(client: Client, stored: &Stored) -> Result<Self> {
        let is_upgraded = stored.bookmark.is_none() && stored.last_message_at.is_some();
        let stored = read_bookmark::<Cursor>(stored)?.filter(|cursor| cursor.topic == client.topic.name);
        let id = client.call(Topic::id).await?;
        let mut reader = Self {
            cursor: stored.clone().unwrap_or_else(|| Cursor::new(client.topic.name.clone())),
            client,
            stored,
            assigned: BTreeSet::new(),
            leaderless: Vec::new(),
            unchecked: BTreeSet::new(),
            moved: BTreeSet::new(),
            uncommitted: VecDeque::new(),
            seeks: BTreeMap::new(),
            failure: None,
            transactions: OpenTransactions::default(),
            warnings: Vec::new(),
        };
        if reader.cursor.identify(id) {
            let warning = "the topic was made again, and is read from its start; what the old one held unread is lost";
            reader.warnings.push(warning.into());
        }
        if reader.stored.is_none() {
            reader.adopt_group_offsets(is_upgraded).await?;
        }
        reader.assign_new_partitions().await?;
        Ok(reader)
    }

    /// `is_upgraded` if the source has read before, with the group's offsets as its only position.
    async fn adopt_group_offsets(&mut self, is_upgraded: bool) -> Result<()> {
        let ask = |topic: &Topic| {
            let Partitions { led, leaderless } = topic.partitions()?;
            Ok((topic.bounds(&led)?, topic.group_offsets(&[led, leaderless].concat())?))
        };
        let (bounds, committed) = self.client.call(ask).await?;
        let from_group = committed.iter().map(|(&partition, &offset)| (partition, Next { offset, ..Next::default() }));
        self.cursor.partitions.extend(from_group);
        for (partition, bounds) in bounds.into_iter().filter(|(partition, _)| !committed.contains_key(partition)) {
            if is_upgraded && !bounds.is_empty() {
                self.warnings.push(format!(
                    "the group has no offset for partition {partition}, so it is read from its start; \
                     records that were read before may be sent again"
                ));
            }
            self.cursor.partitions.insert(partition, Next { offset: bounds.start, ..Next::default() });
        }
        Ok(())
    }

    async fn assign_new_partitions(&mut self) -> Result<()> {
        let Partitions { led: mut new, leaderless } = self.client.call(Topic::partitions).await?;
        self.leaderless = leaderless;
        new.retain(|partition| !self.assigned.contains(partition));
        if new.is_empty() {
            return Ok(());
        }
        self.assigned.extend(&new);
        let bounds = self.client.call(move |topic| topic.bounds(&new)).await?;
        let starts = bounds.into_iter().map(|(partition, bounds)| (partition, self.start(partition, bounds))).collect();
        self.client.call(move |topic| topic.assign(starts)).await
    }

    /// librdkafka would go on in a new topic from the old one's offsets, and its records do not say which they are from.
    async fn check_topic(&mut self) -> Result<()> {
        ensure!(self.client.call(Topic::id).await? == self.cursor.id, "the topic was made again");
        Ok(())
    }

    /// Fits a partition's cursor to what the broker has, and returns the offset to fetch from.
    fn start(&mut self, partition: i32, Range { start: first, end }: Range<i64>) -> Offset {
        let next = self.cursor.partitions.entry(partition).or_default();
        next.empty_until = next.empty_until.filter(|until| *until <= end);
        if next.offset > end {
            return Offset::Beginning;
        }
        if next.unread() < first {
            let removed = format!("offsets {} to {} of partition {partition}", next.unread(), first - 1);
            self.warnings.push(format!("{removed} were removed before they were read"));
        }
        if next.offset <= first {
            next.offset = first;
            return Offset::Offset(first);
        }
        self.unchecked.insert(partition);
        Offset::Offset(next.offset - 1)
    }

    async fn seek(&mut self, partition: i32, seek: Seek) -> Result<()> {
        let offset = match seek {
            Seek::Beginning => Offset::Beginning,
            Seek::Time(since) => self.go_back(partition, since).await?,
            Seek::TimeIfEarlier(since) => {
                let next = self.cursor.partitions.entry(partition).or_default().offset;
                match self.client.call(move |topic| topic.first_since(partition, since)).await? {
                    Some(found) if found < next => self.go_back(partition, since).await?,
                    _ => Offset::Offset(next),
                }
            }
        };
        self.client.call(move |topic| topic.seek(partition, offset)).await
    }

    /// Moves a partition's cursor back to the first record since that time, and returns the offset to fetch from.
    async fn go_back(&mut self, partition: i32, since: i64) -> Result<Offset> {
        // The end first, so that a record which comes between the two responses is after it.
        let ask = move |topic: &Topic| Ok((topic.bounds(&[partition])?, topic.first_since(partition, since)?));
        let (mut bounds, found) = self.client.call(ask).await?;
        let bounds = bounds.remove(&partition).context("the broker does not say where a partition ends")?;
        let next = self.cursor.partitions.entry(partition).or_default();
        let offset = found.unwrap_or(bounds.end).min(bounds.end).min(next.offset);
        *next = Next { offset, origin: next.origin, ..Next::default() };
        self.warnings.push(truncated_warning(partition, offset));
        Ok(self.start(partition, bounds))
    }

    /// Moves the cursor past a record that is new, and returns its message.
    fn take_record(&mut self, Record { partition, offset, time, value }: Record) -> Option<BusMessage> {
        let is_first = self.note_first_fetched(partition, Some(offset));
        if self.seeks.contains_key(&partition) {
            return None;
        }
        let next = self.cursor.partitions.entry(partition).or_default();
        if is_first && offset == next.offset - 1 {
            if *next.after.get_or_insert(time) != time {
                self.seeks.insert(partition, Seek::Beginning);
            }
            return None;
        }
        if offset < next.offset {
            self.warnings.push(match next.classify_earlier(offset, time) {
                Earlier::Recreated => format!("partition {partition} was made again, and is read from its start"),
                Earlier::Truncated => truncated_warning(partition, offset),
                Earlier::History { since } => {
                    self.seeks.insert(partition, Seek::Time(since));
                    return None;
                }
            });
        }
        next.advance(offset, time);
        self.moved.insert(partition);
        value.map(|body| BusMessage { position: Some(self.cursor.position(partition, offset, time)), body })
    }

    /// Whether this is the first that came of a partition that began one record early. Its end has no offset.
    fn note_first_fetched(&mut self, partition: i32, offset: Option<i64>) -> bool {
        let is_first = self.unchecked.remove(&partition);
        let next = self.cursor.partitions.entry(partition).or_default();
        if let Some(after) = next.after.filter(|_| is_first && offset.is_none_or(|offset| offset >= next.offset)) {
            self.seeks.insert(partition, Seek::TimeIfEarlier(after.saturating_add(1)));
        }
        is_first
    }

    fn reach_end(&mut self, partition: i32, end: i64) {
        self.note_first_fetched(partition, None);
        let next = self.cursor.partitions.entry(partition).or_default();
        if !self.seeks.contains_key(&partition) && end > next.unread() {
            next.empty_until = Some(end);
            self.moved.insert(partition);
        }
    }
}

fn truncated_warning(partition: i32, offset: i64) -> String {
    format!("partition {partition} was cut short, and is read from offset {offset}")
}

#[async_trait]
impl Reader for KafkaReader {
    async fn read(&mut self) -> Result<Batch> {
        if let Some(failure) = self.failure.take() {
            return Err(failure);
        }
        let mut messages = Vec::new();
        for fetched in fetch::next_batch(&self.client.topic).await? {
            match fetched {
                Fetched::Record(record) => messages.extend(self.take_record(record)),
                Fetched::End { partition, offset } => self.reach_end(partition, offset),
                Fetched::Failure(failure) => {
                    self.failure = Some(failure);
                    break;
                }
            }
        }
        for (partition, seek) in std::mem::take(&mut self.seeks) {
            self.seek(partition, seek).await?;
        }
        let bookmark = new_bookmark(&self.cursor, &mut self.stored)?;
        let batch = Batch { messages, bookmark, warnings: std::mem::take(&mut self.warnings), ..Batch::default() };
        let moved = std::mem::take(&mut self.moved);
        let cursors = self.cursor.partitions.iter().filter(|(partition, _)| moved.contains(partition));
        self.uncommitted
            .push_back(cursors.map(|(partition, next)| (*partition, Offset::Offset(next.unread()))).collect());
        if batch.is_empty() {
            return self.failure.take().map_or(Ok(batch), Err);
        }
        self.check_topic().await?;
        Ok(batch)
    }

    fn can_read_ahead(&self) -> bool {
        true
    }

    async fn acknowledge(&mut self) -> Result<()> {
        let next = self.uncommitted.pop_front().unwrap_or_default();
        if next.is_empty() {
            return Ok(());
        }
        self.client.call(move |topic| topic.commit(next)).await
    }

    async fn lag(&mut self) -> Result<u64> {
        self.check_topic().await?;
        self.assign_new_partitions().await?;
        let assigned = Vec::from_iter(self.assigned.iter().copied().filter(|it| !self.leaderless.contains(it)));
        let ask = move |topic: &Topic| {
            // These first, so that only an open transaction can put one past its partition's end.
            let watermarks = assigned.iter().map(|partition| topic.high_watermark(*partition));
            Ok((watermarks.collect::<Result<Vec<_>>>()?, topic.bounds(&assigned)?))
        };
        let (watermarks, bounds) = self.client.call(ask).await?;
        let mut lag = 0;
        for (watermark, (partition, bounds)) in watermarks.into_iter().zip(bounds) {
            self.transactions.note(partition, (watermark > Some(bounds.end)).then_some(bounds.end));
            let unread = self.cursor.partitions.get(&partition).map_or(0, Next::unread);
            lag += (bounds.end - unread.max(bounds.start)).max(0).unsigned_abs();
        }
        Ok(lag)
    }

    fn obstacle(&self) -> Option<String> {
        let leaderless = self
            .leaderless
            .first()
            .map(|first| format!("partition {first} has no leader; the partitions that have one are read"));
        leaderless.or_else(|| self.transactions.obstacle())
    }
}
