//! Writing, reading and patching endpoints.

use serde_json::{Value, json};

use super::Hook;
use crate::support::{Node, Receiver, text};

const MASK: &str = "********";

#[tokio::test]
async fn a_bad_member_is_refused_by_name_on_create_and_on_patch() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let hook = Hook::at(&tenant, receiver.url()).await;
    let before = tenant.get("endpoints").await.expect(200);
    let deep = (0..20).fold(json!(1), |inner, _| json!({"a": inner}));
    let bearer = json!({"type": "bearer", "token": "t"});

    for (mut settings, cause) in [
        (json!({"url": ""}), "url: must be an http or https URL"),
        (json!({"url": "mailto:a"}), "url: must be an http or https URL"),
        (json!({"url": "http://"}), "url: is not a URL"),
        (json!({"url": "handler:"}), "url: names no handler"),
        (json!({"url": format!("{}\r\nX: y", receiver.url())}), "url: holds a control character"),
        (json!({"url": format!("{}/{}", receiver.url(), "a".repeat(2048))}), "2048 bytes"),
        (json!({"evenTypes": []}), "evenTypes"),
        (json!({"evenTypes": null}), "evenTypes"),
        (json!({"eventTypes": ["A", "*_B*"]}), "eventTypes[1]"),
        (json!({"description": "a".repeat(1025)}), "description"),
        (json!({"filter": [1]}), "filter"),
        (json!({"filter": deep}), "filter: nested deeper"),
        (json!({"headers": {"Webhook-ID": "1"}}), "headers.Webhook-ID: is reserved"),
        (json!({"headers": {"CONTENT-LENGTH": "1"}}), "is reserved"),
        (json!({"headers": {"pushcart-attempt": "1"}}), "is reserved"),
        (json!({"headers": {"X-A": "1\r\nX-B: 2"}}), "headers.X-A"),
        (json!({"headers": {"X A": "1"}}), "not a valid header name"),
        (json!({"headers": {"X-A": "1", "x-a": "2"}}), "given twice"),
        (json!({"headers": {"X-A": MASK}}), "headers.X-A: is masked"),
        (json!({"auth": {"type": "digest"}}), "auth"),
        (json!({"auth": {"type": "bearer"}}), "token"),
        (json!({"auth": {"type": "bearer", "token": "t", "extra": 1}}), "extra"),
        (json!({"auth": {"type": "bearer", "token": "a\nb"}}), "auth.token"),
        (json!({"auth": {"type": "basic", "username": "a:b", "password": "c"}}), "auth.username"),
        (json!({"auth": {"type": "oauth2", "tokenUrl": "x", "clientId": "a", "clientSecret": "b"}}), "auth.tokenUrl"),
        (json!({"auth": {"type": "basic", "username": MASK, "password": "c"}}), "auth.username: is masked"),
        (json!({"auth": {"type": "oauth2", "scopes": "a"}}), "scopes"),
        (json!({"auth": bearer, "headers": {"authorization": "x"}}), "auth: clashes with headers.Authorization"),
        (json!({"secret": "whsec_c2hvcnQ="}), "secret: must be whsec_"),
        (json!({"secret": "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "signature": "ed25519"}), "secret: does not fit"),
        (json!({"retrySchedule": "1m,9999999999999d"}), "retrySchedule: step 2"),
        (json!({"timeout": "0s"}), "timeout"),
        (json!({"timeout": "301s"}), "timeout: \"301s\" is longer than the limit of 5m"),
        (json!({"maxInFlight": 0}), "maxInFlight"),
        (json!({"rateLimit": -1}), "rateLimit"),
        (json!({"state": "asleep"}), "state"),
        (json!({"killbill": true}), "killbill"),
    ] {
        tenant.patch(&hook.path, settings.clone()).await.refused(400, cause);
        settings.as_object_mut().unwrap().entry("url").or_insert(receiver.url().into());
        tenant.post("endpoints", settings).await.refused(400, cause);
    }
    tenant.patch(&hook.path, json!({"ordered": true})).await.refused(400, "ordered: is fixed");
    tenant.patch(&hook.path, json!({"url": null})).await.refused(400, "url: is required");
    assert_eq!(tenant.get("endpoints").await.expect(200), before);
}

#[tokio::test]
async fn reads_mask_every_credential_and_a_read_sent_back_changes_nothing() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let oauth2 =
        json!({"type": "oauth2", "tokenUrl": receiver.url() + "?key=hush", "clientId": "a", "clientSecret": "hush"});
    tenant.add_endpoint(json!({"url": receiver.url(), "auth": oauth2, "eventTypes": ["none"]})).await;

    for (settings, authorization) in [
        (json!({"url": format!("http://hush:hush@{}/?page=1&api_key=hush", receiver.address)}), "Basic aHVzaDpodXNo"),
        (json!({"url": receiver.url(), "headers": {"AUTHORIZATION": "hush", "X-Any": "hush"}}), "hush"),
        (json!({"url": receiver.url(), "auth": {"type": "bearer", "token": "hush"}}), "Bearer hush"),
        (
            json!({"url": receiver.url(), "auth": {"type": "basic", "username": "a", "password": "hush"}}),
            "Basic YTpodXNo",
        ),
        (
            json!({"url": receiver.url(), "auth": {"type": "basic", "username": "hush", "password": ""}}),
            "Basic aHVzaDo=",
        ),
    ] {
        let hook = Hook::new(&tenant, settings).await;
        let read = tenant.get(&hook.path).await.expect(200);
        assert!(read.to_string().contains(MASK) && !hook.created.to_string().contains("hush"), "{}", hook.created);
        for sent_back in [&read, &hook.created] {
            assert_eq!(tenant.patch(&hook.path, sent_back.clone()).await.expect(200), read);
        }
        hook.succeeds().await;
        let push = receiver.pushes().pop().unwrap();
        assert!(push.header("authorization") == authorization && push.is_signed_with(hook.secret()), "{push:?}");
    }
    assert_eq!(receiver.pushes()[0].path, "/?page=1&api_key=hush");
    let list = tenant.get("endpoints").await.text;
    assert!(!list.contains("hush") && !list.contains("whsec_") && !node.log().contains("hush"), "{list}");
    assert_eq!(node.database.count("SELECT count(*) FROM endpoint WHERE position('hush' IN sealed) > 0").await, 0);
}

#[tokio::test]
async fn credentials_do_not_follow_a_url_to_another_origin() {
    let (node, home, elsewhere) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let auth = json!({"type": "bearer", "token": "old"});
    let hook = Hook::new(&tenant, json!({"url": home.url(), "headers": {"X-Key": "old"}, "auth": auth})).await;
    tenant.patch(&hook.path, json!({"url": home.url() + "/v2"})).await.expect(200);

    let url = elsewhere.url();
    for (patch, field) in [
        (json!({"url": url}), "headers.X-Key"),
        (json!({"url": url, "headers": {"X-Key": MASK}, "auth": null}), "headers.X-Key"),
        (json!({"url": url, "headers": null}), "auth.token"),
        (json!({"url": format!("\u{a0}{url}")}), "headers.X-Key"),
        (json!({"url": format!("\u{2003}{url}\u{3000}"), "headers": null}), "auth.token"),
        (json!({"url": url, "headers": null, "auth": {"token": MASK}}), "auth.token"),
    ] {
        tenant.patch(&hook.path, patch).await.refused(400, &format!("{field}: url moves to another origin"));
    }
    tenant
        .patch(&hook.path, json!({"url": url, "headers": {"x-key": null}, "auth": {"token": "new"}}))
        .await
        .expect(200);
    hook.succeeds().await;
    let push = &elsewhere.pushes()[0];
    assert_eq!((push.header("authorization"), push.headers.get("x-key")), ("Bearer new", None));

    let oauth2 = json!({"type": "oauth2", "tokenUrl": home.url(), "clientId": "a", "clientSecret": "b"});
    tenant.patch(&hook.path, json!({"auth": oauth2})).await.expect(200);
    let moved = tenant.patch(&hook.path, json!({"auth": {"tokenUrl": url}})).await;
    moved.refused(400, "auth.clientSecret: auth.tokenUrl moves to another origin");
}

#[tokio::test]
async fn a_patch_merges_objects_and_null_restores_defaults() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let settings = json!({
        "url": receiver.url(), "description": "kept", "retrySchedule": "90 min; 1w", "timeout": "1.5 s",
        "maxInFlight": 3, "headers": {"X-A": "1", "X-B": "2"}, "filter": {"a": {"b": 1, "c": 2}, "gone": null},
    });
    let hook = Hook::new(&tenant, settings).await;
    assert_eq!((text(&hook.created["retrySchedule"]), text(&hook.created["timeout"])), ("1h30m,7d", "1s500ms"));
    assert_eq!(tenant.patch(&hook.path, hook.created.clone()).await.expect(200)["filter"], hook.created["filter"]);

    let patch = json!({
        "retrySchedule": null, "maxInFlight": null, "state": "disabled",
        "headers": {"x-a": null, "X-C": "3"}, "filter": {"a": {"b": null, "d": [4]}},
    });
    let patched = tenant.patch(&hook.path, patch).await.expect(200);
    for (member, expected) in [
        ("description", json!("kept")),
        ("retrySchedule", Value::Null),
        ("maxInFlight", json!(64)),
        ("headers", json!({"X-B": MASK, "X-C": MASK})),
        ("filter", json!({"a": {"c": 2, "d": [4]}, "gone": null})),
        ("disabledReason", json!("disabled on request")),
    ] {
        assert_eq!(patched[member], expected, "{member}");
    }
    assert!(tenant.patch(&hook.path, json!({"state": "active"})).await.expect(200)["disabledReason"].is_null());
}

#[tokio::test]
async fn the_openapi_schemas_fit_each_kind_of_auth() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let components = &node.anonymous.get("/openapi.json").await.expect(200)["components"];
    let fits = |name: &str, value: &Value| {
        jsonschema::is_valid(&json!({"$ref": format!("#/components/schemas/{name}"), "components": components}), value)
    };
    for auth in [
        json!({"type": "basic", "username": "a", "password": "b"}),
        json!({"type": "bearer", "token": "a"}),
        json!({"type": "oauth2", "tokenUrl": receiver.url(), "clientId": "a", "clientSecret": "b", "clientAuth": "body"}),
    ] {
        let mut settings = json!({"url": receiver.url(), "auth": auth});
        let read = tenant.get(&Hook::new(&tenant, settings.clone()).await.path).await.expect(200);
        assert!(fits("EndpointInput", &settings) && fits("Endpoint", &read) && fits("EndpointPatch", &read), "{read}");
        settings["auth"]["misspelt"] = json!("a");
        assert!(!fits("EndpointInput", &settings));
    }
}
