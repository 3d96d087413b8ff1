//! Kafka's partitions, and the offsets that are stored for them.

use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::{
    FORGET_KEYS, database_with_acme, doctor, failing, has_accepted, has_stored_once, node_with, numbered, numbered_all,
    running,
    servers::{Bus, Kafka},
    warns,
};
use crate::support::until;

/// As with a broker that gives topics no id. Another mock cluster then passes for the same one.
const FORGET_TOPIC_ID: &str = "UPDATE source SET bookmark = (bookmark::jsonb - 'id' - 'is_recreated')::text";

#[tokio::test]
async fn every_partition_is_read_from_its_start_and_once_though_the_group_forgets() {
    let (kafka, database) = (Kafka::start(), database_with_acme().await);
    for partition in 0..3 {
        kafka.send_to(partition, &[numbered("acme", partition as u64)]).await;
    }
    let mut node = node_with(&kafka.source()).database(&database).start().await;
    has_stored_once(&node, 0..3).await;

    node.stop().await;
    (0..3).for_each(|partition| kafka.commit(partition, 0));
    database.execute(FORGET_KEYS).await;
    kafka.send_to(1, &numbered_all(3..5)).await;
    let node = node.recipe().start().await;
    has_stored_once(&node, 0..5).await;
    assert_eq!(running(&node).await["warnings"], json!([]));
}

