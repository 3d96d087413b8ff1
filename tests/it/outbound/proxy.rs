//! `delivery.proxy`.

use std::{net::SocketAddr, sync::Arc};

use parking_lot::Mutex;
use serde_json::json;
use tokio::net::TcpStream;

use super::{
    Hook,
    guard::allowing,
    http2,
    mocks::{OK, RawServer, StubResolver, Wire},
    tls::Authority,
};
use crate::support::{Node, Receiver, Reply, until};

/// Tunnels to the given mocks alone, for `user:p@ss` alone, and notes what it is asked for.
pub async fn mock_proxy(mocks: Vec<SocketAddr>) -> (RawServer, Arc<Mutex<Vec<String>>>) {
    let asked = Arc::new(Mutex::new(Vec::new()));
    let log = asked.clone();
    let server = RawServer::start(move |stream| {
        let (mut wire, log, mocks) = (Wire::new(stream), log.clone(), mocks.clone());
        async move {
            let (head, _) = wire.request().await?;
            let target = head.strip_prefix("CONNECT ").and_then(|rest| rest.split(' ').next()).unwrap_or(&head);
            log.lock().push(target.to_owned());
            if !head.to_lowercase().contains(&"Proxy-Authorization: Basic dXNlcjpwQHNz".to_lowercase()) {
                wire.write("HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n").await?;
                return wire.request().await.map(drop);
            }
            let mock = mocks.iter().find(|mock| mock.to_string() == target).expect("a mock's address");
            let mut onward = TcpStream::connect(mock).await?;
            wire.write("HTTP/1.1 200 Connection established\r\n\r\n").await?;
            tokio::io::copy_bidirectional(&mut wire.0, &mut onward).await.map(drop)
        }
    });
    (server.await, asked)
}

#[tokio::test]
async fn the_proxy_is_given_the_checked_address_and_never_a_refused_one() {
    let authority = Authority::new();
    let (plain, secure) = (Receiver::ok().await, authority.receiver("hooks.test", None).await);
    let (proxy, asked) = mock_proxy(vec![plain.address, secure.address]).await;
    let setting = format!("delivery.proxy = 'http://user:p%40ss@{}'", proxy.address);
    let (node, resolver) = StubResolver::embedded_in(allowing(&["127.0.0.1/32@acme"]).settings(&setting)).await;
    let (tenant, outsider) = (node.tenant("acme").await, node.tenant("outsider").await);
    let host = format!("hooks.test:{}", plain.address.port());
    let refused = Hook::at(&outsider, format!("http://{host}")).await;
    resolver.point("hooks.test", &["127.0.0.1"]);

    Hook::at(&tenant, format!("http://{host}")).await.succeeds().await;
    let url = format!("https://hooks.test:{}", secure.address.port());
    Hook::new(&tenant, json!({"url": url, "tls": {"ca": authority.pem()}})).await.succeeds().await;
    refused.fails("delivery.allow_networks").await;

    assert_eq!(*asked.lock(), [plain.address.to_string(), secure.address.to_string()]);
    let push = &plain.pushes()[0];
    assert_eq!(push.header("host"), host);
    assert!(!push.headers.contains_key("proxy-authorization"));
}

#[tokio::test]
async fn a_proxy_that_refuses_is_named_and_not_gone_round() {
    let receiver = RawServer::answering(OK).await;
    let (proxy, _) = mock_proxy(vec![receiver.address]).await;
    let node =
        Node::builder().settings(&format!("delivery.proxy = 'http://user:hush@{}'", proxy.address)).start().await;

    let attempts =
        Hook::at(&node.tenant("acme").await, receiver.url()).await.fails("the proxy failed: it answered 407").await;
    assert_eq!(receiver.accepted(), 0);
    assert!(!attempts[0].to_string().contains("hush") && !node.log().contains("hush"));
}

#[tokio::test]
async fn proxy_variables_in_the_environment_are_ignored() {
    let (receiver, proxy) = (Receiver::ok().await, RawServer::answering(OK).await);
    let node = Node::builder().env("http_proxy", &proxy.url()).env("ALL_PROXY", &proxy.url()).start().await;
    Hook::at(&node.tenant("acme").await, receiver.url()).await.succeeds().await;
    assert_eq!((receiver.count(), proxy.accepted()), (1, 0));
}

#[tokio::test]
async fn a_tunnel_carries_http2_under_the_hosts_name_and_is_reused() {
    let authority = Authority::new();
    let server = http2::receiver(&authority, "hooks.test", &["h2"], |_, stream| {
        assert_eq!(stream.get_ref().1.server_name(), Some("hooks.test"));
        http2::serve(stream, 100, http2::ok)
    });
    let server = server.await;
    let (proxy, asked) = mock_proxy(vec![server.address]).await;
    let setting = format!("delivery.proxy = 'http://user:p%40ss@{}'", proxy.address);
    let (node, resolver) = StubResolver::embedded_in(Node::builder().settings(&setting)).await;
    resolver.point(".test", &["127.0.0.1"]);
    let tenant = node.tenant("acme").await;
    let at = |host| json!({"url": format!("https://{host}:{}", server.address.port()), "tls": {"ca": authority.pem()}});

    let hook = Hook::new(&tenant, at("hooks.test")).await;
    for payload in ["{}", &json!("x".repeat(900_000)).to_string()] {
        assert_eq!(hook.deliver(payload).await["state"], "delivered");
    }
    assert_eq!(*asked.lock(), [server.address.to_string()]);
    Hook::new(&tenant, at("other.test")).await.fails("hostname mismatch").await;
    until("the refused tunnel is closed", async || proxy.open() == 1).await;
}

