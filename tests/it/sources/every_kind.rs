//! One story of mishaps, told on each kind of bus.

use serde_json::json;

use super::{
    FORGET_KEYS, acme, database_with_acme, doctor, failing, has_accepted, has_stored_once, node_with, numbered,
    numbered_all, numbers, rejects, running,
    servers::{Bus, KillBill, Nats, Outbox, PASSWORD, Queue, RabbitMq},
    source_where,
};
use crate::support::{Database, Link, Node, Postgres, until};

/// Holds the commit of each batch for as long as the test has the lock.
const HOLD_COMMITS: &str = "
    CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN PERFORM pg_advisory_xact_lock_shared(4); RETURN NULL; END';
    CREATE CONSTRAINT TRIGGER hold AFTER UPDATE ON source INITIALLY DEFERRED
        FOR EACH ROW WHEN (new.rejected > old.rejected) EXECUTE FUNCTION hold()";
const HELD_COMMITS: &str =
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";

pub async fn loses_nothing_repeats_nothing_and_keeps_order(mut bus: impl Bus) {
    let database = Database::create().await;
    let link = Link::to(database.port).await;
    let mut first = node_with(&bus.source()).database(&database.by_port(link.port)).start().await;
    let (tenant, receiver, endpoint) = acme(&first).await;
    // Paused until the end, so that the receiver sees what was stored, and no attempt that a crash repeated.
    tenant.patch(&format!("endpoints/{endpoint}"), json!({"state": "paused"})).await.expect(200);
    let ten = |from: u64| (from..from + 10).map(|number| numbered(&tenant.id, number)).collect::<Vec<_>>();
    assert!(running(&first).await["reader"].as_str().unwrap().ends_with(&format!(":{}", first.pid())));
    let mut second = first.recipe().start().await;

    // An unknown tenant in mid-stream.
    bus.send(&[ten(0), vec![numbered("latecomer", 1000)], ten(10)].concat()).await;
    has_accepted(&second, 20).await;

    // The reader dies after the commit of a batch with a malformed message, and before its acknowledgement.
    database.execute(HOLD_COMMITS).await;
    let mut lock = database.connect().await;
    sqlx::query("SELECT pg_advisory_lock(4)").execute(&mut lock).await.unwrap();
    bus.send(&[vec!["{malformed".into()], ten(20)].concat()).await;
    until("the commit waits", async || database.count(HELD_COMMITS).await > 0).await;
    bus.send(&ten(30)).await;
    first.kill().await;
    drop(lock);
    until("the commit ends", async || database.count("SELECT rejected FROM source").await == 2).await;
    bus.send(&ten(40)).await;
    has_accepted(&second, 50).await;

    // The bus crashes.
    bus.crash().await;
    let report = failing(&second, "").await;
    let (is_well, diagnosis) = doctor(&second).await;
    assert!(!is_well, "{diagnosis}");
    bus.resume().await;
    bus.send(&ten(50)).await;
    has_accepted(&second, 60).await;
    let (is_well, findings) = doctor(&second).await;
    assert!(is_well && findings.contains("source bus"), "{findings}");

    // Pushcart's database is away.
    link.cut();
    second.wait_until_ready(false).await;
    bus.send(&ten(60)).await;
    link.mend();
    has_accepted(&second, 70).await;

    // The reader stops in good order, and a node that has no sources shows the next one's work.
    let (third, onlooker) = (second.recipe().start().await, Node::builder().database(&database).start().await);
    second.stop().await;
    bus.send(&ten(70)).await;
    has_accepted(&onlooker, 80).await;
    source_where(&onlooker, "has caught up", |source| source["state"] == "running" && source["lag"] == 0).await;

    tenant.on(&third).patch(&format!("endpoints/{endpoint}"), json!({"state": "active"})).await.expect(200);
    assert_eq!(numbers(&receiver.wait_for(80).await), (0..80).collect::<Vec<_>>());
    assert_eq!(database.count("SELECT count(*) FROM event WHERE event_type = 'INVOICE_CREATION'").await, 80);
    let kept: Vec<_> = rejects(&third).await.iter().map(|reject| reject["message"].clone()).collect();
    assert_eq!(kept, [numbered("latecomer", 1000), "{malformed".into()]);
    for shown in [report.to_string(), diagnosis, first.log(), second.log(), third.log()] {
        assert!(!shown.contains(PASSWORD), "{shown}");
    }
}

