//! Searching one tenant's events and deliveries.

use reqwest::Method;
use serde_json::{Value, json};

use crate::cli::run::Operator;
use crate::support::{Answer, Node, Receiver, Reply, Tenant, until};

async fn publish_all(tenant: &Tenant, events: Vec<Value>) {
    for batch in events.chunks(1000) {
        tenant.post("events", json!(batch)).await.expect(202);
    }
}

fn with_text(text: &str) -> String {
    format!("events?q={}", percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC))
}

#[tokio::test]
async fn an_event_is_found_by_its_key_for_as_long_as_it_is_kept() {
    let node = Node::start().await;
    let (tenant, other) = (node.tenant("acme").await, node.tenant("other").await);
    let event = json!({"eventType": "a", "idempotencyKey": "order 17", "payload": 1});
    let first = tenant.publish(event.clone()).await;
    other.publish(event.clone()).await;
    tenant.publish_payload(json!("has no key")).await;
    let by_header = tenant.request(Method::POST, "events").header("idempotency-key", "header");
    let by_header = Answer::of(by_header.json(&json!({"eventType": "a"}))).await.expect(202);
    // An array with a repeat is written by another statement.
    let array = tenant.post("events", json!([event, {"eventType": "a", "idempotencyKey": "array"}])).await.expect(202);
    node.database.execute_in_each_shard("DELETE FROM idempotency").await;
    let second = tenant.publish(event).await;

    assert_eq!(tenant.each("events?idempotencyKey=order%2017", "id").await, [second, first]);
    assert_eq!(tenant.each("events?idempotencyKey=header", "id").await, [by_header["id"].as_str().unwrap()]);
    assert_eq!(tenant.each("events?idempotencyKey=order", "id").await, [""; 0]);
    let listed = Operator::of(&tenant).run(&["events", "list", "--idempotency-key", "array", "--json"]).await.json();
    assert_eq!((&listed[0]["id"], &listed[0]["idempotencyKey"]), (&array[1]["id"], &json!("array")));
    assert_eq!(listed.as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn text_is_found_however_the_publisher_has_escaped_it() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let payloads = [
        r#"{"name":"José 😀","path":"a/b"}"#,
        r#"{"name":"Jos\u00e9 \ud83d\ude00","path":"a\/b"}"#,
        r#"{"name":"Jos\u00E9 \uD83D\uDE00"}"#,
        r#"{"said":"\"100%\" C:\\temp"}"#,
    ];
    let mut ids = Vec::new();
    for payload in payloads {
        let receipt = tenant.post_raw("events", format!(r#"{{"eventType":"a","payload":{payload}}}"#)).await;
        ids.push(receipt.expect(202)["id"].as_str().unwrap().to_owned());
    }
    node.tenant("other").await.publish_payload(json!("José 😀")).await;

    for (text, found) in [
        ("José 😀", &[2, 1, 0][..]),
        ("a/b", &[1, 0]),
        (r#""path":"a"#, &[1, 0]),
        (r#""100%" C:\temp"#, &[3]),
        ("%", &[3]),
        ("J_s", &[]),
        ("josé", &[]),
        ("' OR true --", &[]),
        ("", &[3, 2, 1, 0]),
    ] {
        let expected: Vec<_> = found.iter().map(|index| ids[*index].as_str()).collect();
        assert_eq!(tenant.each(&format!("{}&limit=2", with_text(text)), "id").await, expected, "{text}");
    }
    tenant.get(&with_text(&"x".repeat(256))).await.refused(400, "q: longer than the limit");
}

#[tokio::test]
async fn a_page_of_text_reads_a_bounded_number_of_events_and_of_bytes() {
    let node = Node::start().await;
    let (many, large) = (node.tenant("many").await, node.tenant("large").await);
    let event = |payload: Value| json!({"eventType": "a", "payload": payload});
    // The last of the first page's, and the first of the second's.
    publish_all(&many, (0..5002).map(|n| event(json!(if n == 1 || n == 2 { "needle" } else { "hay" }))).collect())
        .await;
    let pages = many.pages("events?q=needle").await;
    assert_eq!(pages.iter().map(Vec::len).collect::<Vec<_>>(), [1, 1]);

    let oldest = large.publish_payload(json!(["x".repeat(1_000_000), "needle"])).await;
    publish_all(&large, vec![event(json!("x".repeat(1_000_000))); 10]).await;
    assert_eq!(large.pages("events?q=needle").await.iter().map(Vec::len).collect::<Vec<_>>(), [0, 1]);
    assert_eq!(large.each("events?q=xxx", "id").await.len(), 11);
    let listed = Operator::of(&large).run(&["events", "list", "-q", "needle"]).await.ok();
    assert!(listed.contains(&oldest) && listed.lines().count() == 2, "{listed}");
}

#[tokio::test]
async fn deliveries_are_found_by_their_latest_status_and_their_type() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let answer = |push: &crate::support::Push| push.json()[push.attempt() as usize - 1].as_u64().unwrap() as u16;
    let receiver = Receiver::scripted(move |push| Reply::status(answer(push))).await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1s"})).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["b"], "state": "paused"})).await;
    let mut ids = Vec::new();
    for (event_type, statuses) in [("a", [500, 200]), ("a", [500, 404]), ("b", [404, 500]), ("b", [400, 599])] {
        ids.push(tenant.publish(json!({"eventType": event_type, "payload": statuses})).await);
    }
    until("all are recorded", async || node.database.count("SELECT count(*) FROM history").await == 8).await;

    for (query, found) in [
        ("status=404", &[1][..]),
        ("status=5xx", &[3, 2]),
        ("status=5XX&eventType=a", &[]),
        ("status=200&eventType=a", &[0]),
        ("eventType=a", &[1, 0]),
        ("eventType=b", &[3, 3, 2, 2]),
        ("eventType=b&state=pending", &[3, 2]),
        (&format!("eventType=b&endpointId={endpoint}"), &[3, 2]),
        ("eventType=a&state=failed", &[1]),
        ("eventType=c", &[]),
    ] {
        let expected: Vec<_> = found.iter().map(|index| ids[*index].as_str()).collect();
        assert_eq!(tenant.each(&format!("deliveries?limit=1&{query}"), "eventId").await, expected, "{query}");
    }
    for status in ["failed", "", "5", "50xx", "0xx", "1000", "400xx", "-4xx"] {
        tenant.get(&format!("deliveries?status={status}")).await.refused(400, "for the outcome, use state");
    }
}

#[tokio::test]
async fn a_search_of_deliveries_goes_on_where_it_has_stopped_reading() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let add = async |types: Value| {
        tenant.add_endpoint(json!({"url": "http://127.0.0.1:9/", "state": "disabled", "eventTypes": types})).await
    };
    let event = |event_type: &str| json!({"eventType": event_type, "payload": 0});
    let early = add(json!([])).await;
    let rare = tenant.publish(event("rare")).await;
    tenant.publish(event("usual")).await;
    tenant.delete(&format!("endpoints/{early}")).await.expect(204);
    add(json!(["usual"])).await;
    publish_all(&tenant, vec![event("usual"); 2100]).await;

    let sizes = async |query: &str| tenant.pages(query).await.iter().map(Vec::len).collect::<Vec<_>>();
    assert_eq!(sizes("deliveries?eventType=rare").await, [1]);
    assert_eq!(sizes("deliveries?eventType=rare&state=failed").await, [0, 0, 1]);
    assert_eq!(sizes(&format!("deliveries?eventType=usual&endpointId={early}")).await, [0, 0, 1]);
    let mut all = tenant.each("deliveries?limit=1000", "eventId").await;
    assert_eq!(all.pop(), Some(rare));
    assert_eq!(tenant.each("deliveries?eventType=usual&limit=1000", "eventId").await, all);
}
