//! Authenticating to receivers.

use serde_json::{Value, json};

use super::Hook;
use crate::support::{Node, Receiver, Reply, eventually, text, until};

/// Issues `token-1`, `token-2` and so on.
async fn token_server(expires_in: Value) -> Receiver {
    let mut issued = 0;
    Receiver::scripted(move |_| {
        issued += 1;
        let answer =
            json!({"access_token": format!("token-{issued}"), "token_type": "bearer", "expires_in": expires_in});
        Reply::status(200).body(answer.to_string())
    })
    .await
}

fn oauth2(receiver: &Receiver, tokens: &Receiver) -> Value {
    let auth = json!({"type": "oauth2", "tokenUrl": tokens.url(), "clientId": "a:b", "clientSecret": "hush&"});
    json!({"url": receiver.url(), "auth": auth})
}

fn authorizations(receiver: &Receiver) -> Vec<String> {
    receiver.pushes().iter().map(|push| push.header("authorization").to_owned()).collect()
}

#[tokio::test]
async fn basic_and_bearer_credentials_are_sent() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    for settings in [
        json!({"url": receiver.url(), "auth": {"type": "basic", "username": "user", "password": "p@ss"}}),
        json!({"url": format!("http://user:p%40ss@{}/", receiver.address)}),
        json!({"url": receiver.url(), "auth": {"type": "bearer", "token": "t0ken"}}),
    ] {
        Hook::new(&tenant, settings).await.succeeds().await;
    }
    assert_eq!(authorizations(&receiver), ["Basic dXNlcjpwQHNz", "Basic dXNlcjpwQHNz", "Bearer t0ken"]);
    assert_eq!(receiver.pushes()[1].header("host"), receiver.address.to_string());
}

#[tokio::test]
async fn parameters_join_the_token_request_and_are_kept_like_credentials() {
    let (node, receiver, tokens) = (Node::start().await, Receiver::ok().await, token_server(json!(3600)).await);
    let tenant = node.tenant("acme").await;
    let mut settings = oauth2(&receiver, &tokens);
    settings["auth"]["parameters"] = json!({"resource": "https://a/?b&c", "audience": "hooks"});
    let hook = Hook::new(&tenant, settings).await;
    assert_eq!(hook.created["auth"]["parameters"], json!({"resource": "********", "audience": "********"}));
    let patch = async |auth| tenant.patch(&hook.path, json!({"auth": auth})).await;
    patch(hook.created["auth"].clone()).await.expect(200);
    hook.succeeds().await;
    patch(json!({"parameters": {"audience": null, "realm": "eu"}})).await.expect(200);
    hook.succeeds().await;
    let forms: Vec<_> = tokens.pushes().iter().map(|push| push.text().to_owned()).collect();
    let form = |first| format!("grant_type=client_credentials&{first}&resource=https%3A%2F%2Fa%2F%3Fb%26c");
    assert_eq!(forms, [form("audience=hooks"), form("realm=eu")]);

    let many: serde_json::Map<_, _> = (0..17).map(|n| (format!("p{n}"), json!(""))).collect();
    for (auth, cause) in [
        (json!({"parameters": {"grant_type": "password"}}), "auth.parameters.grant_type: is set by"),
        (json!({"scope": "a", "parameters": {"scope": "b"}}), "auth.parameters.scope: is set by"),
        (json!({"parameters": {"": "a"}}), "a name must be"),
        (json!({"parameters": many}), "more than the limit of 16"),
        (json!({"tokenUrl": receiver.url(), "clientSecret": "new"}), "auth.parameters.realm: auth.tokenUrl moves"),
    ] {
        patch(auth).await.refused(400, cause);
    }
}

#[tokio::test]
async fn one_token_serves_many_attempts_until_the_client_changes() {
    let (node, receiver, tokens) = (Node::start().await, Receiver::ok().await, token_server(json!(3600)).await);
    let tenant = node.tenant("acme").await;
    let hook = Hook::new(&tenant, oauth2(&receiver, &tokens)).await;
    tenant.post("events", json!(vec![json!({"eventType": hook.event_type, "payload": 1}); 20])).await.expect(202);
    receiver.wait_for(20).await;
    assert_eq!(authorizations(&receiver), ["Bearer token-1"; 20]);

    let change = json!({"auth": {"clientAuth": "body", "scope": "read write", "audience": "hooks"}});
    tenant.patch(&hook.path, change).await.expect(200);
    hook.succeeds().await;
    assert_eq!(authorizations(&receiver)[20], "Bearer token-2");

    let [first, second] = &tokens.pushes()[..] else { panic!("{:?}", tokens.pushes()) };
    assert_eq!(first.header("content-type"), "application/x-www-form-urlencoded");
    // a%3Ab:hush%26
    assert_eq!(
        (first.header("authorization"), first.text()),
        ("Basic YSUzQWI6aHVzaCUyNg==", "grant_type=client_credentials")
    );
    let form = "grant_type=client_credentials&scope=read+write&audience=hooks&client_id=a%3Ab&client_secret=hush%26";
    assert_eq!((second.headers.get("authorization"), second.text()), (None, form));
}

