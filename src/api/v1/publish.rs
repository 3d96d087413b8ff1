//! Publishing over HTTP.

use std::{collections::HashMap, sync::Arc};

use axum::{
    extract::{RawQuery, State},
    http::{HeaderMap, StatusCode},
};
use serde::Serialize;
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::{
    api::extract::{Body, Json, Path, header_text},
    app::App,
    engine::enqueue::{self, Receipt, STALE_TENANT},
    error::{Error, Result},
    fair::Party,
    model::{
        event::{
            NewEvent,
            parse::{self, Parsed},
        },
        tenant::Tenant,
    },
    plugins,
    services::{self, Action, Caller, Credentials},
    store::tenant_cache::Freshness,
    telemetry::Span,
};

/// How often a request is matched again to a tenant that keeps changing.
const TRIES: usize = 8;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(publish_to_tenant)).routes(routes!(publish_to_any))
}

/// With `payload`, receivers get exactly its bytes. Without it they get Kill Bill's five fields.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct EventInput {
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

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum Receipts {
    One(Receipt),
    Many(Vec<Receipt>),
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
#[utoipa::path(
    post, path = "/v1/tenants/{t}/events", tag = "events", request_body = EventOrArray,
    params(
        ("t" = String, Path, description = "The tenant's id or apiKey"),
        ("Idempotency-Key" = Option<String>, Header, description = "For a single event", nullable = false),
        PluginChoice,
    ),
    responses(
        (status = 202, description = "The events are on disk", body = Receipts),
        (status = 409, description = "An idempotency key was used for another event"),
        (status = 422, description = "The tenant's catalog forbids an event"),
    ),
)]
async fn publish_to_tenant(
    State(app): State<App>,
    credentials: Credentials,
    Path(tenant): Path<String>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<Receipts>)> {
    let request = Request { app: &app, credentials, tenant: Some(tenant), query, headers, body };
    request.answer().await
}

/// Publish events for any tenants, as the admin
#[utoipa::path(
    post, path = "/v1/events", tag = "events", request_body = EventOrArray,
    params(("Idempotency-Key" = Option<String>, Header, description = "For a single event", nullable = false), PluginChoice),
    responses(
        (status = 202, description = "The events are on disk", body = Receipts),
        (status = 409, description = "An idempotency key was used for another event"),
        (status = 422, description = "The tenant's catalog forbids an event"),
    ),
)]
async fn publish_to_any(
    State(app): State<App>,
    credentials: Credentials,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<Receipts>)> {
    Request { app: &app, credentials, tenant: None, query, headers, body }.answer().await
}

struct Request<'a> {
    app: &'a App,
    credentials: Credentials,
    tenant: Option<String>,
    query: Option<String>,
    headers: HeaderMap,
    body: Body,
}

