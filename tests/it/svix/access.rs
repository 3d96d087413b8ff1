//! Tokens, scopes and the walls between applications.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use reqwest::Method;
use ring::hmac;

use super::operations::{Needs, OPERATIONS};
use super::*;
use crate::console::Visitor;
use crate::support::{Receiver, eventually, until};

const JWT_SECRET: &str = "the secret of the old server";
const ORGANIZATION: &str = "org_23rb8YdGqMT0qIzpgGwdXfHirMu";

/// An application with one of everything.
struct Furnished {
    /// What the words in `OPERATIONS` stand for.
    ids: [(&'static str, String); 5],
    url: String,
}

impl Furnished {
    async fn new(organization: &Client, uid: &str, receiver: &Receiver) -> Self {
        let app = application(organization, uid).await;
        let schemas = json!({"1": {"examples": [{}]}});
        let created = organization.put("event-type/paid", json!({"description": "", "schemas": schemas})).await;
        assert!([200, 201].contains(&created.status), "{}", created.text);
        let endpoint = add_endpoint(&app, json!({"url": receiver.url()})).await;
        let message = app.post("msg", json!({"eventType": "paid", "payload": {}})).await.expect(202);
        let attempt = eventually("the attempt is recorded", async || {
            let list = app.get(&format!("attempt/endpoint/{endpoint}")).await.expect(200);
            list["data"][0]["id"].as_str().map(str::to_owned)
        });
        let attempt = attempt.await;
        let app = text(&app.get("").await.expect(200)["id"]).to_owned();
        let message = text(&message["id"]).to_owned();
        let ids = [("APP", app), ("EP", endpoint), ("MSG", message), ("ATTEMPT", attempt), ("TYPE", "paid".into())];
        Self { ids, url: receiver.url() }
    }

    /// With a body that every operation takes.
    async fn call(&self, client: &Client, operation: &str) -> Answer {
        let (method, path) = operation.split_once(' ').unwrap();
        let id = |part| self.ids.iter().find(|(word, _)| *word == part).map_or(part, |(_, id)| id.as_str());
        let path = path.split('/').map(id).collect::<Vec<_>>().join("/");
        let mut body = json!({
            "name": format!("name{}", rand::random::<u32>()), "description": "", "url": self.url, "headers": {},
            "eventType": "paid", "payload": {}, "since": chrono::Utc::now() - chrono::TimeDelta::hours(1),
            "schemas": {"1": {"examples": [{}]}},
        });
        if path.ends_with("send-example") {
            body["payload"].take();
        }
        let request = client.request(method.parse().unwrap(), &path);
        Answer::of(if method.starts_with('P') { request.json(&body) } else { request }).await
    }
}

/// Those that remove something come last, the smallest first.
fn in_safe_order() -> Vec<(&'static str, Needs)> {
    let mut all: Vec<_> = OPERATIONS.into_iter().filter(|(_, needs)| *needs != Needs::OwnToken).collect();
    all.sort_by_key(|(operation, _)| operation.starts_with("DELETE").then_some(std::cmp::Reverse(operation.len())));
    all
}

async fn portal_token(organization: &Client, app: &str, members: Value) -> String {
    text(&organization.post(&format!("auth/app-portal-access/{app}"), members).await.expect(200)["token"]).to_owned()
}

#[tokio::test]
async fn each_caller_may_do_what_its_scope_allows_and_no_more() {
    use Needs::*;
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let organization = organization(&node).await;
    let callers: [(&str, &[Needs]); 8] = [
        ("metrics", &[]),
        ("publish", &[Publish]),
        ("read", &[Read, ReadAll]),
        ("support", &[Read, ReadAll, Support, SupportAll]),
        ("provision", &[Read, ReadAll, Support, SupportAll, Manage, Publish, Provision]),
        ("owner", &[Read, ReadAll, Support, SupportAll, Manage, Publish, Provision, Admin]),
        ("portal", &[Read, Support, Manage]),
        ("viewer", &[Read]),
    ];
    for (name, allowed) in callers {
        let app = Furnished::new(&organization, name, &receiver).await;
        let client = match name {
            "owner" => organization.clone(),
            "portal" => with_token(&node, &portal_token(&organization, name, json!({})).await),
            "viewer" => with_token(&node, &portal_token(&organization, name, json!({"readOnly": true})).await),
            scope => key_of(&node, scope).await,
        };
        for (operation, needs) in in_safe_order() {
            let answer = app.call(&client, operation).await;
            if needs == Nothing || allowed.contains(&needs) {
                assert!(answer.status < 300, "{name}: {operation}: {}", answer.text);
            } else {
                assert_eq!(answer.json["code"], "insufficient access", "{name}: {operation}: {}", answer.text);
            }
        }
    }
}

#[tokio::test]
async fn nothing_is_reached_without_a_token_or_across_applications() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let organization = organization(&node).await;
    let ours = Furnished::new(&organization, "ours", &receiver).await;
    let theirs = Furnished::new(&organization, "theirs", &receiver).await;
    let before = organization.get("app/theirs/endpoint").await.expect(200);
    let customer = with_token(&node, &portal_token(&organization, "ours", json!({})).await);
    let publisher = node.admin.post("tenants/ours/tokens", json!({"scope": "publish"})).await.expect(201);
    let publisher = with_token(&node, text(&publisher["token"]));
    ours.call(&publisher, "POST app/APP/msg").await.expect(202);

    for (operation, _) in in_safe_order().into_iter().filter(|(_, needs)| *needs != Needs::Nothing) {
        for stranger in [node.anonymous.under("/api/v1/"), node.admin.under("/api/v1/"), with_token(&node, "x")] {
            refused(theirs.call(&stranger, operation).await, 401, "authentication_failed");
        }
        for client in [&customer, &publisher].into_iter().filter(|_| operation.contains("APP")) {
            let answer = theirs.call(client, operation).await;
            assert!([403, 404].contains(&answer.status), "{operation}: {}", answer.text);
        }
        // Their ids under our application. A PUT of an endpoint that is not there makes a new one.
        for index in (1..4).filter(|index| operation.split('/').any(|part| part == ours.ids[*index].0)) {
            let mut mixed = Furnished { ids: ours.ids.clone(), url: ours.url.clone() };
            mixed.ids[index] = theirs.ids[index].clone();
            let status = if operation == "PUT app/APP/endpoint/EP" { 201 } else { 404 };
            let answer = mixed.call(&organization, operation).await;
            assert_eq!(answer.status, status, "{operation}: {}", answer.text);
        }
    }
    assert_eq!(organization.get("app/theirs/endpoint").await.expect(200), before);
    assert_eq!(theirs.call(&organization, "GET app/APP/msg/MSG").await.expect(200)["payload"], json!({}));
}

fn jwt(algorithm: &str, secret: &str, claims: &Value) -> String {
    let encode = |bytes: &[u8]| BASE64_URL_SAFE_NO_PAD.encode(bytes);
    let header = json!({"alg": algorithm, "typ": "JWT"});
    let content = [header, claims.clone()].map(|part| encode(part.to_string().as_bytes())).join(".");
    let hash = if algorithm == "HS512" { hmac::HMAC_SHA512 } else { hmac::HMAC_SHA256 };
    let signature = hmac::sign(&hmac::Key::new(hash, secret.as_bytes()), content.as_bytes());
    format!("{content}.{}", if algorithm == "none" { String::new() } else { encode(signature.as_ref()) })
}

fn claims(changes: Value) -> Value {
    let now = chrono::Utc::now().timestamp();
    let mut claims = json!({"iat": now, "nbf": now, "exp": now + 3600, "iss": "svix-server", "sub": ORGANIZATION});
    claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    claims
}

#[tokio::test]
async fn a_jwt_counts_only_with_the_right_algorithm_issuer_key_and_time() {
    let settings = format!("[svix]\njwt_secret = '{JWT_SECRET}'");
    let node = Node::builder().settings(&settings).start().await;
    let signed = |changes| jwt("HS256", JWT_SECRET, &claims(changes));
    let (token, now) = (signed(json!({})), chrono::Utc::now().timestamp());
    let organization = with_token(&node, &token);
    let app = application(&organization, "acme").await;
    app.post("msg", json!({"eventType": "large", "payload": {"text": "x".repeat(100_000)}})).await.expect(202);
    assert_eq!(node.admin.get("audit").await.expect(200)["data"][0]["actor"], "key:svix-jwt");

    for (token, cause) in [
        (jwt("HS512", JWT_SECRET, &claims(json!({}))), "HS256"),
        (jwt("RS256", JWT_SECRET, &claims(json!({}))), "HS256"),
        (jwt("none", JWT_SECRET, &claims(json!({}))), "valid JWT"),
        (jwt("HS256", "another secret", &claims(json!({}))), "svix.jwt_secret"),
        (signed(json!({"iss": "someone"})), "iss"),
        (signed(json!({"iss": null})), "iss"),
        (signed(json!({"exp": now - 2})), "expired"),
        (signed(json!({"exp": "never"})), "valid JWT"),
        (signed(json!({"nbf": now + 600})), "not valid yet"),
        (signed(json!({"sub": null})), "valid JWT"),
        (signed(json!({"sub": "org_00000000000SvixManagement00"})), "organization"),
        (signed(json!({"sub": "acme", "org": ORGANIZATION})), "sub"),
        (JWT_SECRET.to_owned(), "valid JWT"),
    ] {
        for answer in [
            with_token(&node, &token).get("app/acme").await,
            with_token(&node, &token).post("app/acme/msg", json!({"eventType": "a", "payload": {}})).await,
        ] {
            assert!(answer.text.contains(cause), "no {cause} in {}", answer.text);
            refused(answer, 401, "authentication_failed");
        }
    }
    organization.get("/v1/tenants").await.refused(401, "unknown");

    let id = app.get("").await.expect(200)["id"].clone();
    let customer = with_token(&node, &signed(json!({"sub": id, "org": ORGANIZATION})));
    customer.get("app/acme/endpoint").await.expect(200);
    refused(customer.get("app").await, 403, "insufficient access");
    refused(customer.post("auth/logout", json!({})).await, 501, "not_implemented");
    assert!(!node.log().contains(JWT_SECRET) && !node.log().contains(&token));

    let portal = portal_token(&organization, "acme", json!({})).await;
    let narrow = node.recipe().settings("[svix]\norg_id = 'org_other'").start().await;
    refused(with_token(&narrow, &token).get("app").await, 401, "authentication_failed");
    with_token(&narrow, &signed(json!({"sub": "org_other"}))).get("app").await.expect(200);
    with_token(&narrow, &portal).get("app/acme").await.expect(200);
    let changed = node.recipe().settings("[svix]\njwt_secret = 'a new secret'").start().await;
    refused(with_token(&changed, &portal).get("app/acme").await, 401, "authentication_failed");
}

#[tokio::test]
async fn portal_access_opens_the_console_for_one_application_and_ends_with_its_key() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let key = node.admin.post("keys", json!({"name": "backend", "scope": "provision"})).await.expect(201);
    let organization = with_token(&node, text(&key["token"]));
    application(&organization, "other").await;
    let path = "auth/app-portal-access/acme";
    refused(organization.post(path, json!({})).await, 404, "not_found");
    invalid(organization.post(path, json!({"application": {"name": "A", "uid": "b"}})).await, "body.application.uid");
    invalid(organization.post(path, json!({"capabilities": ["ManageEndpoint"]})).await, "body.capabilities");
    let access = organization.post(path, json!({"application": {"name": "Acme", "uid": "acme"}})).await.expect(200);

