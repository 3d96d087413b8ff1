//! How many messages an address gets.

use super::*;

#[tokio::test]
async fn a_flapping_endpoint_is_told_of_once_an_hour_but_for_its_recovery() {
    let smtp = SmtpServer::start(Mode::Smtps).await;
    let node = node_with(&smtp).await;
    let hook = Hook::of(&tenant_telling(&node, "acme", &[OPS]).await).await;

    for (condition, messages) in [("failing", 1), ("down", 1), ("ok", 2), ("failing", 2), ("ok", 2), ("failing", 2)] {
        hook.make(condition).await;
        settle(&node.database).await;
        assert_eq!(smtp.mail().len(), messages, "after {condition}");
    }
    assert_holds(&smtp.mail()[1].body, &["has recovered", "answered 503", "Changes: 2"]);
    // What is held is no stall.
    assert_eq!(
        (metric(&node, "emails_waiting").await, metric(&node, "email_oldest_due_age_seconds").await),
        (1.0, 0.0)
    );

    pass(&node.database, "55 minutes").await;
    settle(&node.database).await;
    assert_eq!(smtp.mail().len(), 2);
    pass(&node.database, "5 minutes").await;
    settle(&node.database).await;
    assert_holds(&smtp.mail()[2].body, &["is failing", "Changes: 3"]);

    hook.make("ok").await;
    settle(&node.database).await;
    assert_eq!(smtp.subjects()[3..], ["A webhook endpoint has recovered"]);
}

#[tokio::test]
async fn of_recoveries_that_come_one_by_one_the_first_and_the_last_are_told_at_once() {
    let smtp = SmtpServer::start(Mode::Smtps).await;
    let silent = Node::start().await;
    let tenant = tenant_telling(&silent, "acme", &[OPS]).await;
    let hooks = [Hook::of(&tenant).await, Hook::of(&tenant).await, Hook::of(&tenant).await];
    for hook in &hooks {
        hook.make("failing").await;
    }
    let node = silent.recipe().settings(&smtp.settings()).start().await;
    settle(&node.database).await;

    for hook in &hooks {
        hook.make("ok").await;
        settle(&node.database).await;
    }
    let subjects =
        ["Webhook endpoints: 3 failing", "A webhook endpoint has recovered", "Webhook endpoints: 2 recovered"];
    assert_eq!(smtp.subjects(), subjects);
}

#[tokio::test]
async fn endpoints_that_fail_together_are_all_told_of_in_two_messages_at_most() {
    // One of two messages then has more than it can list.
    const ENDPOINTS: usize = 120;
    let (smtp, gone) = (SmtpServer::start(Mode::Smtps).await, Receiver::answering(&[410]).await);
    let node = node_with(&smtp).await;
    let tenant = tenant_telling(&node, "acme", &[OPS]).await;
    for _ in 0..ENDPOINTS {
        tenant.add_endpoint(json!({"url": gone.url()})).await;
    }

    tenant.publish_payload(json!({})).await;
    until("all are disabled", async || {
        end_gathering(&node.database).await;
        node.database.count("SELECT count(*) FROM endpoint WHERE state = 'active'").await == 0
    })
    .await;
    settle(&node.database).await;
    assert_eq!(smtp.mail().len(), 1);
    pass(&node.database, "1 hour").await;
    settle(&node.database).await;

    let mut told = 0;
    for mail in smtp.mail() {
        let listed = mail.body.matches(" is disabled.\n").count();
        let counted = mail.body.split_once("\nAnd ").map_or("0", |(_, rest)| rest.split(' ').next().unwrap());
        assert!(listed <= 50);
        told += listed + counted.parse::<usize>().unwrap();
    }
    assert_eq!(told, ENDPOINTS);
    assert!(smtp.mail().len() <= 2);
}

#[tokio::test]
async fn nodes_with_smtp_settings_send_once_what_a_node_without_them_has_queued() {
    let (smtp, mut silent) = (SmtpServer::start(Mode::StartTls).await, Node::start().await);
    let mut expected = Vec::new();
    for tenant in 0..4 {
        let addresses = [0, 1, 2, 3, 4].map(|number| format!("{tenant}.{number}@example.com"));
        let tenant = tenant_telling(&silent, &format!("t{tenant}"), &addresses.each_ref().map(String::as_str)).await;
        Hook::of(&tenant).await.make("disabled").await;
        expected.extend(addresses);
    }
    silent.kill().await;

    // Not due until both nodes are there.
    pass(&silent.database, "-1 hour").await;
    let recipe = silent.recipe().settings(&smtp.settings());
    let _nodes = tokio::join!(recipe.clone().start(), recipe.start());
    pass(&silent.database, "1 hour").await;
    settle(&silent.database).await;
    assert_eq!(smtp.recipients(), expected);
}
