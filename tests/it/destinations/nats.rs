use serde_json::{Value, json};

use super::every_kind::{copies, passes_the_suite};
use super::{Destination, push, with};
use crate::outbound::mocks::StubResolver;
use crate::outbound::{Hook, proxy::mock_proxy};
use crate::sources::servers::{Bus, Nats, PASSWORD};
use crate::support::{Link, Node, Push, text, until};

fn at(nats: &Nats, authority: &str, subject: &str) -> Value {
    let auth = json!({"type": "basic", "username": "reader", "password": PASSWORD});
    json!({"url": format!("tls://{authority}/{subject}"), "auth": auth, "tls": nats.tls_member()})
}

fn to(nats: &Nats, subject: &str) -> Value {
    at(nats, &format!("127.0.0.1:{}", nats.port), subject)
}

impl Destination for Nats {
    const DEDUPLICATES: bool = true;

    fn endpoint(&self) -> Value {
        to(self, "events.out")
    }

    fn with_wrong_credentials(&self) -> (Value, &'static str) {
        let auth = json!({"type": "basic", "username": "reader", "password": format!("not-{PASSWORD}")});
        (with(self.endpoint(), json!({"auth": auth})), "NATS refused the credentials")
    }

    fn with_missing_queue(&self) -> (Value, &'static str) {
        (to(self, "nowhere"), "no JetStream stream takes the subject")
    }

    async fn received(&mut self) -> Vec<Push> {
        let (stream, mut pushes) = (self.stream().await, Vec::new());
        for sequence in 1..=stream.cached_info().state.last_sequence {
            let message = stream.get_raw_message(sequence).await.unwrap();
            let headers = message.headers.iter().map(|(name, values)| (name.as_ref(), values[0].as_str().as_bytes()));
            pushes.push(push(&message.subject, headers, &message.payload));
        }
        pushes
    }

    async fn crash(&mut self) {
        Bus::crash(self).await;
    }

    async fn resume(&mut self) {
        Bus::resume(self).await;
    }
}

#[tokio::test]
async fn nats_passes_the_suite() {
    passes_the_suite(&mut Nats::start().await).await;
}

#[tokio::test]
async fn a_refused_message_names_its_cause_and_fails_no_other() {
    let (mut nats, node) = tokio::join!(Nats::start(), Node::start());
    nats.deny(Some("events.secret")).await;
    let tenant = node.tenant("acme").await;
    let (allowed, denied) =
        (Hook::new(&tenant, nats.endpoint()).await, Hook::new(&tenant, to(&nats, "events.secret")).await);
    let (_, attempt) = tokio::join!(denied.fails("lacks rights"), allowed.succeeds());
    assert!(text(&attempt["response"]).contains("EVENTS"), "{attempt}");

    let limited = async_nats::jetstream::stream::Config {
        name: "SMALL".into(),
        subjects: vec!["small".into()],
        max_message_size: 10,
        ..Default::default()
    };
    nats.connect().await.create_stream(limited).await.unwrap();
    Hook::new(&tenant, to(&nats, "small")).await.fails("message size exceeds maximum").await;
    nats.deny(None).await;
    denied.succeeds().await;
}

#[tokio::test]
async fn endpoints_share_a_connection_and_a_dead_server_is_passed_over() {
    let (mut nats, node) = tokio::join!(Nats::start(), Node::start());
    let (tenant, (proxy, asked)) =
        (node.tenant("acme").await, mock_proxy(vec![([127, 0, 0, 1], nats.port).into()]).await);
    let (_reserved, dead) = crate::outbound::mocks::closed_port();
    let listed = Hook::new(&tenant, at(&nats, &format!("{dead},127.0.0.1:{}", nats.port), "events.a")).await;
    listed.succeeds().await;

    // Through the proxy, which counts the connections.
    let node =
        Node::builder().settings(&format!("delivery.proxy = 'http://user:p%40ss@{}'", proxy.address)).start().await;
    let tenant = node.tenant("acme").await;
    for subject in ["events.a", "events.b"] {
        tenant.add_endpoint(to(&nats, subject)).await;
    }
    let events = futures_util::future::join_all((0..20).map(|n| tenant.publish_payload(json!({"n": n})))).await;
    until("all are stored", async || nats.stream().await.cached_info().state.messages == 41).await;
    let mut subjects: Vec<_> = copies(&mut nats, &events[0]).await.into_iter().map(|push| push.path).collect();
    subjects.sort();
    assert_eq!(subjects, ["events.a", "events.b"]);
    assert_eq!(*asked.lock(), [format!("127.0.0.1:{}", nats.port)]);
}

#[tokio::test]
async fn tls_verifies_the_name_at_the_address_that_was_checked() {
    let (nats, (node, resolver)) = tokio::join!(Nats::start(), StubResolver::embedded_in(Node::builder()));
    let tenant = node.tenant("acme").await;
    resolver.point("nats.test", &["127.0.0.1"]);
    let misnamed = Hook::new(&tenant, at(&nats, &format!("nats.test:{}", nats.port), "events.a")).await;
    let asked = resolver.times_asked("nats.test");
    misnamed.fails("hostname mismatch").await;
    assert_eq!(resolver.times_asked("nats.test"), asked + 1);
    Hook::new(&tenant, with(nats.endpoint(), json!({"tls": null}))).await.fails("certificate verify failed").await;

    // A server that demands TLS gets it from a plain URL too.
    let plain = format!("nats://reader:{PASSWORD}@127.0.0.1:{}/events.a", nats.port);
    Hook::new(&tenant, json!({"url": plain, "tls": nats.tls_member()})).await.succeeds().await;
}

#[tokio::test]
async fn a_connection_that_has_gone_silent_is_replaced() {
    let (mut nats, node) = tokio::join!(Nats::start(), Node::start());
    let (tenant, link) = (node.tenant("acme").await, Link::to(nats.port).await);
    let members =
        with(at(&nats, &format!("127.0.0.1:{}", link.port), "events.a"), json!({"timeout": "3s", "ordered": true}));
    let hook = Hook::new(&tenant, members).await;
    hook.succeeds().await;
    link.hang();
    hook.fails("timed out waiting for the broker's acknowledgement").await;
    link.mend();
    hook.succeeds().await;
    assert_eq!(nats.received().await.len(), 2);
}

#[tokio::test]
async fn a_batch_is_one_message_and_its_replay_arrives() {
    let (mut nats, node) = tokio::join!(Nats::start(), Node::start());
    let tenant = node.tenant("acme").await;
    let hook = Hook::new(&tenant, with(nats.endpoint(), json!({"batch": {"maxEvents": 1, "maxWait": "0s"}}))).await;
    let delivery = hook.deliver(r#"{"n":1}"#).await;
    tenant.post(&format!("deliveries/{}/retry", text(&delivery["id"])), json!({})).await.expect(202);
    until("the replay is stored", async || nats.received().await.len() == 2).await;
    for message in nats.received().await {
        assert_eq!((&message.json()[0]["id"], &message.json()[0]["payload"]), (&delivery["eventId"], &json!({"n": 1})));
        assert!(message.is_signed_with(hook.secret()));
    }
}
