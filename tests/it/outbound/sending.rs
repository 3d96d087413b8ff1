//! The request on the wire, and what each kind of answer means.

use std::time::Duration;

use chrono::{DateTime, Utc};
use reqwest::Method;
use serde_json::{Value, json};

use super::{
    Hook,
    mocks::{OK, RawServer, StubResolver, Wire, closed_port},
    tls::Authority,
};
use crate::support::{Answer, Node, Receiver, Reply, text, until};

#[tokio::test]
async fn the_payload_arrives_byte_for_byte_and_signed_on_every_attempt() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    for payload in [r#"{"zz":1, "a":2}"#, r#"{"b":"\u00e9<\/","a":1}"#, r#"{"a":"é😀"}"#, r#"{"a":"\u0000"}"#] {
        let receiver = Receiver::answering(&[500, 200]).await;
        let hook = Hook::new(&tenant, json!({"url": receiver.url(), "retrySchedule": "0s"})).await;
        let delivery = hook.deliver(payload).await;

        let pushes = receiver.pushes();
        assert_eq!(pushes.iter().map(|push| push.attempt()).collect::<Vec<_>>(), [1, 2]);
        for push in pushes {
            assert_eq!((push.text(), push.id()), (payload, text(&delivery["eventId"])));
            assert_eq!(push.header("content-length"), payload.len().to_string());
            assert!(push.is_signed_with(hook.secret()));
        }
    }
}

#[tokio::test]
async fn a_retry_is_signed_anew() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500, 200]).await);
    let hook = Hook::new(&node.tenant("acme").await, json!({"url": receiver.url(), "retrySchedule": "1100ms"})).await;
    hook.deliver("{}").await;

    let pushes = receiver.pushes();
    assert!(pushes[0].header("webhook-timestamp") < pushes[1].header("webhook-timestamp"));
    assert!(pushes[1].is_signed_with(hook.secret()));
}

#[tokio::test]
async fn the_request_carries_our_headers_and_the_endpoints() {
    const TRACE: &str = "00-0af7651916cd43dd8448eb211c80319c-";
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let url = format!("{}/é?a=b c&token=t#fragment", receiver.url());
    tenant.add_endpoint(json!({"url": url, "headers": {"AUTHORIZATION": "Key 1", "X-Team": "billing"}})).await;
    let request = tenant.request(Method::POST, "events").header("traceparent", format!("{TRACE}b7ad6b7169203331-01"));
    Answer::of(request.json(&json!({"eventType": "invoice.paid", "payload": 1}))).await.expect(202);

    let push = &receiver.wait_for(1).await[0];
    assert_eq!(push.path, "/hook/%C3%A9?a=b%20c&token=t");
    assert!(push.header("traceparent").starts_with(TRACE));
    for (name, value) in [
        ("host", &*receiver.address.to_string()),
        ("user-agent", concat!("Pushcart/", env!("CARGO_PKG_VERSION"))),
        ("content-type", "application/json"),
        ("pushcart-event-type", "invoice.paid"),
        ("authorization", "Key 1"),
        ("x-team", "billing"),
    ] {
        assert_eq!(push.header(name), value);
    }
}

#[tokio::test]
async fn a_kill_bill_callback_gets_kill_bills_headers_even_at_a_host_with_an_underscore() {
    let ((node, resolver), receiver) = (StubResolver::embedded_in(Node::builder()).await, Receiver::ok().await);
    resolver.point("my_hooks.test", &["127.0.0.1"]);
    let tenant = node.tenant("acme").await;
    let host = format!("my_hooks.test:{}", receiver.address.port());
    let request = tenant
        .request(Method::POST, &format!("/1.0/kb/tenants/registerNotificationCallback?cb=http://{host}/kb"))
        .header("X-Killbill-ApiKey", &tenant.api_key)
        .header("X-Killbill-ApiSecret", &tenant.secret)
        .header("X-Killbill-CreatedBy", "test");
    Answer::of(request).await.expect(201);

    let push = &receiver.wait_for(1).await[0];
    assert_eq!(push.header("host"), host);
    assert_eq!(push.header("user-agent"), "KillBill/1.0");
    assert_eq!(push.header("content-type"), "application/json; charset=UTF-8");
}

