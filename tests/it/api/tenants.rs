use serde_json::json;

use super::{column, paged_column};
use crate::support::{Node, Receiver, owned_text, text};

#[tokio::test]
async fn a_generated_secret_is_shown_once_and_a_chosen_one_never() {
    let node = Node::start().await;
    let mut created = node.admin.post("tenants", json!({"apiKey": "a b/é", "externalKey": "crm"})).await.expect(201);
    let secret = owned_text(&created.as_object_mut().unwrap().remove("apiSecret").unwrap());
    let own = node.anonymous.basic("a b/é", &secret);
    let id = owned_text(&created["id"]);
    for name in [&id, &id.to_uppercase(), "a%20b%2F%C3%A9"] {
        assert_eq!(own.get(&format!("tenants/{name}")).await.expect(200), created);
    }
    let chosen = node.admin.post("tenants", json!({"apiKey": "b", "apiSecret": "with:colon"})).await.expect(201);
    assert!(chosen.get("apiSecret").is_none());
    node.anonymous.basic("b", "with:colon").get("tenants/b").await.expect(200);
}

#[tokio::test]
async fn no_name_can_stand_for_two_tenants() {
    let node = Node::start().await;
    let create = async |body| node.admin.post("tenants", body).await;
    let (id, other) = ("e9672590-21b5-4623-ab7c-22fd13889c67", "0b7e2a54-5d0c-4c57-9f0e-3f1c6a8d2b11");
    assert_eq!(create(json!({"apiKey": "acme", "id": id})).await.expect(201)["id"], id);
    create(json!({"apiKey": other.to_uppercase()})).await.expect(201);

    create(json!({"apiKey": "acme"})).await.refused(409, "apiKey");
    create(json!({"apiKey": "new", "id": id})).await.refused(409, "id");
    create(json!({"apiKey": "admin"})).await.refused(400, "admin's");
    create(json!({"apiKey": "new", "id": other})).await.refused(400, "apiKey of another tenant");
    for spelling in [id.to_owned(), id.to_uppercase(), id.replace('-', "")] {
        create(json!({"apiKey": spelling})).await.refused(400, "id of another tenant");
    }

    for round in 0..10 {
        let name = uuid::Uuid::new_v4().to_string();
        let (by_key, by_id) =
            tokio::join!(create(json!({"apiKey": name})), create(json!({"apiKey": format!("r{round}"), "id": name})));
        assert_eq!(by_key.status + by_id.status, 201 + 400);
    }
}

#[tokio::test]
async fn the_list_is_newest_first_in_pages_and_searches_by_prefix() {
    let node = Node::start().await;
    for api_key in ["a_1", "ab", "b", "a_2", "c", "d"] {
        // Imported ids say nothing of age.
        node.admin.post("tenants", json!({"apiKey": api_key, "id": uuid::Uuid::new_v4()})).await.expect(201);
    }
    assert_eq!(paged_column(&node.admin, "tenants", "apiKey").await, ["d", "c", "a_2", "b", "ab", "a_1"]);
    assert_eq!(column(&node.admin.get("tenants?apiKey=a_").await.expect(200), "apiKey"), ["a_2", "a_1"]);
    assert_eq!(node.admin.get("tenants?apiKey=%25").await.expect(200), json!({"data": [], "nextCursor": null}));
}

#[tokio::test]
async fn the_audit_log_says_who_changed_what_and_outlives_only_the_deletion() {
    let node = Node::start().await;
    let receiver = Receiver::ok().await;
    let acme = node.tenant("acme").await;
    let token = acme.post("tokens", json!({"scope": "manage"})).await.expect(201);
    let manager = acme.bearer(text(&token["token"]));
    let endpoint = owned_text(&manager.post("endpoints", json!({"url": receiver.url()})).await.expect(201)["id"]);
    manager.patch(&format!("endpoints/{endpoint}"), json!({"state": "paused"})).await.expect(200);
    manager.patch(&format!("endpoints/{endpoint}"), json!({"state": "asleep"})).await.refused(400, "state");
    acme.set_schedule("90m").await;

    let actions = ["schedule.set", "endpoint.update", "endpoint.create", "token.create", "tenant.create"];
    assert_eq!(paged_column(&acme, "audit", "action").await, actions);
    let log = acme.get("audit").await.expect(200);
    let by_token = format!("token:{}", text(&token["id"]));
    assert_eq!(column(&log, "actor"), ["tenant:acme", &by_token, &by_token, "tenant:acme", "admin"]);
    assert_eq!(log["data"][0]["details"], json!({"schedule": "1h30m"}));
    assert_eq!(log["data"][1]["object"], endpoint);
    let origin = format!("http://{}", receiver.address);
    assert_eq!(log["data"][1]["details"], json!({"members": ["state"], "origin": origin, "state": "paused"}));
    assert_eq!(node.admin.get("audit").await.expect(200), log);

    node.admin.delete("tenants/acme").await.expect(204);
    node.admin.delete("tenants/acme").await.refused(404, "tenant");
    let log = node.admin.get("audit").await.expect(200);
    assert_eq!(column(&log, "action"), ["tenant.delete"]);
    assert_eq!(column(&log, "object"), [acme.id]);
    for table in ["tenant", "endpoint", "token", "tenant_value"] {
        assert_eq!(node.database.count(&format!("SELECT count(*) FROM {table}")).await, 0, "{table}");
    }
}
