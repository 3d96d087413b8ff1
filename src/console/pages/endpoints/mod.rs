//! The list of endpoints, one endpoint's page, and its buttons.

pub mod form;
pub mod recover;
pub mod secret;

use std::collections::HashMap;

use askama::Template;
use axum::response::{Redirect, Response};
use serde_json::{Map, json};

use crate::console::context::TenantContext;
use crate::console::display::{self, DisplayName, FormatLatency, FormatNumber, FormatTime, HasBadge};
use crate::console::fields::Fields;
use crate::console::layout::{Layout, html};
use crate::console::widgets::{Activity, DeliveryTable, Pager, Range, Tabs};
use crate::console::{notice::Notice, wording};
use crate::model::endpoint::{EndpointPatch, EndpointView, Format, Method};
use crate::model::{EndpointState, Result};
use crate::services::catalog::TypeMatches;
use crate::services::deliveries::{DeliveryFilter, DeliveryState};
use crate::services::stats::{Figures, TenantStats};

const RECENT_DELIVERIES: u32 = 10;

pub struct EndpointRow {
    pub endpoint: EndpointView,
    pub pending: i64,
    pub figures: Figures,
}

impl EndpointRow {
    pub fn error_rate(&self) -> String {
        display::percent(self.figures.failed_attempts, self.figures.attempts)
    }
}

pub fn rows(endpoints: Vec<EndpointView>, stats: &TenantStats) -> Vec<EndpointRow> {
    let by_id: HashMap<_, _> = stats.endpoints.iter().map(|stats| (stats.endpoint_id, stats)).collect();
    let row = |endpoint: EndpointView| {
        let stats = by_id.get(&endpoint.id)?;
        Some(EndpointRow { endpoint, pending: stats.pending, figures: stats.figures.clone() })
    };
    endpoints.into_iter().filter_map(row).collect()
}

fn back(ctx: &TenantContext, notice: Notice) -> Result<Redirect> {
    Ok(ctx.done(&format!("endpoints/{}", ctx.endpoint_id()?), notice))
}

#[derive(Template)]
#[template(path = "endpoints/list.html")]
struct ListPage {
    layout: Layout,
    rows: Vec<EndpointRow>,
    has_estimates: bool,
    pager: Pager,
}

pub async fn list(ctx: TenantContext) -> Result<Response> {
    let found = ctx.services.endpoints.list(&ctx.caller, &ctx.tenant_id, &ctx.query.page()).await?;
    let stats = ctx.stats(Range::DAY, None).await?;
    let (layout, pager) = (Layout::tenant(&ctx, "Endpoints"), ctx.pager(found.next_cursor));
    let has_estimates =
        stats.timeline.listed.as_ref().is_some_and(|it| it.delivered.is_estimate || it.pending.is_estimate);
    Ok(html(&ListPage { layout, rows: rows(found.data, &stats), has_estimates, pager }))
}

