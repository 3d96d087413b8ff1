//! `PUT` and `PATCH` of tenants, and endpoints by their uids.

use futures_util::future::join_all;
use serde_json::json;

use crate::support::{Node, Receiver, text};

#[tokio::test]
async fn a_tenant_is_created_replaced_and_merged() {
    let node = Node::start().await;
    let deploy = node.admin.create_key("provision").await;
    let whole = json!({"name": "Åcme <b>", "externalKey": "crm-7", "metadata": {"plan": "pro", "seats": 5},
                       "limits": {"eventsPerSecond": 50, "endpoints": 3}, "alertEmails": ["ops@example.com"]});
    let mut created = deploy.put("tenants/acme", whole.clone()).await.expect(201);
    let owner = deploy.basic("acme", text(&created.as_object_mut().unwrap().shift_remove("apiSecret").unwrap()));
    for (member, value) in whole.as_object().unwrap() {
        assert_eq!(&created[member], value);
    }

    assert_eq!(deploy.put("tenants/acme", whole).await.expect(200), created);
    assert_eq!(deploy.put(&format!("tenants/{}", text(&created["id"])), created.clone()).await.expect(200), created);
    assert_eq!(owner.get("tenants/acme").await.expect(200), created);
    assert_eq!(deploy.get("tenants").await.expect(200)["data"], json!([created]));
    assert_eq!(owner.get("tenants/acme/audit").await.expect(200)["data"].as_array().unwrap().len(), 1);

    let patch = json!({"metadata": {"seats": null, "region": "eu"}, "limits": {"endpoints": null},
                       "alertEmails": [" a@example.com", "A@example.com"]});
    let merged = deploy.patch("tenants/acme", patch).await.expect(200);
    assert_eq!(merged["name"], created["name"]);
    assert_eq!(merged["metadata"], json!({"plan": "pro", "region": "eu"}));
    assert_eq!(merged["limits"], json!({"eventsPerSecond": 50, "endpoints": null}));
    assert_eq!(merged["alertEmails"], json!(["a@example.com"]));

    deploy.put("tenants/acme", json!({"name": "Acme"})).await.expect(200);
    let cleared = owner.get("tenants/acme").await.expect(200);
    assert_eq!(json!([cleared["externalKey"], cleared["metadata"], cleared["alertEmails"]]), json!([null, {}, []]));
    assert_eq!(cleared["limits"]["eventsPerSecond"], json!(null));
}

#[tokio::test]
async fn a_tenant_cannot_set_its_own_limits_or_addresses() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let set = json!({"limits": {"eventsPerSecond": 5}, "alertEmails": ["ops@example.com"]});
    let before = node.admin.patch("tenants/acme", set).await.expect(200);
    let path = "/v1/tenants/acme";

    for (member, value) in [("limits", json!(null)), ("limits", json!({"endpoints": 9})), ("alertEmails", json!([]))] {
        tenant.patch(path, json!({member: value})).await.refused(403, member);
        tenant.put(path, json!({member: value})).await.refused(403, member);
    }
    tenant.put("/v1/tenants/other", json!({})).await.refused(404, "tenant");

    let renamed = tenant.put(path, json!({"name": "Acme"})).await.expect(200);
    assert_eq!([&renamed["limits"], &renamed["alertEmails"]], [&before["limits"], &before["alertEmails"]]);
    assert_eq!(tenant.put(path, renamed.clone()).await.expect(200)["name"], "Acme");
}

#[tokio::test]
async fn bad_members_of_a_tenant_are_refused_by_name() {
    let node = Node::start().await;
    node.tenant("acme").await;
    for (body, cause) in [
        (json!({"nmae": null}), "nmae"),
        (json!({"limits": {"eventPerSecond": null}}), "eventPerSecond"),
        (json!({"limits": {"eventsPerSecond": 0}}), "limits.eventsPerSecond"),
        (json!({"limits": {"eventsPerSecond": 0.5}}), "limits.eventsPerSecond"),
        (json!({"limits": {"endpoints": 1001}}), "limits.endpoints"),
        (json!({"name": "x".repeat(256)}), "name"),
        (json!({"metadata": ["pro"]}), "metadata"),
        (json!({"metadata": {"note": "x".repeat(4096)}}), "metadata"),
        (json!({"alertEmails": "ops@example.com"}), "alertEmails"),
        (json!({"alertEmails": ["a@example.com", "Ops <ops@example.com>"]}), "alertEmails[1]"),
        (json!({"alertEmails": ["a@example.com\r\nBcc: b@example.com"]}), "alertEmails[0]"),
        (json!({"apiKey": "other"}), "apiKey"),
    ] {
        node.admin.put("tenants/new", body.clone()).await.refused(400, cause);
        node.admin.put("tenants/acme", body.clone()).await.refused(400, cause);
        node.admin.patch("tenants/acme", body).await.refused(400, cause);
    }
    node.admin.patch("tenants/new", json!({})).await.refused(404, "tenant");
}

#[tokio::test]
async fn metadata_that_could_not_be_read_again_is_refused() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let nested = |levels: usize| "[".repeat(levels) + &"]".repeat(levels);
    let parsed = |levels: usize| serde_json::from_str::<serde_json::Value>(&nested(levels)).unwrap();
    // The parser reads such a member's text as JSON, and counts its levels anew.
    let hidden = json!({"$serde_json::private::RawValue": nested(127)});

    for value in [parsed(16), parsed(125), hidden] {
        let metadata = json!({"a": value});
        tenant.patch("/v1/tenants/acme", json!({"metadata": metadata})).await.refused(400, "metadata: nested");
        let endpoint = json!({"url": "http://127.0.0.1:9/", "metadata": metadata});
        tenant.post("endpoints", endpoint).await.refused(400, "metadata: nested");
    }
    tenant.add_endpoint(json!({"url": "http://127.0.0.1:9/", "metadata": {"a": parsed(15)}})).await;
    assert_eq!(tenant.get("endpoints").await.expect(200)["data"][0]["metadata"]["a"], parsed(15));
}

