//! Sending messages, and repeating the request.

use futures_util::future::join_all;
use reqwest::Method;

use super::*;
use crate::cli::run::Background;
use crate::support::{Receiver, shard_schema, until};

/// A message with these members beside, or in place of, the required ones.
pub fn message(members: Value) -> Value {
    let mut message = json!({"eventType": "a.b", "payload": {"n": 1}});
    message.as_object_mut().unwrap().extend(members.as_object().unwrap().clone());
    message
}

async fn send(application: &Client, key: &str, members: Value) -> Answer {
    let request = application.request(Method::POST, "msg").header("idempotency-key", key);
    Answer::of(request.json(&message(members))).await
}

#[tokio::test]
async fn a_message_arrives_byte_for_byte_and_bad_ones_are_refused_by_name() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let org = organization(&node).await;
    let app = application(&org, "acme").await;
    add_endpoint(&app, json!({"url": receiver.url(), "channels": ["eu"]})).await;

    let payload = r#"{ "b":1.10, "a":"\u00e9\u0000", "big":1e999 }"#;
    let body = format!(
        r#"{{"eventType":"a.b","data":{payload},"eventId":"one","channels":["eu","eu"],"tags":["t"],"new":[1],
            "deliverAt":null,"application":null,"payloadRetentionPeriod":null,"transformationsParams":{{"headers":null}}}}"#
    );
    let answer = app.post_raw("msg/", body).await;
    assert_eq!(answer.status, 202, "{}", answer.text);
    let push = &receiver.wait_for(1).await[0];
    assert_eq!(push.text(), payload);
    for part in [payload, push.header("svix-id"), r#""eventId":"one""#, r#""channels":["eu"]"#] {
        assert!(answer.text.contains(part), "no {part} in {}", answer.text);
    }
    let brief = app.post("msg?with_content=false", message(json!({}))).await.expect(202);
    assert_eq!((&brief["payload"], &brief["eventId"], &brief["channels"]), (&json!({}), &Value::Null, &Value::Null));

    let deep = format!("{}{}", "[".repeat(200), "]".repeat(200));
    for (members, location) in [
        (json!({"eventType": null}), "eventType"),
        (json!({"eventType": "a b"}), "eventType"),
        (json!({"eventType": "pushcart.test"}), "eventType"),
        (json!({"payload": null}), "payload"),
        (json!({"payload": [1]}), "payload"),
        (json!({"eventId": "msg_1"}), "eventId"),
        (json!({"eventId": ""}), "eventId"),
        (json!({"eventId": 7}), "eventId"),
        (json!({"channels": []}), "channels"),
        (json!({"channels": ["a,b"]}), "channels"),
        (json!({"channels": ["a", "b", "c", "d", "e", "f"]}), "channels"),
        (json!({"payloadRetentionPeriod": 4}), "payloadRetentionPeriod"),
        (json!({"payloadRetentionPeriod": u64::MAX}), "payloadRetentionPeriod"),
        (json!({"payloadRetentionHours": -1}), "payloadRetentionHours"),
        (json!({"deliverAt": "2999-01-01T00:00:00Z"}), "deliverAt"),
        (json!({"transformationsParams": {"rawPayload": {}}}), "transformationsParams.rawPayload"),
        (json!({"transformationsParams": {"rawPayload": deep}}), "transformationsParams.rawPayload"),
        (json!({"transformationsParams": {"headers": {"content-type": "text/xml"}}}), "transformationsParams.headers"),
        (json!({"transformationsParams": {"headers": {"x-a": "b"}}}), "transformationsParams.headers"),
    ] {
        invalid(app.post("msg", message(members)).await, &format!("body.{location}"));
    }
    for body in ["", "[]", "{", r#"{"eventType":"a","payload":{},"data":{}}"#] {
        invalid(app.post_raw("msg", body).await, "body");
    }
    let huge = message(json!({"transformationsParams": {"rawPayload": "x".repeat((1 << 20) + 1)}}));
    refused(app.post("msg", huge).await, 413, "payload_too_large");
    refused(app.post("msg?with_content=maybe", message(json!({}))).await, 400, "generic_error");
    assert_eq!(node.database.count("SELECT count(*) FROM event WHERE event_type = 'a.b'").await, 2);

    let creating = message(json!({"application": {"name": "New", "uid": "new"}}));
    refused(org.post("app/new/msg", message(json!({}))).await, 404, "not_found");
    invalid(org.post("app/other/msg", creating.clone()).await, "body.application.uid");
    invalid(org.post("app/new/msg", message(json!({"application": {"uid": "new"}}))).await, "body.application.name");
    refused(key_of(&node, "publish").await.post("app/new/msg", creating.clone()).await, 403, "insufficient access");
    refused(key_of(&node, "read").await.post("app/acme/msg", creating.clone()).await, 403, "insufficient access");
    refused(with_token(&node, "pck_none").post("app/acme/msg", creating.clone()).await, 401, "authentication_failed");
    let portal = org.post("auth/app-portal-access/acme", json!({})).await.expect(200);
    let portal = with_token(&node, text(&portal["token"]));
    refused(portal.post("app/acme/msg", creating.clone()).await, 403, "insufficient access");
    refused(portal.post("app/new/msg", creating.clone()).await, 403, "insufficient access");
    for answer in join_all((0..4).map(|_| org.post("app/new/msg", creating.clone()))).await {
        answer.expect(202);
    }
    org.post("app/acme/msg", creating).await.expect(202);
    assert_eq!(org.get("app").await.expect(200)["data"].as_array().unwrap().len(), 2);
    assert_eq!(org.get("app/new").await.expect(200)["name"], "New");
}

