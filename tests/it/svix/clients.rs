//! Svix's published clients, each through every operation that it has.

use tokio::process::Command;

use super::operations::{OPERATIONS, is_of};
use super::*;

const TOOLS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/svix");

async fn tour(program: &str, script: &str) {
    let node = Node::builder().settings("delivery.retry_schedule = ''").start().await;
    let key = node.admin.post("keys", json!({"name": "tour", "scope": "admin"})).await.expect(201);
    let mut command = Command::new(program);
    command.args([script, &node.url, text(&key["token"])]).current_dir(TOOLS).env("no_proxy", "127.0.0.1");
    let output = command.kill_on_drop(true).output().await.expect("the client's tools; scripts/setup installs them");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let requests = String::from_utf8(output.stdout).unwrap();
    let all = OPERATIONS.into_iter().map(|(operation, _)| operation);
    let unused: Vec<_> = all.filter(|operation| !requests.lines().any(|request| is_of(operation, request))).collect();
    assert_eq!(unused, ["HEAD health", "GET health/ping", "HEAD health/ping"], "no client has a method for these");
}

#[tokio::test]
async fn the_python_client_uses_every_operation() {
    tour(&format!("{TOOLS}/.venv/bin/python"), "tour.py").await;
}

#[tokio::test]
async fn the_javascript_client_uses_every_operation() {
    tour("node", "tour.mjs").await;
}
