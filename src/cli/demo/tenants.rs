//! The demo's tenants, their endpoints and catalogs, and the keys of its staff.

use std::net::SocketAddr;

use serde_json::{Value, json};

use super::traffic::{self, Format};
use crate::api::state::Services;
use crate::model::{Error, Result};
use crate::services::keys::{KeyInput, KeyScope};
use crate::services::{schedule::ScheduleInput, tenants::TenantInput};

pub const API_SECRET: &str = "demo";
/// Short, so that retries and failures can be watched.
const SCHEDULE: &str = "5s,15s,1m,5m";

const TO_CHAT_MESSAGE: &str = "function transform({ payload }) {
  const { customer, amount, currency } = payload.data;
  return { body: { text: `${customer.name} paid ${(amount / 100).toFixed(2)} ${currency}` } };
}";

/// The name, the scope, and what it is for.
const STAFF: [(&str, KeyScope, &str); 2] = [
    ("support desk", KeyScope::Support, "support: sees every tenant, retries and recovers"),
    ("auditor", KeyScope::Read, "read: sees every tenant, and changes nothing"),
];

pub struct DemoTenant {
    pub api_key: &'static str,
    name: &'static str,
    pub description: &'static str,
    pub format: Format,
    /// The chance of an event at each tick.
    pub event_probability: f64,
    /// As the API takes them, with only the path of a receiver as each `url`.
    endpoints: fn() -> Vec<Value>,
}

pub const TENANTS: [DemoTenant; 3] = [
    DemoTenant {
        api_key: "bookshop",
        name: "Harbour Books",
        description: "a filter, a transform, a flaky receiver, and a wrong URL to fix and recover",
        format: Format::Payload,
        event_probability: 0.9,
        endpoints: || {
            vec![
                json!({"description": "Order service", "url": "/ok"}),
                json!({"description": "Accounting sync", "url": "/flaky", "eventTypes": ["invoice.*", "payment.*"]}),
                json!({
                    "description": "Dunning emails", "url": "/v1/hooks", "eventTypes": ["payment.failed"],
                    "retrySchedule": "2s,5s",
                }),
                json!({
                    "description": "Large payments to chat", "url": "/ok?channel=sales",
                    "eventTypes": ["payment.succeeded"], "filter": {"data": {"amount": {"$gte": 10_000}}},
                    "transform": TO_CHAT_MESSAGE,
                }),
            ]
        },
    },
    DemoTenant {
        api_key: "gym",
        name: "Northside Gym",
        description: "Kill Bill's events, an extra signature, and a receiver that goes down and comes back",
        format: Format::KillBill,
        event_probability: 0.5,
        endpoints: || {
            vec![
                json!({"description": "Door access", "url": "/outage"}),
                json!({
                    "description": "Member app", "url": "/ok", "eventTypes": ["INVOICE_*"],
                    "extraSignature": {"header": "X-Hub-Signature-256", "secret": "demo", "value": "sha256={signature}"},
                }),
            ]
        },
    },
    DemoTenant {
        api_key: "bakery",
        name: "Corner Bakery",
        description: "a healthy but slow receiver, which takes batches",
        format: Format::Payload,
        event_probability: 0.2,
        endpoints: || {
            vec![json!({"description": "Data warehouse", "url": "/slow", "batch": {"maxEvents": 20, "maxWait": "10s"}})]
        },
    },
];

pub async fn create(services: &Services, receivers: SocketAddr) -> Result<()> {
    let admin = services.auth.admin();
    services.catalogs.upload_for_server(&admin, traffic::catalog(Format::Payload).to_string().into()).await?;
    for DemoTenant { api_key, name, format, endpoints, .. } in TENANTS {
        let input =
            TenantInput { api_secret: Some(API_SECRET.into()), name: Some(name.into()), ..TenantInput::new(api_key) };
        services.tenants.create(&admin, input).await?;
        services.schedules.set(&admin, api_key, ScheduleInput { schedule: SCHEDULE.into() }).await?;
        if matches!(format, Format::KillBill) {
            services.catalogs.upload(&admin, api_key, traffic::catalog(format).to_string().into()).await?;
        }
        for mut endpoint in endpoints() {
            endpoint["url"] = format!("http://{receivers}{}", endpoint["url"].as_str().unwrap_or_default()).into();
            let input = serde_json::from_str(&endpoint.to_string()).map_err(Error::internal)?;
            services.endpoints.create(&admin, api_key, input).await?;
        }
    }
    Ok(())
}

/// Gives each key's token, and what it is for.
pub async fn create_staff_keys(services: &Services) -> Result<Vec<(String, &'static str)>> {
    let mut keys = Vec::new();
    for (name, scope, description) in STAFF {
        let input = KeyInput { name: name.into(), scope, expires_in: None };
        keys.push((services.keys.create(&services.auth.admin(), input).await?.token, description));
    }
    Ok(keys)
}