#[tokio::test]
async fn a_repeat_gets_the_first_message_and_an_event_id_is_used_once() {
    // As long as the life of another kind of key, which erasure changes.
    let node = Node::builder().settings("retention = '7d'").start().await;
    let org = organization(&node).await;
    let (other_token, other_app) = (application(&org, "acme").await, application(&org, "other").await);
    let app = key_of(&node, "publish").await.under("/api/v1/app/acme/");
    let events = async || node.database.count("SELECT count(*) FROM event WHERE event_type = 'a.b'").await;

    let racing = join_all((0..16).map(|n| send(&app, "k", json!({"payload": {"n": n}})))).await;
    assert_eq!(racing.iter().filter(|answer| answer.headers.contains_key("idempotent-replayed")).count(), 15);
    assert!(racing.iter().all(|answer| answer.status == 202 && answer.text == racing[0].text), "{racing:?}");
    let first = &racing[0].json;
    assert_eq!((events().await, &first["eventId"]), (1, &Value::Null));
    for (client, key) in [(&other_token, "k"), (&other_app, "k"), (&app, "l"), (&app, ""), (&app, "")] {
        assert_ne!(send(client, key, json!({})).await.expect(202)["id"], first["id"]);
    }
    assert_eq!(events().await, 6);

    let unique = || json!({"eventId": "order-1"});
    let racing = join_all((0..8).map(async |n| send(&app, &format!("u{n}"), unique()).await)).await;
    let winner = racing.iter().position(|answer| answer.status == 202).unwrap();
    assert_eq!(racing.iter().filter(|answer| answer.status == 409).count(), 7);
    let (key, named) = (format!("u{winner}"), &racing[winner].json);
    assert_eq!(send(&app, &key, json!({"eventId": "order-1", "eventType": "c"})).await.expect(202), *named);
    refused(send(&other_token, &key, unique()).await, 409, "conflict");
    send(&other_app, "", unique()).await.expect(202);
    refused(send(&other_app, "", unique()).await, 409, "conflict");
    let found = node.admin.get("tenants/acme/events?idempotencyKey=order-1").await.expect(200);
    assert_eq!(found["data"].as_array().unwrap().len(), 1);
    let lives = "SELECT count(*) FROM idempotency WHERE expires_at > now() + '7 days'";
    assert_eq!(node.database.count(lives).await, 2);

    for (key, members, id) in [("k", json!({}), &first["id"]), (&key, unique(), &named["id"])] {
        node.admin.delete(&format!("tenants/acme/events/{}/payload", text(id))).await.expect(204);
        let repeat = send(&app, key, members).await.expect(202);
        assert_eq!((&repeat["id"], &repeat["payload"]), (id, &json!({"expired": true})));
    }
    refused(send(&app, "new", unique()).await, 409, "conflict");
    node.database.execute_in_each_shard("DELETE FROM event").await;
    assert_eq!(send(&app, "k", json!({})).await.expect(202)["id"], first["id"]);
    assert_eq!(events().await, 0);

    node.database.execute_in_each_shard("UPDATE idempotency SET expires_at = now() - '1 s'::interval").await;
    for (key, members) in [("k", json!({})), ("new", unique())] {
        let later = send(&app, key, members.clone()).await.expect(202);
        assert_eq!(send(&app, key, members).await.expect(202), later);
    }
    assert_eq!(events().await, 2);
}

#[tokio::test]
async fn a_move_takes_the_keys_and_expiries_that_come_while_it_copies() {
    let node = Node::builder().settings("database_shards = 3").start().await;
    let app = application(&organization(&node).await, "acme").await;
    let source = node.database.shard_of("acme").await;
    let target = 3 - source;
    let before = send(&app, "before", json!({})).await.expect(202);

    // The copy of all keys waits for this row, and does not see those that come meanwhile.
    let mut blocker = node.database.connect().await;
    let (from, to) = (shard_schema(source), shard_schema(target));
    for sql in ["BEGIN".to_owned(), format!("INSERT INTO {to}.idempotency SELECT * FROM {from}.idempotency")] {
        sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).execute(&mut blocker).await.unwrap();
    }
    let mut running = Background::start(&mut node.move_command("acme", target));
    let server = node.database.server_of(target).await;
    let waiting =
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'";
    until("the move waits", async || server.count(waiting).await == 1).await;
    let unique = || json!({"eventId": "order-1", "payloadRetentionPeriod": 5});
    let plain = send(&app, "plain", json!({})).await.expect(202);
    let named = send(&app, "named", unique()).await.expect(202);
    drop(blocker);
    running.ended().await.ok();

    assert_eq!(node.database.shard_of("acme").await, target);
    for (key, members, first) in
        [("before", json!({}), before), ("plain", json!({}), plain), ("named", unique(), named)]
    {
        assert_eq!(send(&app, key, members).await.expect(202), first, "{key}");
    }
    refused(send(&app, "other", unique()).await, 409, "conflict");
    assert_eq!(node.database.count(&format!("SELECT count(payload_expires_at) FROM {to}.event")).await, 1);
}
