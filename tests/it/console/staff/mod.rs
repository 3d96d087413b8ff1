//! The pages for the admin and for server keys.

mod scopes;

use serde_json::{Value, json};

use super::{Visitor, between, browser::run, header, home, link};
use crate::support::{ADMIN_PASSWORD, Database, Node, Receiver, eventually};

fn as_admin(node: &Node) -> Value {
    json!({"url": node.url, "user": "admin", "password": ADMIN_PASSWORD})
}

fn with(mut given: Value, more: Value) -> Value {
    given.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    given
}

#[tokio::test]
async fn tenants_are_found_and_looked_after_with_their_keys_and_catalog() {
    let node = Node::builder().env("PUSHCART_DATABASE_SHARDS", "2").start().await;
    let zephyr = json!({"apiKey": "acme-Zephyr-eu", "name": "Éole Winds", "externalKey": "CRM-4711"});
    let id = node.admin.post("tenants", zephyr).await.expect(201)["id"].clone();
    let long = json!({"apiKey": "x".repeat(255), "name": "y".repeat(255), "externalKey": "z".repeat(255)});
    node.admin.post("tenants", long).await.expect(201);

    run("staff.js", with(as_admin(&node), json!({"tenantId": id}))).await;

    assert_eq!(node.admin.get("tenants/acme-Zephyr-eu").await.status, 404);
}

#[tokio::test]
async fn a_search_for_tenants_takes_text_literally_and_leaves_the_apis_filter_alone() {
    let node = Node::start().await;
    for api_key in ["shop", "my-shop", "shop.1", "shopx1", "50%_[a]\\"] {
        node.tenant(api_key).await;
    }
    let admin = Visitor::admin(&node).await;
    let found = async |text: &str| -> Vec<String> {
        let text: String = url::form_urlencoded::byte_serialize(text.as_bytes()).collect();
        let page = admin.page(&format!("/console/tenants?search={text}")).await;
        page.split("<tr>").skip(2).map(|row| between(row, "<strong>", "<")).collect()
    };
    assert_eq!(found("shop").await, ["shop", "shopx1", "shop.1", "my-shop"]);
    assert_eq!(found("P.1").await, ["shop.1"]);
    assert_eq!(found("%_[A]\\").await, ["50%_[a]\\"]);
    assert!(found("(*ß İ\n^").await.is_empty());
    assert_eq!(admin.get(&format!("/console/tenants?search={}", "a".repeat(256))).await.status, 400);
    assert_eq!(node.admin.get("tenants?apiKey=shop").await.expect(200)["data"].as_array().unwrap().len(), 3);
}

#[tokio::test]
async fn all_endpoints_are_recovered_for_the_span_on_screen() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500, 500, 500, 500, 500, 200]).await);
    let (shop, gym, bakery) = (node.tenant("shop").await, node.tenant("gym").await, node.tenant("bakery").await);
    for (tenant, schedule, attempts) in [(&shop, "10ms", 2), (&gym, "10ms", 2), (&bakery, "1h", 1)] {
        tenant.set_schedule(schedule).await;
        tenant.add_endpoint(json!({"url": receiver.url()})).await;
        tenant.delivery_after(&tenant.publish_payload(json!({})).await, attempts).await;
    }
    shop.add_endpoint(json!({"url": format!("{}/late", receiver.url())})).await;
    let link = link(&shop, &shop.token("manage").await.1).await;

    run("recover-all.js", with(as_admin(&node), json!({"link": link}))).await;

    receiver.wait_for(5 + 4).await;
    let (neighbour, admin) = (Visitor::owner(&gym).await, Visitor::admin(&node).await);
    let id = between(&admin.page(&format!("{}/recover", home(&shop))).await, "/recover/", "\"");
    assert_eq!(admin.get(&format!("{}/recover/{id}", home(&gym))).await.status, 404);
    assert_eq!(neighbour.get(&format!("{}/recover/{id}", home(&gym))).await.status, 404);
    assert!(header(&admin.get(&format!("/console/recover/{id}")).await, "location").starts_with(&home(&shop)));
}