#[derive(Template)]
#[template(path = "endpoints/show.html")]
struct EndpointPage {
    layout: Layout,
    endpoint: EndpointView,
    /// The cause, if the latest attempt among the recent deliveries failed.
    latest_error: Option<String>,
    ranges: Tabs,
    activity: Activity,
    deliveries: DeliveryTable,
    settings: Vec<(&'static str, String)>,
    /// Of a pull endpoint.
    receive_url: Option<String>,
    type_matches: TypeMatches,
}

pub async fn show(ctx: TenantContext) -> Result<Response> {
    let endpoint = ctx.endpoint().await?;
    let endpoint_id = Some(endpoint.id.to_string());
    let range = Range::of(&ctx, Some(endpoint.created_at));
    let stats = ctx.stats(range, endpoint_id.clone()).await?;
    let filter = DeliveryFilter { endpoint_id, ..DeliveryFilter::default() };
    let recent = ctx.deliveries(&filter, &super::first_page(RECENT_DELIVERIES)).await?.data;
    let latest = recent.iter().max_by_key(|delivery| delivery.last_attempt_at);
    Ok(html(&EndpointPage {
        layout: Layout::tenant(&ctx, endpoint.name()),
        latest_error: latest.and_then(|delivery| delivery.last_error.clone()),
        ranges: range.tabs(&ctx),
        activity: Activity::new(&stats.timeline),
        deliveries: DeliveryTable::new(&ctx, recent).of_one_endpoint(),
        settings: settings(&endpoint, ctx.caller.is_staff()),
        receive_url: form::Destination::of(&endpoint.url).is_pull().then(|| {
            let server = ctx.services.address.public().unwrap_or_default();
            format!("{server}/v1/tenants/{}/endpoints/{}/receive", ctx.tenant_id, endpoint.id)
        }),
        type_matches: ctx
            .services
            .catalogs
            .match_types(&ctx.caller, &ctx.tenant_id, endpoint.event_types.clone())
            .await?,
        endpoint,
    }))
}

/// Those that are set, each with its label.
fn settings(endpoint: &EndpointView, is_for_staff: bool) -> Vec<(&'static str, String)> {
    let listed = |names: Vec<&str>| Some(names.join(", ")).filter(|text| !text.is_empty());
    let schedule = match endpoint.retry_schedule.as_deref() {
        _ if endpoint.plugin => "As the receiver asks",
        None => "The one that all endpoints share",
        Some("") => "No retries",
        Some(own) => own,
    };
    let types = listed(endpoint.event_types.iter().map(String::as_str).collect());
    let settings = [
        ("Sent to", Some(form::Destination::of(&endpoint.url).label.into())),
        ("Your own id", endpoint.uid.clone()),
        ("Metadata", (!endpoint.metadata.is_empty()).then(|| json!(endpoint.metadata).to_string())),
        ("Event types", types.or(Some("All".into()))),
        ("Channels", listed(endpoint.channels.iter().map(String::as_str).collect())),
        ("Filter", endpoint.filter.as_ref().map(|filter| json!(filter).to_string())),
        (
            "Method",
            (endpoint.method != Method::Post).then(|| json!(endpoint.method).as_str().map(str::to_owned)).flatten(),
        ),
        ("Format", (endpoint.format == Format::CloudEvents).then(|| "CloudEvents".into())),
        ("Transform", endpoint.transform.as_ref().map(|_| "A script makes the body".into())),
        (
            "Batches",
            endpoint
                .batch
                .as_ref()
                .map(|it| format!("Up to {} events, within {}", it.max_events.grouped(), it.max_wait)),
        ),
        ("Retry schedule", Some(schedule.into())),
        ("Timeout", endpoint.timeout.clone()),
        ("Requests at once", Some(endpoint.max_in_flight.grouped())),
        ("Rate limit", endpoint.rate_limit.map(|rate| format!("{rate} a second"))),
        ("Order", endpoint.ordered.then(|| "One at a time for each ordering key".into())),
        ("Headers", listed(endpoint.headers.keys().map(String::as_str).collect())),
        ("Authentication", json!(endpoint.auth)["type"].as_str().map(str::to_owned)),
        ("TLS", endpoint.tls.as_ref().map(|_| "Own certificates".into())),
        (
            "Control plugins",
            listed(endpoint.control_plugins.iter().flatten().filter(|_| is_for_staff).map(String::as_str).collect()),
        ),
        ("Signature", Some(display::variant_name(&endpoint.signature))),
        ("Extra signature", endpoint.extra_signature.as_ref().map(|extra| extra.header.clone())),
    ];
    settings.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
}

pub async fn pause(ctx: TenantContext) -> Result<Redirect> {
    set_state(&ctx, EndpointState::Paused).await?;
    back(&ctx, Notice::Paused)
}

pub async fn resume(ctx: TenantContext) -> Result<Redirect> {
    set_state(&ctx, EndpointState::Active).await?;
    back(&ctx, Notice::Resumed)
}

async fn set_state(ctx: &TenantContext, state: EndpointState) -> Result<()> {
    let patch = EndpointPatch(Map::from_iter([("state".to_owned(), json!(state))]));
    ctx.services.endpoints.update(&ctx.caller, &ctx.tenant_id, &ctx.id, patch).await.map(drop)
}

pub async fn test(ctx: TenantContext, fields: Fields) -> Result<Redirect> {
    let detail = ctx.services.replay.send_test(&ctx.caller, &ctx.tenant_id, &ctx.id, fields.text("example")).await?;
    let notice = match detail.delivery.state {
        DeliveryState::Delivered => Notice::Tested,
        DeliveryState::Pending => Notice::Queued,
        _ => Notice::TestFailed,
    };
    Ok(ctx.done(&format!("deliveries/{}", detail.delivery.id), notice))
}

pub async fn delete(ctx: TenantContext) -> Result<Redirect> {
    ctx.services.endpoints.delete(&ctx.caller, &ctx.tenant_id, &ctx.id).await?;
    Ok(ctx.done("endpoints", Notice::Deleted))
}
