//! The calls to librdkafka.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{collections::BTreeMap, fmt::Display, ops::Range};

use anyhow::{Context, Error, Result, anyhow, bail};
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer, StreamConsumer};
use rdkafka::{ClientConfig, Offset, TopicPartitionList, error::RDKafkaErrorCode};
use uuid::Uuid;

use super::certificate;
use super::native::{Description, describe_topic, high_watermark};
use crate::destinations::brokers::kafka::reasons::Reasons;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
/// For librdkafka's log entries and errors. A client that a broker keeps hanging up on never runs out of them.
const MAX_POLLING: Duration = Duration::from_secs(1);

/// Keeps librdkafka's blocking calls, closing among them, off the async threads.
pub struct Client {
    pub topic: Arc<Topic>,
    /// Dropped after `topic`. That wakes a thread which then drops the last reference, and so does the closing.
    _closer: mpsc::Sender<()>,
}

impl Client {
    pub fn new(mut config: ClientConfig, name: String) -> Result<Self> {
        const FAILED: &str = "cannot set up the Kafka client";
        let consumer = config.create_with_context(Reasons::default()).context(FAILED)?;
        let inspector = config.remove("group.id").create_with_context(Reasons::default()).context(FAILED)?;
        let (topic, (closer, dropped)) = (Arc::new(Topic { name, consumer, inspector, config }), mpsc::channel());
        let last = topic.clone();
        std::thread::Builder::new().name("kafka-closer".into()).spawn(move || {
            while dropped.recv().is_ok() {}
            drop(last);
        })?;
        Ok(Self { topic, _closer: closer })
    }

    pub async fn call<T: Send + 'static>(&self, call: impl FnOnce(&Topic) -> Result<T> + Send + 'static) -> Result<T> {
        let topic = self.topic.clone();
        tokio::task::spawn_blocking(move || call(&topic)).await?
    }
}

pub struct Partitions {
    pub led: Vec<i32>,
    /// No broker can say which offsets these have.
    pub leaderless: Vec<i32>,
}

/// Its methods block.
pub struct Topic {
    pub name: String,
    pub consumer: StreamConsumer<Reasons>,
    /// Asks over connections of its own: on the consumer's, each question would queue behind a fetch that waits.
    inspector: BaseConsumer<Reasons>,
    config: ClientConfig,
}

impl Topic {
    /// It differs for a topic that was deleted and made again.
    pub fn id(&self) -> Result<Option<Uuid>> {
        // A leader has the records, and so knows of a new topic before they can be fetched.
        let leader = self.leaders()?.into_values().find(|leader| *leader >= 0);
        let leader = leader.context("no partition of the topic has a leader")?;
        match describe_topic(self.inspector.client(), leader, &self.name, REQUEST_TIMEOUT)? {
            Description::Found(id) => {
                // A failure that the client has got over explains no later one.
                self.take_connection_failure(Duration::from_millis(1));
                Ok(id)
            }
            Description::Refused(code) => Err(self.not_found(code)),
            Description::Unanswered(code) => Err(self.unreachable(code)),
        }
    }

    pub fn partitions(&self) -> Result<Partitions> {
        let leaders = self.leaders()?;
        let (led, leaderless) = leaders.keys().partition(|partition| leaders[partition] >= 0);
        Ok(Partitions { led, leaderless })
    }

    /// By partition. One that has none has -1.
    fn leaders(&self) -> Result<BTreeMap<i32, i32>> {
        let metadata = self.inspector.fetch_metadata(Some(&self.name), REQUEST_TIMEOUT);
        let metadata = metadata.map_err(|error| self.unreachable(error))?;
        let found = metadata.topics().first().context("the broker does not describe the topic")?;
        if let Some(error) = found.error() {
            return Err(self.not_found(error.into()));
        }
        Ok(found.partitions().iter().map(|partition| (partition.id(), partition.leader())).collect())
    }

    fn not_found(&self, code: RDKafkaErrorCode) -> Error {
        anyhow!("cannot find the topic {}: {code}", self.name)
    }

    fn unreachable(&self, error: impl Display) -> Error {
        let cause = match self.take_connection_failure(Duration::from_millis(100)) {
            Some(failure) => certificate::explain(failure, &self.config),
            None => error.to_string(),
        };
        anyhow!("cannot reach a broker: {cause}{}", advice(&cause))
    }

