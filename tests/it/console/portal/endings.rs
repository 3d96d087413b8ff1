//! What customers and staff are told when a session has ended.

use serde_json::json;

use super::{embeddable_node, link};
use crate::console::{Visitor, between, browser::run, header, home};
use crate::support::{ADMIN_PASSWORD, Node};

#[tokio::test]
async fn a_form_that_comes_too_late_is_explained_and_a_customer_is_led_back() {
    let node = embeddable_node().await;
    let tenant = node.tenant("shop").await;
    let back = format!("{}/healthz?from=webhooks", node.url);
    let links =
        [link(&node, "shop", json!({"returnUrl": back})).await, link(&node, "shop", json!({"returnUrl": back})).await];
    let form = home(&tenant) + "/schedule";

    let given = json!({"url": node.url, "password": ADMIN_PASSWORD, "links": links, "back": back, "form": form});
    run("endings.js", given).await;

    assert_ne!(tenant.get("retry-schedule").await.expect(200)["source"], "tenant");
}

#[tokio::test]
async fn the_way_back_outlasts_every_trace_of_the_session() {
    let node = embeddable_node().await;
    let tenant = node.tenant("shop").await;
    let back = format!("https://app.example/settings?a=1&b={}", "x".repeat(1950));
    let link = link(&node, "shop", json!({"returnUrl": back, "theme": "dark"})).await;
    let entered = Visitor::stranger(&node.url).post(&link, &[]).await;
    let cookie = header(&entered, "set-cookie");
    assert!(cookie.len() < 4096 && cookie.contains("Max-Age=2592000"), "{cookie}");
    let customer = Visitor::stranger(&node.url).with_session(&entered);
    let way_back = |page: &str| between(page, r#"<a class="button primary" href=""#, "\"");
    assert_eq!(way_back(&Visitor::stranger(&node.url).get(&link).await.text), back);

    node.database.execute("DELETE FROM console_pass").await;

    let page = customer.page(header(&customer.get(&home(&tenant)).await, "location")).await;
    assert!(page.contains("Your session has ended") && page.contains(r#"data-theme="dark""#), "{page}");
    assert!(!page.contains("password"));
    assert_eq!(way_back(&page), back);
}

#[tokio::test]
async fn the_admins_link_has_a_scope_and_ends_with_the_password() {
    let node = Node::start().await;
    let (tenant, other) = (node.tenant("shop").await, node.tenant("other").await);
    tenant.set_schedule("1h").await;
    let manager = Visitor::entering(&node.url, &link(&node, "shop", json!({})).await).await;
    let reader = Visitor::entering(&node.url, &link(&node, "shop", json!({"scope": "read"})).await).await;
    let waiting = link(&node, "shop", json!({})).await;
    for (options, cause) in [
        (json!({"scope": "publish"}), "scope"),
        (json!({"embed": true}), "console.embed_origins"),
        (json!({"theme": "blue"}), "theme"),
        (json!({"returnUrl": "javascript:alert(1)"}), "returnUrl"),
        (json!({"returnUrl": "/settings"}), "returnUrl"),
        (json!({"returnUrl": "https://me:secret@app.example"}), "returnUrl"),
        (json!({"returnUrl": format!("https://app.example/{}", "é".repeat(400))}), "2000 bytes"),
    ] {
        node.admin.post("tenants/shop/console-links", options).await.refused(400, cause);
    }

    let reset = home(&tenant) + "/schedule/reset";
    assert_eq!(reader.post(&reset, &[]).await.status, 403);
    manager.submit(&reset, &[]).await;
    assert_eq!(node.admin.get("audit").await.expect(200)["data"][0]["actor"], "link:admin");
    assert_eq!(manager.get(&home(&other)).await.status, 404);
    assert_eq!(manager.get("/console/tenants").await.status, 403);

    let changed = node.recipe().settings("admin.password = 'another-password'").start().await;
    assert!(manager.is_signed_in().await && !manager.on(&changed).is_signed_in().await);
    assert_eq!(Visitor::stranger(&changed.url).post(&waiting, &[]).await.status, 410);
}
