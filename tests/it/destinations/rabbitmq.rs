use lapin::options::{BasicGetOptions, QueueDeclareOptions};
use lapin::types::{AMQPValue, FieldTable};
use serde_json::{Value, json};

use super::every_kind::{copies, passes_the_suite};
use super::{Destination, push};
use crate::outbound::Hook;
use crate::sources::servers::{Bus, PASSWORD, RabbitMq};
use crate::support::{Node, Push, Tenant, text};

struct Rabbit {
    server: RabbitMq,
    /// Reading a queue empties it.
    taken: Vec<Push>,
}

impl Rabbit {
    fn at(&self, password: &str, path: &str) -> Value {
        let url = format!("amqps://reader:{password}@127.0.0.1:{}/{path}", self.server.tls_port);
        json!({"url": url, "tls": self.server.tls_member()})
    }
}

impl Destination for Rabbit {
    fn endpoint(&self) -> Value {
        self.at(PASSWORD, "%2F?routingKey=events")
    }

    fn with_wrong_credentials(&self) -> (Value, &'static str) {
        (self.at(&format!("not-{PASSWORD}"), "?routingKey=events"), "ACCESS_REFUSED")
    }

    fn with_missing_queue(&self) -> (Value, &'static str) {
        (self.at(PASSWORD, "?routingKey=nowhere"), "no queue takes")
    }

    async fn received(&mut self) -> Vec<Push> {
        let (_connection, channel) = self.server.connect().await;
        while let Some(got) = channel.basic_get("events".into(), BasicGetOptions { no_ack: true }).await.unwrap() {
            let (properties, table) = (&got.properties, got.properties.headers().as_ref().unwrap().inner());
            let headers = table.iter().map(|(name, value)| (name.as_str(), value.as_long_string().unwrap().as_bytes()));
            let push = push(got.routing_key.as_str(), headers, &got.data);
            assert_eq!((properties.message_id(), properties.delivery_mode()), (&Some(push.id().into()), &Some(2)));
            // The broker hands out again what it had not noted as taken when it crashed.
            if !(got.redelivered && self.taken.iter().any(|taken| taken.headers == push.headers)) {
                self.taken.push(push);
            }
        }
        self.taken.clone()
    }

    async fn crash(&mut self) {
        self.server.crash().await;
    }

    async fn resume(&mut self) {
        self.server.resume().await;
    }
}

#[tokio::test]
async fn rabbitmq_passes_the_suite_and_keeps_endpoints_apart() {
    let mut rabbit = Rabbit { server: RabbitMq::start().await, taken: Vec::new() };
    passes_the_suite(&mut rabbit).await;
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    failures_on_one_connection_stay_with_their_messages(&rabbit, &tenant).await;
    the_routing_key_is_the_event_type_by_default(&mut rabbit, &tenant).await;

    Hook::new(&tenant, rabbit.at(PASSWORD, "other?routingKey=events")).await.fails("vhost").await;
    let mut full = FieldTable::default();
    full.insert("x-max-length".into(), AMQPValue::LongInt(0));
    full.insert("x-overflow".into(), AMQPValue::LongString("reject-publish".into()));
    let (_connection, channel) = rabbit.server.connect().await;
    channel.queue_declare("full".into(), QueueDeclareOptions::durable(), full).await.unwrap();
    Hook::new(&tenant, rabbit.at(PASSWORD, "?routingKey=full")).await.fails("a queue is full").await;
}

async fn failures_on_one_connection_stay_with_their_messages(rabbit: &Rabbit, tenant: &Tenant) {
    let working = Hook::new(tenant, rabbit.endpoint()).await;
    let unrouted = Hook::new(tenant, rabbit.with_missing_queue().0).await;
    let no_exchange = Hook::new(tenant, rabbit.at(PASSWORD, "?exchange=missing")).await;
    let all_three = async |_| {
        tokio::join!(working.succeeds(), unrouted.fails("no queue takes"), no_exchange.fails("no exchange 'missing'"))
    };
    futures_util::future::join_all((0..8).map(all_three)).await;

    // Together far more than a broker may send unasked.
    let large = json!({"text": "x".repeat(200_000)}).to_string();
    for delivery in futures_util::future::join_all((0..12).map(|_| unrouted.deliver(&large))).await {
        assert!(text(&delivery["attempts"][0]["error"]).contains("no queue takes"), "{}", delivery["attempts"]);
    }
}

async fn the_routing_key_is_the_event_type_by_default(rabbit: &mut Rabbit, tenant: &Tenant) {
    let (_connection, channel) = rabbit.server.connect().await;
    let binding = channel.queue_bind(
        "events".into(),
        "amq.topic".into(),
        "hook.*".into(),
        Default::default(),
        Default::default(),
    );
    binding.await.unwrap();
    let url = format!("amqp://127.0.0.1:{}?exchange=amq.topic", rabbit.server.port);
    let auth = json!({"type": "basic", "username": "reader", "password": PASSWORD});
    let hook = Hook::new(tenant, json!({"url": url, "auth": auth, "headers": {"Content-Type": "x".repeat(300)}})).await;
    let delivery = hook.deliver("{}").await;
    let message = copies(rabbit, text(&delivery["eventId"])).await.remove(0);
    assert_eq!((&message.path, message.headers.get("authorization")), (&hook.event_type, None));
}
