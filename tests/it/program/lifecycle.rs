//! Starting, stopping and logging.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::{
    cli::run::{Background, assert_holds, json_lines},
    support::{ADMIN_PASSWORD, Database, ENCRYPTION_KEY, Node, Receiver, Reply, until},
};

#[tokio::test]
async fn nodes_that_start_together_on_a_new_database_all_come_up() {
    let (database, receiver) = (Database::create().await, Receiver::ok().await);
    let start = || Node::builder().database(&database).start();
    let (first, second, third) = tokio::join!(start(), start(), start());
    let tenant = first.tenant("acme").await;
    tenant.on(&second).add_endpoint(json!({"url": receiver.url()})).await;
    let event = tenant.on(&third).publish_payload(json!(1)).await;
    assert_eq!(receiver.wait_for(1).await[0].id(), event);
}

async fn stopping_with_an_attempt_in_flight(signal: Signal) -> (Node, Receiver) {
    let receiver = Receiver::scripted(|_| Reply::hang()).await;
    let mut node = Node::builder().settings("delivery.timeout = '2m'").start().await;
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    tenant.publish_payload(json!(1)).await;
    receiver.wait_for(1).await;
    node.signal(signal);
    let address = node.url.trim_start_matches("http://");
    until("intake has stopped", async || tokio::net::TcpStream::connect(address).await.is_err()).await;
    (node, receiver)
}

#[tokio::test]
async fn a_signal_stops_intake_and_records_the_attempt_in_flight() {
    for signal in [Signal::SIGTERM, Signal::SIGINT] {
        let (mut node, receiver) = stopping_with_an_attempt_in_flight(signal).await;
        receiver.release();
        assert!(node.exited().await.success());
        assert_eq!(node.database.count("SELECT count(*) FROM history WHERE outcome = 'delivered'").await, 1);
        assert_eq!(node.database.count("SELECT count(*) FROM queue").await, 0);
    }
}

#[tokio::test]
async fn a_second_signal_stops_at_once_and_loses_nothing() {
    let (mut node, _receiver) = stopping_with_an_attempt_in_flight(Signal::SIGTERM).await;
    node.signal(Signal::SIGINT);
    assert_eq!(node.exited().await.code(), Some(1));
    assert_eq!(node.database.count("SELECT count(*) FROM queue").await, 1);
}

#[tokio::test]
async fn the_log_is_json_on_request_and_holds_no_secret_at_any_level() {
    let receiver = Receiver::answering(&[500]).await;
    let mut node = Node::builder().settings("log.format = 'json'\nlog.level = 'debug'").start().await;
    let tenant = node.tenant("acme").await;
    let auth = json!({"type": "bearer", "token": "receiver-token"});
    let endpoint = json!({"url": receiver.url() + "?key=url-secret", "auth": auth, "retrySchedule": ""});
    let endpoint = tenant.post("endpoints", endpoint).await.expect(201);
    tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "failed").await;
    node.stop().await;

    let log = node.log();
    let entries = json_lines(&log);
    assert!(entries.iter().all(|entry| entry["timestamp"].is_string() && entry["message"].is_string()), "{log}");
    assert!(entries.iter().any(|entry| entry["level"] == "DEBUG"), "{log}");
    let signing = endpoint["secret"].as_str().unwrap();
    for secret in [ADMIN_PASSWORD, ENCRYPTION_KEY, &tenant.secret, signing, "receiver-token", "url-secret"] {
        assert!(!log.contains(secret), "{secret} in {log}");
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_soft_limit_on_open_files_is_raised_to_the_hard_one() {
    let node = Node::start().await;
    let mut shell = tokio::process::Command::new("sh");
    shell.args([
        "-c",
        r#"ulimit -Sn 256; ulimit -Hn 1000; exec "$0" serve --config "$1""#,
        env!("CARGO_BIN_EXE_pushcart"),
    ]);
    let mut server = Background::start(shell.arg(node.config_file()).env_clear().kill_on_drop(true));
    server.url().await;
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", server.child.id().unwrap())).unwrap();
    assert_holds(&limits.split_whitespace().collect::<Vec<_>>().join(" "), &["Max open files 1000 1000"]);
    server.stop().await;
}
