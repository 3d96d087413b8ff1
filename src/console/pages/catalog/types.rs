//! The event types that a tenant is offered.

use crate::console::{context::TenantContext, widgets::JsonBlock};
use crate::fair::Party;
use crate::model::Result;
use crate::services::catalog::{Listing, Offered, Version};

const ABOUT_ENDPOINTS: [(&str, &str); 5] = [
    ("pushcart.delivery.failed", "A delivery failed permanently."),
    ("pushcart.endpoint.failing", "An endpoint fails attempt after attempt."),
    ("pushcart.endpoint.down", "An endpoint stopped responding."),
    ("pushcart.endpoint.recovered", "An endpoint responds again."),
    ("pushcart.endpoint.disabled", "An endpoint was disabled."),
];

#[derive(Default)]
pub struct EventType {
    pub name: String,
    pub description: String,
    pub listing: Listing,
    pub has_example: bool,
    /// Only those of the type that is opened, since a catalog may be megabytes of them.
    pub schema: Option<JsonBlock>,
    pub example: Option<JsonBlock>,
}

pub struct EventTypes {
    pub types: Vec<EventType>,
    /// `None` if there is no catalog.
    pub enforced: Option<bool>,
}

pub async fn offered(ctx: &TenantContext, opened: &str) -> Result<EventTypes> {
    let Offered { version, published } = ctx.services.catalogs.offered(&ctx.caller, &ctx.tenant_id).await?;
    let (enforced, opened) = (version.as_ref().map(|version| version.enforce), opened.to_owned());
    let mut types: Vec<_> = published.into_iter().map(|name| EventType { name, ..EventType::default() }).collect();
    if let Some(version) = version {
        types.extend(ctx.services.threads.run(Party::current(), move || listed(&version, &opened)).await?);
    }
    Ok(EventTypes { types, enforced })
}

/// The alerts, which an endpoint gets only if it names them.
pub fn about_endpoints() -> [EventType; 5] {
    ABOUT_ENDPOINTS.map(|(name, text)| EventType {
        name: name.into(),
        description: text.into(),
        ..EventType::default()
    })
}

fn listed(version: &Version, opened: &str) -> Result<Vec<EventType>> {
    let mut types = Vec::new();
    for each in version.event_types()? {
        let is_open = each.name == opened;
        let schema = if is_open { version.standalone_schema(opened)? } else { None };
        types.push(EventType {
            has_example: each.example.is_some(),
            schema: schema.as_deref().map(JsonBlock::new),
            example: each.example.filter(|_| is_open).map(|json| JsonBlock::new(json.get())),
            listing: each.listing(),
            description: each.description.unwrap_or_default(),
            name: each.name,
        });
    }
    Ok(types)
}
