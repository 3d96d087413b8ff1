//! One Kafka topic. The lease already picks one reader, so it takes every partition, and the group only keeps offsets.
//! That spares a take-over the wait for a rebalance.

use std::{
    collections::BTreeMap,
    sync::{Arc, mpsc},
    time::Duration,
};

use anyhow::{Context, Result, bail};
use async_trait::async_trait;
use bytes::Bytes;
use rdkafka::{
    ClientConfig, Message as _, Offset, TopicPartitionList,
    consumer::{CommitMode, Consumer, StreamConsumer},
    error::RDKafkaErrorCode,
};

use super::{
    Address,
    bus::{Batch, Bus, Message, Reader, gather},
    settings::{Keys, TlsFiles},
};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
/// Properties that `options` may not change: an offset must move only after the commit, and never past unread messages.
const FIXED: [(&str, &str); 4] = [
    ("auto.offset.reset", "earliest"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "false"),
];

pub struct Kafka {
    topic: String,
    group: String,
    /// librdkafka's properties.
    options: Vec<(String, String)>,
    tls: TlsFiles,
}

impl Kafka {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let group = keys.text("group")?.unwrap_or(format!("pushcart-{}", keys.required("name")?));
        let mut options = Vec::new();
        if let Some(table) = keys.value("options") {
            for (key, value) in table.as_table().ok_or("options: must be a table")? {
                if value.is_table() {
                    return Err(format!("options.{key}: put a property's name in quotes, as in \"sasl.mechanism\""));
                }
                if FIXED.iter().any(|(fixed, _)| fixed == key) {
                    return Err(format!("options.{key}: cannot be changed"));
                }
                let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                // The library's own text would repeat the value, which may be a password.
                if ClientConfig::new().set(key, &value).create_native_config().is_err() {
                    return Err(format!("options.{key}: not a property of librdkafka, or not a valid value for it"));
                }
                options.push((key.clone(), value));
            }
        }
        Ok(Self { topic: keys.required("topic")?, group, options, tls: keys.tls()? })
    }

    fn client(&self, address: &Address) -> Result<Client> {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", address.servers().join(","))
            .set("group.id", &self.group)
            .set("client.id", "pushcart")
            .set("queued.max.messages.kbytes", "16384")
            // Questions about the lag queue behind a fetch that waits.
            .set("fetch.wait.max.ms", "100")
            // The default of a second would idle the reader whenever its queue was full.
            .set("fetch.queue.backoff.ms", "10");
        let encrypted = address.scheme() == "kafkas" || self.tls.is_set();
        if let Some(user) = address.user() {
            config
                .set("security.protocol", if encrypted { "sasl_ssl" } else { "sasl_plaintext" })
                .set("sasl.mechanisms", "PLAIN")
                .set("sasl.username", user)
                .set("sasl.password", address.password().unwrap_or_default());
        } else if encrypted {
            config.set("security.protocol", "ssl");
        }
        if let Some(ca) = &self.tls.ca {
            config.set("ssl.ca.location", ca.to_string_lossy());
        }
        if let Some((certificate, key)) = &self.tls.identity {
            config.set("ssl.certificate.location", certificate.to_string_lossy());
            config.set("ssl.key.location", key.to_string_lossy());
        }
        for (key, value) in &self.options {
            // Two names for one property would be applied in no set order.
            config.set(if key == "sasl.mechanism" { "sasl.mechanisms" } else { key }, value);
        }
        for (key, value) in FIXED {
            config.set(key, value);
        }
        let consumer = config.create().context("cannot set up the Kafka client")?;
        Client::new(consumer, self.topic.clone())
    }
}

#[async_trait]
impl Bus for Kafka {
    async fn open(&self, address: &Address, _bookmark: Option<&str>) -> Result<Box<dyn Reader>> {
        let mut reader = KafkaReader { client: self.client(address)?, starts: BTreeMap::new(), read: BTreeMap::new() };
        reader.assign_new_partitions().await?;
        Ok(Box::new(reader))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        self.client(address)?.call(partitions).await.map(drop)
    }
}

/// Keeps librdkafka's blocking calls, closing among them, off the async threads.
struct Client {
    consumer: Arc<StreamConsumer>,
    topic: String,
    /// Dropped after `consumer`. That wakes a thread which then drops the last reference, and so does the closing.
    _closer: mpsc::Sender<()>,
}

impl Client {
    fn new(consumer: StreamConsumer, topic: String) -> Result<Self> {
        let (consumer, (closer, dropped)) = (Arc::new(consumer), mpsc::channel());
        let last = consumer.clone();
        std::thread::Builder::new().name("kafka-closer".into()).spawn(move || {
            while dropped.recv().is_ok() {}
            drop(last);
        })?;
        Ok(Self { consumer, topic, _closer: closer })
    }

