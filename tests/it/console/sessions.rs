//! Signing in, and every way in which a session ends.

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use super::{Visitor, header, home};
use crate::support::{ADMIN_PASSWORD, Answer, Node};

#[tokio::test]
async fn the_cookie_is_closed_to_scripts_and_kept_nowhere() {
    let node = Node::builder().settings("log.level = 'debug'").start().await;
    let stranger = Visitor::stranger(&node.url);
    let answer = stranger.try_sign_in("admin", ADMIN_PASSWORD).await;
    let (pair, attributes) = header(&answer, "set-cookie").split_once("; ").unwrap();
    assert_eq!(attributes, "Path=/console; Max-Age=43200; HttpOnly; SameSite=Lax");

    let secret = pair.split_once('=').unwrap().1;
    let hashed = format!("SELECT count(*) FROM console_pass WHERE digest = sha256('{secret}')");
    assert_eq!(node.database.count(&hashed).await, 1);
    assert!(!node.log().contains(secret) && !node.log().contains(ADMIN_PASSWORD));
    assert_eq!(stranger.clone().with_session(&answer).get("/v1/tenants").await.status, 401);

    let behind_tls = stranger.request(Method::POST, "/console/sign-in").header("sec-fetch-site", "same-origin");
    let form = [("user", "admin"), ("password", ADMIN_PASSWORD)];
    let answer = Answer::of(behind_tls.header("origin", "https://hooks.example").form(&form)).await;
    assert!(header(&answer, "set-cookie").ends_with("; Secure"));
}

#[tokio::test]
async fn a_session_works_on_every_node_until_its_credentials_end() {
    let node = Node::start().await;
    let second = node.recipe().start().await;
    let tenant = node.tenant("shop").await;
    let (token_id, token) = tenant.token("read").await;
    let (leaver, owner) = (Visitor::owner(&tenant).await, Visitor::owner(&tenant).await);
    let (reader, admin) = (Visitor::by_link(&tenant, &token).await, Visitor::admin(&node).await);
    let signed_in = async || {
        let elsewhere = [&leaver, &reader, &owner, &admin].map(|visitor| visitor.on(&second));
        join_all(elsewhere.iter().map(Visitor::is_signed_in)).await
    };
    assert_eq!(signed_in().await, [true, true, true, true]);

    assert!(header(&leaver.post("/console/sign-out", &[]).await, "set-cookie").contains("Max-Age=0"));
    assert_eq!(signed_in().await, [false, true, true, true]);
    tenant.delete(&format!("tokens/{token_id}")).await.expect(204);
    assert_eq!(signed_in().await, [false, false, true, true]);
    tenant.post("secret/rotate", json!({})).await.expect(200);
    assert_eq!(signed_in().await, [false, false, false, true]);

    let with_new_password = node.recipe().settings("admin.password = 'another-password'").start().await;
    assert!(!admin.on(&with_new_password).is_signed_in().await);
    node.database.execute("UPDATE console_pass SET expires_at = now() - interval '1 minute'").await;
    assert!(!admin.is_signed_in().await);
    Visitor::admin(&node).await;
    assert_eq!(node.database.count("SELECT count(*) FROM console_pass").await, 1, "expired sessions are removed");
}

#[tokio::test]
async fn failed_sign_ins_are_limited_across_nodes() {
    let node = Node::start().await;
    let second = node.recipe().start().await;
    let tenant = node.tenant("shop").await;
    for _ in 0..12 {
        Visitor::admin(&node).await;
    }

    let strangers = [&node, &second].map(|node| Visitor::stranger(&node.url));
    let guesses = join_all(strangers.iter().cycle().take(16).map(|one| one.try_sign_in("admin", "a-wrong-one"))).await;
    let answered = |status| guesses.iter().filter(|answer| answer.status == status).count();
    assert_eq!((answered(403), answered(429)), (10, 6));
    assert!(guesses.iter().all(|one| !one.text.contains("a-wrong-one") && !one.headers.contains_key("set-cookie")));

    let right = strangers[0].try_sign_in("admin", ADMIN_PASSWORD).await;
    assert!(right.status == 429 && right.text.contains("Too many failed attempts"), "{right:?}");
    assert!(Visitor::owner(&tenant).await.is_signed_in().await);
    node.database.execute("UPDATE console_sign_in SET ends_at = now() - interval '1 second'").await;
    assert!(Visitor::admin(&node).await.is_signed_in().await);
}

#[tokio::test]
async fn a_shared_url_opens_after_signing_in_and_no_other_site_does() {
    let node = Node::start().await;
    let tenant = node.tenant("shop").await;
    let (stranger, shared) =
        (Visitor::stranger(&node.url), format!("{}/deliveries?state=failed&live=on", home(&tenant)));
    let form = stranger.page(header(&stranger.get(&shared).await, "location")).await;
    assert_eq!(super::between(&form, r#"name="next" value=""#, "\""), shared);

    let leads_to = async |next: &str| {
        let answer =
            stranger.post("/console/sign-in", &[("user", "shop"), ("password", &tenant.secret), ("next", next)]).await;
        header(&answer, "location").to_owned()
    };
    assert_eq!(leads_to(&shared).await, shared);
    for elsewhere in ["https://example.com/console/", "//example.com", "/console.example.com", "/console/\nx", "/v1"] {
        assert_eq!(leads_to(elsewhere).await, "/console");
    }
}
