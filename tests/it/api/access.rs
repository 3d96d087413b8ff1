//! Who may call what. Both tests walk the OpenAPI document, so a new route is covered as soon as it is there.

use futures_util::future::join_all;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::{an_event, column, openapi::operations};
use crate::support::{ADMIN_PASSWORD, Answer, Node, Receiver, owned_text};

const TENANT: &str = "/v1/tenants/{t}";
const RECOVERY: &str = "/v1/recoveries/{id}";
const RELAY: &str = "/v1/relay/{token}";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Who {
    Nobody,
    WrongSecret,
    Token(&'static str),
    Basic,
    Headers,
    Key(&'static str),
    Admin,
}

const SCOPES: [&str; 5] = ["publish", "relay", "read", "manage", "pull"];

const KEY_SCOPES: [&str; 6] = ["metrics", "publish", "read", "support", "provision", "admin"];

fn tenants_own() -> impl Iterator<Item = Who> {
    SCOPES.map(Who::Token).into_iter().chain([Who::Basic, Who::Headers])
}

/// The documented rules. A route outside a tenant is the admin's unless it is named here.
fn allowed(who: Who, method: &Method, path: &str) -> bool {
    if ["/healthz", "/readyz"].contains(&path) {
        return true;
    }
    if path == RELAY {
        return who == Who::Token("relay");
    }
    if path == RECOVERY {
        return allowed(who, method, TENANT);
    }
    if let Who::Key(scope) = who {
        return scope == "admin" || key_scopes(method, path).contains(&scope);
    }
    let Some(rest) = path.strip_prefix(TENANT) else { return who == Who::Admin };
    let scopes: &[&str] = match (method.as_str(), rest) {
        ("DELETE", "") => return who == Who::Admin,
        ("POST", "/console-links") => return matches!(who, Who::Admin | Who::Token("read" | "manage")),
        (_, "/tokens" | "/tokens/{id}" | "/secret/rotate") | ("POST" | "DELETE", "/catalog") => &[],
        ("PUT" | "PATCH", "") | ("DELETE", "/events/{id}/payload") => &[],
        ("POST", "/endpoints/{id}/receive" | "/endpoints/{id}/ack") => &["pull", "manage"],
        ("POST", "/events") => &["publish"],
        ("GET", _) if !rest.ends_with("/secret") => &["read", "manage"],
        _ => &["manage"],
    };
    match who {
        Who::Nobody | Who::WrongSecret | Who::Key(_) => false,
        Who::Token(scope) => scopes.contains(&scope),
        Who::Basic | Who::Headers | Who::Admin => true,
    }
}

/// Those besides `admin`.
fn key_scopes(method: &Method, path: &str) -> &'static [&'static str] {
    let (is_of_tenant, last) = (path.starts_with(TENANT), path.rsplit('/').next().unwrap());
    match (method.as_str(), last) {
        _ if path.starts_with("/v1/keys") => &[],
        ("DELETE", "{t}") => &[],
        ("GET", "metrics") => &["metrics", "read", "support", "provision"],
        ("GET", "secret" | "tokens") => &["provision"],
        ("GET", _) => &["read", "support", "provision"],
        ("POST", "events" | "broadcasts") => &["publish", "provision"],
        ("POST", "retry" | "cancel" | "recover" | "test") => &["support", "provision"],
        ("POST", "tenants" | "catalog") => &["provision"],
        _ if is_of_tenant => &["provision"],
        _ => &[],
    }
}

/// A tenant that has one of everything.
struct World<'a> {
    node: &'a Node,
    receiver: &'a Receiver,
    id: String,
    api_key: String,
    secret: String,
    tokens: Vec<Value>,
    keys: &'a [Value],
    /// A server key that may be deleted.
    spare_key: String,
    endpoint: String,
    event: String,
    delivery: String,
    recovery: String,
}

