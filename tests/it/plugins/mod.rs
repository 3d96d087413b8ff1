mod catalog;
mod command_line;
mod control;
mod examples;
mod notification;
mod providers;
mod registry;
mod scripts;

use std::path::PathBuf;

use chrono::{DateTime, Utc};
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{Answer, Node, NodeBuilder, Push, Receiver, Reply, Tenant};

/// With a time limit that a healthy plugin cannot reach on a loaded machine.
fn patient() -> NodeBuilder {
    Node::builder().settings("plugins.timeout = '30s'")
}

fn example(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("examples").join(path)
}

fn time(value: &Value) -> DateTime<Utc> {
    value.as_str().unwrap_or_else(|| panic!("{value} is no time")).parse().unwrap()
}

#[track_caller]
fn assert_has(text: &Value, part: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(part)), "no {part:?} in {text}");
}

async fn register_script(node: &Node, name: &str, script: &str) {
    node.admin.put(&format!("plugins/{name}"), json!({"kind": "control", "script": script})).await.expect(200);
}

/// An HTTP plugin that answers 200 with what `answer` makes of each call. Also gives its secret.
async fn register_service(
    node: &Node,
    name: &str,
    kind: &str,
    mut answer: impl FnMut(Value) -> Value + Send + 'static,
) -> (Receiver, String) {
    let service = Receiver::scripted(move |push| Reply::status(200).body(answer(push.json()).to_string())).await;
    let plugin = node.admin.put(&format!("plugins/{name}"), json!({"kind": kind, "url": service.url()})).await;
    (service, plugin.expect(200)["secret"].as_str().unwrap().into())
}

/// The bodies of the calls of one name that an HTTP plugin got.
fn calls(service: &Receiver, name: &str) -> Vec<Value> {
    service.pushes().iter().map(Push::json).filter(|call| call["call"] == name).collect()
}

/// As the admin, who alone may set a chain.
async fn add_endpoint(node: &Node, tenant: &Tenant, settings: Value) -> String {
    let endpoint = node.admin.post(&format!("tenants/{}/endpoints", tenant.id), settings).await.expect(201);
    endpoint["id"].as_str().unwrap().into()
}

/// A tenant with one endpoint that has this chain and this schedule.
async fn tenant_with_chain(node: &Node, name: &str, gateway: &Receiver, chain: &[&str], schedule: &str) -> Tenant {
    let tenant = node.tenant(name).await;
    add_endpoint(node, &tenant, json!({"url": gateway.url(), "controlPlugins": chain, "retrySchedule": schedule}))
        .await;
    tenant
}

/// As the admin, with the payload's text as it is given.
async fn publish(node: &Node, tenant: &Tenant, query: &str, payload: impl std::fmt::Display) -> String {
    let event = format!(r#"{{"eventType":"payment.requested","payload":{payload}}}"#);
    let receipt = node.admin.post_raw(&format!("tenants/{}/events?{query}", tenant.id), event).await.expect(202);
    receipt["id"].as_str().unwrap().into()
}

async fn upload_config(tenant: &Tenant, plugin: &str, text: &str) {
    let request = tenant
        .request(Method::POST, &format!("/1.0/kb/tenants/uploadPluginConfig/{plugin}"))
        .header("x-killbill-apikey", &tenant.api_key)
        .header("x-killbill-apisecret", &tenant.secret)
        .header("x-killbill-createdby", "test")
        .header("content-type", "text/plain");
    Answer::of(request.body(text.to_owned())).await.expect(201);
}
