//! The method, the headers that an endpoint may replace, and CloudEvents.

use axum::{Router, http::Method};
use serde_json::json;

use super::{Hook, patient_node, verdict};
use crate::support::{Node, Receiver, Reply, text};

#[tokio::test]
async fn the_method_is_the_endpoints() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let echo = Router::new().fallback(async |method: Method, body: String| format!("{method} {body}"));
    tokio::spawn(axum::serve(listener, echo).into_future());
    let node = Node::start().await;
    let hook = Hook::new(&node, "acme", json!({})).await;
    for (method, sent) in [(json!("PUT"), "PUT 1"), (json!("PATCH"), "PATCH 1"), (json!(null), "POST 1")] {
        hook.set(json!({"url": url, "method": method})).await;
        assert_eq!(hook.deliver("1").await["attempts"][0]["response"], sent);
    }
    hook.tenant.patch("endpoints/main", json!({"method": "GET"})).await.refused(400, "method");
    for (member, value, cause) in [("method", "PUT", "only for an http"), ("format", "cloudevents", "takes no format")]
    {
        let settings = json!({"url": "handler:mail", member: value});
        node.admin.post("tenants/acme/endpoints", settings).await.refused(400, cause);
    }

    // A token is asked for with POST, whatever the endpoint's method.
    let tokens = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let token_url = format!("http://{}/", tokens.local_addr().unwrap());
    let grant = Router::new().route("/", axum::routing::post(async || r#"{"access_token":"t"}"#));
    tokio::spawn(axum::serve(tokens, grant).into_future());
    let auth = json!({"type": "oauth2", "tokenUrl": token_url, "clientId": "a", "clientSecret": "b"});
    hook.set(json!({"method": "PUT", "auth": auth})).await;
    assert_eq!(hook.deliver("1").await["attempts"][0]["response"], "PUT 1");
}

#[tokio::test]
async fn headers_replace_the_content_type_and_the_agent() {
    let node = Node::start().await;
    let hook = Hook::new(&node, "acme", json!({"headers": {"content-type": "a/b", "User-Agent": "Acme/2"}})).await;
    let push = hook.push("1").await;
    for (name, value) in [("content-type", "a/b"), ("user-agent", "Acme/2"), ("accept", "*/*")] {
        assert_eq!(push.headers.get_all(name).iter().collect::<Vec<_>>(), [value]);
    }
}

#[tokio::test]
async fn the_official_sdk_reads_a_cloudevent_whose_data_is_the_payload() {
    const PAYLOAD: &str = r#"{ "amount": 49.900, "big": 9007199254740993, "name": "Zo\u00eb" }"#;
    let node = patient_node().await;
    let hook = Hook::new(&node, "acme", json!({"format": "cloudevents"})).await;
    let push = hook.push(PAYLOAD).await;
    assert!(push.is_signed_with(&hook.secret) && push.text().ends_with(&format!(r#""data":{PAYLOAD}}}"#)));
    let event = verdict("CloudEvents", "", &push).await;
    let stored = hook.tenant.get(&format!("events/{}", push.id())).await.expect(200);
    let time = |value| chrono::DateTime::parse_from_rfc3339(text(value)).unwrap();
    assert_eq!(time(&event["time"]), time(&stored["createdAt"]));
    let source = format!("/tenants/{}", hook.tenant.id);
    let attributes = ["specversion", "id", "source", "type", "subject"].map(|name| text(&event[name]));
    assert_eq!(attributes, ["1.0", push.id(), &source, "invoice.paid", "inv_42"]);
    assert_eq!(event["data"]["name"], "Zoë");

    hook.set(json!({"transform": "const transform = ({payload}) => payload"})).await;
    for (result, data, content_type) in [
        (json!({"body": {"a": 1}}), json!({"a": 1}), "application/json"),
        (json!({"body": "1,\"id\":2"}), json!("1,\"id\":2"), "text/plain"),
        (json!({"body": "12", "headers": {"Content-Type": "text/csv"}}), json!("12"), "text/csv"),
    ] {
        let event = verdict("CloudEvents", "", &hook.push(&result.to_string()).await).await;
        assert_eq!((&event["data"], text(&event["datacontenttype"])), (&data, content_type));
    }
}

#[tokio::test]
async fn a_cloudevent_carries_the_trace_and_keeps_its_id_and_time_on_a_retry() {
    const TRACE: &str = "00-0af7651916cd43dd8448eb211c80319c-";
    let node = Node::start().await;
    let receiver = Receiver::scripted(|push| Reply::status(if push.attempt() == 1 { 500 } else { 200 })).await;
    let tenant = node.tenant("acme").await;
    let headers = json!({"Content-Type": "application/json"});
    tenant
        .add_endpoint(
            json!({"url": receiver.url(), "format": "cloudevents", "retrySchedule": "1s", "headers": headers}),
        )
        .await;
    let request = tenant.request(Method::POST, "events").header("traceparent", format!("{TRACE}b7ad6b7169203331-01"));
    request.json(&json!({"eventType": "a", "payload": null})).send().await.unwrap();
    let pushes = receiver.wait_for(2).await;
    let (first, second) = (pushes[0].json(), pushes[1].json());
    assert!(text(&first["traceparent"]).starts_with(TRACE) && first.get("subject").is_none());
    assert_eq!((&first["id"], &first["time"]), (&second["id"], &second["time"]));
    assert_eq!(pushes[0].header("content-type"), "application/json");
}
