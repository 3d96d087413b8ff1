//! `cors_origins`.

use reqwest::Method;
use serde_json::json;

use super::PARENT;
use crate::console::{Visitor, header};
use crate::support::{Answer, Client, Node};

const ALLOW_ORIGIN: &str = "access-control-allow-origin";

async fn from(origin: &str, client: &Client, method: Method, path: &str) -> Answer {
    let request = client.request(method, path).header("origin", origin);
    let asking = request.header("access-control-request-method", "PATCH");
    Answer::of(asking.header("access-control-request-headers", "authorization").json(&json!({"eventType": "a.b"})))
        .await
}

#[tokio::test]
async fn a_listed_origin_calls_the_api_with_a_bearer_token_and_nothing_else() {
    let closed = Node::start().await;
    let node = closed.recipe().settings(&format!("cors_origins = ['{PARENT}/']")).start().await;
    let tenant = node.tenant("shop").await;
    let (reader, publisher) =
        (tenant.bearer(&tenant.token("read").await.1), tenant.bearer(&tenant.token("publish").await.1));
    let events = "/v1/tenants/shop/events";

    let preflight = from(PARENT, &node.anonymous, Method::OPTIONS, events).await;
    assert_eq!((preflight.status, header(&preflight, ALLOW_ORIGIN)), (200, PARENT));
    assert_eq!(header(&preflight, "access-control-allow-headers"), "authorization");
    assert!(header(&preflight, "access-control-allow-methods").contains("PATCH"));
    for (client, method, status) in [
        (&reader, Method::GET, 200),
        (&publisher, Method::POST, 202),
        (&node.anonymous, Method::GET, 401),
        (&node.admin, Method::GET, 403),
        (&node.admin, Method::POST, 403),
    ] {
        let answer = from(PARENT, client, method, events).await;
        assert_eq!((answer.status, header(&answer, ALLOW_ORIGIN)), (status, PARENT), "{answer:?}");
        assert!(header(&answer, "access-control-expose-headers").contains("retry-after"));
        assert!(!answer.headers.contains_key("access-control-allow-credentials"));
    }
    let with_secret = node.anonymous.request(Method::GET, events).header("origin", PARENT);
    let with_secret = with_secret.header("x-killbill-apikey", "shop").header("x-killbill-apisecret", &tenant.secret);
    Answer::of(with_secret).await.refused(403, "bearer token only");
    let with_cookie = Visitor::admin(&node).await.request(Method::GET, events).header("origin", PARENT);
    assert_eq!(Answer::of(with_cookie).await.status, 401);

    for unanswered in [
        from("https://other.example", &reader, Method::GET, events).await,
        from("https://other.example", &node.anonymous, Method::OPTIONS, events).await,
        from(PARENT, &node.anonymous, Method::GET, "/console/sign-in").await,
        from(PARENT, &closed.anonymous, Method::OPTIONS, events).await,
    ] {
        assert!(!unanswered.headers.contains_key(ALLOW_ORIGIN), "{unanswered:?}");
    }
}
