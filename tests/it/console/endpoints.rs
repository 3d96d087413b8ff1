//! The forms and buttons of an endpoint.

use serde_json::{Value, json};

use super::{Visitor, between, home};
use crate::support::{Node, Receiver, until};

#[tokio::test]
async fn the_form_sets_keeps_and_clears_every_setting() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("shop").await, Receiver::ok().await);
    let (owner, url) = (Visitor::owner(&tenant).await, receiver.url());
    let form = [
        ("url", url.as_str()),
        ("description", "Ledger"),
        ("eventType", "INVOICE_CREATION"),
        ("eventTypes", "invoice.*, payment.failed"),
        ("filter", r#"{"a": {"b": 1, "c": 2}}"#),
        ("headers", "X-One: first-credential\r\nX-Two: 2"),
        ("auth.type", "bearer"),
        ("auth.token", "second-credential"),
        ("retrySchedule", "none"),
        ("timeout", "3s"),
        ("maxInFlight", "5"),
        ("rateLimit", "70"),
        ("ordered", "on"),
    ];
    owner.submit(&format!("{}/endpoints/new", home(&tenant)), &form).await;
    let assert_stored = async |expected: Value| {
        let stored = tenant.get("endpoints").await.expect(200)["data"][0].take();
        expected.as_object().unwrap().iter().for_each(|(name, value)| assert_eq!(&stored[name], value, "{name}"));
        stored["id"].as_str().unwrap().to_owned()
    };
    let id = assert_stored(json!({
        "description": "Ledger", "eventTypes": ["INVOICE_CREATION", "invoice.*", "payment.failed"], "retrySchedule": "",
        "filter": {"a": {"b": 1, "c": 2}}, "timeout": "3s", "maxInFlight": 5, "rateLimit": 70, "ordered": true,
    }))
    .await;

    let edit = format!("{}/endpoints/{id}/edit", home(&tenant));
    let page = owner.page(&edit).await;
    assert!(!page.contains("-credential") && page.contains(r#"value="none""#));
    assert!(page.contains(r#"value="INVOICE_CREATION, invoice.*, payment.failed""#));
    let emptied =
        ["description", "eventTypes", "retrySchedule", "timeout", "maxInFlight", "rateLimit"].map(|name| (name, ""));
    owner
        .submit(&edit, &[&emptied[..], &[("remove", "headers.X-Two"), ("filter", r#"{"a": {"b": null}}"#)]].concat())
        .await;
    assert_stored(json!({
        "description": null, "eventTypes": [], "retrySchedule": null, "filter": {"a": {"b": null}}, "timeout": null,
        "maxInFlight": 64, "rateLimit": null, "ordered": true, "headers": {"X-One": "********"},
    }))
    .await;
    let test = format!("{}/endpoints/{id}/test", home(&tenant));
    assert!(owner.submit(&test, &[]).await.contains("Attempt 1 succeeded"));
    let push = &receiver.pushes()[0];
    assert_eq!((push.header("x-one"), push.header("authorization")), ("first-credential", "Bearer second-credential"));

    owner.submit(&edit, &[("url", &url), ("auth.type", "basic"), ("auth.username", "a"), ("auth.password", "b")]).await;
    owner.submit(&test, &[]).await;
    assert_eq!(receiver.pushes()[1].header("authorization"), "Basic YTpi");
    owner.submit(&edit, &[("auth.type", ""), ("filter", ""), ("remove", "headers.X-One")]).await;
    assert_stored(json!({"auth": null, "filter": null, "headers": {}})).await;
}

#[tokio::test]
async fn a_refused_form_names_the_field_and_keeps_what_was_typed() {
    let node = Node::start().await;
    let tenant = node.tenant("shop").await;
    let (owner, url) = (Visitor::owner(&tenant).await, "http://127.0.0.1:9/");
    let edit = format!("{}/endpoints/{}/edit", home(&tenant), tenant.add_endpoint(json!({"url": url})).await);
    for (field, value) in [
        ("url", ""),
        ("url", "ftp://127.0.0.1/"),
        ("eventTypes", "a*b"),
        ("filter", "{"),
        ("filter", "[]"),
        ("headers", "no colon"),
        ("headers", "A: 1\nA: 2"),
        ("retrySchedule", "15"),
        ("maxInFlight", "-1"),
        ("rateLimit", "0"),
    ] {
        let answer = owner.post(&edit, &[(field, value), ("description", "typed with care")]).await;
        assert_eq!(answer.status, 400, "{field}={value}");
        assert!(answer.text.contains(&format!(r#" id="{field}-error">"#)), "{field}={value}");
        assert!(between(&answer.text, &format!(r#" id="{field}""#), ">").contains("aria-invalid"), "{field}");
        assert!(answer.text.contains("typed with care"));
    }
    assert_eq!(owner.post(&edit, &[("url", url), ("description", "\0")]).await.status, 400);
    assert_eq!(owner.post(&edit, &[("url", "handler:ledger")]).await.status, 403);
}

#[tokio::test]
async fn an_endpoint_is_paused_rekeyed_resumed_and_deleted() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("shop").await, Receiver::ok().await);
    let owner = Visitor::owner(&tenant).await;
    let page = format!("{}/endpoints/{}", home(&tenant), tenant.add_endpoint(json!({"url": receiver.url()})).await);
    let key = |page: &str| between(page, r#"<pre id="key" tabindex="0">"#, "<");

    assert!(owner.submit(&format!("{page}/pause"), &[]).await.contains("Paused."));
    let event = tenant.publish_payload(json!({})).await;
    let waiting =
        format!("{}/deliveries/{}", home(&tenant), tenant.delivery_in(&event, "pending").await["id"].as_str().unwrap());
    assert!(owner.page(&waiting).await.contains("The endpoint is paused"));
    let old = key(&owner.page(&format!("{page}/secret")).await);
    assert_eq!(owner.post(&format!("{page}/secret"), &[("overlap", "soon")]).await.status, 400);
    let new = key(&owner.submit(&format!("{page}/secret"), &[("overlap", "0s")]).await);
    assert!(!owner.submit(&format!("{page}/resume"), &[]).await.contains(&new));

    let push = receiver.wait_for(1).await.remove(0);
    assert!(push.is_signed_with(&new) && !push.is_signed_with(&old));
    tenant.delivery_in(&event, "delivered").await;
    assert!(owner.submit(&format!("{page}/delete"), &[]).await.contains("No endpoints yet"));
    assert!(owner.page(&waiting).await.contains("Deleted"));
}

#[tokio::test]
async fn an_outage_heads_the_overviews_with_its_cause() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("shop").await, Receiver::answering(&[503]).await);
    let id = tenant.add_endpoint(json!({"url": receiver.url(), "description": "Ledger"})).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "description": "Resting", "state": "paused"})).await;
    tenant.post("events", vec![json!({"eventType": "a.b"}); 12].into()).await.expect(202);
    let admin = Visitor::admin(&node).await;

    for overview in ["/console".to_owned(), home(&tenant)] {
        until("the outage shows", async || admin.page(&overview).await.contains(">Down<")).await;
        let first = between(&admin.page(&overview).await, "Needs attention", "</li>");
        assert!(first.contains("Ledger") && first.contains("503"), "{first}");
    }
    assert!(admin.page(&format!("{}/endpoints/{id}", home(&tenant))).await.contains("Down since"));
}

#[tokio::test]
async fn a_form_of_the_release_before_keeps_what_it_has_no_field_for() {
    let node = Node::start().await;
    let (tenant, url) = (node.tenant("shop").await, "http://127.0.0.1:9/");
    let auth = json!({"type": "oauth2", "tokenUrl": url, "clientId": "i", "clientSecret": "s", "parameters": {"resource": "r"}});
    let settings = json!({
        "url": url, "auth": auth, "channels": ["eu"], "method": "PUT", "batch": {"maxEvents": 5, "maxWait": "1s"},
        "extraSignature": {"header": "X-Signature", "secret": "s"}, "rateLimit": 0.5,
    });
    let path = format!("endpoints/{}", tenant.add_endpoint(settings).await);
    let (owner, before) = (Visitor::owner(&tenant).await, tenant.get(&path).await.expect(200));
    let auth =
        [("auth.type", "oauth2"), ("auth.tokenUrl", url), ("auth.clientId", "i"), ("auth.clientSecret", "********")];
    let form = [&auth[..], &[("url", url), ("rateLimit", ".5")]].concat();

    let page = owner.submit(&format!("{}/{path}/edit", home(&tenant)), &form).await;
    assert_eq!(tenant.get(&path).await.expect(200), before);
    assert!(["Up to 5 events, within 1s", "0.5 a second", "X-Signature", "PUT"].iter().all(|text| page.contains(text)));
}

#[tokio::test]
async fn only_staff_are_told_of_the_setting_that_refused_an_address_and_of_tokens_descriptions() {
    let mut node = Node::start().await;
    let (tenant, receiver) = (node.tenant("shop").await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    let reader = tenant.post("tokens", json!({"scope": "read", "description": "Late payer"})).await.expect(201);
    let builder = Node::builder().database(&node.database).settings("delivery.allow_networks = []");
    node.stop().await;
    let node = builder.start().await;
    let tenant = tenant.on(&node);
    let delivery = tenant.delivery_in(&tenant.publish_payload(json!({})).await, "failed").await["id"].take();
    let (home, delivery) = (home(&tenant), format!("deliveries/{}", delivery.as_str().unwrap()));
    let (admin, customer) =
        (Visitor::admin(&node).await, Visitor::by_link(&tenant, reader["token"].as_str().unwrap()).await);

    for page in [&delivery, "deliveries", &format!("endpoints/{endpoint}")] {
        let page = customer.page(&format!("{home}/{page}")).await;
        assert!(page.contains("not a public address") && !page.contains("allow_networks"), "{page}");
    }
    assert!(admin.page(&format!("{home}/{delivery}")).await.contains("allow_networks"));
    for (visitor, is_shown) in [(&admin, true), (&customer, false)] {
        assert_eq!(visitor.page(&format!("{home}/audit")).await.contains("Late payer"), is_shown);
        assert_eq!(visitor.page(&format!("{home}/audit?object=payer")).await.contains("<tbody"), is_shown);
    }
}
