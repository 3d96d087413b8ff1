use std::ops::Deref;

use rdkafka::{
    ClientConfig, Offset, TopicPartitionList,
    consumer::{BaseConsumer, CommitMode, Consumer},
    mocking::MockCluster,
    producer::{DefaultProducerContext, FutureProducer, FutureRecord},
    types::RDKafkaApiKey,
};

use super::Bus;

/// A topic on the mock or on a real broker. The source's group has the same name.
pub struct KafkaTopic {
    /// A listener without TLS or SASL.
    pub server: String,
    pub name: String,
}

impl KafkaTopic {
    pub fn source(&self) -> String {
        self.source_at(&format!("kafka://{}", self.server))
    }

    pub fn source_at(&self, url: &str) -> String {
        format!("kind = 'kafka'\nurl = '{url}'\ntopic = '{0}'\ngroup = '{0}'\n", self.name)
    }

    pub fn client(&self) -> ClientConfig {
        ClientConfig::new().set("bootstrap.servers", &self.server).clone()
    }

    /// Sets the offset of the source's group.
    pub fn commit(&self, partition: i32, offset: i64) {
        let mut offsets = TopicPartitionList::new();
        offsets.add_partition_offset(&self.name, partition, Offset::Offset(offset)).unwrap();
        let consumer: BaseConsumer = self.client().set("group.id", &self.name).create().unwrap();
        consumer.commit(&offsets, CommitMode::Sync).unwrap();
    }

    pub fn producer(&self, options: &[(&str, &str)]) -> FutureProducer {
        let mut config = self.client();
        for (key, value) in options {
            config.set(*key, *value);
        }
        config.set("message.timeout.ms", "60000").create().unwrap()
    }

    pub async fn send_to(&self, partition: i32, messages: &[String]) {
        self.send_dated(partition, chrono::Utc::now().timestamp_millis(), messages).await;
    }

    /// The time is in Unix milliseconds.
    pub async fn send_dated(&self, partition: i32, time: i64, messages: &[String]) {
        self.send_by(&self.producer(&[("max.in.flight", "1")]), partition, time, messages).await;
    }

    pub async fn send_by(&self, producer: &FutureProducer, partition: i32, time: i64, messages: &[String]) {
        let record = || FutureRecord::<(), String>::to(&self.name).partition(partition).timestamp(time);
        let send = |message| producer.send_result(record().payload(message)).unwrap();
        for receipt in messages.iter().map(send).collect::<Vec<_>>() {
            receipt.await.unwrap().unwrap();
        }
    }
}

/// librdkafka's mock cluster, which speaks Kafka's protocol on loopback.
pub struct Kafka {
    cluster: MockCluster<'static, DefaultProducerContext>,
    topic: KafkaTopic,
}

impl Kafka {
    pub fn start() -> Self {
        let cluster = MockCluster::new(1).unwrap();
        let topic = KafkaTopic { server: cluster.bootstrap_servers(), name: "events".into() };
        cluster.create_topic(&topic.name, 3, 1).unwrap();
        Self { cluster, topic }
    }

    /// Call it first before a node connects.
    pub fn set_leader(&self, partition: i32, broker: Option<i32>) {
        // Later versions name the leader in their errors, and the mock crashes if there is none.
        self.cluster.apiversion(RDKafkaApiKey::Fetch, Some(0), Some(11)).unwrap();
        self.cluster.partition_leader(&self.topic.name, partition, broker).unwrap();
    }
}

impl Deref for Kafka {
    type Target = KafkaTopic;

    fn deref(&self) -> &KafkaTopic {
        &self.topic
    }
}

impl Bus for Kafka {
    fn source(&self) -> String {
        self.topic.source()
    }

    async fn send(&mut self, messages: &[String]) {
        self.send_to(1, messages).await;
    }

    async fn crash(&mut self) {
        self.cluster.broker_down(1).unwrap();
    }

    async fn resume(&mut self) {
        self.cluster.broker_up(1).unwrap();
    }
}