/// The reader dies in the commit of its second batch, by when it has read the third. With the keys forgotten, only the
/// position and the acknowledgements keep a message from being skipped or repeated.
/// Returns the lag that it had reported.
async fn a_batch_that_was_read_ahead_is_read_again(mut bus: impl Bus, settings: &str) -> i64 {
    let database = database_with_acme().await;
    database.execute(HOLD_COMMITS).await;
    let mut lock = database.connect().await;
    sqlx::query("SELECT pg_advisory_lock(4)").execute(&mut lock).await.unwrap();
    bus.send(&[numbered_all(0..1200), vec!["{malformed".into()], numbered_all(1200..2600)].concat()).await;

    let mut node = node_with(&format!("{}{settings}", bus.source())).database(&database).start().await;
    until("the commit waits", async || database.count(HELD_COMMITS).await > 0).await;
    let lag = database.count("SELECT lag FROM source").await;
    node.kill().await;
    drop(lock);
    until("the commit ends", async || database.count("SELECT rejected FROM source").await == 1).await;
    database.execute(FORGET_KEYS).await;

    has_stored_once(&node.recipe().start().await, 0..2600).await;
    lag
}

#[tokio::test]
async fn nats_in_a_backlog() {
    let lag = a_batch_that_was_read_ahead_is_read_again(Nats::start().await, "").await;
    assert!((1401..=2601).contains(&lag), "{lag}");
}

#[tokio::test]
async fn outbox_reading_ahead() {
    a_batch_that_was_read_ahead_is_read_again(Outbox::create().await, "").await;
}

#[tokio::test]
async fn killbill_reading_ahead() {
    a_batch_that_was_read_ahead_is_read_again(KillBill::on_postgres(None).await, "from = 'beginning'").await;
}

#[cfg(feature = "kafka")]
#[tokio::test]
async fn kafka_reading_ahead() {
    a_batch_that_was_read_ahead_is_read_again(super::servers::Kafka::start(), "").await;
}

#[tokio::test]
async fn killbill_on_postgres() {
    loses_nothing_repeats_nothing_and_keeps_order(KillBill::on_postgres(Some(Postgres::start())).await).await;
}

#[tokio::test]
async fn killbill_on_mysql() {
    loses_nothing_repeats_nothing_and_keeps_order(KillBill::on_mysql().await).await;
}

#[tokio::test]
async fn outbox() {
    loses_nothing_repeats_nothing_and_keeps_order(Outbox::start().await).await;
}

#[tokio::test]
async fn nats() {
    loses_nothing_repeats_nothing_and_keeps_order(Nats::start().await).await;
}

#[tokio::test]
async fn rabbitmq() {
    loses_nothing_repeats_nothing_and_keeps_order(RabbitMq::start().await).await;
}

#[tokio::test]
async fn rabbitmq_quorum_queue() {
    loses_nothing_repeats_nothing_and_keeps_order(RabbitMq::with(Queue::Quorum).await).await;
}

#[tokio::test]
async fn rabbitmq_stream() {
    loses_nothing_repeats_nothing_and_keeps_order(RabbitMq::with(Queue::Stream).await.without_message_ids()).await;
}

#[cfg(feature = "kafka")]
#[tokio::test]
async fn kafka() {
    loses_nothing_repeats_nothing_and_keeps_order(super::servers::Kafka::start()).await;
}

#[cfg(feature = "sqs")]
#[tokio::test]
async fn sqs_fifo() {
    loses_nothing_repeats_nothing_and_keeps_order(super::servers::Sqs::with_queue("events.fifo").await).await;
}
