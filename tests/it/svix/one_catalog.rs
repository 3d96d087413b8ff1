//! Event types are those of the server's catalog, whichever API made them.

use super::event_types::{add_type, names};
use super::*;
use crate::support::Receiver;

#[tokio::test]
async fn a_type_from_svixs_api_is_in_every_catalog_whatever_schema_svix_allows() {
    let node = Node::start().await;
    let (org, tenant, receiver) = (organization(&node).await, node.tenant("shop").await, Receiver::ok().await);
    let newest = json!({"required": ["id"], "examples": [{"breaks": "its schema"}]});
    let cases = [
        ("versions", json!({"9": {"examples": [{"old": true}]}, "10": newest})),
        ("draft7", json!({"1": {"items": [{"type": "string"}]}})),
        ("remote", json!({"1": {"$ref": "http://127.0.0.1:1/schema.json"}})),
        ("large", json!({"1": {"title": "x".repeat(300_000), "examples": [{"large": true}]}})),
    ];
    for (name, schemas) in &cases {
        add_type(&org, name, json!({"description": "Text", "schemas": schemas})).await;
    }
    let mut catalog = node.admin.get("catalog").await.expect(200);
    assert_eq!(tenant.get("catalog").await.expect(200), catalog);
    let types = &catalog["eventTypes"];
    assert_eq!(types.as_array().unwrap().len(), 4);
    assert_eq!((&types[0]["description"], &types[0]["schema"]), (&json!("Text"), &newest));
    assert_eq!(types[1]["schema"]["$schema"], "http://json-schema.org/draft-07/schema#");
    assert!(types[2]["schema"].is_null() && types[3]["example"] == json!({"large": true}));
    tenant.publish(json!({"eventType": "unlisted", "payload": {}})).await;
    let id = tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["versions"]})).await;
    tenant.post(&format!("endpoints/{id}/test?example=versions"), json!({})).await.expect(200);
    assert_eq!(receiver.pushes()[0].json(), newest["examples"][0]);

    // It can be read and uploaded again, which is how it comes to be enforced.
    catalog["enforce"] = true.into();
    catalog.as_object_mut().unwrap().remove("effectiveDate");
    node.admin.post("catalog", catalog).await.expect(201);
    for (name, schemas) in &cases {
        assert_eq!(&org.get(&format!("event-type/{name}")).await.expect(200)["schemas"], schemas);
    }
    tenant.post("events", json!({"eventType": "draft7", "payload": [1]})).await.refused(422, "payload/0");
    org.patch("event-type/versions", json!({"schemas": null})).await.expect(200);
    let emptied = &tenant.get("catalog").await.expect(200)["eventTypes"][0];
    assert!(emptied["schema"].is_null() && emptied["example"].is_null(), "{emptied}");
}

#[tokio::test]
async fn an_uploaded_type_is_seen_and_changed_and_all_else_keeps_its_text() {
    let node = Node::start().await;
    let org = organization(&node).await;
    let kept = [
        r#"{"name": "a:b/c",  "archived": "yes", "svix": [1], "price": 1.50}"#,
        r#"{"cents": {"required": ["cents"]}, "unused": {}}"#,
        r#"[1e400,  2.0]"#,
        r##"{"$ref":  "#/$defs/cents"}"##,
    ];
    let [other, definitions, plans, schema] = kept;
    let upload = format!(
        r#"{{"effectiveDate": "2020-01-01", "enforce": true, "plans": {plans}, "$defs": {definitions}, "eventTypes":
            [{other}, {{"name": "paid", "schema": {schema}, "example": {{"cents": 1}}, "team": "billing"}}]}}"#
    );
    let uploaded = node.admin.post_raw("catalog", upload).await;
    assert_eq!(uploaded.status, 201, "{}", uploaded.text);
    let planned = json!({"effectiveDate": "2999-01-01", "eventTypes": [{"name": "planned"}]});
    node.admin.post("catalog", planned.clone()).await.expect(201);

    assert_eq!(names(&org, "").await, ["a:b/c", "paid"]);
    let untouched = org.get("event-type/a:b%2Fc").await.expect(200);
    let mut paid = org.get("event-type/paid").await.expect(200);
    let standalone = json!({"$ref": "#/$defs/cents", "$defs": {"cents": {"required": ["cents"]}}});
    assert_eq!(paid["schemas"], json!({"1": standalone}));
    paid["description"] = "Changed".into();
    assert_eq!(org.put("event-type/paid", paid.clone()).await.expect(200)["createdAt"], paid["createdAt"]);
    add_type(&org, "added", json!({})).await;

    let now = node.admin.get("catalog").await.text;
    for part in kept.into_iter().chain([r#""enforce":true"#, r#"{"cents": 1}"#, "billing", "Changed", "added"]) {
        assert!(now.contains(part), "{part} is not in {now}");
    }
    assert_eq!(org.get("event-type/a:b%2Fc").await.expect(200), untouched);
    assert_eq!(node.admin.get("catalog?date=2021-01-01").await.text, uploaded.text);
    assert_eq!(node.admin.get("catalog?date=2999-01-02").await.expect(200), planned);

    let filler = "x".repeat((16 << 20) - 1000);
    let full = format!(r#"{{"filler": "{filler}", "eventTypes": [{{"name": "last"}}]}}"#);
    assert_eq!(node.admin.post_raw("catalog", full).await.status, 201);
    let answer = org.put("event-type/more", json!({"description": "x".repeat(1000)})).await;
    assert!(answer.text.contains("16 MiB"), "{}", answer.text);
    refused(answer, 413, "payload_too_large");
    assert_eq!(names(&org, "").await, ["last"]);
}