#[tokio::test]
async fn scripts_that_run_at_once_on_two_nodes_create_each_thing_once() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let nodes = [&node, &node.recipe().start().await];
    for (path, body) in [("tenants/acme", json!({})), ("tenants/acme/endpoints/main", json!({"url": receiver.url()}))] {
        let answers = join_all((0..8).map(|turn| nodes[turn % 2].admin.put(path, body.clone()))).await;
        let mut statuses: Vec<_> = answers.iter().map(|answer| answer.status).collect();
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 200, 200, 200, 200, 200, 200, 201], "{answers:?}");
        assert!(answers.iter().all(|answer| answer.json["id"] == answers[0].json["id"]));
    }

    let patch = async |turn: usize| {
        nodes[turn % 2].admin.patch("tenants/acme", json!({"metadata": {turn.to_string(): 1}})).await
    };
    join_all((0..8).map(patch)).await;
    assert_eq!(node.admin.get("tenants/acme").await.expect(200)["metadata"].as_object().unwrap().len(), 8);
}

#[tokio::test]
async fn a_replaced_endpoint_keeps_its_secret_its_state_and_its_pending_deliveries() {
    let (node, old, new) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let first = json!({"url": old.url(), "timeout": "3s", "headers": {"X-Key": "k"}, "metadata": {"team": null}});
    let created = tenant.put("endpoints/main", first.clone()).await.expect(201);
    assert_eq!([&created["uid"], &created["metadata"]], [&json!("main"), &first["metadata"]]);
    let paused = tenant.patch("endpoints/main", json!({"state": "paused"})).await.expect(200);
    let event = tenant.publish_payload(json!(1)).await;

    let audit = tenant.get("audit").await.expect(200);
    assert_eq!(tenant.put("endpoints/main", first).await.expect(200), paused);
    assert_eq!(tenant.put("endpoints/main", paused.clone()).await.expect(200), paused);
    assert_eq!(tenant.get("audit").await.expect(200), audit);
    assert_eq!(tenant.patch("endpoints/main", paused.clone()).await.expect(200), paused);

    let replaced = tenant.put("endpoints/main", json!({"url": new.url()})).await.expect(200);
    let shown = ["id", "state", "timeout", "headers", "metadata", "secret"].map(|member| &replaced[member]);
    assert_eq!(json!(shown), json!([created["id"], "paused", null, {}, {}, null]));
    tenant.put("endpoints/main", json!({"url": new.url(), "ordered": true})).await.refused(400, "ordered");
    tenant.put("endpoints/main", json!({"url": "http://10.0.0.1/"})).await.refused(400, "url");
    tenant.put("endpoints/main", json!({"url": new.url(), "state": "active"})).await.expect(200);

    let push = new.wait_for(1).await.remove(0);
    assert!(push.id() == event && push.is_signed_with(text(&created["secret"])));
    assert_eq!(old.count(), 0);

    let signed = tenant.put("endpoints/signed", json!({"url": new.url(), "signature": "ed25519"})).await.expect(201);
    tenant.put("endpoints/signed", json!({"url": old.url()})).await.expect(200);
    assert_eq!(tenant.get("endpoints/signed/secret").await.expect(200)["publicKey"], signed["publicKey"]);
}

#[tokio::test]
async fn a_uid_serves_in_place_of_the_id_and_stands_for_one_endpoint() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, other) = (node.tenant("acme").await, node.tenant("other").await);
    let with_uid = |uid: &str| json!({"url": receiver.url(), "uid": uid});
    // Products often name things by UUIDs of their own.
    let uid = uuid::Uuid::new_v4().to_string();
    let (id, second) = (tenant.add_endpoint(with_uid(&uid)).await, tenant.add_endpoint(with_uid("second")).await);
    other.add_endpoint(with_uid("second")).await;

    let path = format!("endpoints/{uid}");
    assert_eq!(tenant.get(&path).await.expect(200)["id"], id);
    assert_eq!(tenant.post(&format!("{path}/test"), json!({})).await.expect(200)["endpointId"], id);
    tenant.post(&format!("{path}/secret/rotate"), json!({})).await.expect(200);
    tenant.post(&format!("{path}/recover"), json!({"since": "1h"})).await.expect(202);
    assert_eq!(tenant.get(&format!("deliveries?endpointId={uid}")).await.expect(200)["data"][0]["endpointId"], id);
    assert_eq!(tenant.get("deliveries?endpointId=second").await.expect(200)["data"], json!([]));
    tenant.get("stats?endpointId=second").await.expect(200);
    other.get(&path).await.refused(404, "endpoint");

    for taken in [&uid, &id] {
        tenant.post("endpoints", with_uid(taken)).await.refused(409, "uid");
        tenant.patch("endpoints/second", json!({"uid": taken})).await.refused(409, "uid");
    }
    for bad in ["", "..", "a/b", "a b", &"x".repeat(256)] {
        tenant.post("endpoints", with_uid(bad)).await.refused(400, "uid");
    }
    tenant.put("endpoints/second", with_uid("third")).await.refused(400, "uid");
    assert_eq!(tenant.put(&format!("endpoints/{second}"), with_uid("third")).await.expect(200)["uid"], "third");

    tenant.delete(&path).await.expect(204);
    assert_ne!(tenant.put(&path, with_uid(&uid)).await.expect(201)["id"], id);
}
