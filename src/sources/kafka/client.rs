//! The calls to librdkafka.

use std::sync::{Arc, mpsc};
use std::{collections::BTreeMap, time::Duration};

use anyhow::{Context, Result, bail};
use rdkafka::consumer::{Consumer, StreamConsumer};
use rdkafka::{Offset, TopicPartitionList, error::RDKafkaErrorCode};

pub const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

/// Keeps librdkafka's blocking calls, closing among them, off the async threads.
pub struct Client {
    pub consumer: Arc<StreamConsumer>,
    pub topic: String,
    /// Dropped after `consumer`. That wakes a thread which then drops the last reference, and so does the closing.
    _closer: mpsc::Sender<()>,
}

impl Client {
    pub fn new(consumer: StreamConsumer, topic: String) -> Result<Self> {
        let (consumer, (closer, dropped)) = (Arc::new(consumer), mpsc::channel());
        let last = consumer.clone();
        std::thread::Builder::new().name("kafka-closer".into()).spawn(move || {
            while dropped.recv().is_ok() {}
            drop(last);
        })?;
        Ok(Self { consumer, topic, _closer: closer })
    }

    pub async fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&StreamConsumer, &str) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (consumer, topic) = (self.consumer.clone(), self.topic.clone());
        tokio::task::spawn_blocking(move || call(&consumer, &topic)).await?
    }
}

pub fn partitions(consumer: &StreamConsumer, topic: &str) -> Result<Vec<i32>> {
    let metadata = consumer.fetch_metadata(Some(topic), REQUEST_TIMEOUT).context("cannot reach a broker")?;
    let found = metadata.topics().first().context("the broker does not describe the topic")?;
    if let Some(error) = found.error() {
        bail!("cannot find the topic {topic}: {}", RDKafkaErrorCode::from(error));
    }
    Ok(found.partitions().iter().map(|partition| partition.id()).collect())
}

pub fn list(topic: &str, offsets: impl IntoIterator<Item = (i32, Offset)>) -> Result<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        list.add_partition_offset(topic, partition, offset)?;
    }
    Ok(list)
}

/// The partitions for which the list has a real offset.
pub fn offsets(list: &TopicPartitionList) -> BTreeMap<i32, i64> {
    let real = |offset: Offset| offset.to_raw().filter(|raw| *raw >= 0);
    list.elements().iter().filter_map(|entry| Some((entry.partition(), real(entry.offset())?))).collect()
}

/// The offset of the partition's first record of that time or a later one, in Unix milliseconds.
pub fn first_since(consumer: &StreamConsumer, topic: &str, partition: i32, time: i64) -> Result<Option<i64>> {
    let failed = || format!("cannot search partition {partition} by time");
    let asked = list(topic, [(partition, Offset::Offset(time.max(0)))])?;
    let found = consumer.offsets_for_times(asked, REQUEST_TIMEOUT).with_context(failed)?;
    found.elements().iter().try_for_each(|entry| entry.error()).with_context(failed)?;
    Ok(offsets(&found).remove(&partition))
}

/// Each partition's first offset, and the one after its last.
pub fn bounds(consumer: &StreamConsumer, topic: &str, partitions: &[i32]) -> Result<BTreeMap<i32, (i64, i64)>> {
    let edge = |edge| -> Result<_> {
        let asked = list(topic, partitions.iter().map(|partition| (*partition, edge)))?;
        Ok(offsets(&consumer.offsets_for_times(asked, REQUEST_TIMEOUT).context("cannot read the topic's offsets")?))
    };
    let (firsts, ends) = (edge(Offset::Beginning)?, edge(Offset::End)?);
    Ok(firsts.into_iter().filter_map(|(partition, first)| Some((partition, (first, *ends.get(&partition)?)))).collect())
}
