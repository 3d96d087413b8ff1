//! A `public_url` with a path. These tests strip it themselves, as a proxy would.

use std::collections::{BTreeSet, VecDeque};

use reqwest::Method;
use serde_json::json;

use super::scene::Scene;
use super::{Visitor, between, header, home};
use crate::support::{ADMIN_PASSWORD, Answer, Node};

const PREFIX: &str = "/team/webhooks";

async fn under(node: &Node, path: &str) -> Node {
    node.recipe().settings(&format!("public_url = 'https://hooks.example{path}'")).start().await
}

/// The paths in `Location` and in any attribute at all, without the prefix, which each must have.
#[track_caller]
fn paths_in(answer: &Answer, source: &str) -> Vec<String> {
    let location = answer.headers.get("location").map(|url| url.to_str().unwrap().to_owned());
    let holds_text = |at: usize| [" value", " data-text"].iter().any(|name| answer.text[..at].ends_with(name));
    let attributes = answer.text.match_indices("=\"/").filter(|(at, _)| !holds_text(*at));
    let urls = attributes.map(|(at, _)| between(&answer.text[at..], "\"", "\"")).chain(location);
    let strip = |url: String| match url.strip_prefix(PREFIX) {
        Some(path) if path.starts_with("/console") => path.to_owned(),
        _ => panic!("{source} leads to {url}"),
    };
    urls.map(strip).collect()
}

#[tokio::test]
async fn no_url_on_any_page_leaves_the_prefix() {
    let scene = Scene::new().await;
    let node = under(&scene.node, PREFIX).await;
    let (admin, stranger) = (Visitor::admin(&node).await, Visitor::stranger(&node.url));
    let unlinked = ["/console/", "/console/nowhere", "/console/enter/used"].map(String::from);
    // Only a long list leads to the first, and only a form to the second.
    let seldom_linked = scene.of_tenant(&["/attention", "/endpoints/{endpoint}/recovery?since=1h"]);
    let (mut waiting, mut seen) = (VecDeque::from_iter(unlinked.into_iter().chain(seldom_linked)), BTreeSet::new());

    while let Some(url) = waiting.pop_front() {
        // Each set of parameters once, since some links hold the present time.
        let (path, query) = url.split_once('?').unwrap_or((&url, ""));
        let names: BTreeSet<_> = query.split('&').map(|pair| pair.split('=').next().unwrap().to_owned()).collect();
        if !seen.insert((path.to_owned(), names)) {
            continue;
        }
        assert!(seen.len() < 500, "the crawl does not end");
        for visitor in [&admin, &stranger] {
            let answer = visitor.get(&url).await;
            assert!(answer.status < 500 && (answer.status != 404 || path == "/console/nowhere"), "{url}: {answer:?}");
            waiting.extend(paths_in(&answer, &url));
        }
    }

    let forms = [scene.server_forms(), scene.tenant_forms(), vec!["/console/sign-out".into()]].concat();
    for page in [scene.server_pages(), scene.reading_pages(), scene.managing_pages()].concat() {
        assert!(seen.iter().any(|(path, _)| page.split('?').next() == Some(path)), "the crawl missed {page}");
    }
    let fields =
        [("url", &*scene.receiver.url()), ("schedule", "1m"), ("since", "2020-01-01T00:00"), ("apiKey", "new")];
    // A trial gives a part of a page, with no links.
    for form in forms.into_iter().filter(|form| !form.ends_with("/try")) {
        assert!(!paths_in(&admin.post(&form, &fields).await, &form).is_empty(), "{form}");
    }
}

