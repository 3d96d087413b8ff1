//! Attempts, deliveries, and what can be done at an endpoint.

use super::messages::{pages, publish};
use super::*;
use crate::support::{Receiver, Reply, eventually, free_port};

/// Waits until the list has this many items.
async fn listed(app: &Client, path: &str, count: usize) -> Vec<Value> {
    let read = async || app.get(path).await.expect(200)["data"].as_array().cloned().filter(|data| data.len() == count);
    eventually(path, read).await
}

/// These members of each item.
fn columns(items: &[Value], members: &[&str]) -> Value {
    items.iter().map(|item| members.iter().map(|member| item[*member].clone()).collect::<Value>()).collect()
}

async fn application_token(node: &Node, org: &Client, uid: &str) -> Client {
    let access = org.post(&format!("auth/app-portal-access/{uid}"), json!({})).await.expect(200);
    with_token(node, text(&access["token"])).under(&format!("/api/v1/app/{uid}/"))
}

#[tokio::test]
async fn attempts_and_deliveries_are_listed_resent_and_erased() {
    let node = Node::builder().settings("delivery.retry_schedule = '1h'").start().await;
    let org = organization(&node).await;
    let (app, other) = (application(&org, "acme").await, application(&org, "other").await);
    let own = application_token(&node, &org, "acme").await;
    let receiver = Receiver::scripted(|_| Reply::status(500).body("not now")).await;
    let ep = add_endpoint(&app, json!({"url": receiver.url(), "uid": "main"})).await;
    let closed = format!("http://127.0.0.1:{}/", free_port());
    let dead = add_endpoint(&app, json!({"url": closed, "uid": "dead", "channels": ["c"]})).await;
    let first =
        publish(&node, &org, "acme", "m1", json!({"eventType": "a.x", "channels": ["c"], "payload": {"n": 1}})).await;
    let msg = text(&first["id"]);

    listed(&app, "attempt/msg/m1", 2).await;
    let failed = listed(&app, "attempt/endpoint/main", 1).await.remove(0);
    let id = text(&failed["id"]);
    let expected = json!({
        "id": id, "msgId": msg, "endpointId": ep, "url": receiver.url(), "response": "not now", "responseStatusCode": 500,
        "status": 2, "statusText": "fail", "triggerType": 0, "timestamp": text(&failed["timestamp"]),
        "responseDurationMs": failed["responseDurationMs"].as_u64().unwrap()
    });
    assert_eq!((&failed, id.len()), (&expected, 33));
    let unanswered = listed(&app, "attempt/msg/m1?status_code_class=0", 1).await.remove(0);
    assert_eq!((text(&unanswered["endpointId"]), &unanswered["responseStatusCode"]), (&*dead, &json!(0)));
    assert!(text(&unanswered["response"]).contains("refused"), "{unanswered}");

    // Between retries.
    let waiting = listed(&app, "endpoint/main/msg", 1).await;
    assert_eq!(columns(&waiting, &["id", "payload", "status", "statusText"]), json!([[msg, {"n": 1}, 3, "sending"]]));
    let endpoints = listed(&app, "msg/m1/endpoint", 2).await;
    assert_eq!(columns(&endpoints, &["id", "status"]), json!([[ep, 2], [dead, 2]]));
    assert_eq!(text(&endpoints[0]["nextAttempt"]), text(&waiting[0]["nextAttempt"]));
    assert!(endpoints[0].get("metadata").is_none());
    assert_eq!(pages(&app, "msg/m1/endpoint?limit=1", None, "iterator", "uid").await, [["main"], ["dead"]]);

    receiver.rescript(|_| Reply::status(200).body("thanks"));
    assert_eq!(own.post("msg/m1/endpoint/main/resend", json!({})).await.expect(202), json!({}));
    listed(&app, "attempt/endpoint/main", 2).await;
    publish(&node, &org, "acme", "m2", json!({"eventType": "b.x", "payload": {"n": 2}})).await;
    let all = listed(&own, "attempt/endpoint/main", 3).await;
    assert_eq!(columns(&all, &["status", "triggerType"]), json!([[0, 0], [0, 1], [2, 0]]));
    assert_eq!(own.get(&format!("msg/m1/attempt/{id}")).await.expect(200), expected);
    let stats = json!({"success": 2, "fail": 1, "pending": 0, "sending": 0, "canceled": 0});
    assert_eq!(own.get("endpoint/main/stats").await.expect(200), stats);
    let resent_at = text(&all[1]["timestamp"]);
    assert_eq!(app.get(&format!("endpoint/main/stats?until={resent_at}")).await.expect(200)["success"], 0);
    assert_eq!(app.get(&format!("endpoint/main/stats?since={resent_at}")).await.expect(200)["fail"], 0);
    refused(app.get("endpoint/main/stats?since=2020-01-01T00:00:00Z").await, 400, "invalid_range");
    refused(app.get("endpoint/main/stats?until=2100-01-01T00:00:00Z").await, 400, "invalid_range");

    let ids: Vec<_> = all.iter().map(|attempt| text(&attempt["id"])).collect();
    for (path, expected) in [
        ("attempt/endpoint/main?".to_owned(), &ids[..]),
        ("attempt/endpoint/main?status=0".to_owned(), &ids[..2]),
        ("attempt/endpoint/main?status=3".to_owned(), &[]),
        ("attempt/endpoint/main?status_code_class=500".to_owned(), &ids[2..]),
        ("attempt/endpoint/main?channel=c".to_owned(), &ids[1..]),
        ("attempt/endpoint/main?event_types=b.x".to_owned(), &ids[..1]),
        (format!("attempt/endpoint/main?before={resent_at}"), &ids[2..]),
        (format!("attempt/endpoint/main?after={resent_at}&before=2100-01-01T00:00:00Z"), &ids[..2]),
        ("attempt/msg/m1?endpoint_id=main".to_owned(), &ids[1..]),
        ("attempt/msg/m1?event_types=b.x".to_owned(), &[]),
        ("msg/m1/attempt?status=0".to_owned(), &ids[1..2]),
        ("msg/m1/endpoint/main/attempt?".to_owned(), &ids[1..]),
    ] {
        assert_eq!(pages(&app, &format!("{path}&limit=1"), None, "iterator", "id").await.concat(), expected, "{path}");
    }
    let upwards = pages(&app, "attempt/endpoint/main?limit=1", Some(&format!("-{id}")), "prevIterator", "id").await;
    assert_eq!(upwards, [[ids[1]], [ids[0]]]);
    assert_eq!(pages(&app, "attempt/msg/m1?limit=1", None, "iterator", "id").await.concat().len(), 3);
    assert_eq!(listed(&app, "attempt/msg/m2?with_content=false", 1).await[0]["response"], "{}");
    assert_eq!(listed(&app, "attempt/msg/m1?with_msg=true", 3).await[2]["msg"], first);
    assert_eq!(columns(&listed(&app, "endpoint/main/msg?status=0", 2).await, &["eventId"]), json!([["m2"], ["m1"]]));
    assert_eq!(listed(&app, "endpoint/main/msg?event_types=a.x", 1).await[0]["statusText"], "success");
    assert!(each(&app.get("endpoint/main/msg?status=2").await.expect(200), "id").is_empty());
    app.get("attempt/msg/m1?status=9").await.expect(400);
    app.get("attempt/msg/m1?status_code_class=404").await.expect(400);
    refused(app.get(&format!("msg/m2/attempt/{id}")).await, 404, "not_found");

    // Another application has a message and an endpoint of the same names.
    add_endpoint(&other, json!({"url": closed, "uid": "main", "channels": ["none"]})).await;
    publish(&node, &org, "other", "m1", json!({"eventType": "a.x", "payload": {}})).await;
    for path in [
        format!("attempt/endpoint/{ep}"),
        format!("attempt/msg/{msg}"),
        format!("attempt/msg/m1?endpoint_id={ep}"),
        format!("msg/{msg}/attempt/{id}"),
        format!("msg/m1/attempt/{id}"),
        format!("msg/{msg}/endpoint"),
        format!("endpoint/{ep}/msg"),
        format!("endpoint/{ep}/stats"),
    ] {
        refused(other.get(&path).await, 404, "not_found");
    }
    for path in [format!("msg/{msg}/endpoint/main/resend"), format!("msg/m1/endpoint/{ep}/resend")] {
        refused(other.post(&path, json!({})).await, 404, "not_found");
    }
    let content = format!("msg/{msg}/attempt/{id}/content");
    refused(other.delete(&content).await, 404, "not_found");
    let reader = key_of(&node, "read").await.under("/api/v1/app/acme/");
    assert_eq!(each(&reader.get("attempt/endpoint/main").await.expect(200), "id"), ids);
    refused(reader.post("msg/m1/endpoint/main/resend", json!({})).await, 403, "insufficient access");
    for client in [&reader, &own] {
        refused(client.delete(&content).await, 403, "insufficient access");
        refused(client.delete("msg/m1/content").await, 403, "insufficient access");
    }

    app.delete(&content).await.expect(204);
    let answers = columns(&listed(&app, "attempt/endpoint/main", 3).await, &["response", "status"]);
    assert_eq!(answers, json!([["thanks", 0], ["thanks", 0], ["EXPUNGED", 2]]));
    assert_eq!(node.database.count("SELECT count(*) FROM audit WHERE action = 'attempt.erase'").await, 1);

    app.delete("endpoint/dead").await.expect(204);
    let orphan = listed(&app, "attempt/msg/m1?status_code_class=0", 1).await;
    assert_eq!(columns(&orphan, &["id", "url"]), json!([[unanswered["id"], "about:blank"]]));
    assert_eq!(listed(&app, "msg/m1/endpoint", 1).await[0]["status"], 0);

    // An endpoint that never had the message gets it once, whatever it subscribes to.
    let late = Receiver::answering(&[500]).await;
    add_endpoint(&app, json!({"url": late.url(), "uid": "late", "channels": ["none"]})).await;
    app.post("msg/m2/endpoint/late/resend", json!({})).await.expect(202);
    assert_eq!(late.wait_for(1).await[0].json(), json!({"n": 2}));
    assert_eq!(listed(&app, "endpoint/late/msg?status=2", 1).await[0]["nextAttempt"], Value::Null);
    app.patch("endpoint/late", json!({"disabled": true})).await.expect(200);
    refused(app.post("msg/m2/endpoint/late/resend", json!({})).await, 409, "conflict");
    app.delete("msg/m2/content").await.expect(204);
    refused(app.post("msg/m2/endpoint/main/resend", json!({})).await, 400, "missing_payload");
}

