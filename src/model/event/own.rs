//! The events that Pushcart raises itself.

use serde_json::{Value, json};
use uuid::Uuid;

use super::{NewEvent, parse::killbill_body};
use crate::model::{DeliveryId, EndpointId, Tenant, TenantId, Time};

const CONFIG_CHANGE: &str = "TENANT_CONFIG_CHANGE";
const CONFIG_DELETION: &str = "TENANT_CONFIG_DELETION";
const TEST: &str = "pushcart.test";

pub fn event_types() -> impl Iterator<Item = &'static str> {
    let alerts = Alert::ABOUT_ENDPOINTS.into_iter().chain([Alert::DeliveryFailed]);
    alerts.map(Alert::event_type).chain([CONFIG_CHANGE, CONFIG_DELETION, TEST])
}

/// `TENANT_CONFIG_CHANGE` for the stored value's id, else `TENANT_CONFIG_DELETION`.
pub fn config_event(key: &str, value_id: Option<Uuid>) -> NewEvent {
    let event = NewEvent {
        event_type: if value_id.is_some() { CONFIG_CHANGE } else { CONFIG_DELETION }.to_owned(),
        object_type: Some("TENANT_KVS".to_owned()),
        object_id: value_id.map(|id| id.to_string()),
        killbill_form: true,
        own: true,
        ..NewEvent::default()
    };
    NewEvent { body: killbill_body(&event, Some(&json!({ "key": key }).to_string())).into(), ..event }
}

pub fn test_event(tenant: TenantId, endpoint: EndpointId, at: Time) -> NewEvent {
    own_event(TEST, tenant, endpoint, at, json!({}))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alert {
    Failing,
    Down,
    Recovered,
    Disabled,
    DeliveryFailed,
}

impl Alert {
    pub const ABOUT_ENDPOINTS: [Self; 4] = [Self::Failing, Self::Down, Self::Recovered, Self::Disabled];

    fn event_type(self) -> &'static str {
        match self {
            Self::Failing => "pushcart.endpoint.failing",
            Self::Down => "pushcart.endpoint.down",
            Self::Recovered => "pushcart.endpoint.recovered",
            Self::Disabled => "pushcart.endpoint.disabled",
            Self::DeliveryFailed => "pushcart.delivery.failed",
        }
    }

    /// Alerts that nobody listens for are not stored.
    pub fn is_wanted_by(self, tenant: &Tenant) -> bool {
        tenant.endpoints.iter().any(|endpoint| endpoint.wants(self.event_type(), true))
    }

    pub fn about_endpoint(self, tenant: TenantId, endpoint: EndpointId, cause: &str, at: Time) -> NewEvent {
        own_event(self.event_type(), tenant, endpoint, at, json!({ "cause": cause }))
    }

    pub fn about_delivery(self, tenant: TenantId, id: DeliveryId, event_type: &str, cause: &str, at: Time) -> NewEvent {
        let details = json!({ "deliveryId": id, "eventId": id.event, "failedEventType": event_type, "cause": cause });
        own_event(self.event_type(), tenant, id.endpoint, at, details)
    }
}

fn own_event(event_type: &str, tenant: TenantId, endpoint: EndpointId, at: Time, details: Value) -> NewEvent {
    let mut body = json!({ "eventType": event_type, "at": at, "tenantId": tenant, "endpointId": endpoint });
    if let (Value::Object(body), Value::Object(details)) = (&mut body, details) {
        body.extend(details);
    }
    NewEvent { event_type: event_type.to_owned(), body: body.to_string().into(), own: true, ..NewEvent::default() }
}