#[tokio::test]
async fn cookies_links_and_the_api_reference_follow_each_way_to_write_it() {
    let first = Node::start().await;
    let tenant = first.tenant("shop").await;
    let token = tenant.token("read").await.1;
    for (written, prefix) in [
        ("/", ""),
        ("/console/", ""),
        ("/a/b", "/a/b"),
        ("/a/", "/a"),
        ("//a//?b#c", "/a"),
        ("/é;&\"", "/%C3%A9%3B%26%22"),
    ] {
        let node = under(&first, written).await;
        let (stranger, shared) = (Visitor::stranger(&node.url), format!("{}/events?live=on", home(&tenant)));
        let sign_in = async |next| {
            stranger.post("/console/sign-in", &[("user", "admin"), ("password", ADMIN_PASSWORD), ("next", next)]).await
        };
        // A browser that comes past the proxy keeps the prefix.
        let form = stranger.page(header(&stranger.get(&shared).await, "location")).await;
        let next = between(&form, r#"name="next" value=""#, "\"");
        let answer = sign_in(&next).await;
        assert_eq!(header(&answer, "location"), format!("{prefix}{shared}"));
        assert!(header(&answer, "set-cookie").contains(&format!("; Path={prefix}/console;")), "{answer:?}");
        stranger.clone().with_session(&answer).page(header(&answer, "location")).await;
        assert_eq!(header(&sign_in("/console/%2E./../other").await, "location"), format!("{prefix}/console"));

        let link = tenant.on(&node).bearer(&token).post("console-links", json!({})).await.expect(201);
        assert!(link["url"].as_str().unwrap().starts_with(&format!("https://hooks.example{prefix}/console/enter/")));
        assert_eq!(header(&stranger.get("/docs").await, "location"), format!("{prefix}/docs/"));
        assert!(stranger.page("/docs/swagger-initializer.js").await.contains(&format!("\"{prefix}/openapi.json\"")));
        assert_eq!(stranger.get("/openapi.json").await.json["servers"][0]["url"].as_str().unwrap_or(""), prefix);
        stranger.get(&format!("{prefix}/nowhere")).await.refused(404, "route");
        node.admin.get(&format!("{prefix}/v1/tenants?nothing=1")).await.refused(400, "unknown parameter");
    }
}

#[tokio::test]
async fn what_users_wrote_is_left_as_it_is() {
    let node = Node::builder().settings("public_url = 'https://hooks.example/webhooks'").start().await;
    let tenant = node.tenant("shop").await;
    let text = r#"/console <a href="/console">"#;
    let search = format!("{}/events?accountId={}", home(&tenant), text.replace(' ', "+"));
    let form = Visitor::owner(&tenant).await.page(&search).await;
    assert_eq!(between(&form[form.find(r#"name="accountId""#).unwrap()..], r#"value=""#, "\""), text);
}

#[tokio::test]
async fn kill_bills_location_has_the_prefix_only_by_the_public_host() {
    let node = Node::builder().settings("public_url = 'https://hooks.example:8443/webhooks/'").start().await;
    let tenant = node.tenant("shop").await;
    let path = "/1.0/kb/tenants/userKeyValue/k";
    let public = "https://hooks.example:8443/webhooks";
    let cases: [(&[_], _); 7] = [
        (&[("host", "Hooks.Example:8443")], public),
        (&[("host", "hooks.example")], public),
        (&[("host", "pushcart:8081"), ("x-forwarded-host", "hooks.example:8443, inner")], public),
        (&[("host", "hooks.example:8080")], "http://hooks.example:8080"),
        (&[("host", "killbill.example"), ("x-forwarded-proto", "https")], "https://killbill.example"),
        (&[("host", "pushcart:8081"), ("x-forwarded-host", "elsewhere.example")], "http://pushcart:8081"),
        (&[], &node.url),
    ];
    for (headers, base) in cases {
        let usual =
            [("x-killbill-apikey", "shop"), ("x-killbill-apisecret", "shop-secret"), ("x-killbill-createdby", "a")];
        let request = tenant.request(Method::POST, path).body("value");
        let request = usual.iter().chain(headers).fold(request, |all, (name, value)| all.header(*name, *value));
        assert_eq!(header(&Answer::of(request).await, "location"), format!("{base}{path}"));
    }
}
