//! The demo's tenants and their endpoints.

use std::net::SocketAddr;

use serde_json::json;

use super::traffic::{self, Format};
use crate::api::state::Services;
use crate::model::{Result, endpoint::EndpointInput};
use crate::services::{schedule::ScheduleInput, tenants::TenantInput};

pub const API_SECRET: &str = "demo";
/// Short, so that retries and failures can be watched.
const SCHEDULE: &str = "5s,15s,1m,5m";

pub struct DemoTenant {
    pub api_key: &'static str,
    pub description: &'static str,
    pub format: Format,
    /// The chance of an event at each tick.
    pub event_probability: f64,
    endpoints: &'static [DemoEndpoint],
}

struct DemoEndpoint {
    description: &'static str,
    path: &'static str,
    event_types: &'static [&'static str],
    schedule: Option<&'static str>,
}

impl DemoEndpoint {
    const fn new(description: &'static str, path: &'static str, event_types: &'static [&'static str]) -> Self {
        Self { description, path, event_types, schedule: None }
    }
}

pub const TENANTS: [DemoTenant; 3] = [
    DemoTenant {
        api_key: "bookshop",
        description: "a flaky receiver, and one with a wrong URL to fix and recover",
        format: Format::Payload,
        event_probability: 0.9,
        endpoints: &[
            DemoEndpoint::new("Order service", "/ok", &[]),
            DemoEndpoint::new("Accounting sync", "/flaky", &["invoice.*", "payment.*"]),
            DemoEndpoint {
                schedule: Some("2s,5s"),
                ..DemoEndpoint::new("Dunning emails", "/v1/hooks", &["payment.failed"])
            },
        ],
    },
    DemoTenant {
        api_key: "gym",
        description: "Kill Bill's events, and a receiver that goes down and comes back",
        format: Format::KillBill,
        event_probability: 0.5,
        endpoints: &[
            DemoEndpoint::new("Door access", "/outage", &[]),
            DemoEndpoint::new("Member app", "/ok", &["INVOICE_*"]),
        ],
    },
    DemoTenant {
        api_key: "bakery",
        description: "a healthy but slow receiver",
        format: Format::Payload,
        event_probability: 0.2,
        endpoints: &[DemoEndpoint::new("Data warehouse", "/slow", &[])],
    },
];

pub async fn create(services: &Services, receivers: SocketAddr) -> Result<()> {
    let admin = services.auth.admin();
    for DemoTenant { api_key, format, endpoints, .. } in TENANTS {
        let input = TenantInput { api_secret: Some(API_SECRET.into()), ..TenantInput::new(api_key) };
        services.tenants.create(&admin, input).await?;
        services.schedules.set(&admin, api_key, ScheduleInput { schedule: SCHEDULE.into() }).await?;
        if matches!(format, Format::Payload) {
            let types = traffic::EVENT_TYPES.map(|kind| json!({ "name": kind.name, "description": kind.description }));
            services.catalogs.upload(&admin, api_key, json!({ "eventTypes": types }).to_string().into()).await?;
        }
        for endpoint in endpoints {
            let input = EndpointInput {
                url: format!("http://{receivers}{}", endpoint.path),
                description: Some(endpoint.description.into()),
                event_types: Some(endpoint.event_types.iter().map(ToString::to_string).collect()),
                retry_schedule: endpoint.schedule.map(Into::into),
                ..EndpointInput::default()
            };
            services.endpoints.create(&admin, api_key, input).await?;
        }
    }
    Ok(())
}