#[tokio::test]
async fn the_audit_log_has_names_links_and_filters() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500]).await);
    let (shop, _other) = (node.tenant("shop").await, node.tenant("other").await);
    let key = node.admin.post("keys", json!({"name": "helpdesk", "scope": "provision"})).await.expect(201);
    let desk = node.anonymous.bearer(key["token"].as_str().unwrap());
    let deploy = shop.post("tokens", json!({"scope": "manage", "description": "Deploy script"})).await.expect(201);
    let deploy = deploy["token"].as_str().unwrap();
    let orders = shop.add_endpoint(json!({"url": receiver.url(), "description": "Order hook"})).await;
    let delivery = shop.delivery_after(&shop.publish(json!({"eventType": "order.paid"})).await, 1).await;
    let cancel = format!("deliveries/{}/cancel", delivery["id"].as_str().unwrap());
    assert!(shop.bearer(deploy).post(&cancel, json!({})).await.status < 300);
    desk.patch(&format!("tenants/shop/endpoints/{orders}"), json!({"state": "paused"})).await.expect(200);
    desk.patch("tenants/shop", json!({"name": "Shop", "limits": {"endpoints": 5}})).await.expect(200);
    let old = shop.add_endpoint(json!({"url": "http://127.0.0.1:9/old"})).await;
    shop.delete(&format!("endpoints/{old}")).await.expect(204);

    run("audit.js", with(as_admin(&node), json!({"link": link(&shop, deploy).await, "endpoint": orders}))).await;
}

#[tokio::test]
async fn a_search_of_a_long_audit_log_goes_on_where_it_stopped() {
    let node = Node::start().await;
    node.tenant("first").await;
    let filler = "INSERT INTO audit (id, actor, action, object, details)
                  SELECT ('ffff' || lpad(to_hex(n), 28, '0'))::uuid, 'admin', 'plugin.put', 'gate', '{}'
                  FROM generate_series(1, 20000) n";
    node.database.execute(filler).await;
    let admin = Visitor::admin(&node).await;

    let page = admin.page("/console/audit?action=tenant.create").await;
    assert!(page.contains("No match so far"));
    let older = between(page.split_once(r#"class="pager""#).unwrap().1, r#"href=""#, "\"");
    assert!(admin.page(&older).await.contains("<bdi>first</bdi>"));
}

#[tokio::test]
async fn a_sources_page_follows_its_mending_and_discards_rejects_together() {
    let bus = Database::create().await;
    let source = format!("[[sources]]\nname = 'billing'\nkind = 'outbox'\nurl = '{}'", bus.url);
    let node = Node::builder().settings(&source).start().await;
    // The script adds a tenant when it is ready for the next step.
    let asked = async |step: &str| {
        eventually(step, async || (node.admin.get(&format!("tenants/{step}")).await.status == 200).then_some(())).await;
    };
    let steps = async {
        asked("mend").await;
        let table = "CREATE TABLE pushcart_outbox (id bigserial PRIMARY KEY, event text NOT NULL);
                     INSERT INTO pushcart_outbox (event) SELECT 'wrong ' || n FROM generate_series(1, 5) n";
        bus.execute(table).await;
        asked("warn").await;
        let warning =
            "UPDATE source SET warnings = jsonb_build_array(jsonb_build_object('at', now(), 'text', 'ids are gone'))";
        node.database.execute(warning).await;
        asked("reject").await;
        bus.execute("INSERT INTO pushcart_outbox (event) VALUES ('late')").await;
    };

    tokio::join!(run("source.js", as_admin(&node)), steps);

    let left = node.admin.get("sources/billing/rejects").await.expect(200);
    assert_eq!(left["data"].as_array().unwrap().iter().map(|it| &it["message"]).collect::<Vec<_>>(), ["late"]);
}
