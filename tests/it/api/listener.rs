//! Clients that are slow, many or gone, on bare sockets.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use nix::sys::{
    resource::{Resource, getrlimit, setrlimit},
    signal::Signal,
};
use reqwest::Method;
use serde_json::json;
use sqlx::PgConnection;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};

use super::{an_event, column};
use crate::support::{ADMIN_PASSWORD, Answer, Database, Link, Node, PATIENCE, Receiver, until};

async fn send(node: &Node, bytes: &str) -> TcpStream {
    let mut stream = TcpStream::connect(node.url.strip_prefix("http://").unwrap()).await.unwrap();
    stream.write_all(bytes.as_bytes()).await.unwrap();
    stream
}

fn admin_head(method: &str, path: &str, headers: &str) -> String {
    let credentials = STANDARD.encode(format!("admin:{ADMIN_PASSWORD}"));
    format!("{method} {path} HTTP/1.1\r\nhost: test\r\nauthorization: Basic {credentials}\r\n{headers}\r\n")
}

/// What the server says before it closes the connection.
async fn last_words(mut stream: TcpStream) -> String {
    let mut words = Vec::new();
    // A reset closes it as well.
    timeout(PATIENCE, stream.read_to_end(&mut words)).await.expect("the server closes the connection").ok();
    String::from_utf8(words).unwrap()
}

/// Keeps every change to a tenant waiting, until the connection is dropped.
pub async fn hold_tenants(node: &Node) -> PgConnection {
    let mut holder = node.database.connect().await;
    sqlx::raw_sql("BEGIN; SELECT FROM tenant FOR NO KEY UPDATE").execute(&mut holder).await.unwrap();
    holder
}

pub async fn until_a_change_waits(node: &Node) {
    let sql = "SELECT count(*) FROM pg_stat_activity
               WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE 'UPDATE tenant%'";
    until("a change waits", async || node.database.count(sql).await > 0).await;
}

#[tokio::test]
async fn slow_clients_are_cut_off_and_an_idle_one_is_kept() {
    let node = Node::start().await;
    let mut idle = send(&node, "GET /healthz HTTP/1.1\r\nhost: test\r\n\r\n").await;
    assert!(idle.read(&mut [0; 1024]).await.unwrap() > 0);
    let silent = send(&node, "").await;
    let stalled = send(&node, &(admin_head("POST", "/v1/tenants", "content-length: 100\r\n") + "{")).await;
    let mut dripping = send(&node, "GET /healthz HTTP/1.1\r\nx-slow: ").await;

    until("a head that never ends is cut off", async || dripping.write_all(b"a").await.is_err()).await;
    assert_eq!(last_words(silent).await, "");
    let answer = last_words(stalled).await;
    assert!(answer.starts_with("HTTP/1.1 408") && answer.contains("request_timeout"), "{answer}");
    idle.write_all(b"GET /healthz HTTP/1.1\r\nhost: test\r\nconnection: close\r\n\r\n").await.unwrap();
    assert!(last_words(idle).await.contains("HTTP/1.1 200"));
}

#[tokio::test]
async fn a_full_listener_drops_the_longest_waiting_client_for_a_new_one() {
    let (_, files) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, files, files).unwrap();
    let node = Node::start().await;
    let request = "GET /healthz HTTP/1.1\r\nhost: test\r\n\r\n";
    let mut idlers = Vec::new();
    for _ in 0..=(files / 4).min(4096) {
        let mut stream = send(&node, request).await;
        assert!(stream.read(&mut [0; 1024]).await.unwrap() > 0);
        idlers.push(stream);
    }

    node.tenant("acme").await.publish(an_event()).await;
    // Sooner than an idle connection times out.
    last_words(idlers.remove(0)).await;
}

