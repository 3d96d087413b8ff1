//! The same requests to both tenant APIs.

use std::collections::BTreeMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Deserialize;

use super::{KillBill, TENANTS, project_file};
use crate::support::{ADMIN_PASSWORD, Answer, Client, Node, Receiver, Reply};

/// `tests/data/killbill-requests.toml`, which explains its members.
#[derive(Deserialize)]
struct Script {
    requests: Vec<Request>,
    differences: BTreeMap<String, String>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    send: String,
    json: Option<String>,
    text: Option<String>,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    status: u16,
    differs: Option<(u16, String)>,
}

/// With placeholders for the server's address and its tenants' ids.
#[derive(Debug, PartialEq)]
struct Response {
    status: u16,
    content_type: String,
    location: String,
    body: String,
}

struct Server {
    client: Client,
    credentials: String,
    placeholders: BTreeMap<&'static str, String>,
}

impl Server {
    fn fill(&self, text: &str) -> String {
        self.placeholders.iter().fold(text.into(), |text, (name, value)| text.replace(name, value))
    }

    fn normalise(&self, text: &str) -> String {
        let text = text.replace(&self.client.base, "{server}");
        self.placeholders.iter().fold(text, |text, (name, value)| text.replace(value, name))
    }

    async fn send(&mut self, request: &Request) -> Response {
        let authorization = format!("Basic {}", STANDARD.encode(&self.credentials));
        let mut headers = BTreeMap::from([
            ("Authorization", authorization.as_str()),
            ("User-Agent", "KillBill-JavaClient/1.0"),
            ("X-Killbill-ApiKey", "compared"),
            ("X-Killbill-ApiSecret", "compared-secret"),
            ("X-Killbill-CreatedBy", "test"),
        ]);
        let (method, path) = request.send.split_once(' ').unwrap();
        let mut builder = self.client.request(method.parse().unwrap(), &format!("{TENANTS}{}", self.fill(path)));
        for (body, content_type) in [(&request.json, "application/json"), (&request.text, "text/plain")] {
            if let Some(body) = body {
                builder = builder.body(self.fill(body));
                headers.insert("Content-Type", content_type);
            }
        }
        headers.extend(request.headers.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        for (name, value) in headers.into_iter().filter(|(_, value)| !value.is_empty()) {
            builder = builder.header(name, value);
        }

        let answer = Answer::of(builder).await;
        let header = |name| answer.headers.get(name).map_or("", |value| value.to_str().unwrap());
        if let Some(id) = header("location").rsplit('/').next().filter(|last| last.parse::<uuid::Uuid>().is_ok()) {
            let name = if self.placeholders.contains_key("{id}") { "{other}" } else { "{id}" };
            self.placeholders.insert(name, id.into());
        }
        Response {
            status: answer.status,
            content_type: header("content-type").into(),
            location: self.normalise(header("location")),
            body: self.normalise(&answer.text),
        }
    }
}

pub async fn get_the_same_responses(killbill: &KillBill) {
    let node = Node::builder().settings("delivery.allow_networks = ['127.0.0.1/32']").start().await;
    let (receiver, private) = (Receiver::ok().await, Receiver::on("127.0.0.2:0", |_| Reply::status(200)).await);
    let placeholders = [("{hook}", receiver.url()), ("{private}", private.url()), ("{long}", "x".repeat(256))];
    let server =
        |url, credentials| Server { client: Client::new(url), credentials, placeholders: placeholders.clone().into() };
    let mut theirs = server(&killbill.api.0.base, "billing:billing-password".into());
    let mut ours = server(&node.url, format!("admin:{ADMIN_PASSWORD}"));

    let script: Script = toml::from_str(&project_file("tests/data/killbill-requests.toml")).unwrap();
    let docs = project_file("docs/killbill-api.md");
    for row in script.differences.values() {
        assert!(docs.contains(&format!("\n| {row}")), "the docs have no row that starts with {row:?}");
    }
    let mut unexpected = Vec::new();
    for request in &script.requests {
        let (theirs, ours) = (theirs.send(request).await, ours.send(request).await);
        let is_expected = match &request.differs {
            None => ours == theirs,
            Some((status, name)) => ours != theirs && ours.status == *status && script.differences.contains_key(name),
        };
        if !is_expected || theirs.status != request.status {
            unexpected.push(format!("{request:?}\n  Kill Bill: {theirs:?}\n  Pushcart: {ours:?}"));
        }
    }
    assert!(unexpected.is_empty(), "{}", unexpected.join("\n"));

    // Kill Bill has more checks, of its pools and queues.
    let check = "org.killbill.billing.server.healthchecks.KillbillHealthcheck";
    let health = async |server: &Server| server.client.get("/1.0/healthcheck").await.json[check].take();
    assert_eq!(health(&ours).await, health(&theirs).await);
}
