//! Publishing over HTTP.

use axum::extract::{RawQuery, State};
use axum::http::{HeaderMap, StatusCode};
use serde::Serialize;
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Body, Json, Path, header_text};
use crate::api::state::{Services, WebState};
use crate::model::{Error, Result, event::parse};
use crate::services::Credentials;
use crate::services::publish::{Addressee, Publication, Receipts};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(publish_to_tenant)).routes(routes!(publish_to_any))
}

/// With `payload`, receivers get exactly its bytes. Without it they get Kill Bill's five fields.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct EventInput {
    #[schema(pattern = "^[A-Za-z0-9_.:/-]{1,255}$", example = "invoice.paid")]
    event_type: String,
    /// Any JSON, up to 1 MiB.
    payload: Option<Value>,
    account_id: Option<String>,
    object_type: Option<String>,
    object_id: Option<String>,
    /// A string, or an object that becomes its JSON text. Not together with `payload`.
    meta_data: Option<Value>,
    /// A repeat within 24 hours gives the first event's id.
    idempotency_key: Option<String>,
    /// Ordered endpoints get the events of one key one at a time. The default is `accountId`.
    ordering_key: Option<String>,
    /// An endpoint that has `channels` gets the event only if they share one.
    #[schema(max_items = 5)]
    channels: Option<Vec<String>>,
    /// A tenant's id or apiKey. Needed on `/v1/events`; elsewhere it must agree with the path.
    tenant_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "describes what `parse::parse_request` reads")]
enum EventOrArray {
    One(Box<EventInput>),
    /// Up to 1,000, taken whole or not at all.
    Many(Vec<EventInput>),
}

#[derive(Default, IntoParams)]
#[into_params(parameter_in = Query, rename_all = "camelCase")]
struct PluginChoice {
    /// The control plugins for these events, in order. For the admin only.
    #[param(required = false)]
    control_plugin_name: Vec<String>,
    /// `key=value`, for the control plugins.
    #[param(required = false)]
    plugin_property: Vec<String>,
}

impl PluginChoice {
    fn parse(query: &str) -> Result<Self> {
        let mut choice = Self::default();
        for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
            match &*name {
                _ if value.contains('\0') => {
                    return Err(Error::invalid("holds a NUL character").at(name.escape_debug()));
                }
                "controlPluginName" => choice.control_plugin_name.push(value.into_owned()),
                "pluginProperty" => choice.plugin_property.push(value.into_owned()),
                _ => {
                    let cause = "not a parameter; publishing takes controlPluginName and pluginProperty";
                    return Err(Error::invalid(cause).at(name.escape_debug()));
                }
            }
        }
        Ok(choice)
    }
}

/// Publish events
#[utoipa::path(post, path = "/v1/tenants/{t}/events", tag = "events",
    request_body = EventOrArray,
    params(("Idempotency-Key" = Option<String>, Header, description = "For a single event", nullable = false),
        PluginChoice),
    responses(
        (status = 202, description = "The events are on disk", body = Receipts),
        (status = 409, description = "An idempotency key was used for another event"),
        (status = 422, description = "The tenant's catalog forbids an event")))]
async fn publish_to_tenant(
    State(state): State<WebState>,
    credentials: Credentials,
    Path(tenant): Path<String>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<Receipts>)> {
    publish(&state, &credentials, Addressee::Tenant(&tenant), query, &headers, &body).await
}

/// Publish events for any tenants, as the admin
#[utoipa::path(post, path = "/v1/events", tag = "events",
    request_body = EventOrArray,
    params(("Idempotency-Key" = Option<String>, Header, description = "For a single event", nullable = false),
        PluginChoice),
    responses(
        (status = 202, description = "The events are on disk", body = Receipts),
        (status = 409, description = "An idempotency key was used for another event"),
        (status = 422, description = "The tenant's catalog forbids an event")))]
async fn publish_to_any(
    State(state): State<WebState>,
    credentials: Credentials,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<Receipts>)> {
    publish(&state, &credentials, Addressee::NamedByEach, query, &headers, &body).await
}

async fn publish(
    state: &Services,
    credentials: &Credentials,
    to: Addressee<'_>,
    query: Option<String>,
    headers: &HeaderMap,
    body: &Body,
) -> Result<(StatusCode, Json<Receipts>)> {
    let read = || async {
        let PluginChoice { control_plugin_name: control_plugins, plugin_property: properties } =
            PluginChoice::parse(query.as_deref().unwrap_or_default())?;
        let mut published = body.parse(&state.threads, parse::parse_request).await?;
        apply_key_header(headers, &mut published)?;
        let traceparent = headers.get("traceparent").and_then(|value| value.to_str().ok()).map(str::to_owned);
        Ok(Publication { published, control_plugins, properties, traceparent })
    };
    Ok((StatusCode::ACCEPTED, Json(state.publisher.publish(credentials, to, read).await?)))
}

pub(super) fn apply_key_header(headers: &HeaderMap, published: &mut parse::Published) -> Result<()> {
    let Some(header) = headers.get("idempotency-key") else { return Ok(()) };
    let key = parse::check_key("Idempotency-Key", header_text(header.as_bytes()))?;
    let ([parsed], false) = (&mut published.events[..], published.is_array) else {
        return Err(Error::invalid("Idempotency-Key: is for a single event; in an array give each its idempotencyKey"));
    };
    if *parsed.event.dedupe.get_or_insert(key.clone()) != key {
        return Err(Error::invalid("Idempotency-Key: differs from the event's idempotencyKey"));
    }
    Ok(())
}
