//! Fitting requests to a receiver: signatures, methods, CloudEvents and transforms.

mod examples;
mod requests;
mod signatures;
mod strangers;
mod transforms;
mod trials;

use serde_json::{Map, Value, json};
use tokio::process::Command;

use crate::cli::run::Finish;
use crate::support::{Node, Push, Receiver, Tenant, text};

/// With a time limit that a healthy script cannot reach on a loaded machine.
async fn patient_node() -> Node {
    Node::builder().settings("plugins.timeout = '1m'").start().await
}

/// A tenant with one endpoint, whose uid is `main`. Unless its settings say otherwise, it has no retries.
struct Hook {
    tenant: Tenant,
    receiver: Receiver,
    secret: String,
}

impl Hook {
    async fn new(node: &Node, name: &str, mut settings: Value) -> Self {
        let (tenant, receiver) = (node.tenant(name).await, Receiver::ok().await);
        settings["url"] = receiver.url().into();
        settings.as_object_mut().unwrap().entry("retrySchedule").or_insert("".into());
        let secret = text(&tenant.put("endpoints/main", settings).await.expect(201)["secret"]).into();
        Self { tenant, receiver, secret }
    }

    async fn set(&self, patch: Value) -> Value {
        self.tenant.patch("endpoints/main", patch).await.expect(200)
    }

    /// Publishes exactly this JSON text, and gives the event's id.
    async fn publish(&self, payload: &str) -> String {
        let event = format!(r#"{{"eventType":"invoice.paid","objectId":"inv_42","payload":{payload}}}"#);
        text(&self.tenant.post_raw("events", event).await.expect(202)["id"]).into()
    }

    /// Publishes an event, and gives its delivery once that has ended.
    async fn deliver(&self, payload: &str) -> Value {
        self.tenant.delivery_where(&self.publish(payload).await, |delivery| delivery["state"] != "pending").await
    }

    /// Publishes an event, and gives the request that delivered it.
    async fn push(&self, payload: &str) -> Push {
        let delivery = self.deliver(payload).await;
        assert_eq!(delivery["state"], "delivered", "{delivery}");
        self.receiver.pushes().pop().unwrap()
    }
}

/// What another project's library makes of a request.
async fn verdict(library: &str, secret: &str, push: &Push) -> Value {
    let headers: Map<_, _> =
        push.headers.keys().map(|name| (name.to_string(), push.header(name.as_str()).into())).collect();
    let request = json!({"headers": headers, "body": push.text()}).to_string();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/formats/verify.mjs");
    Command::new("node").args([script, library, secret, &request]).kill_on_drop(true).finish().await.json()
}

#[track_caller]
fn assert_has(value: &Value, part: &str) {
    assert!(text(value).contains(part), "no {part:?} in {value}");
}
