//! Applications, and what all routes share.

use futures_util::future::join_all;
use reqwest::Method;

use super::*;
use crate::support::Receiver;

#[tokio::test]
async fn an_application_is_a_tenant_in_both_directions() {
    let node = Node::start().await;
    let organization = organization(&node).await;
    let members = json!({"name": "Acme", "metadata": {"plan": "gold"}, "rateLimit": 5, "unknown": [1]});
    let created = organization.post("app/", members).await.expect(201);
    let id = text(&created["id"]);
    assert_eq!((id.len(), &created["uid"], &created["throttleRate"]), (31, &Value::Null, &json!(5)));
    let tenant = node.admin.get(&format!("tenants/{id}")).await.expect(200);
    assert_eq!((&tenant["apiKey"], &tenant["name"]), (&created["id"], &created["name"]));
    assert_eq!(tenant["limits"]["endpointRate"], 5);

    let path = format!("app/{id}");
    let named = organization.patch(&path, json!({"uid": "acme", "throttleRate": null})).await.expect(200);
    assert_eq!((&named["metadata"], &named["throttleRate"]), (&created["metadata"], &Value::Null));
    assert_ne!(named["updatedAt"], created["updatedAt"]);
    let changes = json!({"metadata": {"seats": 3}, "limits": {"endpoints": 7}, "alertEmails": ["ops@example.com"]});
    node.admin.patch("tenants/acme", changes).await.expect(200);
    let read = organization.get("app/acme").await.expect(200);
    assert_eq!(read["metadata"], json!({"plan": "gold", "seats": "3"}));
    assert_eq!(organization.put(&path, read.clone()).await.expect(200), read);
    organization.put("app/acme", json!({"name": "Acme", "metadata": {"seats": "3"}})).await.expect(200);
    refused(organization.get("app/acme").await, 404, "not_found");
    let tenant = node.admin.get(&format!("tenants/{id}")).await.expect(200);
    assert_eq!((&tenant["metadata"], &tenant["limits"]["endpoints"]), (&json!({"seats": 3}), &json!(7)));
    assert_eq!(tenant["alertEmails"], json!(["ops@example.com"]));

    let native = node.tenant("bob@shop").await;
    let read = organization.get("app/bob@shop").await.expect(200);
    assert_eq!((text(&read["name"]), text(&read["uid"])), ("bob@shop", "bob@shop"));
    organization.put("app/bob@shop", read).await.expect(200);
    native.get("endpoints").await.expect(200);

    application(&organization, "taken").await;
    refused(organization.patch(&path, json!({"uid": "taken"})).await, 409, "conflict");
    for uid in ["", "a b", "app_mine", "admin", &"x".repeat(256)] {
        invalid(organization.patch(&path, json!({"uid": uid})).await, "body.uid");
        invalid(organization.post("app", json!({"name": "A", "uid": uid})).await, "body.uid");
    }
    invalid(organization.post("app", json!({"name": "A", "metadata": {"a": 1}})).await, "body.metadata.a");
    invalid(organization.post("app", json!({"name": "A", "rateLimit": 0})).await, "body.rateLimit");
    invalid(organization.post_raw("app", "{").await, "body");
    organization.delete("app/taken").await.expect(204);
    application(&organization, "taken").await;
}

#[tokio::test]
async fn lists_page_both_ways_in_the_order_of_their_ids_also_past_what_was_deleted() {
    let node = Node::start().await;
    let organization = organization(&node).await;
    let mut ids = Vec::new();
    for index in 0..7 {
        // An id that is chosen says nothing of its time.
        node.admin
            .post("tenants", json!({"apiKey": format!("t{index}"), "id": uuid::Uuid::new_v4()}))
            .await
            .expect(201);
        ids.push(text(&organization.get(&format!("app/t{index}")).await.expect(200)["id"]).to_owned());
    }
    ids.sort();
    let page = async |query: String| organization.get(&format!("app?limit=3&{query}")).await.expect(200);
    let second = page(format!("iterator={}", ids[2])).await;
    assert_eq!(each(&second, "id"), ids[3..6]);
    assert_eq!((&second["done"], text(&second["iterator"])), (&json!(false), ids[5].as_str()));
    let first = page(format!("iterator={}", text(&second["prevIterator"]))).await;
    assert_eq!((each(&first, "id") == ids[..3], &first["done"]), (true, &json!(true)));
    assert_eq!(each(&page("order=descending".into()).await, "id"), [&ids[6], &ids[5], &ids[4]]);
    assert_eq!(each(&page(format!("order=descending&iterator=-{}", ids[1])).await, "id"), [&ids[4], &ids[3], &ids[2]]);

    organization.delete(&format!("app/{}", ids[5])).await.expect(204);
    assert_eq!(each(&page(format!("iterator={}", ids[5])).await, "id"), ids[6..]);
    assert_eq!(page(format!("iterator={}", ids[6])).await, json!({"data": [], "iterator": null, "done": true}));
    invalid(organization.get("app?limit=251").await, "query.limit");
    invalid(organization.get("app?iterator=ep_1").await, "query.iterator");
    refused(organization.get("app?order=up").await, 400, "generic_error");
    refused(organization.get("stream").await, 404, "not_found");
    refused(organization.delete("app").await, 405, "method_not_allowed");
}

#[tokio::test]
async fn a_repeat_gets_the_first_answer_whatever_its_body() {
    let node = Node::start().await;
    let organization = organization(&node).await;
    let post = async |client: &Client, path: &str, name: &str| {
        Answer::of(client.request(Method::POST, path).header("idempotency-key", "k").json(&json!({"name": name}))).await
    };
    invalid(post(&organization, "app", "").await, "body.name");
    let answers = join_all(["a", "b", "c", "d"].map(|name| post(&organization, "app", name))).await;
    let first = answers[0].json.clone();
    assert!(answers.into_iter().all(|answer| answer.expect(201) == first));
    assert_ne!(post(&organization, "app?get_if_exists=true", "a").await.expect(201), first);
    assert_ne!(post(&key_of(&node, "provision").await, "app", "a").await.expect(201), first);

    let puts = (0..4).map(|_| organization.put("app/same", json!({"name": "Same", "uid": "same"})));
    let mut statuses: Vec<_> = join_all(puts).await.iter().map(|answer| answer.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 200, 200, 201]);
}

#[tokio::test]
async fn a_public_url_that_ends_in_api_keeps_both_apis() {
    let node = Node::builder().settings("public_url = 'http://127.0.0.1/api'").start().await;
    let organization = organization(&node).await;
    application(&organization, "acme").await;
    for path in ["/api/v1/tenants/acme", "/api/api/v1/app/acme"] {
        organization.get(path).await.expect(200);
    }
}

#[tokio::test]
async fn its_rate_holds_for_the_endpoints_that_have_none() {
    let (node, slowed, own) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let app = application(&organization(&node).await, "acme").await;
    add_endpoint(&app, json!({"url": slowed.url()})).await;
    add_endpoint(&app, json!({"url": own.url(), "throttleRate": 1000})).await;
    app.patch("", json!({"throttleRate": 1})).await.expect(200);
    let events = vec![json!({"eventType": "a", "payload": {}}); 100];
    node.admin.post("tenants/acme/events", json!(events)).await.expect(202);
    own.wait_for(100).await;
    assert!(slowed.count() < 70);
    app.patch("", json!({"throttleRate": null})).await.expect(200);
    slowed.wait_for(100).await;
}
