//! Who reaches which page and form, from where, and with what headers.

use reqwest::Method;

use super::{
    Visitor, between, header, home,
    scene::{MARKUP, Scene},
};
use crate::support::{Answer, eventually};

/// Valid for every form, so that only the caller's rights can refuse it.
const FORM: [(&str, &str); 4] =
    [("url", "http://127.0.0.1:9/"), ("schedule", "1m"), ("since", "2020-01-01T00:00"), ("apiKey", "new")];

async fn assert_statuses(visitor: &Visitor, pages: &[String], forms: &[String], status: u16) {
    for page in pages {
        assert_eq!(visitor.get(page).await.status, status, "GET {page}");
    }
    for form in forms {
        assert_eq!(visitor.post(form, &FORM).await.status, status, "POST {form}");
    }
}

#[tokio::test]
async fn nobody_reaches_what_is_not_theirs() {
    let scene = Scene::new().await;
    let other = scene.node.tenant("other").await;
    let reader = Visitor::by_link(&scene.tenant, &scene.tenant.token("read").await.1).await;
    let manager = Visitor::by_link(&scene.tenant, &scene.tenant.token("manage").await.1).await;
    let (neighbour, stranger) = (Visitor::owner(&other).await, Visitor::stranger(&scene.node.url));
    let extras = scene.of_tenant(&["/events/{event}/payload", "/schedule/preview"]);
    let tenant_pages = [scene.reading_pages(), scene.managing_pages(), extras].concat();
    let before = scene.changes().await;

    assert_statuses(&stranger, &tenant_pages, &scene.tenant_forms(), 303).await;
    assert_statuses(&stranger, &scene.server_pages(), &scene.server_forms(), 303).await;
    for (visitor, status) in [(&stranger, 303), (&neighbour, 404), (&reader, 403), (&manager, 403)] {
        assert_statuses(visitor, &scene.owning_pages(), &scene.owning_forms(), status).await;
    }
    assert_statuses(&neighbour, &tenant_pages, &scene.tenant_forms(), 404).await;
    let under_own_tenant = |paths: &[String]| -> Vec<_> {
        let with_ids = paths
            .iter()
            .filter(|path| [&scene.endpoint, &scene.event, &scene.delivery].iter().any(|id| path.contains(*id)));
        with_ids.map(|path| path.replace(&home(&scene.tenant), &home(&other))).collect()
    };
    assert_statuses(&neighbour, &under_own_tenant(&tenant_pages), &under_own_tenant(&scene.tenant_forms()), 404).await;
    assert_statuses(&reader, &scene.managing_pages(), &scene.tenant_forms(), 403).await;
    for visitor in [&reader, &manager, &neighbour] {
        assert_statuses(visitor, &scene.server_pages(), &scene.server_forms(), 403).await;
    }
    assert_eq!(scene.changes().await, before);

    for page in scene.reading_pages() {
        let text = reader.page(&page).await;
        assert!(["formaction", "whsec_", "webhook-signature"].iter().all(|mark| !text.contains(mark)), "{page}");
    }
    assert_statuses(&manager, &tenant_pages, &[], 200).await;
}

#[tokio::test]
async fn forms_from_other_sites_do_nothing() {
    let scene = Scene::new().await;
    let admin = Visitor::admin(&scene.node).await;
    let before = scene.changes().await;
    let doors = ["/console/sign-in".into(), "/console/sign-out".into(), "/console/enter/x".into()];
    let foreign: [&[(&str, &str)]; 6] = [
        &[("sec-fetch-site", "cross-site"), ("origin", &scene.node.url)],
        &[("sec-fetch-site", "same-site")],
        &[("origin", "https://elsewhere.example")],
        &[("origin", "http://127.0.0.1:1")],
        &[("origin", "null")],
        &[],
    ];
    for form in [scene.tenant_forms(), scene.owning_forms(), scene.server_forms(), doors.into()].concat() {
        for headers in foreign {
            let request =
                headers.iter().fold(admin.request(Method::POST, &form), |all, (name, value)| all.header(*name, *value));
            assert_eq!(Answer::of(request.form(&FORM)).await.status, 403, "{form} with {headers:?}");
        }
        admin.get(&form).await;
    }
    assert_eq!(scene.changes().await, before);
    assert!(admin.is_signed_in().await);
}

