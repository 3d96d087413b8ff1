//! Endpoints, as both APIs see them and as their receivers do.

use base64::{Engine, prelude::BASE64_STANDARD};

use super::*;
use crate::support::Receiver;

async fn publish(app: &Client) -> Value {
    app.post("msg", json!({"eventType": "a", "payload": {}})).await.expect(202)["id"].clone()
}

#[tokio::test]
async fn only_those_made_through_this_api_send_its_ids_and_show_their_headers() {
    let (node, ours, native) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let app = application(&organization(&node).await, "acme").await;
    let (headers, query) = (json!({"X-Team": "a", "X-Api-Key": "k"}), "?token=t");
    add_endpoint(&app, json!({"url": ours.url() + query, "uid": "ours", "headers": headers})).await;
    let members = json!({"url": native.url() + query, "uid": "native", "headers": headers});
    node.admin.post("tenants/acme/endpoints", members).await.expect(201);
    // Neither a replacement through the native API nor a move to another origin loses anything.
    node.admin.put("tenants/acme/endpoints/ours", json!({"url": native.url(), "headers": headers})).await.expect(200);
    app.patch("endpoint/ours", json!({"url": ours.url() + query})).await.expect(200);

    let id = publish(&app).await;
    let (push, plain) = (ours.wait_for(1).await.remove(0), native.wait_for(1).await.remove(0));
    assert_eq!((push.id(), push.header("x-api-key")), (text(&id), "k"));
    for name in ["id", "timestamp", "signature"] {
        assert_eq!(push.header(&format!("svix-{name}")), push.header(&format!("webhook-{name}")));
    }
    assert!(push.is_signed_with(text(&app.get("endpoint/ours/secret").await.expect(200)["key"])));
    assert!(!plain.headers.contains_key("svix-id"));
    assert_eq!(node.admin.get(&format!("tenants/acme/events/{}", push.id())).await.expect(200)["id"], plain.id());

    let (reader, hidden) = (key_of(&node, "read").await, json!({"headers": {}, "sensitive": ["X-Api-Key", "X-Team"]}));
    let shown = json!({"headers": {"X-Team": "a"}, "sensitive": ["X-Api-Key"]});
    for (client, name, headers) in [(&app, "ours", &shown), (&app, "native", &hidden), (&reader, "ours", &hidden)] {
        let path = format!("/api/v1/app/acme/endpoint/{name}");
        assert_eq!(client.get(&format!("{path}/headers")).await.expect(200), *headers);
        assert_eq!(text(&client.get(&path).await.expect(200)["url"]).ends_with(query), *headers == shown);
    }
    node.admin.patch("tenants/acme/endpoints/native", json!({"svix": true})).await.refused(400, "svix: is fixed");
    invalid(app.patch("endpoint/native", json!({"url": ours.url()})).await, "body.headers.X-Api-Key");
    invalid(app.put("endpoint/ours/headers", json!({"headers": {"Svix-Id": "x"}})).await, "body.headers.Svix-Id");
    app.patch("endpoint/ours/headers", json!({"headers": {"x-team": null}})).await.expect(204);
    assert_eq!(app.get("endpoint/ours/headers").await.expect(200)["headers"], json!({}));
}

#[tokio::test]
async fn what_svix_has_no_name_for_survives_its_changes() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let app = application(&organization(&node).await, "acme").await;
    let members = json!({
        "url": receiver.url() + "?key=k", "uid": "team:a", "eventTypes": ["invoice.*"], "channels": ["eu/west"],
        "filter": {"paid": null}, "rateLimit": 0.5, "state": "paused", "ordered": true, "metadata": {"seats": 3, "none": null},
        "auth": {"type": "bearer", "token": "t"}, "timeout": "3s",
    });
    node.admin.post("tenants/acme/endpoints", members).await.expect(201);
    node.admin.post("tenants/acme/endpoints", json!({"url": "pull:", "uid": "pull"})).await.expect(201);
    for uid in ["team:a", "pull"] {
        let (path, native_path) = (format!("endpoint/{uid}"), format!("tenants/acme/endpoints/{uid}"));
        let mut expected = node.admin.get(&native_path).await.expect(200);
        let mut read = app.get(&path).await.expect(200);
        (read["description"], expected["description"]) = (json!("changed"), json!("changed"));
        assert_ne!(app.put(&path, read.clone()).await.expect(200)["updatedAt"], read["updatedAt"]);
        assert_eq!(node.admin.get(&native_path).await.expect(200), expected);
    }

    let path = "endpoint/team:a";
    app.patch(path, json!({"metadata": {"none": "null"}})).await.expect(200);
    let native = node.admin.get("tenants/acme/endpoints/team:a").await.expect(200);
    assert_eq!(native["metadata"], json!({"none": null}));
    assert_eq!(app.patch(path, json!({"metadata": {"a": "b"}})).await.expect(200)["metadata"], json!({"a": "b"}));
    assert_eq!(app.patch(path, json!({"disabled": true})).await.expect(200)["disabled"], true);
    let bare = app.put(path, json!({"url": receiver.url()})).await.expect(200);
    for member in ["uid", "eventTypes", "filterTypes", "channels", "throttleRate", "rateLimit"] {
        assert_eq!(bare.get(member), Some(&Value::Null), "{member}");
    }
    let native = node.admin.get(&format!("tenants/acme/endpoints/{}", text(&bare["id"]))).await.expect(200);
    assert_eq!((text(&native["state"]), text(&native["timeout"])), ("active", "3s"));
    assert_eq!(native["filter"], json!({"paid": null}));
}

#[tokio::test]
async fn bad_members_are_named_and_a_rotation_may_change_the_kind_of_key() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let app = application(&organization(&node).await, "acme").await;
    for (member, value) in [
        ("url", json!("pull:")),
        ("url", json!("no url")),
        ("uid", json!("ep_1")),
        ("channels", json!([])),
        ("channels", json!(["a/b"])),
        ("channels", (0..11).map(|index| index.to_string()).collect()),
        ("eventTypes", json!(["unknown"])),
        ("secret", json!("whsec_c2hvcnQ=")),
        ("version", json!(0)),
        ("disabled", json!("yes")),
        ("description", json!("\u{1}")),
    ] {
        let mut members = json!({"url": receiver.url()});
        members[member] = value;
        invalid(app.post("endpoint", members).await, &format!("body.{member}"));
    }
    add_endpoint(&app, json!({"url": receiver.url(), "uid": "main"})).await;
    refused(app.post("endpoint", json!({"url": receiver.url(), "uid": "main"})).await, 409, "conflict");

    let old = app.get("endpoint/main/secret").await.expect(200)["key"].clone();
    let (rotate, new) = ("endpoint/main/secret/rotate", format!("whsk_{}", BASE64_STANDARD.encode([7; 32])));
    invalid(app.patch("endpoint/main", json!({"secret": new})).await, "body.secret");
    invalid(app.post(rotate, json!({"key": "x"})).await, "body.key");
    invalid(app.post(rotate, json!({"gracePeriodSeconds": 604_801})).await, "body.gracePeriodSeconds");
    app.post(rotate, json!({"key": new})).await.expect(204);
    assert!(text(&app.get("endpoint/main/secret").await.expect(200)["key"]).starts_with("whpk_"));
    publish(&app).await;
    let push = receiver.wait_for(1).await.remove(0);
    assert!(push.is_signed_with(text(&old)) && push.header("svix-signature").starts_with("v1a,"));
}
