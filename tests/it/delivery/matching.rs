//! Which endpoints get an event: filters' operators, channels and patterns of types.

use reqwest::Method;
use serde_json::{Value, json};

use super::{event_types, tenant_with};
use crate::cli::run::Operator;
use crate::support::{Answer, Node, Receiver, Tenant};

fn payloads(receiver: &Receiver) -> Vec<String> {
    receiver.pushes().iter().map(|push| push.text().to_owned()).collect()
}

async fn count_deliveries(tenant: &Tenant, endpoint: &str) -> usize {
    tenant.get(&format!("deliveries?endpointId={endpoint}")).await.expect(200)["data"].as_array().unwrap().len()
}

fn in_channels(payload: u32, channels: Value) -> Value {
    json!({"eventType": "build.finished", "payload": payload, "channels": channels})
}

#[tokio::test]
async fn operators_and_a_leading_star_choose_events() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let filter =
        json!({"id": {"$gt": 9007199254740992_u64}, "$or": [{"tags": {"$contains": "vip"}}, {"at": {"$lt": "2027"}}]});
    let settings = json!({"eventTypes": ["*.created"], "filter": filter, "ordered": true});
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, settings).await;
    let publish = async |event_type: &str, payload: &str| {
        tenant.post_raw("events", format!(r#"{{"eventType":"{event_type}","payload":{payload}}}"#)).await.expect(202)
    };
    let wanted = [
        r#"{"id":9007199254740993,"tags":["vip"]}"#,
        r#"{"id":9007199254740992.5,"at":"2026-12-31"}"#,
        r#"{"id":1e30,"tags":["vip"],"note":""}"#,
    ];
    publish("order.created.late", wanted[0]).await;
    publish("order.created", r#"{"id":9007199254740992,"tags":["vip"]}"#).await;
    publish("order.created", r#"{"id":1e30,"tags":["vips"],"at":"2027-01-01"}"#).await;
    publish("order.created", wanted[0]).await;
    publish("user.created", wanted[1]).await;

    let path = format!("endpoints/{endpoint}");
    let patched = tenant.patch(&path, json!({"filter": {"note": {"$ne": null}}})).await.expect(200);
    assert_eq!((&patched["filter"]["note"], &patched["filter"]["id"]), (&json!({"$ne": null}), &filter["id"]));
    publish("order.created", r#"{"id":1e30,"tags":["vip"],"note":null}"#).await;
    publish("order.created", wanted[2]).await;
    receiver.wait_for(3).await;
    assert_eq!(payloads(&receiver), wanted);

    // The command line replaces a filter whole.
    let owner = Operator::of(&tenant);
    owner.run(&["endpoints", "update", &endpoint, "--filter", r#"{"note":{"$exists":true}}"#]).await.ok();
    assert_eq!(tenant.get(&path).await.expect(200)["filter"], json!({"note": {"$exists": true}}));
    let rounded = r#"{"n":{"$eq":0.10000000000000000001}}"#;
    owner.run(&["endpoints", "update", &endpoint, "--filter", rounded]).await.fails(2, &["would be rounded"]);
}

#[tokio::test]
async fn bad_filters_channels_and_patterns_are_refused() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({})).await;
    let (path, names) =
        (format!("endpoints/{endpoint}"), |count| json!(Vec::from_iter((0..count).map(|n| format!("c{n}")))));
    for (member, value, cause) in [
        ("filter", r#"{"a":{"b":{"$gt":true}}}"#.into(), "filter: a.b.$gt: takes a number or a text"),
        ("filter", r#"{"$or":[]}"#.into(), "filter: $or: takes an array"),
        ("filter", r#"{"a":{"$eq":{"b":1}}}"#.into(), "a.$eq: takes a text"),
        ("filter", r#"{"a":{"$not":{"$startsWith":1}}}"#.into(), "a.$not.$startsWith: takes a text"),
        ("filter", r#"{"a":{"$lt":18446744073709551617}}"#.into(), "18446744073709551617 would be rounded"),
        ("filter", json!({"a": {"$contains": names(33)}}).to_string(), "limit of 32"),
        ("channels", names(11).to_string(), "channels: more than the limit of 10"),
        ("channels", r#"["a",""]"#.into(), "channels[1]: must be"),
        ("eventTypes", r#"["a*b"]"#.into(), "first or last"),
    ] {
        for (method, path) in [(Method::POST, "endpoints"), (Method::PUT, &path), (Method::PATCH, &path)] {
            let body = format!(r#"{{"url":"{}","{member}":{value}}}"#, receiver.url());
            Answer::of(tenant.request(method, path).body(body)).await.refused(400, cause);
        }
    }
    for (channels, cause) in [
        (names(6), "limit of 5"),
        (json!("a"), "array of strings"),
        (json!([1]), "array of strings"),
        (json!(["a,b"]), "channels[0]"),
    ] {
        tenant.post("events", in_channels(0, channels)).await.refused(400, cause);
    }
}

#[tokio::test]
async fn an_endpoint_with_channels_gets_only_events_that_share_one() {
    let (node, receiver, other) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"channels": ["eu", "p7"], "ordered": true})).await;
    let all = tenant.add_endpoint(json!({"url": other.url()})).await;
    let events = [json!(null), json!([]), json!(["EU", "us"]), json!(["us", "p7"])];
    tenant.post("events", (0..).zip(events).map(|(n, channels)| in_channels(n, channels)).collect()).await.expect(202);
    let owner = Operator::of(&tenant);
    owner.run(&["publish", "--type", "build.finished", "--channels", "project-7,eu", "4"]).await.ok();
    owner.run(&["publish", "--channels", "eu", r#"{"eventType":"a","payload":5}"#]).await.ok();
    node.admin.post("broadcasts", in_channels(6, json!(["us"]))).await.expect(202);
    node.admin.post("broadcasts", in_channels(7, json!(["eu"]))).await.expect(202);
    other.wait_for(8).await;
    receiver.wait_for(4).await;
    assert_eq!(
        (payloads(&receiver), count_deliveries(&tenant, &all).await),
        (["3", "4", "5", "7"].map(String::from).into(), 8)
    );

    let listed = tenant.get("events").await.expect(200);
    let shown = |payload: u32| listed["data"].as_array().unwrap().iter().find(|it| it["payload"] == payload).unwrap();
    assert_eq!((&shown(0)["channels"], &shown(3)["channels"]), (&json!([]), &json!(["us", "p7"])));

    let keyed = |channels| json!({"eventType": "a", "payload": 1, "idempotencyKey": "k", "channels": channels});
    let first = tenant.publish(keyed(json!(["a", "b"]))).await;
    assert_eq!(tenant.publish(keyed(json!(["b", "a"]))).await, first);
    for channels in [json!(["a"]), json!(null)] {
        tenant.post("events", keyed(channels)).await.refused(409, "other channels");
    }
}

#[tokio::test]
async fn a_recovery_goes_by_channels_also_after_a_move() {
    let (node, receiver) = (Node::builder().settings("database_shards = 2").start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    tenant
        .post("events", json!([in_channels(1, json!(["us"])), in_channels(2, json!(["us", "eu"]))]))
        .await
        .expect(202);
    tenant.publish_payload(json!(3)).await;
    for _ in 0..2 {
        let shard = i64::from(node.database.shard_of("acme").await == 0);
        assert!(node.move_command("acme", shard).output().await.unwrap().status.success());
    }
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "channels": ["eu"]})).await;
    let recovery = json!({"since": "2000-01-01T00:00:00Z", "include": ["missing"]});
    assert_eq!(tenant.post(&format!("endpoints/{endpoint}/recover"), recovery).await.expect(202)["count"], 1);
    assert_eq!(receiver.wait_for(1).await[0].text(), "2");
}

#[tokio::test]
async fn an_alert_needs_no_channel_and_no_leading_star_takes_it() {
    let (node, gone, watcher) = (Node::start().await, Receiver::answering(&[410]).await, Receiver::ok().await);
    let (tenant, _) = tenant_with(&node, "acme", &gone, json!({})).await;
    let by_suffix = tenant.add_endpoint(json!({"url": watcher.url(), "eventTypes": ["*.disabled"]})).await;
    let types = ["pushcart.endpoint.disabled"];
    tenant.add_endpoint(json!({"url": watcher.url(), "eventTypes": types, "channels": ["eu"]})).await;
    tenant.publish_payload(json!(1)).await;
    watcher.wait_for(1).await;
    assert_eq!(event_types(&watcher), types);
    assert_eq!(count_deliveries(&tenant, &by_suffix).await, 0);
}
