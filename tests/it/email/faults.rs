//! When the SMTP server, an address or Pushcart fails.

use super::*;

#[tokio::test]
async fn mail_outlasts_an_outage_and_a_kill_and_the_stall_shows() {
    let mut smtp = SmtpServer::start(Mode::Smtps).await;
    let mut node = Node::builder().settings(&smtp.settings()).settings("log.level = 'debug'").start().await;
    let hook = Hook::of(&tenant_telling(&node, "acme", &[OPS]).await).await;
    smtp.kill().await;

    hook.make("down").await;
    pass(&node.database, "20 minutes").await;
    until("sending has failed twice", async || metric(&node, "emails_total{result=\"unavailable\"}").await > 1.0).await;
    assert!(metric(&node, "email_oldest_due_age_seconds").await > 1100.0);
    assert_holds(
        &node.log(),
        &["cannot send an email yet", &format!("cannot connect to 127.0.0.1 port {}", smtp.port)],
    );
    assert!(!node.log().contains("hush"));
    node.kill().await;

    // It may have died with a lease.
    pass(&node.database, "2 minutes").await;
    let node = node.recipe().start().await;
    until("it has failed again", async || node.log().contains("cannot send an email yet")).await;
    smtp.resume().await;
    settle(&node.database).await;
    assert_eq!(smtp.subjects(), ["A webhook endpoint is down"]);
    assert_eq!(
        (metric(&node, "emails_waiting").await, metric(&node, "email_oldest_due_age_seconds").await),
        (0.0, 0.0)
    );
}

#[tokio::test]
async fn an_address_that_is_refused_or_put_off_holds_up_no_other() {
    let smtp = SmtpServer::start(Mode::StartTls).await;
    let node = node_with(&smtp).await;
    // This server lacks SMTPUTF8.
    let addresses = ["unknown@example.com", "zoë@example.com", "full@example.com", "relayed@example.com", OPS];
    Hook::of(&tenant_telling(&node, "acme", &addresses).await).await.make("disabled").await;
    Hook::of(&tenant_telling(&node, "other", &["other@example.com"]).await).await.make("disabled").await;

    settle(&node.database).await;
    assert_eq!(smtp.recipients(), [OPS, "other@example.com"]);
    assert_holds(&node.log(), &["550: 5.1.1 No such user", "SMTPUTF8", "452: 4.2.2", "554: 5.7.1"]);
    assert_eq!(metric(&node, "emails_total{result=\"refused\"}").await, 2.0);

    smtp.mend();
    pass(&node.database, "30 minutes").await;
    settle(&node.database).await;
    assert_eq!(smtp.recipients(), ["full@example.com", OPS, "other@example.com", "relayed@example.com"]);
}

#[tokio::test]
async fn a_message_under_way_outlasts_a_stop_and_a_kill_and_so_does_a_change_made_meanwhile() {
    let smtp = SmtpServer::start(Mode::Smtps).await;
    let mut node = node_with(&smtp).await;
    let mut hook = Hook::of(&tenant_telling(&node, "acme", &["slow@example.com"]).await).await;
    hook.make("failing").await;
    end_gathering(&node.database).await;
    smtp.wait_for(1).await;
    node.stop().await;
    assert_eq!(node.database.count("SELECT count(lease) FROM email_recipient").await, 0);

    let mut node = node.recipe().start().await;
    smtp.wait_for(2).await;
    node.kill().await;
    pass(&node.database, "2 minutes").await;

    let node = node.recipe().start().await;
    hook.tenant = hook.tenant.on(&node);
    smtp.wait_for(3).await;
    hook.make("ok").await;
    smtp.mend();
    settle(&node.database).await;
    assert_eq!(smtp.subjects()[..3], ["A webhook endpoint is failing"; 3]);
    assert_eq!(smtp.subjects()[3..], ["A webhook endpoint has recovered"]);
}

#[tokio::test]
async fn mail_that_no_node_sends_is_bounded_and_goes_after_a_week() {
    let mut node = Node::builder().settings("retention = '1s'").start().await;
    let old = Hook::of(&tenant_telling(&node, "old", &["old@example.com"]).await).await;
    old.make("disabled").await;
    pass(&node.database, "2 days").await;
    let hook = Hook::of(&tenant_telling(&node, "acme", &[OPS]).await).await;
    for (condition, address) in [("failing", "a@example.com"), ("ok", OPS), ("failing", OPS)] {
        node.admin.patch("tenants/acme", json!({"alertEmails": [address]})).await.expect(200);
        hook.make(condition).await;
    }
    assert_eq!(queued(&node.database).await, 2);

    pass(&node.database, "6 days").await;
    until("the older is dropped", async || queued(&node.database).await == 1).await;
    node.stop().await;
    assert_eq!(node.database.count(&format!("SELECT count(*) FROM email_alert WHERE address = '{OPS}'")).await, 1);
}
