use rdkafka::{
    ClientConfig, Offset, TopicPartitionList,
    consumer::{BaseConsumer, CommitMode, Consumer},
    mocking::MockCluster,
    producer::{DefaultProducerContext, FutureProducer, FutureRecord},
};

use super::Bus;

/// librdkafka's mock cluster, which speaks Kafka's protocol on loopback.
pub struct Kafka {
    cluster: MockCluster<'static, DefaultProducerContext>,
}

impl Kafka {
    pub fn start() -> Self {
        let cluster = MockCluster::new(1).unwrap();
        cluster.create_topic("events", 3, 1).unwrap();
        Self { cluster }
    }

    /// Sets the offset of the source's group.
    pub fn commit(&self, partition: i32, offset: i64) {
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", self.cluster.bootstrap_servers()).set("group.id", "pushcart");
        let mut offsets = TopicPartitionList::new();
        offsets.add_partition_offset("events", partition, Offset::Offset(offset)).unwrap();
        config.create::<BaseConsumer>().unwrap().commit(&offsets, CommitMode::Sync).unwrap();
    }

    pub async fn send_to(&self, partition: i32, messages: &[String]) {
        self.send_dated(partition, chrono::Utc::now().timestamp_millis(), messages).await;
    }

    /// The time is in Unix milliseconds.
    pub async fn send_dated(&self, partition: i32, time: i64, messages: &[String]) {
        let producer: FutureProducer =
            ClientConfig::new().set("bootstrap.servers", self.cluster.bootstrap_servers()).create().unwrap();
        let send = |message| {
            producer
                .send_result(
                    FutureRecord::<(), String>::to("events").partition(partition).timestamp(time).payload(message),
                )
                .unwrap()
        };
        for receipt in messages.iter().map(send).collect::<Vec<_>>() {
            receipt.await.unwrap().unwrap();
        }
    }
}

impl Bus for Kafka {
    fn source(&self) -> String {
        let servers = self.cluster.bootstrap_servers();
        format!("kind = 'kafka'\nurl = 'kafka://{servers}'\ntopic = 'events'\ngroup = 'pushcart'")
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
