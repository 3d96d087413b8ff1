use reqwest::Method;
use serde_json::json;

use super::an_event;
use crate::support::{Answer, Node, Receiver};

#[tokio::test]
async fn a_bad_body_is_refused_with_its_field_and_cause() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let receiver = Receiver::ok().await;
    let url = receiver.url();
    let deep = format!(r#"{{"url":"{url}","filter":{}1{}}}"#, r#"{"a":"#.repeat(5000), "}".repeat(5000));
    for (body, cause) in [
        (String::new(), "missing field `url`"),
        ("{".to_owned(), "not valid JSON"),
        (format!(r#"["{url}"]"#), "not a JSON object"),
        (format!(r#"{{"url":"{url}"}} trailing"#), "not valid JSON"),
        (format!(r#"{{"url":"{url}","url":"{url}"}}"#), "duplicate field `url`"),
        (format!(r#"{{"url":"{url}","description":"\ud800"}}"#), "not valid JSON"),
        (deep, "recursion limit"),
        (json!({"url": 5}).to_string(), "url: invalid type"),
        (json!({"url": "ftp://127.0.0.1/"}).to_string(), "url"),
        (json!({"url": url, "eventType": ["a"]}).to_string(), "unknown field `eventType`"),
        (json!({"url": url, "eventTypes": ["a", "b\0"]}).to_string(), "eventTypes[1]: holds a NUL"),
        (json!({"url": url, "headers": {"a\0": "b"}}).to_string(), "holds a NUL"),
        (json!({"url": url, "maxInFlight": -1}).to_string(), "maxInFlight"),
        (json!({"url": url, "retrySchedule": "15"}).to_string(), "retrySchedule"),
    ] {
        acme.post_raw("endpoints", body).await.refused(400, cause);
    }
    acme.post_raw("endpoints", &b"{\"url\":\"\xff\"}"[..]).await.refused(400, "not valid JSON");
    let escaped = acme.post("endpoints", json!({"url": url, "description": r"\u0000"})).await.expect(201);
    assert_eq!(escaped["description"], r"\u0000");

    for (body, cause) in [
        (json!({"apiKey": ""}), "apiKey: is empty"),
        (json!({"apiKey": "a\r\nb"}), "apiKey: holds a control character"),
        (json!({"apiKey": "a".repeat(256)}), "apiKey: longer than the limit of 255"),
        (json!({"apiKey": "a", "apiSecret": "pasted "}), "apiSecret: starts or ends with a space"),
        (json!({"apiKey": "a", "externalKey": "é".repeat(128)}), "externalKey: longer"),
        (json!({"apiKey": "a", "id": "7"}), "id: "),
    ] {
        node.admin.post("tenants", body).await.refused(400, cause);
    }
    acme.post("tokens", json!({"scope": "root"})).await.refused(400, "scope");
    for lifetime in ["0s", "5", "-1d", "9999999999999d"] {
        acme.post("tokens", json!({"scope": "read", "expiresIn": lifetime})).await.refused(400, "expiresIn");
    }
    for schedule in ["15", "15M", "15m 30m", "9999999999999d"] {
        acme.put("retry-schedule", json!({"schedule": schedule})).await.refused(400, schedule);
    }
    assert_eq!(acme.get("audit").await.expect(200)["data"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_bad_path_query_or_method_gets_a_problem() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    for list in ["endpoints", "tokens", "audit", "/v1/tenants", "/v1/audit"] {
        let admin = acme.basic("admin", crate::support::ADMIN_PASSWORD);
        for query in ["limit=0", "limit=1001", "limit=-1", "limit=many", "cursor=x", "cursor=%00", "cursor=%ff"] {
            admin.get(&format!("{list}?{query}")).await.refused(400, query.split('=').next().unwrap());
        }
    }
    let far_future = format!("tenants?cursor=8000000000000000000_{}", acme.id);
    node.admin.get(&far_future).await.expect(200);
    node.admin.get("tenants/a%00").await.refused(400, "NUL");
    node.admin.get("tenants/%ff").await.refused(404, "no such");
    acme.get("endpoints/not-an-id").await.refused(404, "no such");
    node.anonymous.get("/v2/tenants").await.refused(404, "no such route");

    let wrong_method = acme.put("endpoints", json!({})).await;
    let allow = wrong_method.headers["allow"].to_str().unwrap().to_owned();
    assert!(allow.contains("GET") && allow.contains("POST"), "{allow}");
    wrong_method.refused(405, "PUT");
}

#[tokio::test]
async fn a_body_saved_on_windows_reads_as_a_clean_one() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let receiver = Receiver::ok().await;
    acme.add_endpoint(json!({"url": receiver.url()})).await;
    let encodings = |text: &str| {
        let marked = format!("\u{feff}{text}");
        let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        [text.as_bytes().to_vec(), marked.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
    };

    for body in encodings("{\r\n  \"schedule\": \"1m;\\r\\n2m\\r\\n\"\r\n}\r\n") {
        let answer = Answer::of(acme.request(Method::PUT, "retry-schedule").body(body)).await;
        assert_eq!(answer.expect(200)["schedule"], "1m,2m");
    }
    for body in encodings("{\r\n  \"eventType\": \"a\",\r\n  \"payload\": {\"a\":\"é😀\"}\r\n}\r\n") {
        acme.post_raw("events", body).await.expect(202);
    }
    assert!(receiver.wait_for(4).await.iter().all(|push| push.text() == r#"{"a":"é😀"}"#));
    acme.post_raw("endpoints", vec![0xFF, 0xFE, b'{']).await.refused(400, "UTF-16");

    // A large body is decoded on another thread.
    let large = json!("é".repeat(100_000));
    for body in encodings(&json!({"eventType": "a", "payload": large}).to_string()) {
        acme.post_raw("events", body).await.expect(202);
    }
    assert!(receiver.wait_for(8).await[4..].iter().all(|push| push.json() == large));
    for path in ["events", "endpoints"] {
        let bad_after_a_real_replacement = ["\u{feff}{\"\u{fffd}\":\n\"caf".as_bytes(), b"\xe9\"}"].concat();
        acme.post_raw(path, bad_after_a_real_replacement).await.refused(400, "not UTF-8 at line 2 column 5");
    }
    acme.post_raw("events", vec![0xFF, 0xFE, b'"', 0, 0x00, 0xD8, b'"', 0]).await.refused(400, "not valid UTF-16");
}

#[tokio::test]
async fn an_oversized_body_gets_413_even_from_a_client_that_keeps_sending() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    for path in ["events", "endpoints"] {
        acme.post_raw(path, vec![b' '; (16 << 20) + 1]).await.refused(413, "16 MiB");
    }
    acme.publish(an_event()).await;
}

#[tokio::test]
async fn what_is_not_json_is_named_in_its_writer_s_words() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    for (path, body, cause) in [
        ("events", r#"{"eventType": "a", "payload": {"rate": NaN}}"#, "NaN is not a JSON number"),
        ("events", r#"[{"eventType": "a", "payload": -Infinity}]"#, "Infinity is not a JSON number"),
        ("events", "[\n{\"eventType\": \"a\"},\n]", "trailing comma before the closing bracket at line 3"),
        ("events", "{'eventType': 'a'}", "single quotes"),
        ("events", "{\"eventType\": \"a\"}\n{\"eventType\": \"b\"}", "one array"),
        ("endpoints", r#"{"filter": {"rate": NaN}}"#, "NaN is not a JSON number"),
    ] {
        acme.post_raw(path, body).await.refused(400, cause);
    }
}
