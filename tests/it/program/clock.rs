//! A node whose clock is ten minutes off. The database and the receivers have the right time.

use std::process::Command;

use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};
use serde_json::{Value, json};

use crate::support::{Node, Receiver, Reply};

async fn node_with_clock(offset: &str) -> Node {
    // Preloaded by hand, since `faketime` would stand between the test and the server's process.
    let found = Command::new("faketime").args(["-m", "-f", "+0", "printenv", "LD_PRELOAD"]).output();
    let library = String::from_utf8(found.expect("faketime; run scripts/setup").stdout).unwrap();
    let builder = Node::builder().settings("plugins.timeout = '30s'").env("LD_PRELOAD", library.trim());
    builder.env("FAKETIME", offset).env("FAKETIME_DONT_FAKE_MONOTONIC", "1").start().await
}

/// For a clock that is ahead, and one that is behind.
async fn with_wrong_clocks(check: impl AsyncFn(Node)) {
    tokio::join!(async { check(node_with_clock("+10m").await).await }, async {
        check(node_with_clock("-10m").await).await
    });
}

#[track_caller]
fn assert_near(time: &Value, expected: DateTime<Utc>) {
    let time: DateTime<Utc> = time.as_str().unwrap().parse().unwrap();
    assert!((time - expected).abs() < TimeDelta::minutes(2), "{time} is not near {expected}");
}

#[tokio::test]
async fn deliveries_and_plugin_calls_are_signed_by_the_databases_clock_with_a_warning() {
    with_wrong_clocks(async |node| {
        let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
        let service = Receiver::scripted(|_| Reply::status(200).body("null")).await;
        let plugin = node.admin.put("plugins/p", json!({"kind": "control", "url": service.url()})).await.expect(200);
        let settings = json!({"url": receiver.url(), "controlPlugins": ["p"]});
        let endpoint = node.admin.post("tenants/acme/endpoints", settings).await.expect(201);
        let secret = tenant.get(&format!("endpoints/{}/secret", endpoint["id"].as_str().unwrap())).await.expect(200);
        tenant.publish_payload(json!({})).await;

        assert!(receiver.wait_for(1).await[0].is_signed_with(secret["secret"].as_str().unwrap()));
        assert!(service.pushes()[0].is_signed_with(plugin["secret"].as_str().unwrap()));
        assert_eq!(node.log().matches("clock differs from the database's").count(), 1);
    })
    .await;
}

#[tokio::test]
async fn a_rotated_key_overlaps_for_its_time() {
    with_wrong_clocks(async |node| {
        let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
        let endpoint = tenant.add_endpoint(json!({"url": receiver.url()})).await;
        let signatures = async |overlap: &str| {
            tenant.post(&format!("endpoints/{endpoint}/secret/rotate"), json!({"overlap": overlap})).await.expect(200);
            tenant.delivery_in(&tenant.publish_payload(json!({})).await, "delivered").await;
            receiver.pushes().last().unwrap().header("webhook-signature").split(' ').count()
        };
        assert_eq!(signatures("5m").await, 2);
        assert_eq!(signatures("1ms").await, 1);
    })
    .await;
}

#[tokio::test]
async fn a_date_in_retry_after_is_kept() {
    with_wrong_clocks(async |node| {
        let asked = Utc::now() + TimeDelta::hours(1);
        let date = asked.format("%a, %d %b %Y %H:%M:%S GMT").to_string();
        let receiver = Receiver::scripted(move |_| Reply::status(429).header("retry-after", &date)).await;
        let tenant = node.tenant("acme").await;
        tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1s"})).await;
        let event = tenant.publish_payload(json!({})).await;
        assert_near(&tenant.delivery_after(&event, 1).await["nextAttemptAt"], asked);
    })
    .await;
}

#[tokio::test]
async fn an_event_is_dated_found_and_recovered_by_the_databases_clock() {
    with_wrong_clocks(async |node| {
        let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
        let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "state": "disabled"})).await;
        let since = (Utc::now() - TimeDelta::minutes(1)).to_rfc3339_opts(SecondsFormat::Secs, true);
        let event = tenant.publish_payload(json!({})).await;
        assert_near(&tenant.delivery_in(&event, "failed").await["createdAt"], Utc::now());
        assert_eq!(tenant.get(&format!("events?since={since}")).await.expect(200)["data"][0]["id"], event);

        tenant.patch(&format!("endpoints/{endpoint}"), json!({"state": "active"})).await.expect(200);
        tenant.post(&format!("endpoints/{endpoint}/recover"), json!({"since": since})).await.expect(202);
        tenant.delivery_in(&event, "delivered").await;
    })
    .await;
}
