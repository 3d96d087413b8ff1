//! A tenant's event types, and subscribing an endpoint to one.

pub mod types;

use askama::Template;
use axum::response::{Redirect, Response};
use serde_json::Map;

use self::types::{EventType, EventTypes};
use super::first_page;
use crate::console::display::DisplayName;
use crate::console::layout::{Layout, html};
use crate::console::{context::TenantContext, fields::Fields, notice::Notice, widgets::JsonBlock};
use crate::model::event::is_own;
use crate::model::{Endpoint, Error, Result, endpoint::EndpointView};
use crate::services::events::EventFilter;

/// The query's name for the type that is opened.
const OPENED: &str = "schema";

#[derive(Template)]
#[template(path = "catalog.html")]
struct ListPage {
    layout: Layout,
    offered: EventTypes,
}

#[derive(Template)]
#[template(path = "event_type.html")]
struct TypePage {
    layout: Layout,
    event_type: EventType,
    /// The payload of the newest event, for a type with no example.
    newest: Option<JsonBlock>,
    /// Each with whether it gets the type.
    endpoints: Vec<(EndpointView, bool)>,
}

pub async fn show(ctx: TenantContext) -> Result<Response> {
    let opened = ctx.query.raw(OPENED);
    let offered = types::offered(&ctx, opened).await?;
    if opened.is_empty() {
        return Ok(html(&ListPage { layout: Layout::tenant(&ctx, "Event types"), offered }));
    }
    let event_type = offered.types.into_iter().find(|each| each.name == opened);
    let event_type = event_type.ok_or_else(|| Error::not_found("event type"))?;
    let mut newest = None;
    if !event_type.has_example {
        let filter = EventFilter { event_type: Some(opened.to_owned()), ..EventFilter::default() };
        let found = ctx.services.events.list(&ctx.caller, &ctx.tenant_id, &filter, &first_page(1)).await?.data.pop();
        newest = found.filter(|event| !event.erased).map(|event| JsonBlock::new(event.payload.get()));
    }
    let endpoints = ctx.tenant.endpoints.iter().rev().map(|each| (each.view(), gets(each, opened))).collect();
    Ok(html(&TypePage { layout: Layout::tenant(&ctx, opened), event_type, newest, endpoints }))
}

pub async fn subscribe(ctx: TenantContext, fields: Fields) -> Result<Redirect> {
    let name = fields.raw("eventType");
    let members = |endpoint: &Endpoint| {
        let mut types = endpoint.settings.event_types.clone();
        // One that names no type gets them all, and would get no others once it named this.
        types.extend((!types.is_empty() && !gets(endpoint, name)).then(|| name.to_owned()));
        Ok(Map::from_iter([("eventTypes".to_owned(), types.into())]))
    };
    ctx.services.endpoints.replace_members(&ctx.caller, &ctx.tenant_id, &ctx.id, members).await?;
    Ok(Notice::Subscribed.redirect_with(&format!("{}/catalog", ctx.base), &Fields::default().with(OPENED, name)))
}

/// Taken for one of Kill Bill's form, since only its catalog lists the types that such own events have.
fn gets(endpoint: &Endpoint, event_type: &str) -> bool {
    endpoint.wants(event_type, is_own(event_type, Some("TENANT_KVS"), true))
}
