//! The portal in a frame.

use std::{path::Path, process::Command};

use reqwest::Method;
use serde_json::json;

use super::{BRAND, PARENT, embeddable_node, link};
use crate::console::{Visitor, between, browser::run, header, home};
use crate::support::{ADMIN_PASSWORD, Answer, Node, Receiver, free_port, process::Process};

async fn provision_key(node: &Node) -> String {
    let key = node.admin.post("keys", json!({"name": "product", "scope": "provision"})).await.expect(201);
    key["token"].as_str().unwrap().into()
}

async fn start_example(node: &Node, key: &str, customer: &str, port: u16, folder: &Path) -> Process {
    let mut python = Command::new("python3");
    python.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/portal/app.py"));
    python.args([customer, "--port", &port.to_string()]).env("PUSHCART_URL", &node.url).env("PROVISION_KEY", key);
    Process::start(python.env("no_proxy", "127.0.0.1"), folder, port).await
}

fn ancestors(answer: &Answer) -> &str {
    let ancestors = header(answer, "content-security-policy").split_once("frame-ancestors ").unwrap().1;
    assert_eq!(answer.headers.contains_key("x-frame-options"), ancestors == "'none'");
    ancestors
}

#[tokio::test]
async fn the_example_embeds_the_portal_with_third_party_cookies_blocked() {
    let (ports, folders) = ([free_port(), free_port()], [(); 2].map(|()| tempfile::tempdir().unwrap()));
    let [shop_page, other_page] = ports.map(|port| format!("http://localhost:{port}"));
    let same_site = format!("http://127.0.0.1:{}", ports[0]);
    let origins = format!("console.embed_origins = ['{shop_page}', '{other_page}', '{same_site}']\n{BRAND}");
    let (node, receiver) = (Node::builder().settings(&origins).start().await, Receiver::ok().await);
    let (shop, other) = (node.tenant("shop").await, node.tenant("other").await);
    node.admin.patch("tenants/shop", json!({"name": "Harbour Books"})).await.expect(200);
    let endpoint = shop.add_endpoint(json!({"url": receiver.url()})).await;
    let event = shop.publish_payload(json!({"invoice": 1042})).await;
    let key = provision_key(&node).await;
    let _examples = tokio::join!(
        start_example(&node, &key, "shop", ports[0], folders[0].path()),
        start_example(&node, &key, "other", ports[1], folders[1].path())
    );

    let given = json!({
        "url": node.url, "password": ADMIN_PASSWORD, "key": key, "home": home(&shop), "endpoint": endpoint, "event": event,
        "shopPage": shop_page, "otherPage": other_page, "sameSite": same_site,
        "unlisted": format!("http://unlisted.localhost:{}", ports[0]),
    });
    run("embedded.js", given).await;

    assert_eq!(shop.get("retry-schedule").await.expect(200)["schedule"], "7m");
    assert_eq!(other.get("retry-schedule").await.expect(200)["schedule"], "9m");
}

#[tokio::test]
async fn only_an_embedded_session_may_be_framed_also_under_a_path() {
    let plain = embeddable_node().await;
    let node = plain.recipe().settings("public_url = 'https://hooks.example/team'").start().await;
    let (tenant, other) = (node.tenant("shop").await, node.tenant("other").await);
    let (stranger, admin) = (Visitor::stranger(&node.url), Visitor::admin(&node).await);
    let embedding = link(&plain, "shop", json!({"embed": true})).await;
    assert_eq!(ancestors(&stranger.get(&embedding).await), PARENT);

    let entered = admin.post(&embedding, &[]).await;
    let cookie = header(&entered, "set-cookie");
    let base = between(cookie, "Path=", ";");
    assert!(base.starts_with(&format!("/team{}", home(&tenant))), "{cookie}");
    assert!(cookie.ends_with("HttpOnly; SameSite=None; Secure; Partitioned"), "{cookie}");
    assert!(admin.is_signed_in().await, "the session of staff stays beside it");
    let refused = stranger.get(header(&entered, "location")).await;
    assert!(refused.text.contains("data-cookies-blocked") && !refused.text.contains("data-session-ended"));

    let customer = stranger.clone().with_session(&entered);
    assert_eq!(header(&customer.get(header(&entered, "location")).await, "location"), base);
    let page = customer.get(&format!("{base}/endpoints")).await;
    assert_eq!((page.status, ancestors(&page)), (200, PARENT));
    for (at, _) in page.text.match_indices("=\"/") {
        let url = between(&page.text[at..], "\"", "\"");
        assert!(url.starts_with(&base) || url.starts_with("/team/console/assets/"), "{url}");
    }

    let linked = Visitor::entering(&node.url, &link(&plain, "shop", json!({})).await).await;
    for (visitor, path) in [(&admin, &*home(&tenant)), (&admin, "/console"), (&linked, &home(&tenant))] {
        let page = visitor.get(path).await;
        assert_eq!((page.status, ancestors(&page)), (200, "'none'"), "{path}");
    }
    assert_eq!(ancestors(&stranger.get("/console/sign-in").await), "'none'");
    // The cookie's second part is not secret, and must give no rights.
    let posing = format!("{}.{}", admin.cookie, customer.cookie.split_once('.').unwrap().1);
    let posing = Visitor { cookie: posing, ..stranger.clone() };
    let of_other = base.replace(&tenant.id, &other.id);
    for (visitor, path) in [(&admin, &*base), (&posing, &base), (&posing, "/console/tenants"), (&customer, &of_other)] {
        assert!(visitor.get(path).await.text.contains("Your session has ended"), "{path}");
    }

    let over_plain_http = stranger.request(Method::POST, &link(&plain, "shop", json!({"embed": true})).await);
    let entered = Answer::of(over_plain_http.header("host", "hooks.example").header("origin", "http://hooks.example"));
    assert!(header(&entered.await, "set-cookie").ends_with("SameSite=Lax"));
}
