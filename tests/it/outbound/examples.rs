//! The receivers in examples/receivers, with the official libraries that `scripts/setup` installs there.

use std::{path::Path, process::Stdio};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::json;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Command,
};

use super::Hook;
use crate::support::{Node, PATIENCE, Receiver, text};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/receivers");

async fn verifies_and_drops_duplicates(program: &Path, script: &str, signature: &str) {
    let (node, placeholder) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let hook = Hook::new(&tenant, json!({"url": placeholder.url(), "signature": signature})).await;
    let key = tenant.get(&format!("{}/secret", hook.path)).await.expect(200);

    let data = tempfile::tempdir().unwrap();
    let mut child = Command::new(program)
        .args([&format!("{FOLDER}/{script}"), "0"])
        .current_dir(&data)
        .envs(key["secret"].as_str().map(|secret| ("WEBHOOK_SECRET", secret)))
        .envs(key["publicKey"].as_str().map(|key| ("WEBHOOK_PUBLIC_KEY", key)))
        .env("WEBHOOK_ENDPOINT_ID", text(&hook.created["id"]))
        .stdout(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .expect("run scripts/setup first");
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut line = async || tokio::time::timeout(PATIENCE, lines.next_line()).await.unwrap().unwrap().expect("a line");
    let url = line().await.replace("listening on ", "");
    tenant.patch(&hook.path, json!({"url": url})).await.expect(200);

    let delivery = hook.deliver(r#"[ "<\/" ]"#).await;
    assert_eq!(delivery["state"], "delivered", "{delivery}");
    let event = text(&delivery["eventId"]);
    assert_eq!(line().await, format!(r#"handled {event} ["</"]"#));

    tenant.post(&format!("deliveries/{}/retry", text(&delivery["id"])), json!({})).await.expect(202);
    assert_eq!(line().await, format!("duplicate {event}"));

    let prefix = if signature == "hmac" { "whsec_" } else { "whsk_" };
    tenant
        .patch(&hook.path, json!({"secret": format!("{prefix}{}", BASE64_STANDARD.encode([1; 32]))}))
        .await
        .expect(200);
    hook.fails("401").await;
}

#[tokio::test]
async fn the_python_receiver() {
    verifies_and_drops_duplicates(&Path::new(FOLDER).join(".venv/bin/python"), "receiver.py", "hmac").await;
}

#[tokio::test]
async fn the_javascript_receiver() {
    verifies_and_drops_duplicates(Path::new("node"), "receiver.mjs", "hmac").await;
}

#[tokio::test]
async fn the_javascript_receiver_with_ed25519() {
    verifies_and_drops_duplicates(Path::new("node"), "receiver.mjs", "ed25519").await;
}