impl<'a> World<'a> {
    async fn new(node: &'a Node, receiver: &'a Receiver, keys: &'a [Value]) -> Self {
        let spare_key = owned_text(&key(node, "metrics").await["id"]);
        let api_key = format!("key-{}", uuid::Uuid::new_v4());
        let tenant = node.admin.post("tenants", json!({"apiKey": api_key})).await.expect(201);
        let post = async |path: &str, body| node.admin.post(&format!("tenants/{api_key}/{path}"), body).await;
        let mut tokens = Vec::new();
        for scope in SCOPES {
            tokens.push(post("tokens", json!({"scope": scope})).await.expect(201));
        }
        let endpoint = owned_text(&post("endpoints", json!({"url": receiver.url()})).await.expect(201)["id"]);
        let event = owned_text(&post("events", an_event()).await.expect(202)["id"]);
        let deliveries = node.admin.get(&format!("tenants/{api_key}/deliveries")).await.expect(200);
        let (id, secret, delivery) =
            (owned_text(&tenant["id"]), owned_text(&tenant["apiSecret"]), column(&deliveries, "id").remove(0));
        let recovery = owned_text(&post("recover", json!({"since": "1h"})).await.expect(202)["id"]);
        Self { node, receiver, id, api_key, secret, tokens, keys, spare_key, endpoint, event, delivery, recovery }
    }

    fn token(&self, scope: &str) -> String {
        owned_text(&self.tokens.iter().find(|token| token["scope"] == scope).unwrap()["token"])
    }

    /// Fills a route's path with this world's objects.
    fn path(&self, route: &str, tenant: &str) -> String {
        let object = match route.strip_prefix(TENANT).and_then(|rest| rest.split('/').nth(1)) {
            Some("endpoints") => self.endpoint.clone(),
            Some("events") => self.event.clone(),
            Some("deliveries") => self.delivery.clone(),
            Some("tokens") => owned_text(&self.tokens[0]["id"]),
            Some(_) if route.contains("{id}") => panic!("give the test's tenant an object for {route}"),
            _ if route.starts_with("/v1/keys/") => self.spare_key.clone(),
            None if route == RECOVERY => self.recovery.clone(),
            _ => uuid::Uuid::nil().to_string(),
        };
        let query = if route.ends_with("/recover") { "?since=2020-01-01T00:00:00Z" } else { "" };
        route.replace("{t}", tenant).replace("{id}", &object).replace("{name}", "sample") + query
    }

    /// Valid, so that only the caller's rights decide.
    fn body(&self, method: &Method, route: &str) -> Value {
        match route.rsplit('/').next().unwrap() {
            "keys" => json!({"name": "new", "scope": "admin"}),
            "{id}" if method == Method::PUT => json!({"url": self.receiver.url()}),
            "tenants" => json!({"apiKey": format!("new-{}", self.api_key)}),
            "tokens" => json!({"scope": "read"}),
            "endpoints" => json!({"url": self.receiver.url()}),
            "ack" => json!({"receipts": []}),
            "retry-schedule" => json!({"schedule": "1m"}),
            "recover" => json!({"since": "2020-01-01T00:00:00Z"}),
            "catalog" => json!({"effectiveDate": "2020-01-01T00:00:00Z", "eventTypes": []}),
            "events" | "{token}" => json!({"eventType": "invoice.paid", "payload": {}, "tenantId": self.id}),
            "broadcasts" => an_event(),
            "try" => json!({"event": an_event()}),
            _ if route.starts_with("/v1/plugins/") => json!({"kind": "control", "script": "function priorCall() {}"}),
            _ => json!({}),
        }
    }

    fn request(&self, who: Who, method: &Method, path: &str) -> RequestBuilder {
        let request = |path: &str| self.node.anonymous.request(method.clone(), path);
        match who {
            Who::Token(scope) if path == RELAY => request(&path.replace("{token}", &self.token(scope))),
            Who::Token(scope) => request(path).bearer_auth(self.token(scope)),
            Who::Key(scope) => {
                let token = owned_text(&self.keys.iter().find(|key| key["scope"] == scope).unwrap()["token"]);
                if path == RELAY { request(&path.replace("{token}", &token)) } else { request(path).bearer_auth(token) }
            }
            Who::Nobody => request(path),
            Who::WrongSecret => request(path).basic_auth(&self.api_key, Some("wrong")),
            Who::Basic => request(path).basic_auth(&self.api_key, Some(&self.secret)),
            Who::Headers => {
                request(path).header("X-Killbill-ApiKey", &self.api_key).header("X-Killbill-ApiSecret", &self.secret)
            }
            Who::Admin => request(path).basic_auth("admin", Some(ADMIN_PASSWORD)),
        }
    }

    async fn call(&self, who: Who, method: &Method, path: &str, body: Value) -> Answer {
        let request = self.request(who, method, path);
        Answer::of(if [Method::GET, Method::DELETE].contains(method) { request } else { request.json(&body) }).await
    }

