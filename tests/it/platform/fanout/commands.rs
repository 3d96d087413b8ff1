use serde_json::json;

use super::recoveries::with_failures;
use super::{bodies, customer};
use crate::cli::run::{Finish, Operator, assert_holds};
use crate::support::{Node, Receiver};

#[tokio::test]
async fn a_broadcast_is_sent_from_an_argument_or_a_saved_file_and_followed() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    customer(&node, &receiver, "acme", json!({"ordered": true})).await;
    let admin = Operator::admin(&node);

    let keyed = ["broadcast", r#"{"eventType":"notice","payload":1}"#, "--idempotency-key", "k"];
    let said = admin.run(&keyed).await.ok();
    assert_holds(&said, &["get the broadcast: 1"]);
    assert_eq!(admin.run(&keyed).await.ok(), said);
    let follow: Vec<_> = said.split_once("pushcart ").unwrap().1.split_whitespace().chain(["--wait"]).collect();
    assert_holds(&admin.run(&follow).await.ok(), &["finished", "notice"]);

    let mut bare = admin.command(&["broadcast", "--type", "notice", "--wait", "--json"]);
    assert_eq!(bare.finish_reading(b"\xef\xbb\xbf{ \"a\": 1.50 }\r\n").await.json()["state"], "finished");
    admin.run(&["broadcast", "--type", "notice", r#"1,"accountId":"a""#]).await.fails(1, &["not JSON"]);
    admin.run(&["progress", "broadcast", "unknown", "--wait"]).await.fails(5, &["no such broadcast"]);
    receiver.wait_for(2).await;
    assert_eq!(bodies(&receiver, "acme"), ["1", r#"{ "a": 1.50 }"#]);
}

#[tokio::test]
async fn a_tenant_and_all_tenants_are_counted_recovered_and_followed() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    with_failures(&node, &receiver, "one", 1, json!({})).await;
    with_failures(&node, &receiver, "two", 2, json!({})).await;
    let admin = Operator::admin(&node);
    let recover = async |more: &[&str]| admin.run(&[&["recover", "--since", "1h"], more].concat()).await;

    recover(&["--tenant", "one"]).await.fails(2, &["--all-endpoints", "--all-tenants"]);
    recover(&["--all-endpoints"]).await.fails(2, &["--tenant"]);
    assert_holds(&recover(&["--all-tenants", "--dry-run"]).await.ok(), &["3 failed, 0 pending, 0 missing"]);
    assert_eq!(recover(&["--all-endpoints", "--tenant", "one", "--wait", "--json"]).await.json()["queued"], 1);
    let said = recover(&["--all-tenants"]).await.ok();
    let follow = said.split_once("pushcart ").unwrap().1.split_whitespace().chain(["--wait", "--json"]);
    assert_eq!(admin.run(&follow.collect::<Vec<_>>()).await.json()["queued"], 2);
    receiver.wait_for(3).await;
}
