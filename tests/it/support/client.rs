//! The API as a test calls it.

use std::sync::LazyLock;

use native_tls::TlsConnector;
use reqwest::{Method, RequestBuilder, header::HeaderMap};
use serde_json::{Value, json};

use super::{PATIENCE, eventually, text};

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null if the body is not JSON.
    pub json: Value,
}

impl Answer {
    pub async fn of(request: RequestBuilder) -> Self {
        Self::try_of(request).await.unwrap()
    }

    pub async fn try_of(request: RequestBuilder) -> reqwest::Result<Self> {
        let response = request.send().await?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let text = response.text().await?;
        Ok(Self { status, headers, json: serde_json::from_str(&text).unwrap_or_default(), text })
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        self.json
    }

    /// Asserts a problem document whose detail holds `cause`.
    #[track_caller]
    pub fn refused(self, status: u16, cause: &str) {
        assert_eq!(self.status, status, "{}", self.text);
        assert_eq!(self.headers["content-type"], "application/problem+json");
        assert!(self.json["code"].is_string(), "{}", self.text);
        assert!(self.json["detail"].as_str().unwrap().contains(cause), "no {cause:?} in {}", self.text);
    }
}

#[derive(Clone)]
enum Credentials {
    None,
    Basic(String, String),
    Bearer(String),
}

/// A path that starts with `/` is taken whole; any other follows the client's prefix.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    pub base: String,
    prefix: String,
    credentials: Credentials,
}

impl Client {
    pub fn new(base: &str) -> Self {
        // Building one parses the system's roots. Tests of certificates use clients of their own.
        static TLS: LazyLock<TlsConnector> =
            LazyLock::new(|| TlsConnector::builder().danger_accept_invalid_certs(true).build().unwrap());
        let builder = reqwest::Client::builder().no_proxy().timeout(PATIENCE).tls_backend_preconfigured(TLS.clone());
        let http = builder.redirect(reqwest::redirect::Policy::none()).build().unwrap();
        Self { http, base: base.into(), prefix: "/v1/".into(), credentials: Credentials::None }
    }

    pub fn basic(&self, user: &str, password: &str) -> Self {
        Self { credentials: Credentials::Basic(user.into(), password.into()), ..self.clone() }
    }

    pub fn bearer(&self, token: &str) -> Self {
        Self { credentials: Credentials::Bearer(token.into()), ..self.clone() }
    }

    pub fn under(&self, prefix: &str) -> Self {
        Self { prefix: prefix.into(), ..self.clone() }
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let prefix = if path.starts_with('/') { "" } else { &self.prefix };
        let request = self.http.request(method, format!("{}{prefix}{path}", self.base));
        match &self.credentials {
            Credentials::None => request,
            Credentials::Basic(user, password) => request.basic_auth(user, Some(password)),
            Credentials::Bearer(token) => request.bearer_auth(token),
        }
    }

    pub async fn get(&self, path: &str) -> Answer {
        Answer::of(self.request(Method::GET, path)).await
    }

    pub async fn delete(&self, path: &str) -> Answer {
        Answer::of(self.request(Method::DELETE, path)).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Answer {
        Answer::of(self.request(Method::POST, path).json(&body)).await
    }

    pub async fn post_raw(&self, path: &str, body: impl Into<reqwest::Body>) -> Answer {
        Answer::of(self.request(Method::POST, path).header("content-type", "application/json").body(body)).await
    }

    pub async fn put(&self, path: &str, body: Value) -> Answer {
        Answer::of(self.request(Method::PUT, path).json(&body)).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Answer {
        Answer::of(self.request(Method::PATCH, path).json(&body)).await
    }

    /// As the admin: creates a tenant whose secret is its key followed by `-secret`.
    pub async fn create_tenant(&self, api_key: &str) -> Tenant {
        let secret = format!("{api_key}-secret");
        let created = self.post("/v1/tenants", json!({"apiKey": api_key, "apiSecret": secret})).await.expect(201);
        let id = created["id"].as_str().unwrap().to_owned();
        let client = Self { prefix: format!("/v1/tenants/{id}/"), ..self.basic(api_key, &secret) };
        Tenant { id, api_key: api_key.into(), secret, client }
    }

    /// As the admin: gives a client with a new server key, which is named after its scope.
    pub async fn create_key(&self, scope: &str) -> Self {
        let key = self.post("/v1/keys", json!({"name": scope, "scope": scope})).await.expect(201);
        self.bearer(text(&key["token"]))
    }
}

/// A tenant with a client whose paths are under `/v1/tenants/{t}/`.
#[derive(Clone)]
pub struct Tenant {
    pub id: String,
    pub api_key: String,
    pub secret: String,
    client: Client,
}

impl std::ops::Deref for Tenant {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Tenant {
    /// The same tenant, through another node.
    pub fn on(&self, node: &super::Node) -> Self {
        Self { client: Client { base: node.url.clone(), ..self.client.clone() }, ..self.clone() }
    }

    /// The same tenant's paths, with the admin's credentials.
    pub fn as_admin(&self, node: &super::Node) -> Self {
        Self { client: Client { prefix: self.client.prefix.clone(), ..node.admin.clone() }, ..self.clone() }
    }

    /// Gives the new endpoint's id.
    pub async fn add_endpoint(&self, settings: Value) -> String {
        self.post("endpoints", settings).await.expect(201)["id"].as_str().unwrap().into()
    }

    pub async fn set_schedule(&self, schedule: &str) {
        self.put("retry-schedule", json!({"schedule": schedule})).await.expect(200);
    }

    /// Gives the event's id.
    pub async fn publish(&self, event: Value) -> String {
        self.post("events", event).await.expect(202)["id"].as_str().unwrap().into()
    }

    /// Publishes an `invoice.paid` event with this payload.
    pub async fn publish_payload(&self, payload: Value) -> String {
        self.publish(json!({"eventType": "invoice.paid", "payload": payload})).await
    }

    /// Waits until a delivery of the event satisfies `wanted`, and gives it with its attempts.
    pub async fn delivery_where(&self, event: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(&format!("a delivery of {event} is as expected"), async || {
            let list = self.get(&format!("deliveries?eventId={event}")).await.expect(200);
            for listed in list["data"].as_array().unwrap() {
                let delivery = self.get(&format!("deliveries/{}", listed["id"].as_str().unwrap())).await.expect(200);
                if wanted(&delivery) {
                    return Some(delivery);
                }
            }
            None
        })
        .await
    }

    /// A new token's id and text.
    pub async fn token(&self, scope: &str) -> (String, String) {
        let created = self.post("tokens", json!({"scope": scope})).await.expect(201);
        (created["id"].as_str().unwrap().into(), created["token"].as_str().unwrap().into())
    }

    pub async fn delivery_in(&self, event: &str, state: &str) -> Value {
        self.delivery_where(event, |delivery| delivery["state"] == state).await
    }

    pub async fn delivery_after(&self, event: &str, attempts: u32) -> Value {
        self.delivery_where(event, |delivery| delivery["attemptCount"].as_u64() >= Some(attempts.into())).await
    }
}
