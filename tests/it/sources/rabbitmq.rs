//! RabbitMQ's kinds of queue, and a batch that is held while the database is in trouble.

use lapin::types::AMQPValue;
use serde_json::json;

use super::{
    FORGET_KEYS, REFUSE_EVENTS, TAKE_EVENTS, database_with_acme, failing, has_accepted, has_stored_once, node_with,
    numbered, numbered_all, running,
    servers::{Bus, Queue, RabbitMq},
    warns,
};
use crate::support::{Link, until};

#[tokio::test]
async fn no_trouble_with_the_database_uses_up_a_delivery() {
    let mut rabbit = RabbitMq::start().await.without_message_ids();
    // A message that is handed back once is dropped.
    rabbit.replace_queue(Queue::Quorum, &[("x-delivery-limit", AMQPValue::LongInt(0))]).await;
    let database = database_with_acme().await;
    let link = Link::to(database.port).await;
    let mut node = node_with(&rabbit.source()).database(&database.by_port(link.port)).start().await;
    running(&node).await;
    let _standby = node.recipe().start().await;

    database.execute(REFUSE_EVENTS).await;
    rabbit.send(&numbered_all(0..3000)).await;
    failing(&node, "no space left").await;
    until("it has tried again", async || database.count("SELECT last_value FROM refusals").await >= 3).await;

    // Then the database is away for longer than the lease lasts.
    link.cut();
    let lapsed = "SELECT count(*) FROM source WHERE lease_until < now() - interval '2 seconds'";
    until("the lease has run out", async || database.count(lapsed).await == 1).await;
    database.execute(TAKE_EVENTS).await;
    link.mend();
    has_stored_once(&node, 0..3000).await;
    assert!(running(&node).await["reader"].as_str().unwrap().ends_with(&format!(":{}", node.pid())));
}

#[tokio::test]
async fn a_held_batch_without_message_ids_is_stored_once() {
    let (mut rabbit, database) = (RabbitMq::start().await.without_message_ids(), database_with_acme().await);
    let link = Link::to(database.port).await;
    let node = node_with(&rabbit.source()).database(&database.by_port(link.port)).start().await;

    // The connection ends during the commit, which succeeds.
    let hold = "CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS
                    'BEGIN PERFORM pg_advisory_xact_lock_shared(4); RETURN NULL; END';
                CREATE CONSTRAINT TRIGGER hold AFTER UPDATE ON source INITIALLY DEFERRED
                    FOR EACH ROW WHEN (new.accepted > old.accepted) EXECUTE FUNCTION hold()";
    database.execute(hold).await;
    let mut lock = database.connect().await;
    sqlx::query("SELECT pg_advisory_lock(4)").execute(&mut lock).await.unwrap();
    rabbit.send(&numbered_all(0..5)).await;
    let held = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";
    until("the commit waits", async || database.count(held).await > 0).await;
    link.cut();
    until("the commit has no answer", async || node.log().contains("cannot store a batch")).await;
    drop(lock);
    link.mend();
    rabbit.send(&numbered_all(5..6)).await;
    has_stored_once(&node, 0..6).await;

    // The broker takes back a batch that is held.
    database.execute(REFUSE_EVENTS).await;
    rabbit.send(&numbered_all(6..10)).await;
    failing(&node, "no space left").await;
    rabbit.crash().await;
    rabbit.resume().await;
    database.execute(TAKE_EVENTS).await;
    has_stored_once(&node, 0..10).await;
}