#[tokio::test]
async fn a_success_stands_whatever_follows_the_status() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let streaming = |chunk: String, pause: Duration| {
        RawServer::start(move |stream| {
            let chunk = format!("{:x}\r\n{chunk}\r\n", chunk.len());
            async move {
                let mut wire = Wire::new(stream);
                wire.request().await?;
                wire.write("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n").await?;
                loop {
                    wire.write(&chunk).await?;
                    tokio::time::sleep(pause).await;
                }
            }
        })
    };

    let endless = streaming("x".repeat(1000), Duration::ZERO).await;
    let attempt = Hook::new(&tenant, json!({"url": endless.url(), "timeout": "5m"})).await.succeeds().await;
    assert_eq!(attempt["response"], "x".repeat(4096));

    let dripping = streaming("x".into(), Duration::from_secs(1)).await;
    Hook::new(&tenant, json!({"url": dripping.url(), "timeout": "3s"})).await.succeeds().await;
    until("both are hung up on", async || endless.open() + dripping.open() == 0).await;

    let many_headers = format!("HTTP/1.1 200 OK\r\n{}\r\n", "X-A: b\r\n".repeat(200));
    for answer in [
        "HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\ncut short",
        "HTTP/1.1 299\r\nTransfer-Encoding: chunked\r\n\r\nnot a chunk",
        "HTTP/1.0 200 OK\r\n\r\nuntil the end",
        "HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 204 No Content\r\n\r\n",
        "HTTP/1.1 200 OK\r\nX-Folded: a\r\n b\r\nnot a header\r\n\r\n",
        &many_headers,
    ] {
        let answer = answer.to_owned();
        let server = RawServer::start(move |stream| {
            let (mut wire, answer) = (Wire::new(stream), answer.clone());
            async move {
                wire.request().await?;
                wire.write(&answer).await
            }
        });
        let server = server.await;
        Hook::at(&tenant, server.url()).await.succeeds().await;
    }
}

#[tokio::test]
async fn a_redirect_is_a_failure_and_is_not_followed() {
    let (node, elsewhere) = (Node::start().await, RawServer::answering(OK).await);
    let location = elsewhere.url();
    let receiver = Receiver::scripted(move |_| Reply::status(302).header("location", &location).body("moved")).await;

    let attempts = Hook::at(&node.tenant("acme").await, receiver.url()).await.fails("redirects are not followed").await;
    assert_eq!((&attempts[0]["status"], text(&attempts[0]["response"])), (&json!(302), "moved"));
    assert_eq!(elsewhere.accepted(), 0);
}

#[tokio::test]
async fn every_kind_of_error_is_named_and_retried_with_no_secret_in_its_words() {
    let (node, _) = StubResolver::embedded_in(Node::builder()).await;
    let tenant = node.tenant("acme").await;
    let (_socket, closed) = closed_port();
    let untrusted = Authority::new().receiver("127.0.0.1", None).await;
    let not_http = RawServer::answering("220 mail ready\r\n").await;
    let oversized = RawServer::answering(format!("HTTP/1.1 200 OK\r\nX-Big: {}\r\n\r\n", "x".repeat(200_000))).await;
    let hanging_up = RawServer::start(async |stream| Wire::new(stream).request().await.map(drop)).await;
    let silent =
        RawServer::start(async |mut stream| tokio::io::copy(&mut stream, &mut tokio::io::sink()).await.map(drop)).await;

    for (scheme, host, timeout, cause) in [
        ("http", closed.to_string(), "30s", "refused"),
        ("http", "unknown.test".into(), "30s", "cannot resolve unknown.test"),
        ("https", untrusted.address.to_string(), "30s", "certificate"),
        ("http", not_http.address.to_string(), "30s", "not valid HTTP"),
        ("http", oversized.address.to_string(), "30s", "headers are too large"),
        ("http", hanging_up.address.to_string(), "30s", "closed before the answer"),
        ("http", silent.address.to_string(), "200ms", "timed out"),
        ("https", silent.address.to_string(), "200ms", "timed out"),
    ] {
        let url = format!("{scheme}://user:hush@{host}/hush?token=hush");
        let hook = Hook::new(&tenant, json!({"url": url, "timeout": timeout, "retrySchedule": "0s"})).await;
        let attempts = hook.fails(cause).await;
        assert_eq!(attempts.len(), 2);
        assert!(attempts.iter().all(|attempt| attempt["status"].is_null() && !attempt.to_string().contains("hush")));
    }
    assert_eq!(hanging_up.accepted(), 2, "a new connection that fails is not tried again within the attempt");
}

#[tokio::test]
async fn retry_after_postpones_by_a_day_at_most_and_junk_is_ignored() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let time = |value: &Value| text(value).parse::<DateTime<Utc>>().unwrap();
    let in_two_hours = (Utc::now() + Duration::from_secs(7200)).format("%a, %d %b %Y %H:%M:%S GMT").to_string();

    for (asked, seconds) in [
        ("3600", 3600..3700),
        (&in_two_hours, 7000..7300),
        ("99999999999999999999", 86_400..86_500),
        ("5", 600..700),
        ("-1", 600..700),
        ("1e99", 600..700),
    ] {
        let reply = Reply::status(429).header("retry-after", asked);
        let receiver = Receiver::scripted(move |_| reply.clone()).await;
        let hook = Hook::new(&tenant, json!({"url": receiver.url(), "retrySchedule": "10m"})).await;
        let delivery = tenant.delivery_after(&hook.publish("{}").await, 1).await;
        let wait = time(&delivery["nextAttemptAt"]) - time(&delivery["attempts"][0]["at"]);
        assert!(seconds.contains(&wait.num_seconds()), "{asked}: {delivery}");
    }
}