#[tokio::test]
async fn bodies_share_a_budget_which_small_requests_do_not_need() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let holder = hold_tenants(&node).await;
    let padded = format!("{}{}", json!({"schedule": "1m"}), " ".repeat(2_000_000));
    let mut uploads = tokio::task::JoinSet::new();
    for _ in 0..40 {
        uploads.spawn(Answer::of(acme.request(Method::PUT, "retry-schedule").body(padded.clone())));
    }

    let refused = uploads.join_next().await.unwrap().unwrap();
    assert_eq!(refused.headers["retry-after"], "1");
    refused.refused(503, "too many large requests");
    node.admin.post("tenants", json!({"apiKey": "small"})).await.expect(201);
    drop(holder);
    uploads.join_all().await;
    Answer::of(acme.request(Method::PUT, "retry-schedule").body(padded.clone())).await.expect(200);
    Answer::of(acme.request(Method::PUT, "retry-schedule").body(padded.repeat(2))).await.refused(413, "2 MiB");
}

#[tokio::test]
async fn limits_hold_for_chunked_bodies_and_heads() {
    let node = Node::start().await;
    let mut endless = send(&node, &admin_head("POST", "/v1/tenants", "transfer-encoding: chunked\r\n")).await;
    let chunk = format!("100000\r\n{}\r\n", " ".repeat(1 << 20));
    for _ in 0..17 {
        endless.write_all(chunk.as_bytes()).await.unwrap();
    }
    assert!(last_words(endless).await.starts_with("HTTP/1.1 413"));

    let promise = admin_head("POST", "/v1/tenants", "content-length: 99999999999\r\nexpect: 100-continue\r\n");
    assert!(last_words(send(&node, &promise).await).await.starts_with("HTTP/1.1 413"));
    let huge_head = admin_head("GET", "/healthz", &format!("x-big: {}\r\n", "a".repeat(40_000)));
    assert!(last_words(send(&node, &huge_head).await).await.starts_with("HTTP/1.1 431"));
    assert!(last_words(send(&node, "not http\r\n\r\n").await).await.starts_with("HTTP/1.1 400"));
}

#[tokio::test]
async fn a_change_runs_to_its_end_after_its_client_hangs_up() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let receiver = Receiver::ok().await;
    let endpoint = acme.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
    let event = acme.publish(an_event()).await;

    let holder = hold_tenants(&node).await;
    let client = send(&node, &admin_head("DELETE", &format!("/v1/tenants/acme/endpoints/{endpoint}"), "")).await;
    until_a_change_waits(&node).await;
    client.set_zero_linger().unwrap();
    drop(client);
    node.anonymous.get("/healthz").await.expect(200);
    drop(holder);
    let cancelled = async || column(&acme.get("deliveries?state=cancelled").await.expect(200), "eventId");
    until("the endpoint's delivery is cancelled", async || cancelled().await == [event.as_str()]).await;
}

#[tokio::test]
async fn changes_that_wait_for_one_tenant_leave_the_database_to_the_others() {
    let node = Node::start().await;
    let busy = node.tenant("busy").await;
    let holder = hold_tenants(&node).await;
    let mut changes = tokio::task::JoinSet::new();
    for _ in 0..60 {
        changes.spawn(Answer::of(busy.request(Method::PUT, "retry-schedule").json(&json!({"schedule": "1m"}))));
    }
    until_a_change_waits(&node).await;

    node.tenant("other").await.set_schedule("1m").await;
    drop(holder);
    assert!(changes.join_all().await.iter().all(|answer| answer.status == 200));
}

#[tokio::test]
async fn a_refusal_that_leaves_the_body_unread_says_that_the_connection_ends() {
    let node = Node::start().await;
    let unread = send(&node, "POST /v1/tenants HTTP/1.1\r\nhost: test\r\ncontent-length: 2\r\n\r\n").await;
    let answer = last_words(unread).await;
    assert!(answer.starts_with("HTTP/1.1 401") && answer.contains("connection: close"), "{answer}");
    let read = node.admin.post("tenants", json!({})).await;
    assert_eq!((read.status, read.headers.get("connection")), (400, None));
}

