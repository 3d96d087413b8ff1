//! The default catalog, uploaded versions, and their enforcement.

use serde_json::json;

use super::*;
use crate::support::until;

fn version(date: &str, name: &str) -> Value {
    json!({"effectiveDate": date, "eventTypes": [{"name": name}]})
}

fn enforcing(schema: Value) -> Value {
    json!({"enforce": true, "eventTypes": [{"name": "invoice.paid", "schema": schema}, {"name": "free.form"}]})
}

#[tokio::test]
async fn the_default_catalog_describes_kill_bills_thirty_events() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let mut catalog = tenant.get("catalog").await.expect(200);
    let types = catalog["eventTypes"].as_array().unwrap();
    assert_eq!(types.len(), 30);
    assert!(types.iter().all(|entry| entry["description"].is_string() && entry["schema"].is_object()));

    catalog["enforce"] = true.into();
    tenant.post("catalog", catalog).await.expect(201);
    let samples = include_str!("../../data/killbill-events.jsonl").lines().map(|line| {
        let mut event: Value = serde_json::from_str(line).unwrap();
        event.as_object_mut().unwrap().remove("tenantId");
        event
    });
    assert_eq!(tenant.post("events", samples.collect()).await.expect(202).as_array().unwrap().len(), 30);
    tenant.post("events", json!({"eventType": "TAG_CREATION", "payload": {}})).await.refused(422, "required");
}

#[tokio::test]
async fn the_date_picks_the_version_and_other_members_are_kept_untouched() {
    let node = Node::start().await;
    let (tenant, listener) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": listener.url(), "eventTypes": ["TENANT_CONFIG_CHANGE"]})).await;
    let current = r#"{"plans":[{"z":49.900000000,"a":9007199254740993}], "effectiveDate":"2021-01-01T00:00:00Z","eventTypes":[{"name":"b"}]}"#;
    tenant.post_raw("catalog", current).await.expect(201);
    for (date, name) in [("2999-01-01T00:00:00Z", "c"), ("2020-01-01", "mistake"), ("2020-01-01T01:00:00+01:00", "a")] {
        tenant.post("catalog", version(date, name)).await.expect(201);
    }
    assert_eq!(tenant.get("catalog").await.text, current);
    for (date, name) in [
        ("2019-12-31", "ACCOUNT_CREATION"),
        ("2020-12-31T23:59:59.999Z", "a"),
        ("2021-01-01T02:00:00+02:00", "b"),
        ("3000-01-01", "c"),
    ] {
        assert_eq!(tenant.get(&format!("catalog?date={date}")).await.expect(200)["eventTypes"][0]["name"], name);
    }
    tenant.get("catalog?date=yesterday").await.refused(400, "date");
    assert_eq!(listener.wait_for(4).await[0].json()["metaData"], r#"{"key":"CATALOG"}"#);

    let other = node.tenant("other").await;
    assert_eq!(other.get("/v1/tenants/acme/catalog").await.status, 404);
    assert_eq!(other.get("catalog").await.expect(200)["eventTypes"][0]["name"], "ACCOUNT_CREATION");
    let token = tenant.post("tokens", json!({"scope": "manage"})).await.expect(201);
    let manager = tenant.bearer(token["token"].as_str().unwrap());
    assert_eq!((manager.get("catalog").await.status, manager.post("catalog", json!({})).await.status), (200, 403));
}

#[tokio::test]
async fn a_bad_upload_is_refused_with_its_place() {
    let node = Node::start().await;
    let (tenant, remote) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::status(200).body("{}")).await);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "{}").unwrap();
    for (upload, cause) in [
        (json!([]), "object"),
        (json!({"effectiveDate": "soon"}), "effectiveDate"),
        (json!({"enforce": "yes"}), "enforce"),
        (json!({"eventTypes": [{"description": "nameless"}]}), "eventTypes[0]"),
        (json!({"eventTypes": [{"name": "a b"}]}), "eventTypes[0].name"),
        (json!({"eventTypes": [{"name": "a"}, {"name": "a"}]}), "twice"),
        (enforcing(json!({"type": "numbr"})), "eventTypes[0].schema"),
        (enforcing(json!({"$ref": remote.url()})), "eventTypes[0].schema"),
        (enforcing(json!({"$ref": format!("file://{}", file.path().display())})), "eventTypes[0].schema"),
        (enforcing(json!({"allOf": vec![json!({"$ref": "#"}); 501]})), "1000 references"),
    ] {
        tenant.post("catalog", upload).await.refused(400, cause);
    }
    for (text, cause) in [
        (r#"{"eventTypes":[]"#, "not valid JSON"),
        (r#"{"enforce":True}"#, "lower case"),
        ("{'enforce':true}", "single quotes"),
        ("{} {}", "one array) at line 1 column 4"),
    ] {
        tenant.post_raw("catalog", text).await.refused(400, cause);
    }
    assert_eq!(remote.count(), 0);
    assert_eq!(tenant.get("catalog").await.expect(200)["eventTypes"].as_array().unwrap().len(), 30);
}

#[tokio::test]
async fn an_enforcing_catalog_holds_on_every_node_as_soon_as_it_is_uploaded() {
    let node = Node::start().await;
    let second = node.recipe().start().await;
    let tenant = node.tenant("acme").await;
    let elsewhere = tenant.on(&second);
    let event = |name: &str, amount: Value| json!({"eventType": name, "payload": {"amount": amount}});
    elsewhere.publish(event("unknown", json!(1))).await;

    let mut catalog = enforcing(json!({"required": ["amount"], "properties": {"amount": {"type": "number"}}}));
    tenant.post("catalog", catalog.clone()).await.expect(201);
    elsewhere.post("events", event("unknown", json!(1))).await.refused(422, "unknown is not in the catalog");
    let broken = elsewhere
        .post("events", json!([event("invoice.paid", json!(1)), event("invoice.paid", json!("s3cret"))]))
        .await;
    assert!(!broken.text.contains("s3cret"), "{}", broken.text);
    broken.refused(422, "payload/amount");
    assert_eq!(tenant.get("events?eventType=invoice.paid").await.expect(200)["data"], json!([]));
    elsewhere.publish(event("invoice.paid", json!(1))).await;
    elsewhere.publish(event("free.form", json!("any"))).await;

    catalog["enforce"] = false.into();
    tenant.post("catalog", catalog).await.expect(201);
    elsewhere.publish(event("unknown", json!(1))).await;
}

#[tokio::test]
async fn a_dated_version_is_enforced_from_its_date() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let event = json!({"eventType": "unknown", "payload": 1});
    let mut catalog = enforcing(json!(true));
    catalog["effectiveDate"] = "2999-01-01".into();
    tenant.post("catalog", catalog.clone()).await.expect(201);
    tenant.publish(event.clone()).await;

    let date = Utc::now() + std::time::Duration::from_secs(2);
    catalog["effectiveDate"] = json!(date);
    tenant.post("catalog", catalog).await.expect(201);
    until("the version is in force", async || tenant.post("events", event.clone()).await.status == 422).await;
    assert!(Utc::now() + std::time::Duration::from_millis(100) >= date);
}

