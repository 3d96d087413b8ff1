//! "We never got it": finding a delivery, seeing why, and sending it again.

use serde_json::json;

use super::run::{Background, Operator, assert_holds, json_lines};
use crate::support::{Node, Receiver, Reply, until};

#[tokio::test]
async fn a_failed_delivery_is_found_explained_retried_and_recovered() {
    let (node, receiver) = (Node::start().await, Receiver::scripted(|_| Reply::status(403).body("bad key")).await);
    let tenant = node.tenant("acme").await;
    let owner = Operator::of(&tenant);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    let first = tenant.publish(json!({"eventType": "INVOICE_CREATION", "accountId": "account-7"})).await;
    let second = tenant.publish_payload(json!(2)).await;
    let delivery = tenant.delivery_in(&first, "failed").await;
    let id = delivery["id"].as_str().unwrap();
    tenant.delivery_in(&second, "failed").await;

    let events = owner.run(&["events", "list", "--account", "account-7", "--since", "1h"]).await.ok();
    assert!(events.contains(&first) && !events.contains(&second), "{events}");
    assert_holds(&owner.run(&["deliveries", "list", "--event", &first]).await.ok(), &[id, "failed", "403"]);
    assert_holds(&owner.run(&["deliveries", "show", id]).await.ok(), &["RESPONSE", "bad key"]);
    assert_eq!(owner.run(&["deliveries", "show", id, "--json"]).await.json(), delivery);
    let newest = owner.run(&["deliveries", "list", "--state", "failed", "-n", "1", "--json"]).await;
    assert_holds(&newest.err, &["raise --limit"]);
    assert_eq!(newest.json()[0]["eventId"], second);
    assert_eq!(owner.run(&["deliveries", "list", "--until", "2020-01-01", "--json"]).await.json(), json!([]));

    receiver.rescript(|_| Reply::status(200));
    owner.run(&["retry", id]).await.ok();
    tenant.delivery_in(&first, "delivered").await;
    assert_eq!(owner.run(&["recover", &endpoint, "--since", "1h", "--json"]).await.json()["count"], 1);
    tenant.delivery_in(&second, "delivered").await;

    owner.run(&["retry", "no-such-id"]).await.fails(5, &["cannot retry no-such-id"]);
    owner.run(&["recover", &endpoint, "--since", "01/02/2030"]).await.fails(2, &["--since"]);
}

#[tokio::test]
async fn missing_deliveries_are_counted_and_recovered() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let (owner, event) = (Operator::of(&tenant), tenant.publish_payload(json!(1)).await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let recover = async |more: &[&str]| owner.run(&[&["recover", &endpoint, "--since", "1h"], more].concat()).await;

    assert_holds(&recover(&["--dry-run"]).await.ok(), &["0 failed, 0 pending, 1 missing"]);
    assert_eq!(recover(&["--dry-run", "--include", "pending,missing", "--json"]).await.json()["count"], 1);
    assert_holds(&recover(&["--include", "pending,missing"]).await.ok(), &["(pending, missing): 1"]);
    tenant.delivery_in(&event, "delivered").await;
    recover(&["--include", "lost"]).await.fails(2, &["--include", "missing"]);
}

#[tokio::test]
async fn a_pending_delivery_is_cancelled() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    let event = tenant.publish_payload(json!(1)).await;
    let delivery = tenant.delivery_in(&event, "pending").await;
    Operator::of(&tenant).run(&["cancel", delivery["id"].as_str().unwrap()]).await.ok();
    tenant.delivery_in(&event, "cancelled").await;
}

#[tokio::test]
async fn a_receivers_answer_cannot_drive_the_terminal() {
    let answer = "\x1b[2J\x1b]0;title\x07\u{9b}31m\r\nforged\u{202e}";
    let (node, receiver) = (Node::start().await, Receiver::scripted(move |_| Reply::status(200).body(answer)).await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let delivery = tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
    let (owner, id) = (Operator::of(&tenant), delivery["id"].as_str().unwrap());

    let table = owner.run(&["deliveries", "show", id]).await.ok();
    assert_holds(&table, &[r"\u001b[2J\u001b]0;title\u0007\u009b31m\r\nforged\u202e"]);
    let json = owner.run(&["deliveries", "show", id, "--json"]).await.ok();
    assert!(json.trim_end().chars().all(|c| c.is_ascii() && !c.is_control()), "{json:?}");
    assert_eq!(json_lines(&json)[0]["attempts"][0]["response"], answer);
}

#[tokio::test]
async fn tail_shows_new_deliveries_and_later_attempts_at_old_ones_once_each() {
    let (node, failing, healthy) = (Node::start().await, Receiver::answering(&[500, 200]).await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let owner = Operator::of(&tenant);
    tenant.add_endpoint(json!({"url": failing.url(), "eventTypes": ["old"], "retrySchedule": "1d"})).await;
    tenant.add_endpoint(json!({"url": healthy.url(), "eventTypes": ["filler", "new"]})).await;
    let old = tenant.publish(json!({"eventType": "old", "payload": 1})).await;
    let waiting = tenant.delivery_after(&old, 1).await;
    // Enough to push the old one off the page of the newest.
    tenant.post("events", vec![json!({"eventType": "filler", "payload": 1}); 250].into()).await.expect(202);
    let pending = async || tenant.get("deliveries?state=pending").await.expect(200)["data"].as_array().unwrap().len();
    until("only the old one is pending", async || pending().await == 1).await;

    let mut tail = Background::start(&mut owner.command(&["tail", "--last", "2"]));
    tail.line_with("Watching").await;
    assert_eq!(tail.out().lines().count(), 2);
    owner.run(&["retry", waiting["id"].as_str().unwrap()]).await.ok();
    assert_holds(&tail.line_with("delivered  old").await, &["attempt 2: 200"]);
    tenant.publish(json!({"eventType": "new", "payload": 1})).await;
    tail.line_with("delivered  new").await;
    assert_eq!([tail.out().matches("filler").count(), tail.out().matches("delivered  old").count()], [2, 1]);
}
