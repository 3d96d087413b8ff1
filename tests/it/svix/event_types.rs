//! The six operations on event types, who may use them, and many of them at once.

use futures_util::future::join_all;

use super::*;

pub async fn add_type(organization: &Client, name: &str, mut members: Value) -> Value {
    members["name"] = name.into();
    members.as_object_mut().unwrap().entry("description").or_insert("".into());
    organization.post("event-type", members).await.expect(201)
}

pub async fn names(client: &Client, query: &str) -> Vec<String> {
    let list = client.get(&format!("event-type?{query}")).await.expect(200);
    each(&list, "name").into_iter().map(str::to_owned).collect()
}

#[tokio::test]
async fn types_are_made_changed_archived_revived_and_expunged() {
    let node = Node::start().await;
    let org = organization(&node).await;
    assert_eq!(org.get("event-type").await.expect(200), json!({"data": [], "iterator": null, "done": true}));
    let schemas = json!({"1": {"type": "object"}});
    let members = json!({"description": "B", "schemas": schemas, "featureFlag": "beta", "groupName": "g", "other": 1});
    let made = add_type(&org, "b", members).await;
    let expected = json!({"name": "b", "description": "B", "archived": false, "deprecated": false, "schemas": schemas,
        "featureFlag": "beta", "featureFlags": ["beta"], "groupName": "g",
        "createdAt": made["createdAt"], "updatedAt": made["createdAt"]});
    assert_eq!((&made, &org.get("event-type/b/").await.expect(200)), (&expected, &expected));
    refused(org.post("event-type", json!({"name": "b", "description": ""})).await, 409, "event_type_exists");

    assert_eq!(org.put("event-type/b", made.clone()).await.expect(200), made);
    let patched = org.patch("event-type/b", json!({"deprecated": true, "featureFlag": null})).await.expect(200);
    assert_eq!((&patched["schemas"], &patched["deprecated"]), (&schemas, &json!(true)));
    assert!(patched["featureFlag"].is_null() && patched["updatedAt"] != made["updatedAt"], "{patched}");
    org.put("event-type/c", json!({"description": "C", "schemas": {}})).await.expect(201);
    assert_eq!(org.get("event-type/c").await.expect(200)["schemas"], json!({}));
    add_type(&org, "a", json!({})).await;

    assert!(org.get("event-type").await.expect(200)["data"][1]["schemas"].is_null());
    assert_eq!(org.get("event-type?with_content=true").await.expect(200)["data"][1], patched);
    let page = org.get("event-type?limit=2").await.expect(200);
    assert_eq!(json!([page["iterator"], page["prevIterator"], page["done"]]), json!(["b", "-a", false]));
    assert_eq!(names(&org, "iterator=b").await, ["c"]);
    assert_eq!(names(&org, "iterator=-c").await, ["a", "b"]);
    assert_eq!(names(&org, "order=descending&iterator=c").await, ["b", "a"]);

    let app = application(&org, "acme").await;
    let endpoint = |types: Value| json!({"url": "http://127.0.0.1:1/", "eventTypes": types});
    let id = add_endpoint(&app, endpoint(json!(["b", "pushcart.endpoint.down"]))).await;
    org.delete("event-type/b").await.expect(204);
    assert_eq!(names(&org, "").await, ["a", "c"]);
    assert_eq!(names(&org, "include_archived=true").await, ["a", "b", "c"]);
    assert_eq!(org.get("event-type/b").await.expect(200)["archived"], true);
    let answer = app.post("endpoint", endpoint(json!(["a", "b", "own"]))).await;
    assert!(answer.text.contains(": b, own"), "{}", answer.text);
    invalid(answer, "body.eventTypes");
    node.admin.post("tenants/acme/catalog", json!({"eventTypes": [{"name": "own"}]})).await.expect(201);
    app.put(&format!("endpoint/{id}"), endpoint(json!(["a", "b", "own"]))).await.expect(200);

    let revived = add_type(&org, "b", json!({})).await;
    assert_eq!(revived["createdAt"], made["createdAt"]);
    assert_eq!(json!([revived["archived"], revived["deprecated"], revived["schemas"]]), json!([false, false, null]));
    org.delete("event-type/b?expunge=true").await.expect(204);
    refused(org.get("event-type/b").await, 404, "not_found");
    refused(org.patch("event-type/b", json!({})).await, 404, "not_found");
    refused(org.delete("event-type/b").await, 404, "not_found");

    for (member, value, location) in [
        ("name", json!("a b"), "name"),
        ("description", json!("\u{1}"), "description"),
        ("archived", json!(null), "archived"),
        ("schemas", json!({"1": {"type": "nothing"}}), "schemas"),
        ("schemas", json!({"1": null, "2": {}}), "schemas"),
        ("schemas", json!({"1": {"$ref": "#/$defs/missing"}}), "schemas"),
        ("featureFlag", json!("a b"), "featureFlag"),
        ("featureFlags", json!(["other"]), "featureFlag"),
    ] {
        let mut members = json!({"name": "bad", "description": "", "featureFlag": "beta"});
        members[member] = value;
        invalid(org.post("event-type", members).await, &format!("body.{location}"));
    }
    invalid(org.put("event-type/a", json!({})).await, "body.description");
    invalid(org.put("event-type/a%20b", json!({"description": ""})).await, "path.event_type_name");
    invalid(org.get("event-type?iterator=a%20b").await, "query.iterator");
    assert_eq!(names(&org, "include_archived=true").await, ["a", "c"]);
}

