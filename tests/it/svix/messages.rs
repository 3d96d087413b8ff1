//! Reading, listing and erasing messages.

use super::*;
use crate::support::Receiver;

/// Publishes through the native API, and gives the message as Svix's shows it.
pub async fn publish(node: &Node, org: &Client, uid: &str, key: &str, mut event: Value) -> Value {
    event["idempotencyKey"] = key.into();
    node.admin.post(&format!("tenants/{uid}/events"), event).await.expect(202);
    org.get(&format!("app/{uid}/msg/{key}")).await.expect(200)
}

/// Follows one of the iterators while `done` is false, and gives each page's values of the member.
pub async fn pages(app: &Client, path: &str, first: Option<&str>, iterator: &str, member: &str) -> Vec<Vec<String>> {
    let (mut pages, mut next) = (Vec::new(), first.map(str::to_owned));
    loop {
        let from = next.map(|next| format!("&iterator={next}")).unwrap_or_default();
        let page = app.get(&format!("{path}{from}")).await.expect(200);
        pages.push(each(&page, member).into_iter().map(str::to_owned).collect());
        if page["done"] == true {
            return pages;
        }
        assert!(pages.len() < 30, "{path} does not end: {pages:?}");
        next = Some(text(&page[iterator]).to_owned());
    }
}

#[tokio::test]
async fn messages_are_read_listed_in_both_directions_and_erased() {
    let node = Node::start().await;
    let org = organization(&node).await;
    let (app, other) = (application(&org, "acme").await, application(&org, "other").await);
    let mut sent = Vec::new();
    for (number, event_type) in ["a.x", "b.x", "a.x", "c.x", "b.x"].into_iter().enumerate() {
        let mut event = json!({"eventType": event_type, "payload": {"n": number}});
        event["channels"] = if number % 2 == 0 { json!(["even"]) } else { json!([]) };
        sent.push(publish(&node, &org, "acme", &format!("m{number}"), event).await);
    }
    let (id, at) = (text(&sent[2]["id"]), text(&sent[2]["timestamp"]));
    let shown = json!({
        "id": id, "eventId": "m2", "eventType": "a.x", "channels": ["even"], "payload": {"n": 2}, "timestamp": at
    });
    assert_eq!(app.get(&format!("msg/{id}/")).await.expect(200), shown);
    assert_eq!(app.get("msg/m1?with_content=false").await.expect(200)["payload"], json!({}));
    assert_eq!(app.get("msg?with_content=false").await.expect(200)["data"][0]["payload"], json!({}));

    let keys = async |path: &str, first, iterator| pages(&app, path, first, iterator, "eventId").await;
    assert_eq!(keys("msg?limit=2", None, "iterator").await, [&["m4", "m3"][..], &["m2", "m1"], &["m0"]]);
    let oldest = format!("-{}", text(&sent[0]["id"]));
    assert_eq!(keys("msg?limit=2", Some(&oldest), "prevIterator").await, [["m2", "m1"], ["m4", "m3"]]);
    for iterator in ["iterator", "prevIterator"] {
        let found = keys("msg?limit=2&after=2020-01-01T00:00:00Z", None, iterator).await;
        assert_eq!(found, [&["m1", "m0"][..], &["m3", "m2"], &["m4"]]);
    }
    let last = app.get(&format!("msg?iterator=--{id}")).await.expect(200);
    assert_eq!(last["iterator"], format!("--{}", text(&sent[4]["id"])));
    for (filter, expected) in [
        ("channel=even".to_owned(), &["m4", "m2", "m0"][..]),
        ("event_types=a.x,c.x".to_owned(), &["m3", "m2", "m0"]),
        ("event_types[]=b.x&event_types=c.x&event_types[2]=b.x&channel=even".to_owned(), &["m4"]),
        (format!("before={at}"), &["m1", "m0"]),
        (format!("after={at}&before=2100-01-01T00:00:00Z"), &["m4", "m3", "m2"]),
        (format!("after={at}&before=2020-01-01T00:00:00Z"), &[]),
    ] {
        assert_eq!(keys(&format!("msg?limit=1&{filter}"), None, "iterator").await.concat(), expected, "{filter}");
    }
    assert_eq!(other.get("msg").await.expect(200), json!({"data": [], "iterator": null, "done": true}));
    invalid(app.get("msg?channel=$").await, "query.channel");
    invalid(app.get("msg?event_types=a,").await, "query.event_types");
    invalid(app.get("msg?iterator=ep_1").await, "query.iterator");
    app.get("msg?before=soon").await.expect(400);

    // An eventId that is a UUID is not taken for a native id.
    let uuid = uuid::Uuid::new_v4().to_string();
    assert_eq!(publish(&node, &org, "acme", &uuid, json!({"eventType": "a.x", "payload": {}})).await["eventId"], uuid);

    for name in [id, "m2"] {
        refused(other.get(&format!("msg/{name}")).await, 404, "not_found");
        refused(other.delete(&format!("msg/{name}/content")).await, 404, "not_found");
    }
    let reader = key_of(&node, "read").await;
    assert_eq!(reader.get("app/acme/msg/m2").await.expect(200), shown);
    refused(reader.delete("app/acme/msg/m2/content").await, 403, "insufficient access");
    app.delete("msg/m2/content").await.expect(204);
    assert_eq!(app.get("msg/m2").await.expect(200)["payload"], json!({"expired": true}));
    assert_eq!(node.admin.get(&format!("tenants/acme/events/{id}")).await.expect(200)["erased"], true);
}

