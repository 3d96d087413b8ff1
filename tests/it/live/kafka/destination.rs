//! Apache Kafka as a destination.

use serde_json::{Value, json};

use super::broker::{Broker, USER};
use crate::destinations::{Destination, every_kind::passes_the_suite, kafka::records};
use crate::outbound::Hook;
use crate::sources::servers::{KafkaTopic, PASSWORD};
use crate::support::{Node, Push};

const PARTITIONS: i32 = 1;

struct Topic {
    broker: Broker,
    topic: KafkaTopic,
}

impl Topic {
    fn at(&self, password: &str, topic: &str) -> Value {
        let port = self.broker.ports.sasl_tls;
        let url = format!("kafkas://{USER}:{password}@127.0.0.1:{port}/{topic}?mechanism=SCRAM-SHA-512");
        json!({"url": url, "tls": {"ca": self.broker.tls_member()["ca"]}})
    }
}

impl Destination for Topic {
    fn endpoint(&self) -> Value {
        self.at(PASSWORD, &self.topic.name)
    }

    fn with_wrong_credentials(&self) -> (Value, &'static str) {
        (self.at(&format!("not-{PASSWORD}"), &self.topic.name), "Kafka refused the credentials")
    }

    fn with_missing_queue(&self) -> (Value, &'static str) {
        (self.at(PASSWORD, "missing"), "Kafka has no such topic")
    }

    async fn received(&mut self) -> Vec<Push> {
        records(&self.topic, PARTITIONS)
    }

    async fn crash(&mut self) {
        self.broker.crash().await;
    }

    async fn resume(&mut self) {
        self.broker.resume().await;
    }
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn kafka_passes_the_suite_of_destinations() {
    let broker = Broker::start().await;
    passes_the_suite(&mut Topic { topic: broker.topic(PARTITIONS, &[]).await, broker }).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn each_listener_takes_messages_and_each_refusal_is_named() {
    let (broker, node) = tokio::join!(Broker::shared(), Node::start());
    let (tenant, ports) = (node.tenant("acme").await.as_admin(&node), &broker.ports);
    let topic = broker.topic(1, &[("max.message.bytes", "2000")]).await;
    let url = |scheme: &str, port: u16| format!("{scheme}://127.0.0.1:{port}/{}", topic.name);
    let auth = json!({"type": "basic", "username": USER, "password": PASSWORD});
    for members in [
        json!({"url": url("kafka", ports.plain)}),
        json!({"url": url("kafka", ports.sasl), "auth": auth}),
        json!({"url": url("kafka", ports.sasl) + "?mechanism=scram-sha-256", "auth": auth}),
        json!({"url": url("kafka+ssl", ports.tls), "tls": broker.tls_member()}),
    ] {
        Hook::new(&tenant, members).await.succeeds().await;
    }
    assert_eq!(records(&topic, 1).len(), 4);
    Hook::at(&tenant, url("kafkas", ports.tls)).await.fails("certificate verify failed").await;
    let large =
        Hook::at(&tenant, url("kafka", ports.plain)).await.deliver(&json!(["x".repeat(3000)]).to_string()).await;
    assert!(large["attempts"][0]["error"].to_string().contains("too large"), "{large}");
}
