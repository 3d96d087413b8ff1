//! Secrets and tokens over their lives, on nodes that have them cached.

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use super::{an_event, column, paged_column};
use crate::support::{Answer, Node, owned_text, text, until};

async fn two_nodes() -> (Node, Node) {
    let first = Node::start().await;
    let second = first.recipe().start().await;
    (first, second)
}

#[tokio::test]
async fn a_rotated_secret_holds_at_once_on_another_node() {
    let (first, second) = two_nodes().await;
    let acme = first.tenant("acme").await;
    let there = acme.on(&second);
    let token = acme.token("publish").await.1;
    there.publish(an_event()).await;

    // The old secret comes first here, and the new one first below: each meets a stale cache.
    let generated = owned_text(&acme.post_raw("secret/rotate", "").await.expect(200)["apiSecret"]);
    there.post("events", an_event()).await.refused(401, "wrong");
    there.basic("acme", &generated).post("events", an_event()).await.expect(202);

    let rotated =
        acme.basic("acme", &generated).post("secret/rotate", json!({"apiSecret": "chosen"})).await.expect(200);
    assert!(rotated.get("apiSecret").is_none());
    there.basic("acme", "chosen").post("events", an_event()).await.expect(202);
    there.basic("acme", &generated).get("endpoints").await.refused(401, "wrong");
    there.bearer(&token).post("events", an_event()).await.expect(202);
}

#[tokio::test]
async fn a_revoked_token_stops_at_once_on_another_node() {
    let (first, second) = two_nodes().await;
    let acme = first.tenant("acme").await;
    for scope in ["publish", "read", "relay"] {
        let created = acme.post("tokens", json!({"scope": scope})).await.expect(201);
        let token = owned_text(&created["token"]);
        let holder = acme.on(&second).bearer(&token);
        let status = async || match scope {
            "publish" => holder.post("events", an_event()).await.status,
            "relay" => second.anonymous.post(&format!("relay/{token}"), an_event()).await.status,
            _ => holder.get("endpoints").await.status,
        };
        assert!(status().await < 300, "{scope}");
        acme.set_schedule("1m").await;
        assert!(status().await < 300, "{scope}");

        let path = format!("tokens/{}", text(&created["id"]));
        acme.delete(&path).await.expect(204);
        assert_eq!(status().await, 401, "{scope}");
        acme.delete(&path).await.refused(404, "token");
    }
}

#[tokio::test]
async fn nothing_of_a_deleted_tenant_passes_for_a_new_one_with_its_names() {
    let (first, second) = two_nodes().await;
    let acme = first.tenant("acme").await;
    let token = acme.token("publish").await.1;
    let old = [acme.on(&second).bearer(&token), acme.on(&second).basic("acme", &acme.secret)];
    for client in &old {
        client.post("events", an_event()).await.expect(202);
    }

    first.admin.delete("tenants/acme").await.expect(204);
    let again = json!({"apiKey": "acme", "apiSecret": "new", "id": acme.id});
    until("the old tenant is purged", async || match first.admin.post("tenants", again.clone()).await {
        answer if answer.status == 201 => true,
        answer => answer.expect(409)["code"] != "tenant_being_deleted",
    })
    .await;
    for client in &old {
        assert_eq!(client.post("events", an_event()).await.status, 401);
    }
    let new = acme.on(&second).basic("acme", "new");
    assert_eq!(new.get("events").await.expect(200)["data"], json!([]));
    new.post("events", an_event()).await.expect(202);
}

#[tokio::test]
async fn tokens_are_listed_without_their_value_and_expire() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let mut ids = Vec::new();
    for description in ["a", "b", "c"] {
        let input = json!({"scope": "read", "expiresIn": "30 days", "description": description});
        let mut created = acme.post("tokens", input).await.expect(201);
        let time = |member: &str| chrono::DateTime::parse_from_rfc3339(text(&created[member])).unwrap();
        assert_eq!((time("expiresAt") - time("createdAt")).num_days(), 30);
        created.as_object_mut().unwrap().remove("token").unwrap();
        assert_eq!(acme.get("tokens").await.expect(200)["data"][0], created);
        ids.insert(0, owned_text(&created["id"]));
    }
    assert_eq!(paged_column(&acme, "tokens", "id").await, ids);

    let brief = acme.post("tokens", json!({"scope": "publish", "expiresIn": "1s"})).await.expect(201);
    let holder = acme.bearer(text(&brief["token"]));
    until("the token expires", async || holder.post("events", an_event()).await.status == 401).await;
    until("it leaves the list", async || column(&acme.get("tokens").await.expect(200), "id") == ids).await;
}

#[tokio::test]
async fn publishing_with_a_known_token_does_not_look_it_up() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let holder = acme.bearer(&acme.token("publish").await.1);
    holder.post("events", an_event()).await.expect(202);

    let mut blocker = node.database.connect().await;
    sqlx::raw_sql("BEGIN; LOCK token").execute(&mut blocker).await.unwrap();
    holder.post("events", an_event()).await.expect(202);
}

#[tokio::test]
async fn wrong_secrets_for_one_tenant_lock_nobody_out() {
    let (first, second) = two_nodes().await;
    let (target, neighbour) = (first.tenant("target").await.on(&second), first.tenant("other").await.on(&second));
    target.publish(an_event()).await;

    let guessers: Vec<_> = (0..20).map(|guess| target.basic("target", &format!("guess {guess}"))).collect();
    let (guesses, first_requests, _) = tokio::join!(
        join_all(guessers.iter().map(|guesser| guesser.get("endpoints"))),
        join_all((0..50).map(|_| neighbour.post("events", an_event()))),
        target.publish(an_event()),
    );
    assert!(first_requests.iter().all(|answer| answer.status == 202));
    for answer in guesses {
        assert!(answer.status == 401 || (answer.status == 429 && answer.headers.contains_key("retry-after")));
    }
}

#[tokio::test]
async fn malformed_credentials_get_401() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let get = || node.anonymous.request(Method::GET, "tenants/acme");
    for request in [
        get().header("authorization", "Basic"),
        get().header("authorization", "Basic !!!"),
        get().header("authorization", "Basic YWNtZQ=="),
        get().header("authorization", "Digest abc"),
        get().header("authorization", &b"Bearer \xff"[..]),
        get().bearer_auth(&acme.secret),
        get().basic_auth("ac\0me", Some("x")),
        get().basic_auth("admin", Some("")),
        get().basic_auth("a".repeat(10_000), Some("x")),
        get().basic_auth(&acme.id, Some(&acme.secret)),
        get().header("X-Killbill-ApiKey", "acme"),
        get().header("X-Killbill-ApiKey", "admin").header("X-Killbill-ApiSecret", crate::support::ADMIN_PASSWORD),
    ] {
        let answer = Answer::of(request).await;
        assert!(answer.headers.contains_key("www-authenticate"), "{answer:?}");
        answer.refused(401, "");
    }
}

#[tokio::test]
async fn another_site_cannot_use_the_password_that_a_browser_remembers() {
    let node = Node::start().await;
    let from =
        |site| node.admin.request(Method::POST, "tenants").header("sec-fetch-site", site).body(r#"{"apiKey":"a"}"#);
    Answer::of(from("cross-site")).await.refused(403, "another site");
    Answer::of(from("same-origin")).await.expect(201);
}
