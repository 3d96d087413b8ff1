//! Tenants, tokens, endpoints and schedules.

use serde_json::{Value, json};

use super::run::{Finish, Operator, assert_holds, pushcart, saved_on_windows};
use crate::support::{ADMIN_PASSWORD, Node, Receiver};

fn id(object: &Value) -> &str {
    object["id"].as_str().unwrap()
}

#[tokio::test]
async fn a_tenant_is_created_listed_given_a_new_secret_and_deleted() {
    let node = Node::start().await;
    let admin = Operator::admin(&node);
    let name = "acme/eu ?#";
    let created = admin.run(&["tenants", "create", name, "--external-key", "crm-7", "--json"]).await.json();
    let as_tenant = |answer: &Value| node.anonymous.basic(name, answer["apiSecret"].as_str().unwrap());
    let path = format!("tenants/{}", id(&created));
    as_tenant(&created).get(&path).await.expect(200);

    let table = admin.run(&["tenants", "list"]).await.ok();
    assert_holds(&table, &["API KEY", id(&created), name, "crm-7"]);
    assert_eq!(admin.run(&["tenants", "show", name, "--json"]).await.json()["id"], created["id"]);

    let rotated = admin.run(&["tenants", "rotate-secret", name, "--json"]).await.json();
    as_tenant(&rotated).get(&path).await.expect(200);
    as_tenant(&created).get(&path).await.expect(401);

    admin.run(&["tenants", "delete", name]).await.fails(2, &["--yes"]);
    node.admin.get(&path).await.expect(200);
    admin.run(&["tenants", "delete", name, "--yes"]).await.ok();
    assert_eq!(admin.run(&["tenants", "list", "--json"]).await.json(), json!([]));
}

#[tokio::test]
async fn a_token_works_within_its_scope_until_it_is_revoked() {
    let node = Node::start().await;
    let owner = Operator::of(&node.tenant("acme").await);
    let token = owner.run(&["tokens", "create", "--scope", "read", "--expires-in", "1h", "--json"]).await.json();
    assert_holds(
        &owner.run(&["tokens", "list"]).await.ok(),
        &[id(&token), "read", token["expiresAt"].as_str().unwrap()],
    );

    // The flag beats the PUSHCART_USER of the environment.
    let secret = token["token"].as_str().unwrap();
    let with_token =
        async |words: [&str; 2]| owner.command(&words).args(["--token", secret, "-t", "acme"]).finish().await;
    with_token(["endpoints", "list"]).await.ok();
    with_token(["schedule", "reset"]).await.fails(4, &["403"]);
    owner.run(&["tokens", "delete", id(&token)]).await.ok();
    with_token(["endpoints", "list"]).await.fails(4, &["401"]);
}

#[tokio::test]
async fn an_endpoint_is_managed_from_creation_to_deletion() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[200, 500]).await);
    let tenant = node.tenant("acme").await;
    let owner = Operator::of(&tenant);
    let file = &saved_on_windows("{\n\"auth\": {\"type\": \"bearer\", \"token\": \"t0k\"},\n\"timeout\": \"3s\"\n}")[0];
    let mut create = owner.command(&["endpoints", "create", &receiver.url(), "--json", "--file", "-", "--ordered"]);
    create.args(["--event-types", "a.b, INVOICE_*", "-H", "X-Team: billing", "--timeout", "9s", "--rate-limit", "5"]);
    let created = create.finish_reading(file).await.json();
    let (endpoint, path) = (id(&created), format!("endpoints/{}", id(&created)));
    let stored = tenant.get(&path).await.expect(200);
    assert_eq!(stored["eventTypes"], json!(["a.b", "INVOICE_*"]));
    assert_eq!([&stored["timeout"], &stored["rateLimit"], &stored["ordered"]], [&json!("9s"), &json!(5), &json!(true)]);
    assert_eq!(owner.run(&["endpoints", "show", endpoint, "--json"]).await.json(), stored);
    assert_holds(&owner.run(&["endpoints", "list"]).await.ok(), &[endpoint, "active", "a.b,INVOICE_*"]);

    assert_holds(&owner.run(&["endpoints", "test", endpoint]).await.ok(), &["delivered", "200"]);
    let push = &receiver.pushes()[0];
    assert_eq!([push.header("x-team"), push.header("authorization")], ["billing", "Bearer t0k"]);
    assert!(push.is_signed_with(created["secret"].as_str().unwrap()));
    let failed = owner.run(&["endpoints", "test", endpoint]).await.fails(1, &["not delivered"]);
    assert_holds(&failed.out, &["500"]);

    let rotated = owner.run(&["endpoints", "rotate-secret", endpoint, "--overlap", "1h", "--json"]).await.json();
    assert_ne!(rotated["secret"], created["secret"]);
    assert_eq!(owner.run(&["endpoints", "secret", endpoint, "--json"]).await.json()["secret"], rotated["secret"]);

    owner.run(&["endpoints", "update", endpoint, "--description", "books", "--unset", "rateLimit"]).await.ok();
    let stored = tenant.get(&path).await.expect(200);
    assert_eq!(
        [&stored["description"], &stored["rateLimit"], &stored["timeout"]],
        [&json!("books"), &json!(null), &json!("9s")]
    );
    owner.run(&["endpoints", "update", endpoint]).await.fails(2, &["nothing to change"]);
    for (command, state) in [("pause", "paused"), ("disable", "disabled"), ("resume", "active")] {
        owner.run(&["endpoints", command, endpoint]).await.ok();
        assert_eq!(tenant.get(&path).await.expect(200)["state"], state);
    }

    owner.run(&["endpoints", "delete", endpoint, "--yes"]).await.ok();
    tenant.get(&path).await.expect(404);
}