    let visitor = Visitor::entering(&node.url, text(&access["url"]).strip_prefix(&node.url).unwrap()).await;
    visitor.submit("/console/tenants/acme/endpoints/new", &[("url", &receiver.url())]).await;
    assert_eq!(visitor.get("/console/tenants/other/endpoints/new").await.status, 404);
    let message = organization.post("app/acme/msg", json!({"eventType": "a", "payload": {}})).await.expect(202);
    assert_eq!(receiver.wait_for(1).await[0].header("svix-id"), message["id"]);

    let customer = with_token(&node, text(&access["token"]));
    customer.get("/v1/tenants/acme/endpoints").await.refused(401, "unknown");
    let preflight = node.anonymous.request(Method::OPTIONS, "/api/v1/app/acme/endpoint");
    let preflight =
        preflight.header("origin", "https://product.example").header("access-control-request-method", "PUT");
    let allowed = Answer::of(preflight.header("access-control-request-headers", "authorization")).await.headers;
    assert_eq!(allowed["access-control-allow-origin"], "*");
    assert_eq!(allowed["access-control-allow-headers"], "authorization");

    let brief = organization.post(path, json!({"expiry": 4})).await.expect(200);
    let visitor = Visitor::entering(&node.url, text(&brief["url"]).strip_prefix(&node.url).unwrap()).await;
    let brief = with_token(&node, text(&brief["token"]));
    until("the token has expired", async || brief.get("app/acme").await.status == 401).await;
    until("the session has ended", async || visitor.get("/console/tenants/acme").await.status == 303).await;
    for _ in 0..2 {
        let leaving = with_token(&node, &portal_token(&organization, "acme", json!({})).await);
        Answer::of(leaving.request(Method::POST, "auth/logout").header("idempotency-key", "k")).await.expect(204);
        refused(leaving.get("app/acme").await, 401, "authentication_failed");
    }
    customer.get("app/acme").await.expect(200);
    node.admin.delete(&format!("keys/{}", text(&key["id"]))).await.expect(204);
    refused(customer.get("app/acme").await, 401, "authentication_failed");
    assert!(!node.log().contains(text(&access["token"])));
}
