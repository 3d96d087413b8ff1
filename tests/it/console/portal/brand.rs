//! What a customer sees of the product, and of the operators' world.

use futures_util::future::join_all;
use serde_json::json;

use super::{BRAND, link};
use crate::console::{Visitor, between, browser::run, home, scene::Scene};
use crate::support::Node;

const LOGO: &str = r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 60 20">
  <rect width="60" height="20" rx="10" style="fill: #c03"/><script>document.documentElement.id = "ran"</script></svg>"##;

#[tokio::test]
async fn no_page_of_a_customer_has_a_word_for_operators() {
    let scene = Scene::new().await;
    let node = scene.node.recipe().settings(BRAND).start().await;
    let empty = node.tenant("empty").await;
    let errors = ["/console/tenants".into(), "/console/nowhere".into(), "/console/enter/gone".into(), home(&empty)];
    let pages = [scene.reading_pages(), scene.managing_pages(), errors.into()].concat();
    let visits = json!([
        {"link": link(&node, &scene.tenant.id, json!({})).await, "pages": pages},
        {"link": link(&node, "empty", json!({"scope": "read"})).await, "pages": [home(&empty) + "/endpoints/new"]},
    ]);

    run("words.js", json!({"url": node.url, "visits": visits})).await;
}

#[tokio::test]
async fn customers_see_the_brand_and_their_own_name_and_staff_see_pushcart() {
    let node = Node::builder().settings(BRAND).start().await;
    let tenant = node.tenant("shop").await;
    let owner = Visitor::owner(&tenant).await;
    let title = |page: &str| between(page, "<title>", "</title>");
    assert_eq!(title(&owner.page(&home(&tenant)).await), "Overview · shop · Acme <Billing>");
    node.admin.patch("tenants/shop", json!({"name": "Ink & Co"})).await.expect(200);

    let page = owner.page(&home(&tenant)).await;
    assert_eq!(title(&page), "Overview · Ink & Co · Acme <Billing>");
    assert!(owner.page(&between(&page, r#"rel="icon" href=""#, "\"")).await.contains(">A</text>"));
    assert_eq!(title(&owner.get("/console/nowhere").await.text), "Not found · Acme <Billing>");
    let offer = owner.page(&link(&node, "shop", json!({})).await).await;
    assert_eq!(between(&offer, "Webhooks of <bdi>", "<"), "Ink & Co");

    let admin = Visitor::admin(&node).await;
    for path in [&home(&tenant), "/console/nowhere"] {
        let page = admin.get(path).await.text;
        assert!(title(&page).ends_with("· Pushcart") && !page.contains("brand.css"), "{path}");
    }
}

#[tokio::test]
async fn any_colour_can_be_read_in_both_themes_and_a_logo_runs_no_script() {
    let (first, folder) = (Node::start().await, tempfile::tempdir().unwrap());
    first.tenant("shop").await;
    let logo = folder.path().join("logo.svg");
    std::fs::write(&logo, LOGO).unwrap();
    let nodes = join_all(["#ff0", "#000", "#777"].map(|color| {
        let brand = format!("console.brand = {{ color = '{color}', logo_file = '{}' }}", logo.display());
        first.recipe().settings(&brand).start()
    }))
    .await;
    let mut links = Vec::new();
    for node in &nodes {
        for theme in ["light", "dark"] {
            let options = json!({"theme": theme, "returnUrl": "https://app.example/"});
            links.push(json!({"theme": theme, "origin": node.url, "path": link(node, "shop", options).await}));
        }
    }

    run("brand.js", json!({"url": nodes[0].url, "links": links})).await;
}
