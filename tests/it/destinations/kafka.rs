//! Kafka as a destination, on librdkafka's mock. The suite runs on Apache Kafka, in `live`.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::message::Headers;
use rdkafka::{Message, Offset, TopicPartitionList, error::KafkaError};
use serde_json::json;
use tokio::{io::copy_bidirectional, net::TcpStream};

use super::push;
use crate::outbound::Hook;
use crate::outbound::mocks::{RawServer, closed_port};
use crate::sources::servers::{Kafka, KafkaTopic};
use crate::support::{Node, PATIENCE, Push, text};

/// Partition by partition. A record with no key has the path `none`.
pub fn records(topic: &KafkaTopic, partitions: i32) -> Vec<Push> {
    let mut config = topic.client();
    config.set("group.id", "test").set("enable.auto.commit", "false").set("enable.partition.eof", "true");
    let consumer: BaseConsumer = config.set("fetch.wait.max.ms", "10").create().unwrap();
    let (mut all, mut pushes, mut ended) = (TopicPartitionList::new(), Vec::new(), 0);
    (0..partitions).for_each(|partition| all.add_partition_offset(&topic.name, partition, Offset::Beginning).unwrap());
    consumer.assign(&all).unwrap();
    while ended < partitions {
        match consumer.poll(PATIENCE).expect("a record or the end") {
            Err(KafkaError::PartitionEOF(_)) => ended += 1,
            record => {
                let record = record.unwrap();
                let headers = record.headers().unwrap().iter().map(|header| (header.key, header.value.unwrap()));
                pushes.push(push(record.key_view().map_or("none", Result::unwrap), headers, record.payload().unwrap()));
            }
        }
    }
    pushes
}

#[tokio::test]
async fn a_record_has_the_ordering_key_or_none() {
    let (kafka, node) = (Kafka::start(), Node::start().await);
    let tenant = node.tenant("acme").await.as_admin(&node);
    let hook = Hook::at(&tenant, format!("kafka://{}/events", kafka.server)).await;
    let attempt = hook.succeeds().await;
    assert!(text(&attempt["response"]).contains(r#""offset":0"#), "{attempt}");
    let keyed = tenant.publish(json!({"eventType": hook.event_type, "orderingKey": "cart-7", "payload": {}})).await;
    tenant.delivery_in(&keyed, "delivered").await;

    let stored = records(&kafka, 3);
    assert_eq!(stored.len(), 2);
    for record in stored {
        assert_eq!(record.path, if record.id() == keyed { "cart-7" } else { "none" });
        assert!(record.is_signed_with(hook.secret()));
    }

    let batch = json!({"maxEvents": 1, "maxWait": "0s"});
    let batches = Hook::new(&tenant, json!({"url": hook.created["url"], "ordered": true, "batch": batch})).await;
    batches.succeeds().await;
    let record = records(&kafka, 3).into_iter().find(|record| record.json().is_array()).unwrap();
    assert_eq!(record.path, batches.created["id"]);

    let (_reserved, dead) = closed_port();
    let unreachable = Hook::at(&tenant, format!("kafka://{dead}/events")).await;
    let attempts = unreachable.fails("cannot reach a Kafka broker").await;
    assert!(text(&attempts[0]["error"]).contains("Connection refused"), "{attempts:?}");
}

/// As with a name whose first address is dead.
#[tokio::test]
async fn one_failed_connection_fails_no_attempt() {
    let (kafka, node) = (Kafka::start(), Node::start().await);
    let (server, is_first) = (kafka.server.clone(), AtomicBool::new(true));
    let flaky = RawServer::start(move |mut client| {
        let (server, is_first) = (server.clone(), is_first.swap(false, SeqCst));
        async move {
            if !is_first {
                copy_bidirectional(&mut client, &mut TcpStream::connect(server).await?).await?;
            }
            Ok(())
        }
    });
    let (flaky, tenant) = (flaky.await, node.tenant("acme").await.as_admin(&node));
    Hook::at(&tenant, format!("kafka://{}/events", flaky.address)).await.succeeds().await;
    assert!(flaky.accepted() > 1);
}

#[tokio::test]
async fn only_the_admin_and_provision_keys_set_a_kafka_url() {
    let (node, (_reserved, dead)) = (Node::start().await, closed_port());
    let (tenant, url) = (node.tenant("acme").await, format!("kafka://writer:secret@{dead}/events"));
    let kafka = json!({"url": url, "state": "paused"});
    let http = tenant.add_endpoint(json!({"url": format!("http://{dead}/"), "state": "paused"})).await;
    tenant.post("endpoints", kafka.clone()).await.refused(403, "Kafka URL");
    tenant.put("endpoints/new", kafka.clone()).await.refused(403, "Kafka URL");
    tenant.put(&format!("endpoints/{http}"), kafka.clone()).await.refused(403, "Kafka URL");
    tenant.patch(&format!("endpoints/{http}"), kafka.clone()).await.refused(403, "Kafka URL");

    let key = node.admin.post("keys", json!({"name": "deploy", "scope": "provision"})).await.expect(201);
    let deploy = node.anonymous.bearer(text(&key["token"]));
    let created = deploy.put("tenants/acme/endpoints/bus", kafka).await.expect(201);
    tenant.patch("endpoints/bus", json!({"url": created["url"], "description": "ours"})).await.expect(200);
    tenant.patch("endpoints/bus", json!({"url": url.replace("events", "other")})).await.refused(403, "Kafka URL");
    tenant.patch("endpoints/bus", json!({"tls": {"ca": "another"}})).await.refused(403, "its tls");
}

#[tokio::test]
async fn kafka_never_slips_past_the_proxy() {
    let (kafka, (_reserved, proxy)) = (Kafka::start(), closed_port());
    let (url, proxied) = (format!("kafka://{}/events", kafka.server), format!("delivery.proxy = 'http://{proxy}'"));
    let mut node = Node::builder().settings(&proxied).settings("delivery.no_proxy = ['127.0.0.0/8']").start().await;
    let mut hook = Hook::at(&node.tenant("acme").await.as_admin(&node), &url).await;
    hook.succeeds().await;
    node.stop().await;

    let node = node.recipe().settings("delivery.no_proxy = []").start().await;
    hook.tenant = hook.tenant.on(&node);
    hook.tenant.post("endpoints", json!({"url": url})).await.refused(400, "delivery.no_proxy");
    hook.fails("delivery.no_proxy").await;
}
