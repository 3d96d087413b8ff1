//! What an operator does to a topic.

use rdkafka::admin::{
    AdminClient, AdminOptions, AlterConfig, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication,
};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{Message, Offset, TopicPartitionList, client::DefaultClientContext, error::KafkaError};

use super::KafkaTopic;
use crate::support::{PATIENCE, until};

pub trait Admin {
    async fn create(&self, partitions: i32, settings: &[(&str, &str)]);
    async fn delete(&self);
    async fn grow_to(&self, partitions: i32);
    async fn configure(&self, key: &str, value: &str);
    /// Of partition 0.
    async fn remove_records(&self);
    /// 0 if there is no such topic.
    fn partitions(&self) -> usize;
    /// Those at which a consumer finds a record in partition 0.
    fn offsets(&self) -> Vec<i64>;
}

impl Admin for KafkaTopic {
    async fn create(&self, partitions: i32, settings: &[(&str, &str)]) {
        let mut topic = NewTopic::new(&self.name, partitions, TopicReplication::Fixed(1));
        topic.config = settings.to_vec();
        admin(self).create_topics([&topic], &patient()).await.unwrap().remove(0).unwrap();
        has_leader(self, partitions - 1).await;
    }

    async fn delete(&self) {
        admin(self).delete_topics(&[&self.name], &patient()).await.unwrap().remove(0).unwrap();
        until("the topic is gone", async || self.partitions() == 0).await;
    }

    async fn grow_to(&self, partitions: i32) {
        let more = NewPartitions::new(&self.name, partitions.try_into().unwrap());
        admin(self).create_partitions([&more], &patient()).await.unwrap().remove(0).unwrap();
        has_leader(self, partitions - 1).await;
    }

    async fn configure(&self, key: &str, value: &str) {
        let change = AlterConfig::new(ResourceSpecifier::Topic(&self.name)).set(key, value);
        admin(self).alter_configs([&change], &patient()).await.unwrap().remove(0).unwrap();
    }

    async fn remove_records(&self) {
        let removed = admin(self).delete_records(&first_partition(self, Offset::End), &patient()).await.unwrap();
        removed.elements()[0].error().unwrap();
    }

    fn partitions(&self) -> usize {
        consumer(self).fetch_metadata(Some(&self.name), PATIENCE).unwrap().topics()[0].partitions().len()
    }

    fn offsets(&self) -> Vec<i64> {
        let consumer = consumer(self);
        consumer.assign(&first_partition(self, Offset::Beginning)).unwrap();
        let next = || match consumer.poll(PATIENCE).expect("a record or the end") {
            Err(KafkaError::PartitionEOF(_)) => None,
            record => Some(record.unwrap().offset()),
        };
        std::iter::from_fn(next).collect()
    }
}

fn admin(topic: &KafkaTopic) -> AdminClient<DefaultClientContext> {
    topic.client().create().unwrap()
}

fn patient() -> AdminOptions {
    AdminOptions::new().request_timeout(Some(PATIENCE)).operation_timeout(Some(PATIENCE))
}

/// Unlike a producer, it does not make a topic by asking for it.
fn consumer(topic: &KafkaTopic) -> BaseConsumer {
    let mut config = topic.client();
    config.set("group.id", "test").set("enable.auto.commit", "false").set("auto.offset.reset", "earliest");
    config.set("enable.partition.eof", "true").set("fetch.wait.max.ms", "10").create().unwrap()
}

fn first_partition(topic: &KafkaTopic, offset: Offset) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    list.add_partition_offset(&topic.name, 0, offset).unwrap();
    list
}

async fn has_leader(topic: &KafkaTopic, partition: i32) {
    until("the partition is listed", async || topic.partitions() > partition.try_into().unwrap()).await;
    let is_served = async || consumer(topic).fetch_watermarks(&topic.name, partition, PATIENCE).is_ok();
    until("the partition has a leader", is_served).await;
}
