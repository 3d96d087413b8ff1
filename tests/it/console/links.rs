//! Sign-in links.

use futures_util::future::join_all;
use serde_json::json;

use super::{Visitor, link};
use crate::support::{Node, until};

#[tokio::test]
async fn a_link_works_once_and_a_preview_does_not_use_it_up() {
    let node = Node::builder().settings("log.level = 'debug'").start().await;
    let tenant = node.tenant("shop").await;
    let link = link(&tenant, &tenant.token("read").await.1).await;
    let secret = link.rsplit('/').next().unwrap();
    let stranger = Visitor::stranger(&node.url);

    assert!(stranger.page(&link).await.contains("data-send-at-once"));
    let warning = Visitor::admin(&node).await.page(&link).await;
    assert!(warning.contains("another account") && !warning.contains("data-send-at-once"));
    assert!(!Visitor { cookie: format!("pushcart_session={secret}"), ..stranger.clone() }.is_signed_in().await);

    let mut statuses: Vec<_> =
        join_all((0..4).map(|_| stranger.post(&link, &[]))).await.iter().map(|one| one.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [303, 410, 410, 410]);
    assert!(!node.log().contains(secret));
}

#[tokio::test]
async fn a_link_ends_with_its_time_or_its_token() {
    let node = Node::start().await;
    let tenant = node.tenant("shop").await;
    let (id, token) = tenant.token("manage").await;
    let stranger = Visitor::stranger(&node.url);

    let brief = tenant.bearer(&token).post("console-links", json!({"expiresIn": "50ms"})).await.expect(201);
    let brief = brief["url"].as_str().unwrap().strip_prefix(&node.url).unwrap();
    until("the link has expired", async || stranger.get(brief).await.status == 410).await;
    assert_eq!(stranger.post(brief, &[]).await.status, 410);

    let link = link(&tenant, &token).await;
    tenant.delete(&format!("tokens/{id}")).await.expect(204);
    assert_eq!(stranger.post(&link, &[]).await.status, 410);
}

#[tokio::test]
async fn of_a_tenants_credentials_only_a_reading_or_managing_token_makes_a_link() {
    let node = Node::builder().settings("public_url = 'https://hooks.example/'").start().await;
    let (tenant, other) = (node.tenant("shop").await, node.tenant("other").await);
    let reader = tenant.bearer(&tenant.token("read").await.1);

    let created = reader.post("console-links", json!({})).await.expect(201);
    assert!(created["url"].as_str().unwrap().starts_with("https://hooks.example/console/enter/"), "{created}");
    reader.post("console-links", json!({"expiresIn": "2h"})).await.refused(400, "expiresIn");
    reader.post("console-links", json!({"expiresIn": "0s"})).await.refused(400, "expiresIn");
    reader.post(&format!("/v1/tenants/{}/console-links", other.id), json!({})).await.refused(404, "tenant");
    tenant.bearer(&tenant.token("publish").await.1).post("console-links", json!({})).await.refused(403, "scope");
    tenant.post("console-links", json!({})).await.refused(403, "token");
    node.anonymous.post("tenants/shop/console-links", json!({})).await.refused(401, "credentials");
}

#[tokio::test]
async fn a_token_holds_a_thousand_links_at_most() {
    let node = Node::start().await;
    let tenant = node.tenant("shop").await;
    let token = tenant.token("read").await.1;
    let session = Visitor::by_link(&tenant, &token).await;
    link(&tenant, &token).await;
    let copies = "INSERT INTO console_pass SELECT sha256(n::text::bytea), kind, holder, proof, expires_at
                  FROM console_pass, generate_series(1, 999) n WHERE kind = 'link'";
    node.database.execute(copies).await;

    let newest = link(&tenant, &token).await;

    assert_eq!(node.database.count("SELECT count(*) FROM console_pass WHERE kind = 'link'").await, 1000);
    session.page(&newest).await;
    assert!(session.is_signed_in().await);
}