#[tokio::test]
async fn stopping_answers_open_requests_and_waits_for_no_idle_client() {
    let mut node = Node::start().await;
    let acme = node.tenant("acme").await;
    let _stalled = send(&node, "GET /healthz HT").await;
    let mut idle = send(&node, "GET /healthz HTTP/1.1\r\nhost: test\r\n\r\n").await;
    assert!(idle.read(&mut [0; 1024]).await.unwrap() > 0);
    let holder = hold_tenants(&node).await;
    let open = tokio::spawn(async move { acme.put("retry-schedule", json!({"schedule": "1m"})).await });
    until_a_change_waits(&node).await;

    node.signal(Signal::SIGTERM);
    last_words(idle).await;
    drop(holder);
    assert_eq!(open.await.unwrap().expect(200)["schedule"], "1m");
    assert!(node.exited().await.success());
    assert!(!node.log().contains("gave up waiting"), "{}", node.log());
}

#[tokio::test]
async fn every_answer_has_a_request_id_that_the_log_repeats() {
    let node = Node::start().await;
    let id_for = async |given: &str| {
        let answer = Answer::of(node.anonymous.request(Method::GET, "tenants").header("x-request-id", given)).await;
        answer.headers["x-request-id"].to_str().unwrap().to_owned()
    };
    assert_eq!(id_for("trace-1").await, "trace-1");
    let (first, second) = (id_for("").await, id_for("x\" level=error").await);
    assert!(first != second && second.parse::<uuid::Uuid>().is_ok());
    for id in ["trace-1", &first, &second] {
        assert!(node.log().lines().any(|line| line.contains(id) && line.contains("401")), "{}", node.log());
    }
}

#[tokio::test]
async fn a_request_is_one_log_entry_with_its_fields_and_publishing_gets_no_headers_for_browsers() {
    let node = Node::builder().settings("log = { format = 'json', level = 'debug' }").start().await;
    let acme = node.tenant("acme").await;
    let read = Answer::of(acme.request(Method::GET, "endpoints/absent").header("x-request-id", "read")).await;
    assert_eq!(["cache-control", "x-content-type-options"].map(|name| &read.headers[name]), ["no-store", "nosniff"]);
    let publish = acme.request(Method::POST, "events").header("x-request-id", "publish").json(&an_event());
    let published = Answer::of(publish).await;
    assert_eq!(published.headers["x-request-id"], "publish");
    assert!(["cache-control", "x-content-type-options"].iter().all(|name| !published.headers.contains_key(*name)));
    assert!(published.headers.contains_key("content-length"));

    let entries = crate::cli::run::json_lines(&node.log());
    let path = |rest: &str| format!("/v1/tenants/{}/{rest}", acme.id);
    for (id, mut expected) in [
        ("read", json!({"level": "INFO", "method": "GET", "path": path("endpoints/absent"), "status": 404})),
        ("publish", json!({"level": "DEBUG", "method": "POST", "path": path("events"), "status": 202})),
    ] {
        let found: Vec<_> = entries.iter().filter(|entry| entry["request_id"] == id).collect();
        let [entry] = found[..] else { panic!("{}", node.log()) };
        (expected["message"], expected["request_id"]) = (json!("request"), json!(id));
        let mut entry = entry.as_object().unwrap().clone();
        assert!(["timestamp", "target", "ms"].iter().all(|name| entry.remove(*name).is_some()));
        assert_eq!(entry.remove("code").is_some(), id == "read");
        assert_eq!(json!(entry), expected);
    }
}

#[tokio::test]
async fn without_the_database_the_answer_is_503_and_never_401() {
    let database = Database::create().await;
    let link = Link::to(database.port).await;
    let node = Node::builder().database(&database.by_port(link.port)).start().await;
    let acme = node.tenant("acme").await;

    link.cut();
    node.wait_until_ready(false).await;
    let answer = timeout(Duration::from_secs(30), acme.get("endpoints")).await.unwrap();
    assert_eq!(answer.headers["retry-after"], "1");
    answer.refused(503, "");
    assert_eq!(node.anonymous.get("/1.0/healthcheck").await.status, 500);
    node.anonymous.get("/healthz").await.expect(200);
    link.mend();
    until("the API is back", async || acme.get("endpoints").await.status == 200).await;
}