    async fn state(&self) -> Vec<Value> {
        let mut state = Vec::new();
        for list in ["audit", "endpoints", "tokens", "events", "retry-schedule"] {
            state.push(self.node.admin.get(&format!("tenants/{}/{list}", self.id)).await.expect(200));
        }
        state
    }
}

async fn key(node: &Node, scope: &str) -> Value {
    node.admin.post("keys", json!({"name": scope, "scope": scope})).await.expect(201)
}

async fn keys(node: &Node) -> Vec<Value> {
    join_all(KEY_SCOPES.map(|scope| key(node, scope))).await
}

#[tokio::test]
async fn every_route_takes_the_credentials_that_it_should_and_no_others() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let keys = keys(&node).await;
    let mut world = World::new(&node, &receiver, &keys).await;
    let mut faults = Vec::new();
    for (method, route, _) in operations(&node).await {
        let everyone = [Who::Nobody, Who::WrongSecret].into_iter().chain(tenants_own()).chain(KEY_SCOPES.map(Who::Key));
        for who in everyone.chain([Who::Admin]) {
            let answer =
                world.call(who, &method, &world.path(&route, &world.api_key), world.body(&method, &route)).await;
            let right = match who {
                _ if allowed(who, &method, &route) => match answer.status {
                    200..300 | 409 => true,
                    404 => route.contains("{name}") || route == "/v1/broadcasts/{id}",
                    _ => false,
                },
                Who::Token(_) | Who::Key(_) => answer.status == 403,
                _ if route == RELAY => answer.status == 401,
                Who::Nobody | Who::WrongSecret => answer.status == 401,
                _ => answer.status == 403,
            };
            if !right {
                faults.push(format!("{method} {route} as {who:?}: {} {}", answer.status, answer.text));
            }
            if answer.status < 300 && (method == Method::DELETE || route == format!("{TENANT}/secret/rotate")) {
                world = World::new(&node, &receiver, &keys).await;
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[tokio::test]
async fn a_tenant_reaches_nothing_of_anothers() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let keys = keys(&node).await;
    let (mine, theirs) = (World::new(&node, &receiver, &keys).await, World::new(&node, &receiver, &keys).await);
    let before = theirs.state().await;
    let their_names = [&theirs.id, &theirs.api_key, &theirs.endpoint, &theirs.event, &theirs.delivery];
    let mut faults = Vec::new();

    for (method, route, _) in operations(&node).await {
        // A key reaches both tenants, but never the one by way of the other.
        for who in tenants_own().chain(KEY_SCOPES.map(Who::Key).into_iter().filter(|_| route.starts_with(TENANT))) {
            let mut expect = async |path: String, body: Value, statuses: &[u16]| {
                let answer = mine.call(who, &method, &path, body).await;
                let leaks = answer.status < 300 && their_names.iter().any(|name| answer.text.contains(*name));
                if leaks || !statuses.contains(&answer.status) {
                    faults.push(format!("{method} {path} as {who:?}: {} {}", answer.status, answer.text));
                }
            };
            if route.starts_with(TENANT) && !matches!(who, Who::Key(_)) {
                for name in [&theirs.id, &theirs.api_key] {
                    expect(theirs.path(&route, name), theirs.body(&method, &route), &[404]).await;
                }
            }
            if !allowed(who, &method, &route) {
                continue;
            }
            // Under my own name, with their objects in the path, the query or the body.
            let path = theirs.path(&route, &mine.id);
            if route.ends_with("/endpoints/{id}") && method == Method::PUT {
                // Their id is only a new uid here, which the answer repeats.
                let answer = mine.call(who, &method, &path, mine.body(&method, &route)).await;
                assert_eq!(answer.expect(201)["tenantId"], mine.id);
                node.admin.delete(&path).await.expect(204);
            } else if route.contains("{id}") {
                expect(path, mine.body(&method, &route), &[404]).await;
            } else if method == Method::GET {
                expect(path.clone(), Value::Null, &[200]).await;
                for filter in [format!("endpointId={}", theirs.endpoint), format!("eventId={}", theirs.event)] {
                    expect(format!("{path}?{filter}"), Value::Null, &[200, 400, 404]).await;
                }
            } else if theirs.body(&method, &route).get("tenantId").is_some() {
                // The relay may ignore the member; the state below shows where the event went.
                expect(path, theirs.body(&method, &route), if route == RELAY { &[202, 400, 404] } else { &[400, 404] })
                    .await;
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(theirs.state().await, before);
}