    async fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&StreamConsumer, &str) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (consumer, topic) = (self.consumer.clone(), self.topic.clone());
        tokio::task::spawn_blocking(move || call(&consumer, &topic)).await?
    }
}

fn partitions(consumer: &StreamConsumer, topic: &str) -> Result<Vec<i32>> {
    let metadata = consumer.fetch_metadata(Some(topic), REQUEST_TIMEOUT).context("cannot reach a broker")?;
    let found = metadata.topics().first().context("the broker does not describe the topic")?;
    if let Some(error) = found.error() {
        bail!("cannot find the topic {topic}: {}", RDKafkaErrorCode::from(error));
    }
    Ok(found.partitions().iter().map(|partition| partition.id()).collect())
}

fn list(topic: &str, offsets: impl IntoIterator<Item = (i32, Offset)>) -> Result<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        list.add_partition_offset(topic, partition, offset)?;
    }
    Ok(list)
}

/// The partitions for which the list has a real offset.
fn offsets(list: &TopicPartitionList) -> BTreeMap<i32, i64> {
    let real = |offset: Offset| offset.to_raw().filter(|raw| *raw >= 0);
    list.elements().iter().filter_map(|entry| Some((entry.partition(), real(entry.offset())?))).collect()
}

struct KafkaReader {
    client: Client,
    /// Each assigned partition's committed offset when it was assigned.
    starts: BTreeMap<i32, i64>,
    /// The last offset in the current batch, by partition.
    read: BTreeMap<i32, i64>,
}

impl KafkaReader {
    async fn assign_new_partitions(&mut self) -> Result<()> {
        let mut new = self.client.call(partitions).await?;
        new.retain(|partition| !self.starts.contains_key(partition));
        if new.is_empty() {
            return Ok(());
        }
        self.starts.extend(new.iter().map(|partition| (*partition, 0)));
        let assign = move |consumer: &StreamConsumer, topic: &str| {
            let new = list(topic, new.into_iter().map(|partition| (partition, Offset::Stored)))?;
            let committed = consumer.committed_offsets(new.clone(), REQUEST_TIMEOUT);
            let committed = committed.context("cannot read the group's offsets")?;
            consumer.incremental_assign(&new)?;
            Ok(offsets(&committed))
        };
        self.starts.extend(self.client.call(assign).await?);
        Ok(())
    }
}

#[async_trait]
impl Reader for KafkaReader {
    async fn read(&mut self) -> Result<Batch> {
        let mut stream = self.client.consumer.stream();
        let mut messages = Vec::new();
        for record in gather(&mut stream, |record| record.payload_len()).await? {
            let (partition, offset) = (record.partition(), record.offset());
            self.read.insert(partition, offset);
            // The time tells a record from one at its offset in a topic that was deleted and made again.
            let time = record.timestamp().to_millis().unwrap_or_default();
            let body = Bytes::copy_from_slice(record.payload().unwrap_or_default());
            messages.push(Message { position: Some(format!("{partition}:{offset}@{time}")), body });
        }
        Ok(Batch { messages, bookmark: None })
    }

    async fn acknowledge(&mut self) -> Result<()> {
        if self.read.is_empty() {
            return Ok(());
        }
        let next =
            std::mem::take(&mut self.read).into_iter().map(|(partition, last)| (partition, Offset::Offset(last + 1)));
        let commit = move |consumer: &StreamConsumer, topic: &str| {
            consumer.commit(&list(topic, next)?, CommitMode::Sync).context("cannot commit the group's offsets")
        };
        self.client.call(commit).await
    }

    async fn lag(&mut self) -> Result<u64> {
        self.assign_new_partitions().await?;
        let mut positions = self.starts.clone();
        let measure = move |consumer: &StreamConsumer, topic: &str| {
            positions.extend(offsets(&consumer.position()?));
            let edge = |edge| -> Result<_> {
                let asked = list(topic, positions.keys().map(|partition| (*partition, edge)))?;
                Ok(offsets(&consumer.offsets_for_times(asked, REQUEST_TIMEOUT)?))
            };
            let (firsts, ends) = (edge(Offset::Beginning)?, edge(Offset::End)?);
            let waiting = ends.iter().map(|(partition, end)| {
                let next = positions.get(partition).max(firsts.get(partition)).unwrap_or(end);
                (end - next).max(0).unsigned_abs()
            });
            Ok(waiting.sum())
        };
        self.client.call(measure).await
    }
}
