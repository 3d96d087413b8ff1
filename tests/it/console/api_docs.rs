//! The page at /docs.

use serde_json::{Value, json};

use super::browser::run;
use crate::support::{ADMIN_PASSWORD, Answer, Database, Node, Receiver, Tenant, eventually};

#[tokio::test]
async fn every_example_works_as_prefilled_and_a_wrong_password_shows_its_401() {
    let bus = Database::create().await;
    bus.execute("CREATE TABLE pushcart_outbox (id bigserial PRIMARY KEY, event text NOT NULL)").await;
    bus.execute("INSERT INTO pushcart_outbox (event) VALUES ('not an event')").await;
    let source = format!("[[sources]]\nname = 'billing'\nkind = 'outbox'\nurl = '{}'", bus.url);
    let node = Node::builder().settings(&source).start().await;
    let (tenant, receiver) = (node.tenant("shop").await.as_admin(&node), Receiver::ok().await);
    let ids = path_ids(&node, &tenant).await;
    let catalog = tenant.get("catalog").await.expect(200);

    run("api-docs.js", json!({"url": node.url, "password": ADMIN_PASSWORD, "receiver": receiver.url(), "ids": ids}))
        .await;

    assert_eq!(tenant.get("catalog").await.expect(200), catalog);
    let document = node.anonymous.get("/openapi.json").await;
    let endpoints = tenant.get("endpoints").await.expect(200);
    for endpoint in endpoints["data"].as_array().unwrap() {
        let secret = tenant.get(&format!("endpoints/{}/secret", endpoint["id"].as_str().unwrap())).await.expect(200);
        assert!(!document.text.contains(secret["secret"].as_str().unwrap()));
    }
    let mut known = vec!["string", &tenant.secret];
    collect_example_texts(&document.json["paths"], false, &mut known);
    known.sort_unstable();
    known.dedup();
    for (api_key, text) in ["shop", "example"].into_iter().flat_map(|key| known.iter().map(move |text| (key, text))) {
        let answer = node.anonymous.basic(api_key, text).get(&format!("tenants/{api_key}")).await;
        assert_eq!(answer.status, 401, "{api_key}:{text}");
    }
}

/// By the segments that they stand for, or by an operation and its parameter.
async fn path_ids(node: &Node, tenant: &Tenant) -> Value {
    let id = |answer: Answer, status| answer.expect(status)["id"].clone();
    let endpoint = tenant.add_endpoint(json!({"url": "pull:"})).await;
    let event = tenant.publish_payload(json!({})).await;
    let delivery = tenant.delivery_in(&event, "pending").await["id"].clone();
    node.admin.put("plugins/gate", json!({"kind": "control", "script": "function priorCall() {}"})).await.expect(200);
    let reject = eventually("the message is rejected", async || {
        node.admin.get("sources/billing/rejects").await.expect(200)["data"][0].get("id").cloned()
    })
    .await;
    json!({
        "tenants/{t}": tenant.id,
        "endpoints/{id}": endpoint,
        "events/{id}": event,
        "deliveries/{id}": delivery,
        "tokens/{id}": tenant.token("read").await.0,
        "relay/{token}": tenant.token("relay").await.1,
        "keys/{id}": id(node.admin.post("keys", json!({"name": "old", "scope": "read"})).await, 201),
        "broadcasts/{id}": id(node.admin.post("broadcasts", json!({"eventType": "notice"})).await, 202),
        "recoveries/{id}": id(tenant.post("recover", json!({"since": "1h"})).await, 202),
        "plugins/{name}": "gate",
        "sources/{name}": "billing",
        "rejects/{id}": reject,
        "putEndpoint id": "another",
        "deleteTenant t": node.tenant("leaving").await.id,
    })
}

fn collect_example_texts<'a>(value: &'a Value, in_example: bool, texts: &mut Vec<&'a str>) {
    match value {
        Value::String(text) if in_example => texts.push(text),
        Value::Array(items) => items.iter().for_each(|item| collect_example_texts(item, in_example, texts)),
        Value::Object(members) => {
            for (name, member) in members {
                collect_example_texts(member, in_example || name == "value", texts);
            }
        }
        _ => {}
    }
}
