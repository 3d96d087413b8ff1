//! `Idempotency-Key` on requests other than publishing.

use futures_util::future::join_all;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use crate::support::{Answer, Client, Node, Receiver, text, until};

fn keyed(client: &Client, path: &str, key: &str) -> RequestBuilder {
    client.request(Method::POST, path).header("Idempotency-Key", key)
}

async fn post(client: &Client, path: &str, body: &Value) -> Answer {
    Answer::of(keyed(client, path, "first").json(body)).await
}

async fn endpoints(node: &Node) -> i64 {
    node.database.count("SELECT count(*) FROM endpoint").await
}

#[tokio::test]
async fn a_repeat_gets_the_first_answer_on_any_node_and_changes_nothing() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let other = node.recipe().start().await;
    let key = node.admin.post("keys", json!({"name": "a", "scope": "admin"})).await.expect(201);
    let [here, there] = [&node, &other].map(|node| node.anonymous.bearer(text(&key["token"])));
    let catalog = json!({"effectiveDate": "2020-01-01T00:00:00Z", "eventTypes": [{"name": "a"}]});
    let changes = async || node.database.count("SELECT count(*) FROM audit").await;

    for (path, body) in [
        ("keys", json!({"name": "b", "scope": "read"})),
        ("tenants", json!({"apiKey": "acme"})),
        ("tenants/acme/secret/rotate", json!({})),
        ("tenants/acme/tokens", json!({"scope": "read"})),
        ("tenants/acme/console-links", json!({})),
        ("tenants/acme/catalog", catalog),
        ("tenants/acme/endpoints", json!({"url": receiver.url(), "uid": "main", "description": "x".repeat(1000)})),
        ("tenants/acme/endpoints/main/secret/rotate", json!({})),
        ("tenants/acme/endpoints/main/test", json!({})),
        ("tenants/acme/endpoints/main/recover", json!({"since": "1h"})),
    ] {
        let first = post(&here, path, &body).await;
        assert!(first.status < 300, "{path}: {}", first.text);
        let before = changes().await;
        let repeat = post(&there, path, &body).await;
        assert_eq!((repeat.status, &repeat.text, changes().await), (first.status, &first.text, before), "{path}");
        assert_eq!(repeat.headers["content-type"], "application/json");
        assert!(
            repeat.headers.contains_key("idempotent-replayed") && !first.headers.contains_key("idempotent-replayed")
        );
    }
    assert_eq!(receiver.count(), 1);
    let in_clear = "SELECT count(*) FROM idempotent_request WHERE position('whsec_' IN answer) > 0";
    assert_eq!(node.database.count(in_clear).await, 0);
}

#[tokio::test]
async fn a_key_is_for_one_caller_and_one_body_and_a_day() {
    let node = Node::start().await;
    let (tenant, reader) = (node.tenant("acme").await, node.admin.create_key("read").await);
    let (path, body) = ("/v1/tenants/acme/tokens", json!({"scope": "read", "description": "Reports"}));

    post(&tenant, path, &json!({"scope": "none"})).await.refused(400, "scope");
    let first = post(&tenant, path, &body).await.expect(201);
    let retyped = "\u{feff}{ \"description\": \"Reports\",\r\n\"scope\": \"read\" }";
    assert_eq!(Answer::of(keyed(&tenant, path, "first").body(retyped)).await.expect(201), first);
    post(&tenant, path, &json!({"scope": "manage"})).await.refused(409, "another body");
    assert_ne!(post(&node.admin, path, &body).await.expect(201)["id"], first["id"]);
    post(&reader, path, &body).await.expect(403);
    post(&tenant.bearer(text(&first["token"])), path, &body).await.expect(403);
    post(&node.anonymous, path, &body).await.expect(401);
    for bad in ["", &"x".repeat(256)] {
        Answer::of(keyed(&tenant, path, bad).json(&body)).await.refused(400, "Idempotency-Key");
    }

    node.database.execute("UPDATE idempotent_request SET started_at = now() - interval '23 hours 59 minutes'").await;
    assert_eq!(post(&tenant, path, &body).await.expect(201), first);
    node.database.execute("UPDATE idempotent_request SET started_at = now() - interval '24 hours 1 minute'").await;
    assert_ne!(post(&tenant, path, &body).await.expect(201)["id"], first["id"]);

    let copies = "INSERT INTO idempotent_request (key, id, tenant_id, request)
                  SELECT sha256(n::text::bytea), gen_random_uuid(), (SELECT id FROM tenant), '' FROM generate_series(1, 10240) n";
    node.database.execute(copies).await;
    Answer::of(keyed(&tenant, path, "another").json(&body)).await.refused(429, "limit");
    post(&tenant, path, &body).await.expect(201);
}

#[tokio::test]
async fn requests_at_once_create_one_endpoint() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let other = node.recipe().start().await;
    let (clients, body) = ([tenant.on(&other), tenant], json!({"url": receiver.url()}));

    let answers = join_all((0..12).map(|turn| post(&clients[turn % 2], "endpoints", &body))).await;

    assert!(answers.iter().all(|answer| answer.status == 201 && answer.text == answers[0].text), "{answers:?}");
    assert_eq!(endpoints(&node).await, 1);
}

/// Makes statements of this kind wait until the connection that is returned closes.
async fn hold(node: &Node, trigger: &str) -> sqlx::PgConnection {
    let mut lock = node.database.connect().await;
    sqlx::raw_sql("SELECT pg_advisory_lock(7)").execute(&mut lock).await.unwrap();
    let function = "CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql
                    AS 'BEGIN PERFORM pg_advisory_xact_lock(7); RAISE EXCEPTION ''lost''; END'";
    node.database.execute(&format!("{function}; CREATE TRIGGER hold BEFORE {trigger} EXECUTE FUNCTION hold()")).await;
    lock
}

async fn crash_during(trigger: &str, body: &Value) -> Node {
    let mut node = Node::start().await;
    node.tenant("acme").await;
    let lock = hold(&node, trigger).await;
    let request = tokio::spawn(Answer::try_of(keyed(&node.admin, "tenants/acme/endpoints", "first").json(body)));
    let waiting = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND objid = 7 AND NOT granted
                   AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";
    until("the request is held", async || node.database.count(waiting).await == 1).await;
    node.kill().await;
    assert!(request.await.unwrap().is_err());
    drop(lock);
    node.database.execute("DROP FUNCTION hold CASCADE").await;
    node.database.execute("UPDATE idempotent_request SET started_at = now() - interval '1 minute'").await;
    node.recipe().start().await
}

#[tokio::test]
async fn a_crash_before_the_change_lets_the_repeat_make_it() {
    let body = json!({"url": "http://127.0.0.1:9/"});
    let node = crash_during("INSERT ON endpoint", &body).await;

    post(&node.admin, "tenants/acme/endpoints", &body).await.expect(201);
    assert_eq!(endpoints(&node).await, 1);
}

#[tokio::test]
async fn a_crash_after_the_change_never_makes_it_twice() {
    let body = json!({"url": "http://127.0.0.1:9/"});
    let node = crash_during("UPDATE OF answer ON idempotent_request FOR EACH ROW", &body).await;

    let made = node.admin.get("tenants/acme/endpoints").await.expect(200);
    post(&node.admin, "tenants/acme/endpoints", &body).await.refused(409, text(&made["data"][0]["id"]));
    assert_eq!(endpoints(&node).await, 1);
}
