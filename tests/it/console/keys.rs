//! Server keys in the console, and the links that they make.

use serde_json::{Value, json};

use super::{Visitor, home};
use crate::support::{Node, Receiver};

async fn key(node: &Node, scope: &str) -> (String, String) {
    let created = node.admin.post("keys", json!({"name": "<desk>", "scope": scope})).await.expect(201);
    (format!("keys/{}", created["id"].as_str().unwrap()), created["token"].as_str().unwrap().into())
}

async fn last_actor(node: &Node) -> Value {
    node.admin.get("audit").await.expect(200)["data"][0]["actor"].clone()
}

#[tokio::test]
async fn a_key_signs_in_with_its_scope_until_it_is_deleted() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("shop").await;
    tenant.put("endpoints/main", json!({"url": receiver.url()})).await.expect(201);
    let endpoint = format!("{}/endpoints/main", home(&tenant));
    let stranger = Visitor::stranger(&node.url);
    // Strangers' failures lock no key out.
    for _ in 0..12 {
        assert_ne!(stranger.try_sign_in("", "wrong").await.status, 303);
    }
    assert!(stranger.try_sign_in("", &key(&node, "publish").await.1).await.text.contains("cannot use the console"));

    let reader = Visitor::signed_in(&node.url, "any name", &key(&node, "read").await.1).await;
    for page in ["", "/tenants", "/sources", "/plugins", "/nodes", "/audit"] {
        let page = reader.page(&format!("/console{page}")).await;
        assert!(!page.contains("<desk>") && !page.contains("Add a tenant"));
    }
    assert!(!reader.page(&endpoint).await.contains("Pause"));
    assert_eq!(reader.post(&format!("{endpoint}/pause"), &[]).await.status, 403);

    let (path, token) = key(&node, "support").await;
    let support = Visitor::signed_in(&node.url, "", &token).await;
    let page = support.submit(&format!("{endpoint}/pause"), &[]).await;
    assert!(page.contains("Resume") && !page.contains(">Edit<") && !page.contains("Reveal signing key"));
    assert_eq!(last_actor(&node).await, "key:<desk>");
    support.page(&format!("{endpoint}/recover")).await;
    for page in ["secret", "edit"] {
        assert_eq!(support.get(&format!("{endpoint}/{page}")).await.status, 403);
    }
    assert_eq!(support.post(&format!("{endpoint}/delete"), &[]).await.status, 403);
    assert_eq!(support.post("/console/tenants", &[("apiKey", "new")]).await.status, 403);

    node.admin.delete(&path).await.expect(204);
    assert!(!support.is_signed_in().await);
}

#[tokio::test]
async fn a_keys_link_reaches_one_tenant_and_ends_with_the_key() {
    let node = Node::start().await;
    let (tenant, other) = (node.tenant("shop").await, node.tenant("other").await);
    let (path, token) = key(&node, "provision").await;
    let ask = async |body: Value| node.anonymous.bearer(&token).post("tenants/shop/console-links", body).await;
    let enter = async |body: Value| {
        let (link, stranger) = (ask(body).await.expect(201), Visitor::stranger(&node.url));
        let answer = stranger.post(link["url"].as_str().unwrap().strip_prefix(&node.url).unwrap(), &[]).await;
        stranger.with_session(&answer)
    };
    let (manager, reader) = (enter(json!({})).await, enter(json!({"scope": "read"})).await);
    ask(json!({"scope": "publish"})).await.refused(400, "scope");

    assert!(!manager.page(&home(&tenant)).await.contains("All tenants"));
    assert_eq!(manager.get(&home(&other)).await.status, 404);
    assert_eq!(manager.get("/console/tenants").await.status, 403);
    tenant.set_schedule("1h").await;
    let reset = format!("{}/schedule/reset", home(&tenant));
    assert_eq!(reader.post(&reset, &[]).await.status, 403);
    manager.submit(&reset, &[]).await;
    assert_eq!(last_actor(&node).await, "link:<desk>");

    node.admin.delete(&path).await.expect(204);
    assert!(!manager.is_signed_in().await);
}
