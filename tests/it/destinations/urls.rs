//! Brokers' URLs as they are written and read. No broker is connected to.

use reqwest::Method;
use serde_json::json;

use super::with;
use crate::support::{Answer, Node, Receiver, text};

#[tokio::test]
async fn what_would_not_work_is_refused_with_its_cause() {
    let node = Node::builder().settings("delivery.allow_networks = ['127.0.0.1']").start().await;
    let tenant = node.tenant("acme").await.as_admin(&node);
    for (url, cause) in [
        ("nats://127.0.0.1", "names no subject"),
        ("nats:events", "needs a host"),
        ("nats://127.0.0.1:0/a", "a port other than 0"),
        ("nats://127.0.0.1,/a", "needs a host"),
        ("nats://127.0.0.1,nats://127.0.0.1/a", "has the scheme once"),
        ("nats://127.0.0.1/events.*", "no spaces or wildcards"),
        ("nats://127.0.0.1/a%20b", "no spaces or wildcards"),
        ("nats://127.0.0.1/a%0D%0APUB", "control character"),
        ("nats://127.0.0.1/$JS.API.STREAM.DELETE.EVENTS", "own API"),
        ("nats://127.0.0.1/a?stream=S", r#"unknown parameter "stream""#),
        ("nats://127.0.0.1,127.0.0.9/a", "not a public address"),
        ("nats://0x7f000009/a", "not a public address"),
        ("amqp://127.0.0.1/vhost", "needs an exchange"),
        ("amqp://127.0.0.1?routing_key=a", "it takes exchange and routingKey"),
        ("amqp://127.0.0.1?exchange=a&exchange=b", "twice"),
        ("amqp://user@127.0.0.1?exchange=a", "no password"),
        ("amqp://user:1/hunter@127.0.0.1?exchange=a", "percent-encode"),
        ("amqp://user:hunter#2@127.0.0.1?exchange=a", "percent-encode"),
        ("kafka://127.0.0.1", "names no topic"),
        ("kafka://127.0.0.1/a/b", "the topic must be"),
        ("kafka://127.0.0.1/a?mechanism=PLAIN", "needs a user and a password"),
        ("kafka://user:hunter@127.0.0.1/a?mechanism=GSSAPI", "must be one of"),
        #[cfg(not(feature = "kafka"))]
        ("kafka://127.0.0.1/a", "Cargo feature kafka"),
    ] {
        let answer = tenant.post("endpoints", json!({"url": url, "state": "paused"})).await;
        assert!(!answer.text.contains("hunter"), "{}", answer.text);
        answer.refused(400, cause);
    }
    let oauth2 = json!({"type": "oauth2", "tokenUrl": "http://127.0.0.1:1/", "clientId": "a", "clientSecret": "b"});
    let bearer = json!({"type": "bearer", "token": "t"});
    for (url, members, cause) in [
        ("nats://127.0.0.1/a", json!({"method": "PUT"}), "method:"),
        ("nats://127.0.0.1/a", json!({"auth": oauth2}), "auth: a broker takes"),
        ("nats://127.0.0.1/a", json!({"tls": {"ca": "none"}}), "tls.ca"),
        ("nats://user:pass@127.0.0.1/a", json!({"auth": bearer}), "clashes"),
        ("amqp://127.0.0.1?exchange=a", json!({"auth": bearer}), "take the type basic"),
        ("amqp://127.0.0.1?exchange=a", json!({"tls": {"ca": "none"}}), "amqps://"),
    ] {
        tenant.post("endpoints", with(members, json!({"url": url, "state": "paused"}))).await.refused(400, cause);
    }
}

#[tokio::test]
async fn a_masked_credential_stands_for_the_stored_one_at_the_same_servers_alone() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let url = "amqp://user:hunter@127.0.0.1,127.0.0.2:5673/shop?exchange=x&routingKey=k";
    let path = format!("endpoints/{}", tenant.add_endpoint(json!({"url": url, "state": "paused"})).await);
    let masked = url.replace("user:hunter", "********");
    assert_eq!(tenant.get(&path).await.expect(200)["url"], masked);
    assert!(tenant.get("audit").await.text.contains(r#""amqp://127.0.0.1,127.0.0.2:5673""#));

    for (from, to) in [
        ("amqp:", "amqps:"),
        ("0.1,", "0.3,"),
        (":5673", ":5674"),
        (":5673", ":5673,127.0.0.3"),
        (",127.0.0.2:5673", ""),
    ] {
        tenant.patch(&path, json!({"url": masked.replace(from, to)})).await.refused(400, "another origin");
    }
    for (from, to) in [("routingKey=k", "routingKey=other"), ("0.1,", "0.1:5672,")] {
        let changed = tenant.patch(&path, json!({"url": masked.replace(from, to)})).await.expect(200);
        assert_eq!(text(&changed["url"]), masked.replace(from, to));
    }
}

#[tokio::test]
async fn the_kill_bill_callback_takes_no_broker() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, broker) = (node.tenant("acme").await, format!("nats://{}/events", receiver.address));
    let register = async |url: &str| {
        let request = node.admin.request(Method::POST, "/1.0/kb/tenants/registerNotificationCallback");
        let request =
            request.header("X-Killbill-ApiKey", &tenant.api_key).header("X-Killbill-ApiSecret", &tenant.secret);
        Answer::of(request.header("X-Killbill-CreatedBy", "test").query(&[("cb", url)])).await.status
    };
    assert_eq!((register(&broker).await, register(&receiver.url()).await), (400, 201));
    let path = format!("endpoints/{}", text(&tenant.get("endpoints").await.expect(200)["data"][0]["id"]));
    tenant.patch(&path, json!({"url": broker})).await.refused(400, "Kill Bill callback");
}
