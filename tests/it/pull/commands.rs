use serde_json::json;

use super::*;
use crate::cli::run::{Background, Operator, json_lines};
use crate::support::{Receiver, free_port};

#[tokio::test]
async fn receive_prints_lines_and_ack_takes_their_receipts() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let operator = Operator::of(&tenant);
    operator.run(&["endpoints", "create", "pull:", "--uid", "inbox"]).await.ok();
    operator.run(&["tokens", "create", "--scope", "pull"]).await.ok();
    publish_numbers(&tenant, 0..2, 1).await;
    operator.run(&["endpoints", "test", "inbox"]).await.ok();

    let first = json_lines(&operator.run(&["receive", "inbox", "--max", "1", "--lease", "5m"]).await.ok());
    let said = operator.run(&["ack", "inbox", first[0]["receipt"].as_str().unwrap()]).await.ok();
    assert_eq!((&first[0]["payload"], said.as_str()), (&json!(0), "Acknowledged 1 of 1.\n"));
    operator.run(&["ack", "inbox", "nonsense"]).await.fails(1, &["unknown"]);
    assert_eq!(json_lines(&operator.run(&["receive", "inbox", "--wait", "30s", "--ack"]).await.ok()).len(), 2);
    assert_eq!(node.database.count("SELECT count(*) FROM queue").await, 0);
}

#[tokio::test]
async fn listen_forwards_signed_events_through_restarts_and_cleans_up() {
    let mut node = Node::builder().settings(&format!("listen = '127.0.0.1:{}'", free_port())).start().await;
    let (tenant, local) = (node.tenant("acme").await, Receiver::ok().await);
    let arguments = ["listen", "--forward", &local.url(), "--event-types", "invoice.*", "--filter", r#"{"due":true}"#];
    let start = async || {
        let mut listen = Background::start(&mut Operator::of(&tenant).command(&arguments));
        let secret = listen.line_with("whsec_").await.rsplit(' ').next().unwrap().to_owned();
        (listen, secret)
    };
    let (mut listen, secret) = start().await;
    tenant.publish(json!({"eventType": "other", "payload": {"due": true}})).await;
    tenant.publish_payload(json!({"due": false})).await;
    let id = tenant.post_raw("events", r#"{"eventType": "invoice.sent", "payload": { "due":true }}"#).await.expect(202);
    let push = local.wait_for(1).await.remove(0);
    assert!(push.is_signed_with(&secret));
    assert_eq!((push.id(), push.text()), (id["id"].as_str().unwrap(), r#"{ "due":true }"#));
    tenant.delivery_in(push.id(), "delivered").await;

    node.kill().await;
    listen.line_with("Trying again").await;
    let node = node.recipe().start().await;
    tenant.delivery_in(&tenant.publish_payload(json!({"due": true})).await, "delivered").await;

    // The next run takes over the endpoint, with what has come meanwhile.
    listen.child.kill().await.unwrap();
    local.rescript(|_| crate::support::Reply::status(500));
    let refused = tenant.publish_payload(json!({"due": true})).await;
    let (mut listen, _) = start().await;
    listen.line_with(&format!("{refused} answered 500")).await;
    tenant.delivery_in(&refused, "pending").await;
    listen.stop().await;
    assert_eq!(node.admin.get("tenants/acme/endpoints").await.json["data"], json!([]));
}