#[tokio::test]
async fn every_page_has_a_strict_policy_and_escapes_users_text() {
    let scene = Scene::new().await;
    let admin = Visitor::admin(&scene.node).await;
    let echoed = url::form_urlencoded::byte_serialize(MARKUP.as_bytes()).collect::<String>();
    let echoes =
        ["/events?since=", "/events?accountId=", "/deliveries?state=", "/schedule/preview?schedule=", "?done="];
    let mut pages =
        [scene.server_pages(), scene.reading_pages(), scene.managing_pages(), scene.owning_pages()].concat();
    let searches = ["tenants?search=", "audit?action=", "audit?tenant=", "catalog?search=", "recover?since="];
    pages.extend(searches.map(|search| format!("/console/{search}{echoed}")));
    pages.extend(scene.of_tenant(&echoes).into_iter().map(|page| page + &echoed));
    pages.extend(["/console".into(), format!("/console/sign-in?next={echoed}"), format!("/console/{echoed}")]);

    for page in pages {
        let answer = admin.get(&page).await;
        assert!(answer.status < 500 && header(&answer, "content-type").starts_with("text/html"), "{page}");
        let policy = header(&answer, "content-security-policy");
        assert!(policy.starts_with("default-src 'none';") && policy.contains("frame-ancestors 'none'"), "{page}");
        assert!(!policy.contains("unsafe") && !policy.contains('*'));
        assert_eq!(header(&answer, "cache-control"), "no-store");
        assert!(!answer.text.contains("<b id"), "{page}");
    }
    let delivery = admin.page(&scene.of_tenant(&["/deliveries/{delivery}"])[0]).await;
    assert_eq!(between(&delivery, r#"<pre class="short" tabindex="0">"#, "</pre>"), MARKUP);
    assert_eq!(between(&delivery, r#"<bdi class="scope-name">"#, "</bdi>"), MARKUP);

    let style = admin.get(&between(&delivery, r#"rel="stylesheet" href=""#, "\"")).await;
    assert!(header(&style, "cache-control").contains("immutable"));
    assert_eq!(header(&admin.get("/console/assets/console.css?old").await, "cache-control"), "no-store");
}

#[tokio::test]
async fn a_sources_warnings_are_shown_until_they_pass_the_retention_period() {
    let scene = Scene::new().await;
    let admin = Visitor::admin(&scene.node).await;
    let warnings = "UPDATE source SET warnings = jsonb_build_array(
        jsonb_build_object('at', now() - interval '1 year', 'text', 'ids 1 to 2 are gone'),
        jsonb_build_object('at', now(), 'text', 'ids 7 to 9 are gone'))";
    scene.node.database.execute(warnings).await;
    for path in ["/console", "/console/sources", "/console/sources/billing"] {
        let page = admin.page(path).await;
        assert!(page.contains("7 to 9 are gone") && !page.contains("1 to 2 are gone"), "{path}");
    }
}

#[tokio::test]
async fn the_admin_adds_a_missing_tenant_and_replays_its_reject() {
    let scene = Scene::new().await;
    let admin = Visitor::admin(&scene.node).await;
    scene.bus.execute(r#"INSERT INTO pushcart_outbox (event) VALUES ('{"tenantId":"late","eventType":"a.b"}')"#).await;
    eventually("the reject is listed", async || admin.page("/console/sources/billing").await.find("late")).await;

    assert!(between(&admin.page("/console").await, "Needs attention", "</li>").contains("Source billing"));

    let created = admin.post("/console/tenants", &[("apiKey", "late")]).await;
    let late = scene.node.anonymous.basic("late", &between(&created.text, r#"<pre id="key" tabindex="0">"#, "<"));
    assert_eq!(admin.post("/console/tenants", &[("apiKey", "late")]).await.status, 409);
    let replayed = admin.submit("/console/sources/billing/replay", &[]).await;
    assert!(replayed.contains("1 reject taken") && replayed.contains("1 event found no endpoint"), "{replayed}");
    assert_eq!(late.get("tenants/late/events").await.expect(200)["data"][0]["eventType"], "a.b");

    assert!(
        admin.submit("/console/sources/billing/discard", &[("id", &scene.reject)]).await.contains("There are none")
    );
    assert!(admin.page("/console/audit").await.contains("<strong>Rejects discarded"));
    assert!(admin.page("/console/plugins").await.contains("priorCall"));
    assert_eq!(scene.receiver.count(), 1);
}