#[tokio::test]
async fn an_application_sees_only_what_its_flags_allow_and_changes_nothing() {
    let node = Node::start().await;
    let org = organization(&node).await;
    application(&org, "acme").await;
    let access = org.post("auth/app-portal-access/acme", json!({"featureFlags": ["two"]})).await.expect(200);
    let link = text(&access["url"]).strip_prefix(&node.url).unwrap();
    let entered = Answer::of(node.anonymous.request(reqwest::Method::POST, link).header("origin", &node.url)).await;
    let cookie = entered.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
    let page = async |path: &str| {
        let request = node.anonymous.request(reqwest::Method::GET, &format!("/console/tenants/acme/{path}"));
        let answer = Answer::of(request.header("cookie", cookie)).await;
        assert_eq!(answer.status, 200, "{}", answer.text);
        answer.text
    };
    assert!(!page("catalog").await.contains("INVOICE_CREATION"));

    let schemas = json!({"1": {"examples": [{}]}});
    add_type(&org, "t.open", json!({"schemas": schemas, "deprecated": true})).await;
    add_type(&org, "t.granted", json!({"schemas": schemas, "featureFlags": ["one", "two"]})).await;
    add_type(&org, "t.hidden", json!({"schemas": schemas, "featureFlag": "one"})).await;
    add_type(&org, "t.archived", json!({"schemas": schemas, "archived": true})).await;
    let holder = with_token(&node, text(&access["token"]));
    assert_eq!(names(&holder, "").await, ["t.granted", "t.open"]);
    holder.get("event-type/t.granted").await.expect(200);
    refused(holder.get("event-type/t.hidden").await, 404, "not_found");

    let id = node.admin.post("tenants/acme/endpoints", json!({"url": "http://127.0.0.1:1/"})).await.expect(201);
    for path in ["catalog", "endpoints/new", &format!("endpoints/{}", text(&id["id"]))] {
        let shown = page(path).await;
        let found = ["t.open", "t.granted", "t.hidden", "t.archived"].map(|name| shown.contains(name));
        assert_eq!(found, [true, true, false, false], "{path}");
    }
    assert!(page("catalog").await.contains("Deprecated"));
    assert!(page("catalog?schema=t.granted").await.contains("examples"));
    let hidden = node.anonymous.request(reqwest::Method::GET, "/console/tenants/acme/catalog?schema=t.hidden");
    assert_eq!(Answer::of(hidden.header("cookie", cookie)).await.status, 404);
    let types = json!({"url": "http://127.0.0.1:1/", "eventTypes": ["INVOICE_CREATION"]});
    let id = node.admin.post("tenants/acme/endpoints", types).await.expect(201);
    assert!(!page(&format!("endpoints/{}", text(&id["id"]))).await.contains("match no event type"));

    let reader = key_of(&node, "read").await;
    assert_eq!(names(&reader, "").await.len(), 3);
    for client in [holder, reader] {
        let members = json!({"name": "new", "description": ""});
        refused(client.post("event-type", members.clone()).await, 403, "insufficient access");
        refused(client.put("event-type/t.open", members.clone()).await, 403, "insufficient access");
        refused(client.patch("event-type/t.open", members).await, 403, "insufficient access");
        refused(client.delete("event-type/t.open").await, 403, "insufficient access");
    }
    refused(key_of(&node, "publish").await.get("event-type").await, 403, "insufficient access");
    refused(with_token(&node, "wrong").get("event-type").await, 401, "authentication_failed");
}