#[tokio::test]
async fn a_filter_chooses_events_by_their_content() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let filter = json!({"metaData": {"currency": ["EUR", "USD"], "amount": 49.9}});
    tenant.add_endpoint(json!({"url": receiver.url(), "filter": filter})).await;
    let meta_data = |currency: &str| format!(r#"{{"amount":49.900000000,"currency":"{currency}"}}"#);

    for (event, wanted) in [
        (json!({"eventType": "PAYMENT_SUCCESS", "metaData": meta_data("USD")}), 1),
        (json!({"eventType": "PAYMENT_SUCCESS", "metaData": meta_data("GBP")}), 0),
        (json!({"eventType": "PAYMENT_SUCCESS", "metaData": null}), 0),
        (json!({"eventType": "paid", "payload": {"metaData": {"currency": "EUR", "amount": 49.9}}}), 1),
        (json!({"eventType": "paid", "payload": {"metaData": meta_data("EUR")}}), 0),
        (json!({"eventType": "paid", "payload": [1]}), 0),
    ] {
        let id = tenant.publish(event.clone()).await;
        let deliveries = tenant.get(&format!("deliveries?eventId={id}")).await.expect(200);
        assert_eq!(deliveries["data"].as_array().unwrap().len(), wanted, "{event}");
    }
    assert_eq!(receiver.wait_for(2).await.len(), 2);
}

#[tokio::test]
async fn headers_are_spelt_in_title_case_and_accept_anything_unless_the_endpoint_says_otherwise() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let echo = RawServer::start(async |stream| {
        let mut wire = Wire::new(stream);
        let (head, _) = wire.request().await?;
        wire.write(&format!("HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{head}")).await
    });
    let echo = echo.await;

    let attempt = Hook::new(&tenant, json!({"url": echo.url(), "headers": {"x-team": "a"}})).await.succeeds().await;
    let head = text(&attempt["response"]);
    let names = head.lines().filter_map(|line| Some(line.split_once(": ")?.0)).filter(|name| *name != "Traceparent");
    assert_eq!(
        names.collect::<Vec<_>>().join(" "),
        "Content-Type Webhook-Id Webhook-Timestamp Webhook-Signature Pushcart-Event-Type Pushcart-Attempt \
         X-Team User-Agent Content-Length Host Accept"
    );
    assert!(head.starts_with("POST /hook HTTP/1.1\r\n") && head.contains("\r\nAccept: */*\r\n"), "{head}");

    let attempt = Hook::new(&tenant, json!({"url": echo.url(), "headers": {"accept": "a/b"}})).await.succeeds().await;
    let accepts = text(&attempt["response"]).lines().filter(|line| line.starts_with("Accept"));
    assert_eq!(accepts.collect::<Vec<_>>(), ["Accept: a/b"]);

    let attempt = Hook::new(&tenant, json!({"url": echo.url(), "svix": true})).await.succeeds().await;
    let head = text(&attempt["response"]);
    assert!(head.contains("\r\nsvix-id: msg_") && head.contains("\r\nwebhook-id: msg_"), "{head}");
}

#[tokio::test]
async fn a_redirect_says_where_it_points_with_credentials_masked() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let hook = Hook::at(&tenant, format!("http://user:hush@{}/old?token=hush", receiver.address)).await;
    let (own, long) = (format!("http://{}", receiver.address), format!("https://new.test/{}", "x".repeat(5000)));

    for (location, shown) in [
        (
            "https://me:hush@new.test/in?page=2&token=hush#hush",
            "https://********@new.test/in?page=2&token=********".into(),
        ),
        ("/new", format!("{own}/new")),
        ("", format!("{own}/old?token=********")),
        (&long, format!("{}…", &long[..200])),
    ] {
        let reply = Reply::status(307).header("location", location);
        receiver.rescript(move |_| reply.clone());
        let error = format!("307 Temporary Redirect; redirects are not followed, and this one points to {shown}");
        let attempts = hook.fails(&error).await;
        assert!(text(&attempts[0]["error"]).ends_with(&error));
    }
    receiver.rescript(|_| Reply::status(307).header("location", "http://me:hush@["));
    assert!(text(&hook.fails("307").await[0]["error"]).ends_with("redirects are not followed"));

    // It may repeat a path that is the endpoint's secret.
    receiver.rescript(|_| Reply::status(307).header("location", "/hush"));
    let hook = Hook::at(&node.tenant("other").await, receiver.url()).await;
    for _ in 0..10 {
        hook.fails("/hush").await;
    }
    until("it is logged as failing", async || node.log().contains("an endpoint changed")).await;
    assert!(node.log().contains("redirects are not followed") && !node.log().contains("hush"));
}
