//! Endpoints as reads show them.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::{Auth, BatchInput, Endpoint, EndpointState, ExtraSignature, Format, Health, Method};
use super::{Rate, Signature, Tls, masking};
use crate::model::{EndpointId, TenantId, Time, filter::Filter, metadata::Metadata};

/// An endpoint, with every credential masked.
#[derive(Clone, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Endpoint)]
pub struct EndpointView {
    pub id: EndpointId,
    pub tenant_id: TenantId,
    pub url: String,
    pub description: Option<String>,
    pub uid: Option<String>,
    #[schema(value_type = Object)]
    pub metadata: Metadata,
    pub event_types: Vec<String>,
    pub channels: Vec<String>,
    #[schema(value_type = Option<Object>)]
    pub filter: Option<Filter>,
    pub method: Method,
    pub format: Format,
    pub transform: Option<String>,
    pub batch: Option<BatchInput>,
    pub headers: BTreeMap<String, String>,
    pub auth: Option<Auth>,
    pub tls: Option<Tls>,
    pub signature: Signature,
    pub extra_signature: Option<ExtraSignature>,
    /// Null if the tenant's applies.
    pub retry_schedule: Option<String>,
    /// Null if the server's applies.
    pub timeout: Option<String>,
    pub max_in_flight: u32,
    #[schema(value_type = Option<f64>)]
    pub rate_limit: Option<Rate>,
    pub ordered: bool,
    pub plugin: bool,
    /// Null if the server's chain applies.
    pub control_plugins: Option<Vec<String>>,
    /// Left out unless it sends Svix's ids and headers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub svix: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub svix_version: Option<u16>,
    /// Whether this is the tenant's Kill Bill callback.
    pub killbill: bool,
    pub state: EndpointState,
    pub disabled_reason: Option<String>,
    pub health: Health,
    /// When the present spell of failing began.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub failing_since: Option<Time>,
    pub failing_reason: Option<String>,
    /// When the present outage began.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub down_since: Option<Time>,
    pub down_reason: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
}

impl Endpoint {
    pub fn view(&self) -> EndpointView {
        let mut masked = self.settings.to_input();
        masking::mask(&mut masked);
        EndpointView {
            id: self.id,
            tenant_id: self.tenant_id,
            url: masked.url,
            description: masked.description,
            uid: masked.uid,
            metadata: masked.metadata.unwrap_or_default(),
            event_types: masked.event_types.unwrap_or_default(),
            channels: masked.channels.unwrap_or_default(),
            filter: masked.filter,
            method: self.settings.method,
            format: self.settings.format,
            transform: masked.transform,
            batch: masked.batch,
            headers: masked.headers.unwrap_or_default(),
            auth: masked.auth,
            tls: masked.tls,
            signature: self.signing.signature(),
            extra_signature: masked.extra_signature,
            retry_schedule: masked.retry_schedule,
            timeout: masked.timeout,
            max_in_flight: self.settings.max_in_flight,
            rate_limit: masked.rate_limit,
            ordered: self.settings.ordered,
            plugin: self.settings.plugin,
            control_plugins: masked.control_plugins,
            svix: masked.svix,
            svix_version: masked.svix_version,
            killbill: self.killbill,
            state: self.state,
            disabled_reason: self.disabled_reason.clone(),
            health: self.health(),
            failing_since: self.failing_since,
            failing_reason: self.failing_reason.clone(),
            down_since: self.down_since,
            down_reason: self.down_reason.clone(),
            created_at: self.created_at,
        }
    }
}
