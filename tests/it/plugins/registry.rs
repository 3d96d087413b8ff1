//! Registering, reading and deleting plugins.

use serde_json::json;

use super::*;
use crate::support::until;

const PASS: &str = "function priorCall() {}";

#[tokio::test]
async fn plugins_are_registered_listed_and_deleted_by_the_admin_alone() {
    let node = patient().start().await;
    let tenant = node.tenant("acme").await;
    let script = json!({"kind": "control", "script": PASS});
    assert_eq!(tenant.put("/v1/plugins/b", script.clone()).await.status, 403);
    assert_eq!(node.anonymous.put("plugins/b", script.clone()).await.status, 401);
    assert!(node.admin.put("plugins/b", script).await.expect(200).get("secret").is_none());
    register_script(&node, "a", "const onFailureCall = () => null").await;

    let first = node.admin.get("plugins?limit=1").await.expect(200);
    assert_eq!(first["data"][0]["calls"], json!(["onFailureCall"]));
    let second = node.admin.get(&format!("plugins?cursor={}", first["nextCursor"].as_str().unwrap())).await.expect(200);
    assert_eq!((&second["data"][0]["name"], &second["nextCursor"]), (&json!("b"), &json!(null)));
    assert_eq!(node.admin.get("plugins/b").await.expect(200)["script"], PASS);

    for path in ["/v1/plugins", "/v1/plugins/b"] {
        assert_eq!(tenant.get(path).await.status, 403);
    }
    assert_eq!(tenant.post("/v1/plugins/b/try", json!({})).await.status, 403);
    assert_eq!(tenant.delete("/v1/plugins/b").await.status, 403);
    node.admin.delete("plugins/b").await.expect(204);
    node.admin.get("plugins/b").await.refused(404, "plugin");
    node.admin.delete("plugins/b").await.refused(404, "plugin");
}

#[tokio::test]
async fn a_bad_definition_is_refused_with_its_cause() {
    let node = patient().start().await;
    let script = |text: &str| json!({"kind": "control", "script": text});
    for (definition, cause) in [
        (script("function priorCall() {\n  const a = 1;\n  return a +* 2;\n}"), "line 3: SyntaxError"),
        (script("function priorCall() {}\nmissing();"), "line 2: ReferenceError"),
        (script("function priorcall() {}"), "defines none"),
        (script("import fs from 'fs'; function priorCall() {}"), "SyntaxError"),
        (json!({"kind": "catalog", "script": PASS}), "getVersionedPluginCatalog"),
        (json!({"kind": "notification", "script": PASS}), "kind"),
        (json!({"kind": "control"}), "one of url and script"),
        (json!({"kind": "control", "script": PASS, "url": "http://127.0.0.1:1/"}), "one of url and script"),
        (json!({"kind": "control", "url": "ftp://127.0.0.1/"}), "url"),
        (json!({"kind": "control", "url": "http://127.0.0.1:1/", "secret": "short"}), "secret"),
        (json!({"kind": "control", "scrpit": PASS}), "scrpit"),
    ] {
        node.admin.put("plugins/p", definition).await.refused(400, cause);
    }
    node.admin.put("plugins/a%20b", script(PASS)).await.refused(400, "name");
    node.admin.put("plugins/p", script(&" ".repeat(300_000))).await.refused(413, "256 KiB");
    assert_eq!(node.admin.get("plugins").await.expect(200)["data"], json!([]));
}

#[tokio::test]
async fn a_service_keeps_its_secret_and_reads_hide_its_credentials() {
    let node = patient().start().await;
    let service = Receiver::scripted(|_| Reply::status(200).body("{}")).await;
    let url = format!("{}?token=hunter2", service.url());
    let first = node.admin.put("plugins/p", json!({"kind": "control", "url": url})).await.expect(200);
    let read = node.admin.get("plugins/p").await;
    assert!(!read.text.contains("hunter2") && !read.text.contains("whsec_"), "{}", read.text);

    let again = node.admin.put("plugins/p", json!({"kind": "control", "url": read.json["url"]})).await.expect(200);
    assert_eq!(again["secret"], first["secret"]);
    node.admin.post("plugins/p/try", json!({"event": {"eventType": "a", "payload": 1}})).await.expect(200);
    let call = &service.pushes()[0];
    assert_eq!(call.path, "/hook?token=hunter2");
    assert!(call.is_signed_with(first["secret"].as_str().unwrap()));
}

#[tokio::test]
async fn a_plugin_in_use_can_be_neither_deleted_nor_given_another_kind() {
    let node = patient().settings("plugins.control = ['global']").start().await;
    let gateway = Receiver::answering(&[400]).await;
    for name in ["global", "of-endpoint", "of-request"] {
        register_script(&node, name, PASS).await;
    }
    // More tenants than one page of the search, with the one that matters last.
    for index in 0..21 {
        let id = format!("00000000-0000-4000-8000-{index:012}");
        node.admin.post("tenants", json!({"apiKey": format!("t{index}"), "id": id})).await.expect(201);
        node.admin.post(&format!("tenants/{id}/endpoints"), json!({"url": gateway.url()})).await.expect(201);
    }
    let tenant = node.tenant("acme").await;
    let endpoint = add_endpoint(&node, &tenant, json!({"url": gateway.url(), "controlPlugins": ["of-endpoint"]})).await;
    let event = publish(&node, &tenant, "controlPluginName=of-request", 1).await;
    let delivery = tenant.delivery_after(&event, 1).await;

    node.admin.delete("plugins/global").await.refused(409, "plugins.control");
    node.admin.delete("plugins/of-endpoint").await.refused(409, &endpoint);
    node.admin.delete("plugins/of-request").await.refused(409, delivery["id"].as_str().unwrap());
    let catalog = json!({"kind": "catalog", "script": "function getVersionedPluginCatalog() {}"});
    node.admin.put("plugins/of-endpoint", catalog).await.refused(409, &endpoint);

    tenant.delete(&format!("endpoints/{endpoint}")).await.expect(204);
    node.admin.delete("plugins/of-endpoint").await.expect(204);
    node.admin.delete("plugins/of-request").await.expect(204);
}

#[tokio::test]
async fn a_plugin_registered_or_changed_on_one_node_holds_on_another() {
    let one = patient().start().await;
    let mut two = one.recipe().start().await;
    let gateway = Receiver::ok().await;
    let stamp = |version: u8| format!("const priorCall = () => ({{payload: {version}}})");
    register_script(&two, "stamp", &stamp(1)).await;
    let tenant = tenant_with_chain(&one, "acme", &gateway, &["stamp"], "").await;
    tenant.publish_payload(json!(0)).await;
    assert_eq!(gateway.wait_for(1).await[0].text(), "1");

    register_script(&two, "stamp", &stamp(2)).await;
    two.stop().await;
    until("the other node runs the new script", async || {
        tenant.delivery_in(&tenant.publish_payload(json!(0)).await, "delivered").await;
        gateway.pushes().last().unwrap().text() == "2"
    })
    .await;
}
