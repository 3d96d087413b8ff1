//! Server keys. `api::access` tries every route with every scope.

use serde_json::{Value, json};

use crate::support::{Node, Postgres, Receiver, text, until};

fn event() -> Value {
    json!({"eventType": "invoice.paid", "payload": 1, "tenantId": "acme"})
}

#[tokio::test]
async fn a_key_is_shown_once_and_named_in_the_audit_log() {
    let node = Node::builder().settings("log.level = 'debug'").start().await;
    let created = node.admin.post("keys", json!({"name": "deploy é", "scope": "provision"})).await.expect(201);
    let token = text(&created["token"]);
    node.anonymous.bearer(token).put("tenants/acme", json!({})).await.expect(201);

    let listed = node.admin.get("keys").await;
    assert_eq!(listed.json["data"][0]["id"], created["id"]);
    let audit = node.admin.get("audit").await;
    assert_eq!(audit.json["data"][0]["actor"], "key:deploy é");
    assert_eq!(audit.json["data"][1]["action"], "key.create");
    assert!(![listed.text, audit.text, node.log()].iter().any(|text| text.contains(token)));

    for (body, cause) in [
        (json!({"name": "", "scope": "read"}), "name: is empty"),
        (json!({"name": "a\nb", "scope": "read"}), "name: holds a control character"),
        (json!({"name": "a", "scope": "manage"}), "provision"),
        (json!({"name": "a", "scope": "read", "expiresIn": "soon"}), "expiresIn"),
    ] {
        node.admin.post("keys", body).await.refused(400, cause);
    }
}

#[tokio::test]
async fn a_deleted_key_publishes_on_no_node_once_the_deletion_is_confirmed() {
    let node = Node::start().await;
    let other = node.recipe().start().await;
    node.tenant("acme").await;
    let key = node.admin.post("keys", json!({"name": "app", "scope": "publish"})).await.expect(201);
    let app = other.anonymous.bearer(text(&key["token"]));
    app.post("events", event()).await.expect(202);

    // It stays in use, and so in the other node's memory, until the answer.
    let path = format!("keys/{}", text(&key["id"]));
    let in_use = async {
        loop {
            app.post("events", event()).await;
        }
    };
    tokio::select! {
        deleted = node.admin.delete(&path) => deleted.expect(204),
        _ = in_use => unreachable!(),
    };

    app.post("events", event()).await.refused(401, "revoked");
    app.post("tenants/acme/events", event()).await.refused(401, "revoked");
    node.admin.delete(&path).await.refused(404, "key");
}

#[tokio::test]
async fn a_key_ends_with_its_time() {
    let node = Node::start().await;
    node.tenant("acme").await;
    let key = node.admin.post("keys", json!({"name": "a", "scope": "admin", "expiresIn": "1s"})).await.expect(201);
    let brief = node.anonymous.bearer(text(&key["token"]));

    until("it has expired", async || brief.get("keys").await.status == 401).await;
    brief.post("events", event()).await.refused(401, "expired");
    assert_eq!(node.admin.get("keys").await.expect(200)["data"], json!([]));
}

#[tokio::test]
async fn no_key_widens_its_own_rights() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let script = json!({"kind": "control", "script": "function priorCall() { const password = 'hidden'; }"});
    node.admin.put("plugins/check", script).await.expect(200);
    let (provision, support) = (node.admin.create_key("provision").await, node.admin.create_key("support").await);
    let secret = provision.put("tenants/acme", json!({})).await.expect(201)["apiSecret"].clone();
    let endpoint = "tenants/acme/endpoints/main";
    node.admin.put(endpoint, json!({"url": receiver.url(), "controlPlugins": ["check"]})).await.expect(201);

    // Nor through the credentials that it may hand out.
    let token = provision.post("tenants/acme/tokens", json!({"scope": "manage"})).await.expect(201);
    let handed_out = [provision.basic("acme", text(&secret)), provision.bearer(text(&token["token"]))];
    for client in handed_out.iter().chain([&provision]) {
        client.post("keys", json!({"name": "a", "scope": "admin"})).await.refused(403, "admin");
        client.delete("tenants/acme").await.expect(403);
        client.patch(endpoint, json!({"controlPlugins": []})).await.refused(403, "controlPlugins");
        client
            .put(endpoint, json!({"url": receiver.url(), "controlPlugins": null}))
            .await
            .refused(403, "controlPlugins");
        client.put("tenants/acme/endpoints/other", json!({"url": "handler:any"})).await.refused(403, "handler");
    }
    provision.put("tenants/admin", json!({})).await.refused(400, "admin's user name");
    provision.post("events?controlPluginName=check", event()).await.refused(403, "controlPluginName");
    let kept = provision.put(endpoint, json!({"url": receiver.url(), "timeout": "3s"})).await.expect(200);
    assert_eq!(kept["controlPlugins"], json!(["check"]));
    assert!(!provision.get("plugins/check").await.text.contains("hidden"));
    assert!(node.admin.create_key("admin").await.get("plugins/check").await.text.contains("hidden"));

    for state in ["paused", "active"] {
        assert_eq!(support.patch(endpoint, json!({"state": state})).await.expect(200)["state"], state);
    }
    for patch in [json!({"state": "disabled"}), json!({"state": "active", "url": "http://127.0.0.1:9/"})] {
        support.patch(endpoint, patch).await.refused(403, "provision");
    }
    // Whether a tenant exists is not for this key to learn.
    let metrics = node.admin.create_key("metrics").await;
    assert_eq!(metrics.get("tenants/acme").await.text, metrics.get("tenants/nobody").await.text);
}

#[tokio::test]
async fn a_key_reads_the_metrics_while_the_database_is_down() {
    let postgres = Postgres::start();
    let node = Node::builder().database(&postgres.database().await).start().await;
    let (metrics, publish) = (node.admin.create_key("metrics").await, node.admin.create_key("publish").await);
    assert!(metrics.get("/metrics").await.text.contains("pushcart_database_up 1"));
    publish.get("/metrics").await.expect(403);

    postgres.crash();

    assert!(metrics.get("/metrics").await.text.contains("pushcart_database_up 0"));
    publish.get("/metrics").await.expect(403);
    node.anonymous.bearer("pck_unknown").get("/metrics").await.expect(503);
}