#[tokio::test]
async fn schemas_that_refer_to_themselves_do_not_stop_the_server() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let nested = |depth: usize, core: &str| {
        format!(r#"{{"eventType":"invoice.paid","payload":{}{core}{}}}"#, "[".repeat(depth), "]".repeat(depth))
    };
    let chain = |count: usize, depth: usize, wrap: &dyn Fn(Value) -> Value| {
        let link = |n: usize| (0..depth).fold(json!({"$ref": format!("#/$defs/d{}", n + 1)}), |inner, _| wrap(inner));
        let mut links: serde_json::Map<_, _> = (0..count).map(|n| (format!("d{n}"), link(n))).collect();
        links.insert(format!("d{count}"), json!({"type": "array", "items": {"$ref": "#/$defs/d0"}}));
        enforcing(json!({"$ref": "#/$defs/d0", "$defs": links}))
    };
    tenant.post("catalog", chain(160, 50, &|inner| json!({"allOf": [inner]}))).await.refused(400, "references");
    for schema in [
        chain(998, 0, &|inner| inner),
        chain(499, 1, &|inner| json!({"allOf": [inner]})),
        chain(19, 50, &|inner| json!({"if": true, "then": inner})),
    ] {
        tenant.post("catalog", schema).await.expect(201);
        tenant.post_raw("events", nested(20, "")).await.expect(202);
        tenant.post_raw("events", nested(20, "1")).await.refused(422, "payload/0");
        tenant.post_raw("events", nested(120, "1")).await.refused(422, "a nesting of over 20");
    }

    tenant.post("catalog", enforcing(json!({"allOf": [{"$ref": "#"}], "type": "array"}))).await.expect(201);
    tenant.post_raw("events", nested(120, "")).await.expect(202);
}

#[tokio::test]
async fn a_tenant_keeps_a_hundred_versions_and_always_the_one_in_force() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let upload = async |year: u32| {
        let version = json!({"effectiveDate": format!("{year}-01-01T00:00:00Z"), "eventTypes": [{"name": "a"}]});
        tenant.post("catalog", version).await
    };
    for year in [2001, 2002, 2003].into_iter().chain(3001..3100) {
        upload(year).await.expect(201);
    }

    upload(3100).await.refused(400, "100 versions");

    assert_eq!(node.database.count("SELECT count(*) FROM catalog_version").await, 100);
    assert!(tenant.get("catalog").await.expect(200)["effectiveDate"].as_str().unwrap().starts_with("2003"));
}