    /// Also empties the inspector's queue, whose errors repeat what it logs.
    fn take_connection_failure(&self, wait: Duration) -> Option<String> {
        let began = Instant::now();
        while self.inspector.poll(wait).is_some() && began.elapsed() < MAX_POLLING {}
        self.inspector.context().take_connection_failure()
    }

    /// The offsets that each partition has. They end where an open transaction begins.
    pub fn bounds(&self, partitions: &[i32]) -> Result<BTreeMap<i32, Range<i64>>> {
        let edge = |edge| {
            let asked = self.list(partitions.iter().map(|partition| (*partition, edge)))?;
            offsets(&self.inspector.offsets_for_times(asked, REQUEST_TIMEOUT)?)
        };
        const FAILED: &str = "cannot read the topic's offsets";
        let (firsts, ends) = (edge(Offset::Beginning).context(FAILED)?, edge(Offset::End).context(FAILED)?);
        let bounds = partitions.iter().map(|partition| match (firsts.get(partition), ends.get(partition)) {
            (Some(first), Some(end)) => Ok((*partition, *first..*end)),
            _ => bail!("the broker does not give the offsets of partition {partition}"),
        });
        bounds.collect()
    }

    /// Unlike the end of [`Self::bounds`], it is past open transactions. Unknown before the partition's first fetch.
    pub fn high_watermark(&self, partition: i32) -> Result<Option<i64>> {
        high_watermark(self.consumer.client(), &self.name, partition)
    }

    /// The offset of the partition's first record of that time or a later one, in Unix milliseconds.
    pub fn first_since(&self, partition: i32, time: i64) -> Result<Option<i64>> {
        let failed = || format!("cannot search partition {partition} by time");
        let asked = self.list([(partition, Offset::Offset(time.max(0)))])?;
        let found = self.inspector.offsets_for_times(asked, REQUEST_TIMEOUT).with_context(failed)?;
        Ok(offsets(&found).with_context(failed)?.remove(&partition))
    }

    pub fn group_offsets(&self, partitions: &[i32]) -> Result<BTreeMap<i32, i64>> {
        const FAILED: &str = "cannot read the group's offsets";
        let asked = self.list(partitions.iter().map(|partition| (*partition, Offset::Stored)))?;
        offsets(&self.consumer.committed_offsets(asked, REQUEST_TIMEOUT).context(FAILED)?).context(FAILED)
    }

    pub fn commit(&self, offsets: Vec<(i32, Offset)>) -> Result<()> {
        self.consumer.commit(&self.list(offsets)?, CommitMode::Sync).context("cannot commit the group's offsets")
    }

    pub fn assign(&self, starts: Vec<(i32, Offset)>) -> Result<()> {
        const FAILED: &str = "cannot begin to read a partition";
        // Or the consumer would not know of a new partition for minutes.
        self.consumer.fetch_metadata(Some(&self.name), REQUEST_TIMEOUT).context(FAILED)?;
        self.consumer.incremental_assign(&self.list(starts)?).context(FAILED)
    }

    pub fn seek(&self, partition: i32, offset: Offset) -> Result<()> {
        Ok(self.consumer.seek(&self.name, partition, offset, REQUEST_TIMEOUT)?)
    }

    fn list(&self, offsets: impl IntoIterator<Item = (i32, Offset)>) -> Result<TopicPartitionList> {
        let mut list = TopicPartitionList::new();
        for (partition, offset) in offsets {
            list.add_partition_offset(&self.name, partition, offset)?;
        }
        Ok(list)
    }
}

/// A broker that misses TLS, SASL or a client certificate hangs up, or sends an alert at most.
fn advice(cause: &str) -> &'static str {
    let has = |parts: &[&str]| parts.iter().any(|part| cause.contains(part));
    if has(&["alert bad certificate", "alert certificate", "alert unknown ca"]) {
        "; it wants a client certificate that it trusts, in cert_file and key_file"
    } else if has(&["Disconnected", "Invalid response size", "Connection reset", "BrokerTransportFailure"]) {
        "; check whether its listener wants TLS (kafkas://), a client certificate or SASL (user:password@)"
    } else {
        ""
    }
}

/// The partitions for which the list has a real offset. One that has an error must not pass for one that has none.
fn offsets(list: &TopicPartitionList) -> Result<BTreeMap<i32, i64>> {
    list.elements().iter().try_for_each(|entry| entry.error())?;
    let real = |offset: Offset| offset.to_raw().filter(|raw| *raw >= 0);
    Ok(list.elements().iter().filter_map(|entry| Some((entry.partition(), real(entry.offset())?))).collect())
}
