//! JetStream's policies, limits and rights.

use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, PullConsumer, pull};
use futures_util::StreamExt;

use super::{
    FORGET_KEYS, REFUSE_EVENTS, TAKE_EVENTS, database_with_acme, doctor, failing, has_stored_once, node_with,
    numbered_all, running,
    servers::{Bus, Nats},
};
use crate::support::until;

const CONSUMER: &str = "pushcart-bus";

async fn create_consumer(nats: &Nats, config: pull::Config) -> PullConsumer {
    let config = pull::Config {
        durable_name: Some(CONSUMER.into()),
        filter_subject: "events.billing".into(),
        ack_policy: AckPolicy::Explicit,
        ..config
    };
    nats.stream().await.create_consumer(config).await.unwrap()
}

async fn killed_in_the_first_batch(deliver_policy: DeliverPolicy, first: u64) {
    let (mut nats, database) = (Nats::start().await, database_with_acme().await);
    nats.send(&numbered_all(0..100)).await;
    create_consumer(&nats, pull::Config { deliver_policy, ..Default::default() }).await;
    nats.send(&numbered_all(100..103)).await;

    database.execute(REFUSE_EVENTS).await;
    let mut node = node_with(&nats.source()).database(&database).start().await;
    failing(&node, "no space left").await;
    node.kill().await;
    database.execute(TAKE_EVENTS).await;
    has_stored_once(&node.recipe().start().await, first..103).await;
}

#[tokio::test]
async fn a_consumer_of_new_messages_gets_no_old_ones_after_a_kill() {
    killed_in_the_first_batch(DeliverPolicy::New, 100).await;
}

#[tokio::test]
async fn a_consumer_from_the_last_message_gets_no_older_ones_after_a_kill() {
    killed_in_the_first_batch(DeliverPolicy::Last, 99).await;
}

#[tokio::test]
async fn a_consumer_that_is_made_again_repeats_nothing_and_such_a_stream_loses_nothing() {
    let (mut nats, database) = (Nats::start().await, database_with_acme().await);
    nats.send(&numbered_all(0..5)).await;
    let mut node = node_with(&nats.source()).database(&database).start().await;
    has_stored_once(&node, 0..5).await;

    // The position as release 0.1.0 stores it.
    node.stop().await;
    let info = nats.stream().await.consumer_info(CONSUMER).await.unwrap();
    let bookmark = format!("{}/{}", info.created.unix_timestamp_nanos(), info.delivered.stream_sequence);
    database.execute(&format!("UPDATE source SET bookmark = '{bookmark}', reported_at = NULL")).await;
    let node = node.recipe().start().await;
    running(&node).await;

    database.execute(FORGET_KEYS).await;
    nats.stream().await.delete_consumer(CONSUMER).await.unwrap();
    nats.send(&numbered_all(5..6)).await;
    has_stored_once(&node, 0..6).await;

    nats.replace_stream().await;
    nats.send(&numbered_all(6..9)).await;
    has_stored_once(&node, 0..9).await;
}

#[tokio::test]
async fn the_servers_limits_are_kept() {
    let mut nats = Nats::with_limits("max_request_batch: 1000, max_ack_pending: 10000").await;
    nats.send(&numbered_all(0..2500)).await;
    let node = node_with(&nats.source()).database(&database_with_acme().await).start().await;
    has_stored_once(&node, 0..2500).await;
}

#[tokio::test]
async fn a_consumers_own_limits_are_kept() {
    let mut nats = Nats::start().await;
    let max_expires = std::time::Duration::from_secs(1);
    create_consumer(&nats, pull::Config { max_batch: 7, max_bytes: 4096, max_expires, ..Default::default() }).await;
    nats.send(&numbered_all(0..100)).await;
    let node = node_with(&nats.source()).database(&database_with_acme().await).start().await;
    has_stored_once(&node, 0..100).await;
}

#[tokio::test]
async fn a_right_that_the_user_lacks_is_named() {
    let mut nats = Nats::start().await;
    nats.deny(Some("$JS.ACK.>")).await;
    let node = node_with(&nats.source()).database(&database_with_acme().await).start().await;
    let names = async |subject: &str| {
        let (is_well, diagnosis) = doctor(&node).await;
        assert!(!is_well && diagnosis.contains(subject), "{diagnosis}");
    };
    failing(&node, "$JS.ACK.EVENTS").await;
    names("$JS.ACK.EVENTS").await;

    nats.deny(Some("$JS.API.CONSUMER.MSG.NEXT.>")).await;
    failing(&node, "MSG.NEXT").await;
    names("MSG.NEXT").await;

    // Only a take-over would miss this one.
    nats.deny(Some("$JS.API.STREAM.MSG.GET.>")).await;
    names("MSG.GET").await;
    nats.send(&numbered_all(0..3)).await;
    has_stored_once(&node, 0..3).await;
}

#[tokio::test]
async fn a_consumer_that_hands_nothing_over_is_failing() {
    let mut nats = Nats::start().await;
    let ack_wait = std::time::Duration::from_secs(3600);
    let consumer = create_consumer(&nats, pull::Config { max_ack_pending: 1, ack_wait, ..Default::default() }).await;
    nats.send(&numbered_all(0..3)).await;
    let kept = consumer.fetch().max_messages(1).messages().await.unwrap().next().await.unwrap().unwrap();

    let node = node_with(&nats.source()).database(&database_with_acme().await).start().await;
    assert_eq!(failing(&node, "has handed over none").await["lag"], 2);
    kept.double_ack().await.unwrap();
    has_stored_once(&node, 0..3).await;
    until("all are acknowledged", async || consumer.get_info().await.unwrap().num_ack_pending == 0).await;
}