#[tokio::test]
async fn hundreds_of_edits_on_two_nodes_all_survive_as_one_version_and_leave_publishing_alone() {
    let first = Node::start().await;
    let second = first.recipe().start().await;
    let upload = json!({"enforce": true, "eventTypes": [{"name": "uploaded"}]});
    first.admin.post("catalog", upload).await.expect(201);
    let tenant = second.tenant("shop").await;
    tenant.publish(json!({"eventType": "uploaded", "payload": {}})).await;
    let revision = first.database.count("SELECT revision FROM catalog_revision").await;
    let orgs = [organization(&first).await, organization(&second).await];
    let members = json!({"schemas": {"1": {"required": ["id"]}}});

    for number in 0..150 {
        add_type(&orgs[0], &format!("serial.{number}"), members.clone()).await;
    }
    let at_once = (0..30).map(async |number: usize| {
        let name = format!("parallel.{number}");
        add_type(&orgs[number % 2], &name, members.clone()).await;
        orgs[(number + 1) % 2].get(&format!("event-type/{name}")).await.expect(200);
        tenant.publish(json!({"eventType": name, "payload": {"id": 1}})).await;
    });
    join_all(at_once).await;
    let same = orgs.iter().map(|org| org.post("event-type", json!({"name": "same", "description": ""})));
    assert_eq!(join_all(same).await.iter().map(|answer| answer.status).sum::<u16>(), 201 + 409);
    assert_eq!(names(&orgs[1], "limit=250").await.len(), 182);
    assert_eq!(first.database.count("SELECT count(*) FROM server_catalog_version").await, 2);
    assert_eq!(first.database.count("SELECT revision FROM catalog_revision").await, revision);

    let written = "SELECT (SELECT count(*) FROM audit) + sum(xmin::text::bigint)::bigint FROM server_catalog_version";
    let before = first.database.count(written).await;
    orgs[1].put("event-type/serial.0", json!({"description": "", "schemas": members["schemas"]})).await.expect(200);
    orgs[1].put("event-type/uploaded", json!({"description": ""})).await.expect(200);
    assert_eq!(first.database.count(written).await, before);

    // What refuses more holds at once on the other node too.
    let event = |name: &str| json!({"eventType": name, "payload": {"id": 1}});
    orgs[0].patch("event-type/serial.0", json!({"schemas": {"1": {"required": ["cents"]}}})).await.expect(200);
    tenant.post("events", event("serial.0")).await.refused(422, "cents");
    orgs[0].delete("event-type/serial.1?expunge=true").await.expect(204);
    tenant.post("events", event("serial.1")).await.refused(422, "not in the catalog");
    let remote = json!({"schemas": {"1": {"$ref": "http://127.0.0.1:1/schema.json"}}});
    invalid(orgs[0].patch("event-type/serial.2", remote).await, "body.schemas");
}
