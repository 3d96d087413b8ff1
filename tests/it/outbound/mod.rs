//! What receivers get, how endpoints are set up, and how their secrets are kept.

mod auth;
mod certificates;
mod connections;
mod endpoints;
mod examples;
mod guard;
mod http2;
mod keys;
pub mod mocks;
pub mod proxy;
mod sending;
mod signing;
mod tls;

use serde_json::{Value, json};

use crate::support::{Tenant, text};

/// An endpoint with an event type of its own and, unless its settings say otherwise, no retries.
pub struct Hook {
    pub tenant: Tenant,
    /// The answer to its creation.
    pub created: Value,
    pub path: String,
    pub event_type: String,
}

impl Hook {
    pub async fn new(tenant: &Tenant, mut settings: Value) -> Self {
        let event_type = format!("hook.{}", uuid::Uuid::new_v4().simple());
        settings["eventTypes"] = json!([event_type]);
        settings.as_object_mut().unwrap().entry("retrySchedule").or_insert("".into());
        let created = tenant.post("endpoints", settings).await.expect(201);
        let path = format!("endpoints/{}", text(&created["id"]));
        Self { tenant: tenant.clone(), created, path, event_type }
    }

    pub async fn at(tenant: &Tenant, url: impl Into<String>) -> Self {
        Self::new(tenant, json!({"url": url.into()})).await
    }

    pub fn secret(&self) -> &str {
        text(&self.created["secret"])
    }

    /// Publishes exactly this JSON text, and gives the event's id.
    pub async fn publish(&self, payload: &str) -> String {
        let event = format!(r#"{{"eventType":"{}","payload":{payload}}}"#, self.event_type);
        text(&self.tenant.post_raw("events", event).await.expect(202)["id"]).to_owned()
    }

    /// Publishes an event, and gives its delivery once that has ended.
    pub async fn deliver(&self, payload: &str) -> Value {
        let event = self.publish(payload).await;
        self.tenant.delivery_where(&event, |delivery| delivery["state"] != "pending").await
    }

    /// Asserts that an event is delivered at the first attempt, and gives that attempt.
    pub async fn succeeds(&self) -> Value {
        let delivery = self.deliver("{}").await;
        assert_eq!((text(&delivery["state"]), &delivery["attemptCount"]), ("delivered", &json!(1)), "{delivery}");
        delivery["attempts"][0].clone()
    }

    /// Asserts that every attempt at an event fails with this cause, and gives the attempts.
    pub async fn fails(&self, cause: &str) -> Vec<Value> {
        let delivery = self.deliver("{}").await;
        let attempts = delivery["attempts"].as_array().unwrap();
        assert!(delivery["state"] == "failed" && !attempts.is_empty(), "{delivery}");
        assert!(attempts.iter().all(|attempt| text(&attempt["error"]).contains(cause)), "no {cause:?} in {delivery}");
        attempts.clone()
    }
}