#[tokio::test]
async fn an_expired_token_is_replaced() {
    let (node, receiver, tokens) = (Node::start().await, Receiver::ok().await, token_server(json!("0")).await);
    let hook = Hook::new(&node.tenant("acme").await, oauth2(&receiver, &tokens)).await;
    hook.succeeds().await;
    hook.succeeds().await;
    assert_eq!(authorizations(&receiver), ["Bearer token-1", "Bearer token-2"]);
}

#[tokio::test]
async fn a_401_renews_the_token_once_within_the_attempt() {
    let (node, tokens) = (Node::start().await, token_server(Value::Null).await);
    let receiver = Receiver::answering(&[200, 401, 200, 401]).await;
    let hook = Hook::new(&node.tenant("acme").await, oauth2(&receiver, &tokens)).await;

    hook.succeeds().await;
    hook.succeeds().await;
    assert_eq!(hook.fails("401").await.len(), 1);
    assert_eq!(authorizations(&receiver), [1, 1, 2, 2, 3].map(|number| format!("Bearer token-{number}")));

    tokens.rescript(|_| Reply::status(503));
    assert_eq!(hook.fails("401 Unauthorized, and then no OAuth2 token").await[0]["status"], 401);
}

#[tokio::test]
async fn without_a_token_nothing_is_sent_and_the_attempt_says_why() {
    let (node, receiver, tokens) = (Node::start().await, Receiver::ok().await, Receiver::ok().await);
    let hook = Hook::new(&node.tenant("acme").await, oauth2(&receiver, &tokens)).await;
    for (status, body, cause) in [
        (401, r#"{"error":"invalid_client","error_description":"hush&"}"#.to_owned(), "answered 401 (invalid_client)"),
        (302, String::new(), "answered 302"),
        (200, "<html>".into(), "access_token"),
        (200, r#"{"access_token":"a\r\nX-Evil: 1"}"#.into(), "access_token"),
        (200, " ".repeat(100_000), "longer than"),
    ] {
        tokens.rescript(move |_| Reply::status(status).body(body.clone()));
        let attempt = &hook.fails(cause).await[0];
        assert!(attempt["status"].is_null() && !text(&attempt["error"]).contains("hush"));
    }
    assert_eq!(receiver.count(), 0);
}

async fn publish_fifty(hook: &Hook) {
    let events = vec![json!({"eventType": hook.event_type, "payload": 1}); 50];
    hook.tenant.post("events", json!(events)).await.expect(202);
}

/// What pauses of 1, 2, 4 and more seconds leave room for, after the first few.
fn assert_backed_off(tokens: &Receiver, first_few: usize) {
    let requests = tokens.pushes();
    let seconds = (requests.last().unwrap().at - requests[0].at).as_secs();
    assert!(requests.len() <= first_few + (seconds + 1).ilog2() as usize, "{} in {seconds} s", requests.len());
}

#[tokio::test]
async fn a_receiver_that_refuses_every_token_does_not_get_one_for_each_event() {
    let (node, receiver, tokens) =
        (Node::start().await, Receiver::answering(&[401]).await, token_server(json!(3600)).await);
    let mut settings = oauth2(&receiver, &tokens);
    settings["maxInFlight"] = 1.into();
    let hook = Hook::new(&node.tenant("acme").await, settings).await;
    publish_fifty(&hook).await;
    until("all have failed", async || node.database.count("SELECT count(*) FROM queue").await == 0).await;
    assert_backed_off(&tokens, 3);

    let next = format!("Bearer token-{}", tokens.count() + 1);
    receiver.rescript(move |push| Reply::status(if push.header("authorization") == next { 200 } else { 401 }));
    until("a new token gets through", async || hook.deliver("{}").await["state"] == "delivered").await;
}

async fn is_down(hook: &Hook) -> Value {
    eventually("the endpoint is down", async || {
        Some(hook.tenant.get(&hook.path).await.expect(200)).filter(|endpoint| endpoint["downSince"].is_string())
    })
    .await
}

#[tokio::test]
async fn a_token_server_s_retry_after_is_obeyed_and_the_backlog_waits() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tokens = Receiver::scripted(|_| Reply::status(429).header("retry-after", "600")).await;
    let mut settings = oauth2(&receiver, &tokens);
    settings["retrySchedule"] = "0s".into();
    let hook = Hook::new(&node.tenant("acme").await, settings).await;
    publish_fifty(&hook).await;
    assert!(text(&is_down(&hook).await["downReason"]).contains("the token server answered 429"));
    assert_eq!(tokens.count(), 1);
    assert_eq!(node.database.count("SELECT count(*) FROM queue").await, 50);

    let working = token_server(json!(3600)).await;
    hook.tenant.patch(&hook.path, json!({"auth": oauth2(&receiver, &working)["auth"]})).await.expect(200);
    receiver.wait_for(1).await;
}

#[tokio::test]
async fn a_failing_token_server_is_asked_ever_less_often_and_is_an_outage_until_it_mends() {
    let (node, receiver, tokens) = (Node::start().await, Receiver::ok().await, Receiver::answering(&[500]).await);
    let mut settings = oauth2(&receiver, &tokens);
    settings["retrySchedule"] = ["0s"; 10].join(",").into();
    let hook = Hook::new(&node.tenant("acme").await, settings).await;
    publish_fifty(&hook).await;
    is_down(&hook).await;
    assert_backed_off(&tokens, 5);

    tokens.rescript(|_| Reply::status(200).body(r#"{"access_token":"t"}"#));
    receiver.wait_for(50).await;
}