#[tokio::test]
async fn an_endpoint_is_recovered_and_sent_examples() {
    let node = Node::builder().settings("delivery.retry_schedule = '1h'").start().await;
    let org = organization(&node).await;
    let (app, other) = (application(&org, "acme").await, application(&org, "other").await);
    let own = application_token(&node, &org, "acme").await;
    let reader = key_of(&node, "read").await.under("/api/v1/app/acme/");
    let receiver = Receiver::answering(&[500, 200]).await;
    let ep = add_endpoint(&app, json!({"url": receiver.url(), "uid": "main"})).await;
    let (recover, send) = (format!("endpoint/{ep}/recover"), format!("endpoint/{ep}/send-example"));

    // The first waits for its retry. The second fails because the endpoint is disabled.
    let first = publish(&node, &org, "acme", "m1", json!({"eventType": "a.x", "payload": {}})).await;
    listed(&app, "attempt/endpoint/main", 1).await;
    let span = json!({"since": first["timestamp"]});
    refused(reader.post(&recover, span.clone()).await, 403, "insufficient access");
    refused(other.post(&recover, span.clone()).await, 404, "not_found");
    invalid(app.post(&recover, json!({"since": "2020-01-01T00:00:00Z"})).await, "body.since");
    let task = own.post(&recover, span.clone()).await.expect(202);
    assert!(text(&task["id"]).starts_with("qtask_") && task["updatedAt"].is_string(), "{task}");
    assert_eq!(columns(&[task], &["status", "task"]), json!([["running", "endpoint.recover"]]));
    listed(&app, "attempt/endpoint/main", 2).await;
    app.patch("endpoint/main", json!({"disabled": true})).await.expect(200);
    publish(&node, &org, "acme", "m2", json!({"eventType": "a.x", "payload": {}})).await;
    refused(app.post(&recover, span.clone()).await, 409, "conflict");
    app.patch("endpoint/main", json!({"disabled": false})).await.expect(200);
    app.post(&recover, span).await.expect(202);
    let attempts = listed(&app, "attempt/endpoint/main", 3).await;
    assert_eq!(columns(&attempts, &["status", "triggerType"]), json!([[0, 1], [0, 1], [2, 0]]));

    let bystander = add_endpoint(&app, json!({"url": receiver.url()})).await;
    let schemas = json!({"1": {"type": "object", "examples": [{"total": 7}]}});
    org.post("event-type", json!({"name": "paid", "description": "", "schemas": schemas})).await.expect(201);
    org.post("event-type", json!({"name": "bare", "description": ""})).await.expect(201);
    let mut since = None;
    for (number, (event_type, payload)) in
        [("paid", json!({"total": 7})), ("svix.ping", json!({"success": true}))].into_iter().enumerate()
    {
        let answer = app.post(&send, json!({"eventType": event_type})).await.expect(200);
        let push = receiver.wait_for(4 + number).await.pop().unwrap();
        assert_eq!((push.header("svix-id"), push.json()), (text(&answer["id"]), payload.clone()));
        let message = app.get(&format!("msg/{}", text(&answer["id"]))).await.expect(200);
        assert_eq!(columns(&[message], &["eventType", "payload"]), json!([[event_type, payload]]));
        since.get_or_insert(text(&answer["timestamp"]).to_owned());
    }
    let count = format!("tenants/acme/endpoints/{bystander}/recover?since={}", since.unwrap());
    assert_eq!(node.admin.get(&count).await.expect(200)["missing"], 0);
    refused(app.post(&send, json!({"eventType": "bare"})).await, 400, "invalid_scheme");
    refused(app.post(&send, json!({"eventType": "unknown"})).await, 404, "not_found");
    invalid(app.post(&send, json!({"eventType": "$"})).await, "body.eventType");
    refused(other.post(&send, json!({"eventType": "paid"})).await, 404, "not_found");
    for client in [&reader, &own] {
        refused(client.post(&send, json!({"eventType": "paid"})).await, 403, "insufficient access");
    }

    // A message is pending until its first attempt.
    listed(&app, "endpoint/main/msg?status=0", 4).await;
    node.admin.patch(&format!("tenants/acme/endpoints/{ep}"), json!({"state": "paused"})).await.expect(200);
    publish(&node, &org, "acme", "m3", json!({"eventType": "a.x", "payload": {}})).await;
    let pending = listed(&app, "endpoint/main/msg?status=1", 1).await;
    assert_eq!(columns(&pending, &["eventId", "statusText"]), json!([["m3", "pending"]]));
    assert_eq!(app.get("endpoint/main/stats").await.expect(200)["pending"], 1);
}
