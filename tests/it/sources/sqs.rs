use super::servers::{Bus, PASSWORD, Sqs};
use super::{
    REFUSE_EVENTS, TAKE_EVENTS, database_with_acme, failing, has_stored_once, node_with, numbered_all, running,
};
use crate::support::{NodeBuilder, until};

fn node(source: &str) -> NodeBuilder {
    node_with(source).env("AWS_EC2_METADATA_DISABLED", "true")
}

#[tokio::test]
async fn a_standard_queue_is_stored_once_and_deleted_only_after_the_commit() {
    let (mut sqs, database) = (Sqs::with_queue("events").await, database_with_acme().await);
    sqs.send(&numbered_all(0..150)).await;
    database.execute(REFUSE_EVENTS).await;
    // With no keys in its settings, it takes the environment's.
    let builder = node(&sqs.source_without_keys()).database(&database);
    let node = builder.env("AWS_ACCESS_KEY_ID", Sqs::KEY_ID).env("AWS_SECRET_ACCESS_KEY", PASSWORD).start().await;
    failing(&node, "cannot store a batch").await;
    assert_eq!(sqs.peek("events").await.len(), 150);

    // The batch is stored and cannot be deleted, so its messages come again.
    sqs.crash().await;
    database.execute(TAKE_EVENTS).await;
    failing(&node, "SQS was not reached").await;
    sqs.resume().await;
    until("the queue is empty", async || sqs.peek("events").await.is_empty()).await;
    has_stored_once(&node, 0..150).await;
}

#[tokio::test]
async fn a_wrong_key_and_a_missing_queue_are_named() {
    let mut sqs = Sqs::with_queue("events").await;
    let wrong = node(&sqs.source().replace(PASSWORD, "wrong-secret")).start().await;
    let report = failing(&wrong, "403: the credentials were refused").await;
    assert!(!format!("{report}{}", wrong.log()).contains("wrong-secret"));

    sqs.queue = "later".into();
    let early = node(&sqs.source()).start().await;
    failing(&early, "does not exist").await;
    sqs.create("later").await;
    running(&early).await;
}
