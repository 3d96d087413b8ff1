use super::{
    Time,
    filter::Filter,
    ids::{EndpointId, TenantId},
    schedule::Schedule,
};
use crate::error::Result;
use serde_json::Value;
use std::time::Duration;

#[derive(Clone)]
pub struct Endpoint {
    pub id: EndpointId,
    pub tenant_id: TenantId,
    pub killbill: bool,
    pub state: EndpointState,
    pub disabled_reason: Option<String>,
    pub down_since: Option<Time>,
    pub down_reason: Option<String>,
    pub created_at: Time,
    pub settings: Settings,
    pub signing: SigningKeys,
}
impl Endpoint {
    /// By `eventTypes` alone. Own events need their name or prefix, but for config events to the Kill Bill callback.
    pub fn wants(&self, event_type: &str, own: bool) -> bool {
        todo!()
    }
}
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, sqlx::Type, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[sqlx(type_name = "text", rename_all = "lowercase")]
pub enum EndpointState {
    Active,
    Paused,
    Disabled,
}

/// Also gains description, event types, headers, auth and tls.
#[derive(Clone)]
pub struct Settings {
    /// As the user wrote it.
    pub url: String,
    pub filter: Option<Filter>,
    pub retry_schedule: Option<Schedule>,
    pub timeout: Option<Duration>,
    pub max_in_flight: u32,
    /// Requests a second, at least 1.
    pub rate_limit: Option<u32>,
    pub ordered: bool,
    pub plugin: bool,
    pub control_plugins: Option<Vec<String>>,
}
#[derive(Clone)]
pub struct SigningKeys;
impl SigningKeys {
    pub fn generate_hmac() -> Self {
        todo!()
    }
}
