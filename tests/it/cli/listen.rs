use reqwest::Method;
use serde_json::json;

use super::run::{Background, Finish, assert_holds, json_lines, pushcart};
use crate::support::{Answer, Client, Node, Receiver};

const SECRET: &str = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";

#[tokio::test]
async fn listen_fails_the_first_requests_and_verifies_each() {
    let node = Node::start().await;
    let mut listen = Background::start(&mut pushcart(&["listen", "--port", "0", "--secret", SECRET, "--fail", "2"]));
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": listen.url().await, "secret": SECRET, "retrySchedule": "10ms,10ms"})).await;
    let event = tenant.publish_payload(json!({"amount": 42})).await;
    assert_eq!(tenant.delivery_in(&event, "delivered").await["attemptCount"], 3);

    let printed = listen.stop().await.out;
    assert_eq!([printed.matches("signature: valid").count(), printed.matches("answered 500").count()], [3, 2]);
    assert_holds(&printed, &[&format!("webhook-id: {event}"), "pushcart-attempt: 3", "{\n  \"amount\": 42\n}\n"]);
}

#[tokio::test]
async fn listen_refuses_what_is_unsigned_altered_or_stale() {
    let mut listen = Background::start(&mut pushcart(&["listen", "--port", "0", "--secret", SECRET]));
    let client = Client::new(&listen.url().await);
    let send = async |timestamp: i64, body: &'static str| {
        let signature = standardwebhooks::Webhook::new(SECRET).unwrap().sign("m1", timestamp, b"{}").unwrap();
        let request =
            client.request(Method::POST, "/").header("webhook-id", "m1").header("webhook-timestamp", timestamp);
        Answer::of(request.header("webhook-signature", format!("v1,b2xk {signature}")).body(body)).await.status
    };
    let now = chrono::Utc::now().timestamp();
    assert_eq!([send(now, "{}").await, send(now, "{ }").await, send(now - 3600, "{}").await], [200, 401, 401]);
    client.post_raw("/", "\x1b[2J").await.expect(401);
    assert_holds(&listen.stop().await.out, &["no signature fits", "five minutes off", "not signed", r"\u001b[2J"]);
}

#[tokio::test]
async fn listen_verifies_with_a_public_key_and_prints_json() {
    let (node, placeholder) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let settings = json!({"url": placeholder.url(), "signature": "ed25519", "retrySchedule": ""});
    let endpoints = [tenant.add_endpoint(settings.clone()).await, tenant.add_endpoint(settings).await];
    let key = tenant.get(&format!("endpoints/{}/secret", endpoints[0])).await.expect(200);
    let key = key["publicKey"].as_str().unwrap();
    let mut listen =
        Background::start(&mut pushcart(&["listen", "--listen", "127.0.0.1:0", "--json", "--secret", key]));
    let url = listen.url().await;
    for (index, endpoint) in endpoints.iter().enumerate() {
        tenant.patch(&format!("endpoints/{endpoint}"), json!({"url": format!("{url}/{index}")})).await.expect(200);
    }
    let event = tenant.publish_payload(json!([1])).await;
    tenant.delivery_in(&event, "delivered").await;
    tenant.delivery_in(&event, "failed").await;

    let pushes = json_lines(&listen.stop().await.out);
    assert_eq!(pushes.len(), 2);
    for push in pushes {
        assert_eq!(push["verified"], push["path"] == "/0");
        assert_eq!([&push["body"], &push["headers"]["webhook-id"]], ["[1]", &event]);
    }
}

#[tokio::test]
async fn listen_says_why_it_cannot_start() {
    let occupant = Receiver::ok().await;
    pushcart(&["listen", "--port", &occupant.address.port().to_string()]).finish().await.fails(1, &["another --port"]);
    pushcart(&["listen", "--port", "0", "--secret", "lazar"]).finish().await.fails(1, &["whsec_"]);
}
