//! Kill Bill's tenant API.

mod clients;
mod events;
mod tenants;
mod values;

use reqwest::{Method, RequestBuilder};
use serde_json::json;

use crate::support::{Answer, Node, Tenant};

const BASE: &str = "/1.0/kb/tenants";
const CALLBACK: &str = "/registerNotificationCallback";
const CONFIG: &str = "/uploadPerTenantConfig";
const RETRIES: &str = "org.killbill.billing.server.notifications.retries";

/// Calls as Kill Bill's users do: with the admin's Basic credentials and a tenant's two headers.
pub struct KillBill<'a>(pub &'a Node, pub &'a Tenant);

impl KillBill<'_> {
    fn unsigned(&self, method: Method, path: &str) -> RequestBuilder {
        with_tenant_headers(self.0.admin.request(method, &format!("{BASE}{path}")), self.1)
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.unsigned(method, path).header("X-Killbill-CreatedBy", "demo")
    }

    pub async fn get(&self, path: &str) -> Answer {
        Answer::of(self.unsigned(Method::GET, path)).await
    }

    pub async fn register(&self, url: &str) -> Answer {
        Answer::of(self.request(Method::POST, CALLBACK).query(&[("cb", url)])).await
    }

    pub async fn upload(&self, path: &str, body: impl Into<reqwest::Body>) -> Answer {
        Answer::of(self.request(Method::POST, path).header("content-type", "text/plain").body(body)).await
    }

    pub async fn delete(&self, path: &str) -> Answer {
        Answer::of(self.request(Method::DELETE, path)).await
    }

    pub async fn values(&self, path: &str) -> Vec<String> {
        serde_json::from_value(self.get(path).await.expect(200)["values"].take()).unwrap()
    }
}

pub fn with_tenant_headers(request: RequestBuilder, tenant: &Tenant) -> RequestBuilder {
    request.header("X-Killbill-ApiKey", &tenant.api_key).header("X-Killbill-ApiSecret", &tenant.secret)
}

#[track_caller]
fn assert_created(answer: &Answer, location: &str) {
    assert_eq!((answer.status, answer.text.as_str()), (201, ""));
    assert_eq!(answer.headers["content-type"], "application/json");
    assert_eq!(answer.headers["location"], location);
}

#[track_caller]
fn assert_exception(answer: Answer, status: u16, code: Option<u32>, message: &str) {
    let class = match code {
        Some(_) => "org.killbill.billing.tenant.api.TenantApiException",
        None => "java.lang.IllegalArgumentException",
    };
    let expected = json!({
        "className": class, "code": code, "message": message,
        "causeClassName": null, "causeMessage": null, "stackTrace": [],
    });
    assert_eq!((answer.status, answer.text), (status, expected.to_string()));
    assert_eq!(answer.headers["content-type"], "application/json");
}

#[track_caller]
fn assert_illegal(answer: Answer, status: u16, cause: &str) {
    let message = answer.json["message"].as_str().unwrap_or_else(|| panic!("{answer:?}")).to_owned();
    assert!(message.contains(cause), "no {cause:?} in {message}");
    assert_exception(answer, status, None, &message);
}

#[track_caller]
fn assert_unauthorized(answer: Answer) {
    assert_eq!(answer.status, 401, "{}", answer.text);
    assert!(answer.json.is_null(), "{}", answer.text);
    assert!(answer.headers["www-authenticate"].to_str().unwrap().starts_with("Basic "));
}