#[tokio::test]
async fn a_schedule_is_set_shown_and_reset() {
    let node = Node::start().await;
    let owner = Operator::of(&node.tenant("acme").await);
    owner.run(&["schedule", "set", "90 min,", "2h"]).await.ok();
    assert_eq!(
        owner.run(&["schedule", "show", "--json"]).await.json(),
        json!({"schedule": "1h30m,2h", "source": "tenant"})
    );
    owner.run(&["schedule", "set", "15m", "30m"]).await.fails(1, &["step 1"]);
    assert_holds(&owner.run(&["schedule", "reset"]).await.ok(), &["15m,30m,2h,12h,1d", "server"]);
}

#[tokio::test]
async fn exit_codes_tell_faults_apart() {
    let mut node = Node::start().await;
    let (admin, owner) = (Operator::admin(&node), Operator::of(&node.tenant("acme").await));
    let bare = || pushcart(&["tenants", "list", "--url", &node.url]);
    bare().finish().await.fails(2, &["no credentials"]);
    bare().env("PUSHCART_ADMIN__PASSWORD", ADMIN_PASSWORD).finish().await.ok();
    let secret = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&secret, format!("{ADMIN_PASSWORD}\n")).unwrap();
    bare().env("PUSHCART_ADMIN__PASSWORD_FILE", secret.path()).finish().await.ok();
    bare().env("PUSHCART_ADMIN__PASSWORD_FILE", secret.path().join("absent")).finish().await.fails(2, &["cannot read"]);
    bare().args(["--user", "admin:wrong"]).finish().await.fails(4, &["401"]);
    admin.run(&["events", "list"]).await.fails(2, &["--tenant"]);
    admin.run(&["tenants", "show", "nobody"]).await.fails(5, &["404"]);
    owner.run(&["endpoints", "create", "ftp://127.0.0.1/"]).await.fails(1, &["url"]);
    // As a path, this would be the tenant itself.
    admin.run(&["endpoints", "delete", "..", "--yes", "--tenant", "acme"]).await.fails(2, &["not a name or an id"]);

    node.stop().await;
    owner.run(&["endpoints", "list"]).await.fails(3, &["no answer from", &node.url]);
}

#[tokio::test]
async fn a_new_filter_replaces_the_old_and_a_header_joins_those_of_the_file() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "filter": {"a": 1, "b": {"c": 2}}})).await;

    let update =
        ["endpoints", "update", &endpoint, "--filter", r#"{"b":{"d":3}}"#, "-H", "X-B: 2", "-f", "-", "--json"];
    let changed = Operator::of(&tenant).command(&update).finish_reading(br#"{"headers":{"X-A":"1"}}"#).await.json();

    assert_eq!(changed["filter"], json!({"b": {"d": 3}}));
    assert_eq!(changed["headers"], json!({"X-A": "********", "X-B": "********"}));
}

#[tokio::test]
async fn flags_set_how_a_receiver_is_reached() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let owner = Operator::of(&node.tenant("acme").await);
    let script = &saved_on_windows("function transform(event) {\n  return { body: event.payload };\n}")[0];
    let mut create = owner.command(&["endpoints", "create", &receiver.url(), "--json", "--transform", "-"]);
    create.args(["--channels", "eu, us", "--method", "put", "--format", "cloudevents", "--rate-limit", "0.5"]);
    create.args(["--batch-max-events", "10", "--batch-max-wait", "2s"]);
    create.args(["--extra-signature", r#"{"header": "X-Signature", "secret": "s3cret"}"#]);
    let created = create.finish_reading(script).await.json();
    assert!(created["transform"].as_str().unwrap().starts_with("function transform"));
    assert_eq!(created["extraSignature"]["header"], "X-Signature");

    let changed = owner.run(&["endpoints", "update", id(&created), "--batch-max-events", "20", "--json"]).await.json();
    assert_eq!(
        ["channels", "method", "format", "rateLimit", "batch"].map(|member| changed[member].clone()),
        [
            json!(["eu", "us"]),
            json!("PUT"),
            json!("cloudevents"),
            json!(0.5),
            json!({"maxEvents": 20, "maxWait": "2s"})
        ]
    );
    let broken = ["endpoints", "update", id(&created), "--extra-signature", r#"{"secret": "s3cret""#];
    assert!(!owner.run(&broken).await.fails(2, &["--extra-signature"]).err.contains("s3cret"));
}