#[tokio::test]
async fn pages_end_early_at_large_payloads_and_long_searches_and_miss_nothing() {
    let node = Node::start().await;
    let org = organization(&node).await;
    let app = application(&org, "acme").await;
    let receiver = Receiver::ok().await;
    let endpoint = add_endpoint(&app, json!({"url": receiver.url(), "channels": ["rare"]})).await;
    let native = node.admin.get(&format!("tenants/acme/endpoints/{endpoint}")).await.expect(200);
    let tenant = node.admin.get("tenants/acme").await.expect(200);
    let (tenant, native) = (text(&tenant["id"]), text(&native["id"]));
    // The first and the last of 13,000 are in the channel, and their attempts failed.
    let fill = format!(
        "WITH made AS (
             INSERT INTO event (id, tenant_id, event_type, killbill_form, body, idempotency_key, channels)
             SELECT (lpad(to_hex((extract(epoch FROM now()) * 1000)::bigint - 20000 + n), 12, '0') || '70008000000000000000')::uuid,
                    '{tenant}', 'a.x', false, '{{}}', 'm' || n, CASE WHEN n IN (1, 13000) THEN ARRAY['rare'] END
             FROM generate_series(1, 13000) n RETURNING id, channels IS NOT NULL AS rare
         )
         INSERT INTO history (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error)
         SELECT id, '{tenant}', '{native}', now(), 1, 1, CASE WHEN rare THEN 'failed' ELSE 'delivered' END::outcome,
                CASE WHEN rare THEN 500 ELSE 200 END, CASE WHEN rare THEN 'no' END FROM made"
    );
    node.database.shard_of_first_tenant().await.execute(&fill).await;

    let ids = pages(&app, "msg?channel=rare", None, "iterator", "id").await;
    assert_eq!(ids.iter().map(Vec::len).collect::<Vec<_>>(), [1, 1]);
    let upwards: Vec<_> = ids.iter().rev().cloned().collect();
    for (path, member) in [
        ("msg?channel=rare".to_owned(), "id"),
        (format!("endpoint/{endpoint}/msg?channel=rare"), "id"),
        (format!("attempt/endpoint/{endpoint}?status=2"), "msgId"),
    ] {
        assert_eq!(pages(&app, &path, None, "iterator", member).await, ids, "{path}");
        let path = format!("{path}&after=2020-01-01T00:00:00Z");
        assert_eq!(pages(&app, &path, None, "prevIterator", member).await, upwards, "{path}");
    }
    // Too many to count, so the figures are the statistics', which know only of what the node has sent.
    publish(&node, &org, "acme", "sent", json!({"eventType": "a.x", "channels": ["rare"], "payload": {}})).await;
    let stats = format!("endpoint/{endpoint}/stats");
    crate::support::until("the statistics", async || app.get(&stats).await.expect(200)["success"] == 1).await;

    for number in 0..6 {
        let event = json!({"eventType": "large", "payload": {"text": "x".repeat(900_000)}});
        publish(&node, &org, "acme", &format!("l{number}"), event).await;
    }
    let large = pages(&app, "msg?event_types=large", None, "iterator", "eventId").await;
    assert_eq!(large, [&["l5", "l4", "l3", "l2", "l1"][..], &["l0"]]);
    assert_eq!(pages(&app, "msg?event_types=large&with_content=false", None, "iterator", "id").await.len(), 1);
}