#[tokio::test]
async fn the_groups_offsets_are_taken_over_even_for_a_quiet_partition() {
    let (kafka, database) = (Kafka::start(), database_with_acme().await);
    // As release 0.1.0 leaves it: the group has passed some records, and no position is stored.
    kafka.send_to(0, &numbered_all(100..103)).await;
    kafka.send_to(1, &[numbered_all(103..105), numbered_all(0..2)].concat()).await;
    kafka.commit(0, 3);
    kafka.commit(1, 2);
    let mut node = node_with(&kafka.source()).database(&database).start().await;
    has_stored_once(&node, 0..2).await;

    node.stop().await;
    kafka.commit(0, 0);
    kafka.send_to(0, &numbered_all(2..3)).await;
    let mut node = node.recipe().start().await;
    has_stored_once(&node, 0..3).await;

    // The same, but the group has no offset for a partition.
    node.stop().await;
    database.execute("UPDATE source SET bookmark = NULL").await;
    kafka.send_to(2, &numbered_all(3..4)).await;
    let node = node.recipe().start().await;
    has_stored_once(&node, 0..4).await;
    assert_eq!(warns(&node, "no offset for partition 2").await["warnings"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn a_partition_that_is_cut_short_is_not_read_from_its_start() {
    const LONG_AGO: i64 = 1_600_000_000_000;
    let (old, database) = (Kafka::start(), database_with_acme().await);
    old.send_dated(0, LONG_AGO, &numbered_all(0..5)).await;
    old.send_dated(1, LONG_AGO, &numbered_all(5..8)).await;
    old.send_dated(2, LONG_AGO, &numbered_all(8..10)).await;
    old.send_to(2, &numbered_all(10..12)).await;
    let mut node = node_with(&old.source()).database(&database).start().await;
    has_stored_once(&node, 0..12).await;
    node.stop().await;
    database.execute(FORGET_KEYS).await;
    database.execute(FORGET_TOPIC_ID).await;

    // Partition 0 has lost its end. Partition 1 is new, though its records are dated earlier. Partition 2 has lost
    // its end and grown again with records dated long ago, of which only the one past the old end can be told as new.
    let new = Kafka::start();
    new.send_dated(0, LONG_AGO, &numbered_all(0..3)).await;
    new.send_dated(1, LONG_AGO - 1, &numbered_all(12..14)).await;
    new.send_dated(2, LONG_AGO, &[numbered_all(8..10), numbered_all(100..102), numbered_all(14..15)].concat()).await;
    let node = node_with(&new.source()).database(&database).start().await;
    warns(&node, "partition 0 was cut short, and is read from offset 3").await;
    warns(&node, "partition 1 was made again").await;
    warns(&node, "partition 2 was cut short, and is read from offset 4").await;
    new.send_to(0, &numbered_all(15..16)).await;
    has_stored_once(&node, 0..16).await;
}

#[tokio::test]
async fn a_topic_with_no_id_that_is_made_again_is_read_from_its_start() {
    let (old, database) = (Kafka::start(), database_with_acme().await);
    old.send_to(0, &numbered_all(0..3)).await;
    old.send_to(1, &numbered_all(3..6)).await;
    let mut node = node_with(&old.source()).database(&database).start().await;
    has_stored_once(&node, 0..6).await;
    node.stop().await;
    database.execute(FORGET_TOPIC_ID).await;

    // One partition is shorter than the stored offset, and one is longer.
    let new = Kafka::start();
    new.send_to(0, &numbered_all(6..8)).await;
    new.send_to(1, &numbered_all(8..13)).await;
    let node = node_with(&new.source()).database(&database).start().await;
    has_stored_once(&node, 0..13).await;
    warns(&node, "partition 1 was made again").await;
}

#[tokio::test]
async fn a_topic_with_another_id_is_read_from_its_start() {
    let (old, database, time) = (Kafka::start(), database_with_acme().await, chrono::Utc::now().timestamp_millis());
    old.send_dated(0, time, &numbered_all(0..3)).await;
    let mut node = node_with(&old.source()).database(&database).start().await;
    has_stored_once(&node, 0..3).await;
    node.stop().await;

    // Neither its length nor its times tell it from the old one.
    let new = Kafka::start();
    new.send_dated(0, time, &numbered_all(3..8)).await;
    let node = node_with(&new.source()).database(&database).start().await;
    has_stored_once(&node, 0..8).await;
    warns(&node, "the topic was made again").await;
}

#[tokio::test]
async fn a_partition_with_no_leader_is_named_and_holds_up_no_other() {
    let (kafka, database) = (Kafka::start(), database_with_acme().await);
    kafka.send_to(2, &numbered_all(100..101)).await;
    kafka.send_to(2, &numbered_all(2..3)).await;
    kafka.commit(2, 1);
    kafka.send_to(0, &numbered_all(0..1)).await;
    kafka.set_leader(2, None);
    let node = node_with(&kafka.source()).database(&database).start().await;
    failing(&node, "partition 2 has no leader").await;
    kafka.send_to(1, &numbered_all(1..2)).await;
    has_accepted(&node, 2).await;

    kafka.set_leader(0, None);
    kafka.set_leader(2, Some(1));
    failing(&node, "partition 0 has no leader").await;
    has_accepted(&node, 3).await;
    kafka.set_leader(0, Some(1));
    kafka.send_to(0, &numbered_all(3..4)).await;
    has_stored_once(&node, 0..4).await;
    assert_eq!(running(&node).await["warnings"], json!([]));
}

#[tokio::test]
async fn an_option_cannot_skip_records_under_its_other_name() {
    let source = format!("{}\noptions.'topic.auto.offset.reset' = 'latest'", Kafka::start().source());
    let log = node_with(&source).try_start().await.err().expect("a refusal");
    assert!(log.contains("topic.auto.offset.reset: cannot be changed"), "{log}");
}

#[tokio::test]
async fn records_that_were_removed_unread_give_a_warning() {
    let (mut kafka, database) = (Kafka::start(), database_with_acme().await);
    kafka.send(&numbered_all(0..2)).await;
    let mut node = node_with(&kafka.source()).database(&database).start().await;
    has_stored_once(&node, 0..2).await;
    node.stop().await;

    // The mock keeps 5 MB of a partition.
    for number in 2..12 {
        kafka.send(&[numbered("acme", number) + &" ".repeat(900_000)]).await;
    }
    warns(&node.recipe().start().await, "offsets 2 to").await;
}

/// librdkafka's threads may outlive `main`, and crash only now and then if OpenSSL is freed under them.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn openssl_stays_usable_while_the_server_exits() {
    // A destructor runs after the exit handlers.
    const PROBE: &str = r#"
        #include <openssl/crypto.h>
        #include <stdio.h>
        __attribute__((destructor)) static void report(void) {
            fprintf(stderr, "OpenSSL at exit: %s\n", OPENSSL_init_crypto(0, NULL) ? "usable" : "freed");
        }"#;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("probe.c"), PROBE).unwrap();
    let mut cc = std::process::Command::new("cc");
    cc.args(["-shared", "-fPIC", "probe.c", "-lcrypto", "-o", "probe.so"]).current_dir(&folder);
    assert!(cc.status().unwrap().success());

    let (kafka, probe) = (Kafka::start(), folder.path().join("probe.so"));
    let mut node = node_with(&kafka.source()).env("LD_PRELOAD", probe.to_str().unwrap()).start().await;
    running(&node).await;
    node.stop().await;
    assert!(node.log().contains("OpenSSL at exit: usable"), "{}", node.log());
}

#[tokio::test]
async fn no_log_entry_is_lost_after_the_client_has_asked_for_the_log_level() {
    // With one thread, the entry that follows the question is the one about the source.
    let kafka = Kafka::start();
    let node = node_with(&kafka.source()).env("TOKIO_WORKER_THREADS", "1").start().await;
    until("the source's start is logged", async || node.log().contains("reading source")).await;
}

/// As a listener that wants SASL does. The client then connects again at once, without end.
async fn tell_versions_and_hang_up(mut client: TcpStream) -> std::io::Result<usize> {
    let mut request = vec![0; client.read_u32().await? as usize];
    client.read_exact(&mut request).await?;
    // ApiVersions 3: no error, and only Metadata, in versions 0 to 12.
    let versions = [0, 0, 2, 0, 3, 0, 0, 0, 12, 0, 0, 0, 0, 0, 0];
    let (length, correlation_id) = ((versions.len() as u32 + 4).to_be_bytes(), &request[4..8]);
    client.write_all(&[&length, correlation_id, &versions].concat()).await?;
    client.read(&mut request).await
}

#[tokio::test]
async fn a_broker_that_keeps_hanging_up_is_not_taken_for_a_silent_one() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let source = format!("kind = 'kafka'\ntopic = 'events'\nurl = 'kafka://{}'", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            tokio::spawn(tell_versions_and_hang_up(client));
        }
    });
    let node = node_with(&source).start().await;

    let (is_well, diagnosis) = doctor(&node).await;

    assert!(!is_well && diagnosis.contains("SASL"), "{diagnosis}");
}
