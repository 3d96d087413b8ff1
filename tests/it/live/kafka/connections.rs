//! TLS, SASL, and what the source and `doctor` say when a connection fails.

use futures_util::future::join_all;

use super::broker::{Broker, USER};
use super::reading;
use crate::sources::servers::{PASSWORD, process::write_certificates};
use crate::sources::{doctor, failing, has_stored_once, node_with, numbered_all};
use crate::support::free_port;

const MECHANISMS: [&str; 3] = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"];

/// Gives the node's log.
async fn is_read(url: &str, keys: &str) -> String {
    let topic = Broker::shared().await.topic(1, &[]).await;
    let node = reading(&(topic.source_at(url) + keys)).await;
    topic.send_to(0, &numbered_all(0..3)).await;
    has_stored_once(&node, 0..3).await;
    let (is_well, findings) = doctor(&node).await;
    assert!(is_well, "{findings}");
    assert!(!node.log().contains(PASSWORD) && !findings.contains(PASSWORD));
    node.log()
}

/// Each case is a URL, more keys, and a part of the cause.
async fn are_refused(cases: &[(String, String, &str)]) {
    let topic = Broker::shared().await.topic(1, &[]).await;
    let is_refused = async |(url, keys, cause): &(String, String, &str)| {
        let node = node_with(&(topic.source_at(url) + keys)).settings("log.level = 'debug'").start().await;
        let (report, (is_well, diagnosis)) = tokio::join!(failing(&node, cause), doctor(&node));
        assert!(!is_well && diagnosis.contains(cause), "{diagnosis}");
        for shown in [report.to_string(), diagnosis, node.log()] {
            assert!(!shown.contains(PASSWORD), "{shown}");
        }
    };
    join_all(cases.iter().map(is_refused)).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn tls_with_a_private_ca_and_a_client_certificate() {
    let broker = Broker::shared().await;
    is_read(&format!("kafkas://127.0.0.1:{}", broker.ports.tls), &broker.tls_keys).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn a_failure_of_tls_is_named() {
    let (broker, folder) = (Broker::shared().await, tempfile::tempdir().unwrap());
    let url = |scheme, host| format!("{scheme}://{host}:{}", broker.ports.tls);
    let by_name = format!("{}options.'broker.address.family' = 'v4'", broker.tls_keys);
    are_refused(&[
        (url("kafkas", "127.0.0.1"), write_certificates(folder.path()), "ca_file must hold the CA that signed it"),
        (url("kafkas", "localhost"), by_name, "(hostname mismatch); it must name localhost"),
        (url("kafkas", "127.0.0.1"), broker.ca_key().into(), "a client certificate"),
        (url("kafka", "127.0.0.1"), String::new(), "wants TLS"),
    ])
    .await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn each_sasl_mechanism_works_with_and_without_tls() {
    let broker = Broker::shared().await;
    let url = |scheme, port| format!("{scheme}://{USER}:{PASSWORD}@127.0.0.1:{port}");
    for mechanism in MECHANISMS {
        // PLAIN is the default.
        let keys =
            if mechanism == "PLAIN" { String::new() } else { format!("options.'sasl.mechanism' = '{mechanism}'") };
        let (plain, tls) = (url("kafka", broker.ports.sasl), url("kafkas", broker.ports.sasl_tls));
        let tls_keys = format!("{}\n{keys}", broker.ca_key());
        tokio::join!(is_read(&plain, &keys), is_read(&tls, &tls_keys));
    }
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn a_wrong_or_missing_password_is_named_and_never_shown() {
    let server = format!("127.0.0.1:{}", Broker::shared().await.ports.sasl);
    let mut cases = Vec::from(MECHANISMS.map(|mechanism| {
        let keys = format!("options = {{ 'sasl.mechanism' = '{mechanism}', debug = 'security,conf' }}");
        let cause = if mechanism == "PLAIN" { "Invalid username or password" } else { "invalid credentials" };
        (format!("kafka://{USER}:not-{PASSWORD}@{server}"), keys, cause)
    }));
    cases.push((format!("kafka://{server}"), String::new(), "SASL"));
    are_refused(&cases).await;
}

#[tokio::test]
#[ignore = "needs Java; run scripts/test-live"]
async fn brokers_in_the_url_that_are_down_do_not_fail_the_source() {
    let port = Broker::shared().await.ports.plain;
    // Several, because the client picks one at random.
    let down = [(); 3].map(|()| format!("127.0.0.1:{}", free_port()));
    let log = is_read(&format!("kafka://{},127.0.0.1:{port}", down.join(",")), "").await;
    assert!(!log.contains("Connection refused"), "{log}");
}
