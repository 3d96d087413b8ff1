//! The web console: in a real browser, and as plain HTTP where that shows more.

mod access;
mod api_docs;
mod browser;
mod catalog;
mod demo;
mod endpoints;
mod figures;
mod history;
mod keys;
mod links;
mod nginx;
mod portal;
mod prefix;
mod scene;
mod sessions;
mod staff;

use reqwest::{Method, RequestBuilder};
use serde_json::json;

use crate::support::{ADMIN_PASSWORD, Answer, Client, Node, Tenant};

/// Sends what a browser would from one of the console's pages.
#[derive(Clone)]
pub struct Visitor {
    client: Client,
    cookie: String,
}

impl Visitor {
    fn stranger(url: &str) -> Self {
        Self { client: Client::new(url), cookie: String::new() }
    }

    async fn try_sign_in(&self, user: &str, password: &str) -> Answer {
        self.post("/console/sign-in", &[("user", user), ("password", password)]).await
    }

    #[track_caller]
    fn with_session(self, answer: &Answer) -> Self {
        assert_eq!(answer.status, 303, "{}", answer.text);
        Self { cookie: header(answer, "set-cookie").split(';').next().unwrap().into(), ..self }
    }

    async fn signed_in(url: &str, user: &str, password: &str) -> Self {
        let stranger = Self::stranger(url);
        let answer = stranger.try_sign_in(user, password).await;
        stranger.with_session(&answer)
    }

    async fn admin(node: &Node) -> Self {
        Self::signed_in(&node.url, "admin", ADMIN_PASSWORD).await
    }

    async fn owner(tenant: &Tenant) -> Self {
        Self::signed_in(&tenant.base, &tenant.api_key, &tenant.secret).await
    }

    async fn by_link(tenant: &Tenant, token: &str) -> Self {
        Self::entering(&tenant.base, &link(tenant, token).await).await
    }

    pub async fn entering(url: &str, link_path: &str) -> Self {
        let stranger = Self::stranger(url);
        let answer = stranger.post(link_path, &[]).await;
        stranger.with_session(&answer)
    }

    fn on(&self, node: &Node) -> Self {
        Self { client: Client::new(&node.url), ..self.clone() }
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, path).header("cookie", &self.cookie)
    }

    pub async fn get(&self, path: &str) -> Answer {
        Answer::of(self.request(Method::GET, path)).await
    }

    async fn post(&self, path: &str, form: &[(&str, &str)]) -> Answer {
        Answer::of(self.request(Method::POST, path).header("origin", &self.client.base).form(form)).await
    }

    async fn page(&self, path: &str) -> String {
        let answer = self.get(path).await;
        assert_eq!(answer.status, 200, "{path}: {}", answer.text);
        answer.text
    }

    /// Sends a form that succeeds, and gives the page that it leads to.
    pub async fn submit(&self, path: &str, form: &[(&str, &str)]) -> String {
        let answer = self.post(path, form).await;
        assert_eq!(answer.status, 303, "{path}: {}", answer.text);
        self.page(header(&answer, "location")).await
    }

    async fn is_signed_in(&self) -> bool {
        let answer = self.get("/console").await;
        assert!([200, 303].contains(&answer.status), "{}", answer.text);
        answer.status == 200 || !header(&answer, "location").starts_with("/console/sign-in")
    }
}

fn header<'a>(answer: &'a Answer, name: &str) -> &'a str {
    answer.headers.get(name).unwrap_or_else(|| panic!("no {name} in {answer:?}")).to_str().unwrap()
}

fn home(tenant: &Tenant) -> String {
    format!("/console/tenants/{}", tenant.id)
}

/// The id and the secret of a new token.
/// The path of a new sign-in link.
async fn link(tenant: &Tenant, token: &str) -> String {
    let created = tenant.bearer(token).post("console-links", json!({})).await.expect(201);
    created["url"].as_str().unwrap().strip_prefix(&tenant.base).unwrap().into()
}

/// The text between two marks, with its character references resolved.
#[track_caller]
fn between(page: &str, start: &str, end: &str) -> String {
    let rest = page.split_once(start).unwrap_or_else(|| panic!("no {start} in {page}")).1;
    let references = [("&#60;", "<"), ("&#62;", ">"), ("&#34;", "\""), ("&#39;", "'"), ("&#38;", "&")];
    references.iter().fold(rest.split_once(end).unwrap().0.to_owned(), |text, (from, to)| text.replace(from, to))
}