impl Request<'_> {
    /// Works from the cache first. The insert notices if that was out of date, and a refusal is checked again.
    async fn answer(self) -> Result<(StatusCode, Json<Receipts>)> {
        let mut span = None;
        let mut result = self.publish(Freshness::Cached, &mut span).await;
        for tries in 1..TRIES {
            match &result {
                Err(error) if error.code == STALE_TENANT || (tries == 1 && may_rest_on_the_cache(error)) => {
                    result = self.publish(Freshness::Current, &mut span).await;
                }
                _ => break,
            }
        }
        let receipts = result.inspect_err(|error| self.app.metrics.publish_refused(error.code))?;
        Ok((StatusCode::ACCEPTED, Json(receipts)))
    }

    async fn publish(&self, freshness: Freshness, span: &mut Option<Span>) -> Result<Receipts> {
        let caller = services::authenticate(self.app, &self.credentials, freshness).await?;
        let addressed = self.addressed_tenant(&caller, freshness).await?;
        let choice = PluginChoice::parse(self.query.as_deref().unwrap_or_default())?;
        if !choice.control_plugin_name.is_empty() && !caller.is_admin() {
            return Err(Error::forbidden("controlPluginName: only the admin may choose control plugins"));
        }
        let mut published = self.body.parse(self.app, parse::parse_request).await?;
        self.apply_key_header(&mut published)?;
        let parent = self.headers.get("traceparent").and_then(|value| value.to_str().ok());
        let span = span.get_or_insert_with(|| self.app.tracer.publish(parent));
        let mut resolver = EventResolver {
            app: self.app,
            freshness,
            addressed,
            named: HashMap::new(),
            choice,
            traceparent: span.traceparent(),
        };
        let mut events = Vec::with_capacity(published.events.len());
        for (index, parsed) in published.events.into_iter().enumerate() {
            let place = |error: Error| if published.is_array { error.at(format_args!("[{index}]")) } else { error };
            events.push(resolver.resolve(parsed).await.map_err(place)?);
        }
        if events.is_empty() {
            services::authenticate(self.app, &self.credentials, Freshness::Current).await?;
            return Ok(Receipts::Many(Vec::new()));
        }
        let receipts = enqueue::publish(self.app, events).await?;
        Ok(if published.is_array { Receipts::Many(receipts) } else { Receipts::One(receipts[0]) })
    }

    async fn addressed_tenant(&self, caller: &Caller, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        match &self.tenant {
            None => caller.require_admin().map(|()| None),
            Some(name) if caller.is_admin() => {
                let tenant =
                    self.app.directory.by_name(name, freshness).await?.ok_or_else(|| Error::not_found("tenant"))?;
                Party::from(tenant.id).make_current();
                Ok(Some(tenant))
            }
            Some(name) => caller.tenant(self.app, name, Action::Publish).await.map(Some),
        }
    }

    fn apply_key_header(&self, published: &mut parse::Published) -> Result<()> {
        let Some(header) = self.headers.get("idempotency-key") else { return Ok(()) };
        let key = parse::check_key("Idempotency-Key", header_text(header.as_bytes()))?;
        let ([parsed], false) = (&mut published.events[..], published.is_array) else {
            return Err(Error::invalid(
                "Idempotency-Key: is for a single event; in an array give each its idempotencyKey",
            ));
        };
        if *parsed.event.dedupe.get_or_insert(key.clone()) != key {
            return Err(Error::invalid("Idempotency-Key: differs from the event's idempotencyKey"));
        }
        Ok(())
    }
}

fn may_rest_on_the_cache(error: &Error) -> bool {
    use crate::error::ErrorKind::{Forbidden, NotFound, Unprocessable};
    matches!(error.kind, Forbidden | NotFound | Unprocessable)
}

/// Finds each event's tenant, and adds what the request gives all of its events.
struct EventResolver<'a> {
    app: &'a App,
    freshness: Freshness,
    addressed: Option<Arc<Tenant>>,
    named: HashMap<String, Arc<Tenant>>,
    choice: PluginChoice,
    traceparent: Option<String>,
}

impl EventResolver<'_> {
    async fn resolve(&mut self, Parsed { tenant, mut event }: Parsed) -> Result<(Arc<Tenant>, NewEvent)> {
        let tenant = self.tenant(tenant).await?;
        plugins::enforce_catalog(self.app, &tenant, &event).await?;
        let PluginChoice { control_plugin_name: names, plugin_property: properties } = &self.choice;
        if !names.is_empty() || !properties.is_empty() {
            event.plugin_state = plugins::initial_state(self.app, &tenant, names, properties).await?;
        }
        event.traceparent.clone_from(&self.traceparent);
        Ok((tenant, event))
    }

    async fn tenant(&mut self, named: Option<String>) -> Result<Arc<Tenant>> {
        match (&self.addressed, named) {
            (Some(tenant), Some(name)) if name != tenant.api_key && name.parse().ok() != Some(tenant.id) => {
                Err(Error::invalid("tenantId: is not the tenant of the path"))
            }
            (Some(tenant), _) => Ok(tenant.clone()),
            (None, None) => Err(Error::invalid("tenantId: missing; /v1/events needs a tenant's id or apiKey")),
            (None, Some(name)) => {
                if let Some(tenant) = self.named.get(&name) {
                    return Ok(tenant.clone());
                }
                let tenant = self.app.directory.by_name(&name, self.freshness).await?;
                let tenant = tenant.ok_or_else(|| Error::not_found("tenant").at("tenantId"))?;
                Ok(self.named.entry(name).or_insert(tenant).clone())
            }
        }
    }
}