#[tokio::test]
async fn tunnels_that_open_at_once_each_reach_their_own_receiver() {
    let mut receivers = Vec::new();
    for _ in 0..4 {
        receivers.push(Receiver::scripted(|_| Reply::hang()).await);
    }
    let (proxy, _) = mock_proxy(receivers.iter().map(|receiver| receiver.address).collect()).await;
    let node =
        Node::builder().settings(&format!("delivery.proxy = 'http://user:p%40ss@{}'", proxy.address)).start().await;
    let tenant = node.tenant("acme").await;
    for receiver in receivers.iter().cycle().take(32) {
        tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    }
    tenant.publish_payload(json!({})).await;

    for receiver in &receivers {
        assert!(receiver.wait_for(8).await.iter().all(|push| push.header("host") == receiver.address.to_string()));
    }
    assert_eq!(proxy.accepted(), 32);
}

#[tokio::test]
async fn token_requests_go_through_the_proxy_and_calls_to_plugins_do_not() {
    let (receiver, plugin) = (Receiver::ok().await, Receiver::scripted(|_| Reply::status(200).body("{}")).await);
    let tokens = Receiver::scripted(|_| Reply::status(200).body(r#"{"access_token":"abc"}"#)).await;
    let (proxy, asked) = mock_proxy(vec![tokens.address, receiver.address]).await;
    let node =
        Node::builder().settings(&format!("delivery.proxy = 'http://user:p%40ss@{}'", proxy.address)).start().await;
    let auth = json!({"type": "oauth2", "tokenUrl": tokens.url(), "clientId": "id", "clientSecret": "secret"});
    let hook = Hook::new(&node.tenant("acme").await, json!({"url": receiver.url(), "auth": auth})).await;
    node.admin.put("plugins/service", json!({"kind": "control", "url": plugin.url()})).await.expect(200);
    let path = format!("tenants/acme/{}", hook.path);
    node.admin.patch(&path, json!({"controlPlugins": ["service"]})).await.expect(200);

    hook.succeeds().await;
    assert!(plugin.count() > 0);
    assert_eq!(*asked.lock(), [tokens.address.to_string(), receiver.address.to_string()]);
}

#[tokio::test]
async fn a_proxy_that_is_silent_or_speaks_no_http_is_named() {
    for (words, cause) in [
        (String::new(), "timed out connecting through the proxy"),
        ("220 mail ready\r\n\r\n".into(), "the proxy failed: its response is not valid HTTP"),
        ("x".repeat(100_000), "the proxy failed: it gave no complete response"),
    ] {
        let (receiver, proxy) = (RawServer::answering(OK).await, RawServer::answering(words).await);
        let node = Node::builder().settings(&format!("delivery.proxy = 'http://{}'", proxy.address)).start().await;
        Hook::new(&node.tenant("acme").await, json!({"url": receiver.url(), "timeout": "2s"})).await.fails(cause).await;
    }
}

#[tokio::test]
async fn no_proxy_skips_the_proxy_and_not_the_guard() {
    let (first, second) = (Receiver::ok().await, Receiver::on("127.0.0.2:0", |_| Reply::status(200)).await);
    let (proxy, asked) = mock_proxy(vec![first.address]).await;
    let settings = format!(
        "delivery.proxy = 'http://user:p%40ss@{}'\ndelivery.no_proxy = '*.direct.test, 127.0.0.2/31'",
        proxy.address
    );
    let (node, resolver) = StubResolver::embedded_in(allowing(&["127.0.0.1", "127.0.0.2"]).settings(&settings)).await;
    let tenant = node.tenant("acme").await;
    let at = |host: &str, receiver: &Receiver| format!("http://{host}:{}/", receiver.address.port());
    let refused = Hook::at(&tenant, at("refused.test", &second)).await;
    resolver.point("refused.test", &["127.0.0.3"]);
    resolver.point("direct.test", &["127.0.0.1"]);
    resolver.point("in-range.test", &["127.0.0.2"]);

    for url in [at("a.direct.test", &first), at("in-range.test", &second), second.url()] {
        Hook::at(&tenant, url).await.succeeds().await;
    }
    refused.fails("delivery.allow_networks").await;
    assert!(asked.lock().is_empty());
    Hook::at(&tenant, at("direct.test", &first)).await.succeeds().await;
    assert_eq!(*asked.lock(), [first.address.to_string()]);
}