#[tokio::test]
async fn a_stream_is_read_from_its_stored_offset() {
    let (mut rabbit, database) =
        (RabbitMq::with(Queue::Stream).await.without_message_ids(), database_with_acme().await);
    let mut node = node_with(&rabbit.source()).database(&database).start().await;
    running(&node).await;
    rabbit.send(&numbered_all(0..10)).await;
    has_stored_once(&node, 0..10).await;

    node.stop().await;
    database.execute(FORGET_KEYS).await;
    rabbit.send(&numbered_all(10..60)).await;
    let mut node = node.recipe().start().await;
    has_stored_once(&node, 0..60).await;
    assert_eq!(running(&node).await["warnings"], json!([]));

    // As release 0.1.0 leaves it, with no offset, and some seconds after the last message came.
    node.stop().await;
    let released = "UPDATE source
                    SET bookmark = NULL, last_commit = NULL, last_message_at = last_message_at + interval '2 s'";
    database.execute(released).await;
    database.execute(FORGET_KEYS).await;
    let is_past = "SELECT count(*) FROM source WHERE last_message_at < now()";
    until("that time has come", async || database.count(is_past).await == 1).await;
    // The time holds over a restart before the first message.
    let mut node = node.recipe().start().await;
    warns(&node, "events is read from 20").await;
    node.stop().await;
    rabbit.send(&numbered_all(60..70)).await;
    let mut node = node.recipe().start().await;
    has_stored_once(&node, 0..70).await;

    rabbit.replace_queue(Queue::Stream, &[]).await;
    rabbit.send(&numbered_all(70..75)).await;
    has_stored_once(&node, 0..75).await;
    warns(&node, "made again").await;

    // No sign of release 0.1.0: a first batch that was stored in part, and a source that was of another kind.
    for (change, count) in [("bookmark = NULL", 76), ("kind = 'outbox', last_commit = NULL", 77)] {
        node.stop().await;
        rabbit.send(&numbered_all(count - 1..count)).await;
        database.execute(&format!("UPDATE source SET {change}, last_message_at = now() + interval '1 hour'")).await;
        node = node.recipe().start().await;
        has_stored_once(&node, 0..count).await;
    }

    // Made again with the same first message: longer than the stored offset, and then shorter.
    for new in [77..90, 90..92] {
        node.stop().await;
        database.execute("UPDATE source SET warnings = '[]'").await;
        rabbit.replace_queue(Queue::Stream, &[]).await;
        rabbit.send(&[numbered_all(70..71), numbered_all(new.clone())].concat()).await;
        node = node.recipe().start().await;
        has_stored_once(&node, 0..new.end).await;
        warns(&node, "made again").await;
    }
}

#[tokio::test]
async fn a_streams_messages_that_were_removed_unread_give_a_warning() {
    let (mut rabbit, database) = (RabbitMq::start().await, database_with_acme().await);
    let small = [("x-max-length-bytes", 50_000), ("x-stream-max-segment-size-bytes", 10_000)]
        .map(|(name, bytes)| (name, AMQPValue::LongInt(bytes)));
    rabbit.replace_queue(Queue::Stream, &small).await;
    rabbit.send(&numbered_all(0..2)).await;
    let mut node = node_with(&rabbit.source()).database(&database).start().await;
    has_accepted(&node, 2).await;

    node.stop().await;
    for number in 2..12 {
        rabbit.send(&[numbered("acme", number) + &" ".repeat(11_000)]).await;
    }
    warns(&node.recipe().start().await, "offsets 2 to").await;
}

#[tokio::test]
async fn a_queue_with_a_single_active_consumer_is_read() {
    let (mut rabbit, database) = (RabbitMq::start().await, database_with_acme().await);
    for (kind, count) in [(Queue::Classic, 5), (Queue::Quorum, 10)] {
        rabbit.replace_queue(kind, &[("x-single-active-consumer", AMQPValue::Boolean(true))]).await;
        rabbit.send(&numbered_all(count - 5..count - 3)).await;
        let mut node = node_with(&rabbit.source()).database(&database).start().await;
        has_stored_once(&node, 0..count - 3).await;

        // One that waits its turn does no harm.
        let _waiting = rabbit.consume().await;
        rabbit.send(&numbered_all(count - 3..count)).await;
        database.execute("UPDATE source SET reported_at = NULL").await;
        has_stored_once(&node, 0..count).await;
        node.stop().await;
    }
}

#[tokio::test]
async fn a_second_consumer_of_a_quorum_queue_shows_in_the_state() {
    let (mut rabbit, database) = (RabbitMq::with(Queue::Quorum).await, database_with_acme().await);
    let mut node = node_with(&rabbit.source()).database(&database).start().await;
    running(&node).await;

    let (other, ..) = &rabbit.consume().await;
    failing(&node, "has another consumer").await;
    other.close(200, "done".into()).await.unwrap();
    running(&node).await;
    rabbit.send(&numbered_all(0..10)).await;
    has_stored_once(&node, 0..10).await;

    // Nor does it start beside one.
    node.stop().await;
    let _other = rabbit.consume().await;
    failing(&node.recipe().start().await, "cannot become the only consumer").await;
}
