//! The egress guard, against mocks on loopback. Its verdicts on other addresses are unit tests.

use serde_json::json;

use super::{
    Hook,
    mocks::{OK, RawServer, StubResolver},
};
use crate::support::{Node, NodeBuilder, Receiver, Reply};

pub fn allowing(networks: &[&str]) -> NodeBuilder {
    Node::builder().settings(&format!("delivery.allow_networks = {networks:?}"))
}

#[tokio::test]
async fn loopback_is_refused_in_any_spelling() {
    let ((node, resolver), mock) = (StubResolver::embedded_in(allowing(&[])).await, RawServer::answering(OK).await);
    let tenant = node.tenant("acme").await;
    resolver.point("inside.test", &["127.0.0.1", "::ffff:127.0.0.1"]);
    let hook = Hook::at(&tenant, "http://not-yet.test/").await;

    for host in ["127.0.0.1", "[::ffff:127.0.0.1]", "2130706433", "0x7f.1", "0177.0.0.1", "a.test@127.1", "inside.test"]
    {
        let settings = json!({"url": format!("http://{host}:{}/", mock.address.port())});
        tenant.post("endpoints", settings.clone()).await.refused(400, "delivery.allow_networks");
        tenant.patch(&hook.path, settings).await.refused(400, "delivery.allow_networks");
    }
    assert_eq!(mock.accepted(), 0);
}

#[tokio::test]
async fn a_name_is_checked_again_at_each_connection() {
    let (node, resolver) = StubResolver::embedded_in(allowing(&["127.0.0.2/32"])).await;
    let allowed = Receiver::on("127.0.0.2:0", |_| Reply::status(200)).await;
    let port = allowed.address.port();
    let forbidden = Receiver::on(&format!("127.0.0.3:{port}"), |_| Reply::status(200)).await;
    resolver.point("moving.test", &["127.0.0.2"]);
    let hook = Hook::at(&node.tenant("acme").await, format!("http://moving.test:{port}")).await;

    resolver.point("moving.test", &["127.0.0.3"]);
    hook.fails("127.0.0.3, which is not a public address; the operator can allow it in delivery.allow_networks").await;
    resolver.point("moving.test", &["127.0.0.3", "127.0.0.2"]);
    hook.succeeds().await;
    assert_eq!((allowed.count(), forbidden.count()), (1, 0));
}

#[tokio::test]
async fn one_tenants_network_does_not_leak_through_a_pooled_connection() {
    let (node, resolver) = StubResolver::embedded_in(allowing(&["127.0.0.0/8@insider"])).await;
    let (insider, outsider) = (node.tenant("insider").await, node.tenant("outsider").await);
    let mock = RawServer::answering(OK).await;
    let url = format!("http://inside.test:{}", mock.address.port());
    let (inside, outside) = (Hook::at(&insider, &url).await, Hook::at(&outsider, &url).await);
    resolver.point("inside.test", &["127.0.0.1"]);

    inside.succeeds().await;
    assert_eq!(mock.open(), 1);
    outside.fails("delivery.allow_networks").await;
    outsider.post("endpoints", json!({"url": mock.url()})).await.refused(400, "delivery.allow_networks");
    assert_eq!(mock.accepted(), 1);
}

#[tokio::test]
async fn the_servers_own_listener_is_refused_though_loopback_is_allowed() {
    let (node, resolver) = StubResolver::embedded_in(Node::builder()).await;
    let tenant = node.tenant("acme").await;
    tenant.post("endpoints", json!({"url": format!("{}/healthz", node.url)})).await.refused(400, "own listener");

    let hook = Hook::at(&tenant, node.url.replace("127.0.0.1", "self.test")).await;
    resolver.point("self.test", &["127.0.0.1"]);
    hook.fails("own listener").await;
}

#[tokio::test]
async fn the_token_url_is_guarded_too() {
    let (node, resolver) = StubResolver::embedded_in(allowing(&["127.0.0.2/32"])).await;
    let tenant = node.tenant("acme").await;
    let (receiver, tokens) =
        (Receiver::on("127.0.0.2:0", |_| Reply::status(200)).await, RawServer::answering(OK).await);
    let settings = |token_url: String| {
        let auth = json!({"type": "oauth2", "tokenUrl": token_url, "clientId": "id", "clientSecret": "secret"});
        json!({"url": receiver.url(), "auth": auth})
    };
    tenant.post("endpoints", settings(tokens.url())).await.refused(400, "auth.tokenUrl: 127.0.0.1 is not a public");

    let hook = Hook::new(&tenant, settings(tokens.url().replace("127.0.0.1", "tokens.test"))).await;
    resolver.point("tokens.test", &["127.0.0.1"]);
    hook.fails("delivery.allow_networks").await;
    assert_eq!((tokens.accepted(), receiver.count()), (0, 0));
}

#[tokio::test]
async fn an_address_in_the_url_is_checked_again_at_each_connection() {
    let (mut node, mock) = (Node::start().await, RawServer::answering(OK).await);
    let mut hook = Hook::at(&node.tenant("acme").await, mock.url()).await;
    node.stop().await;

    let stricter = node.recipe().settings("delivery.allow_networks = []").start().await;
    hook.tenant = hook.tenant.on(&stricter);
    hook.fails("refused by the egress guard: 127.0.0.1 is not a public address").await;
    assert_eq!(mock.accepted(), 0);
}

#[tokio::test]
async fn an_allowed_name_opens_its_addresses_to_that_name_alone() {
    let (node, resolver) = StubResolver::embedded_in(allowing(&["hooks.test", "*.acme.test@acme"])).await;
    let (acme, outsider, receiver) = (node.tenant("acme").await, node.tenant("outsider").await, Receiver::ok().await);
    resolver.point(".test", &["127.0.0.1"]);
    let at = |host: &str| format!("http://{host}:{}/", receiver.address.port());

    Hook::at(&outsider, at("Hooks.test")).await.succeeds().await;
    Hook::at(&acme, at("a.b.acme.test")).await.succeeds().await;
    for (tenant, host) in
        [(&outsider, "a.acme.test"), (&acme, "acme.test"), (&acme, "a.hooks.test"), (&acme, "127.0.0.1")]
    {
        tenant.post("endpoints", json!({"url": at(host)})).await.refused(400, "delivery.allow_networks");
    }
    assert_eq!(receiver.count(), 2);
}
