//! The list of endpoints, one endpoint's page, and its buttons.

pub mod edit;
mod form;
pub mod recover;
pub mod secret;

use std::collections::HashMap;

use askama::Template;
use axum::response::{Redirect, Response};
use serde_json::{Map, json};

use crate::{
    console::{
        frame::{Frame, Notice, html},
        show::{self, Badged, Latency, Moment, Named, Number},
        visit::{TenantVisit, Visit},
        widgets::{Activity, DeliveryTable, Pager, Range, Tabs},
    },
    error::Result,
    model::endpoint::{EndpointPatch, EndpointState, EndpointView},
    services::{
        deliveries::DeliveryFilter,
        stats::{Figures, TenantStats},
    },
};

const RECENT_DELIVERIES: u32 = 10;

pub struct EndpointRow {
    pub endpoint: EndpointView,
    pub pending: i64,
    pub figures: Figures,
}

impl EndpointRow {
    pub fn mostly_fails(&self) -> bool {
        self.figures.failed_attempts * 2 > self.figures.attempts
    }

    pub fn error_rate(&self) -> String {
        show::percent(self.figures.failed_attempts, self.figures.attempts)
    }
}

pub async fn all(visit: &Visit, tenant: &str) -> Result<Vec<EndpointView>> {
    Ok(visit.services.endpoints.list(&visit.caller, tenant, &super::WHOLE_LIST).await?.data)
}

pub fn rows(endpoints: Vec<EndpointView>, stats: &TenantStats) -> Vec<EndpointRow> {
    let by_id: HashMap<_, _> = stats.endpoints.iter().map(|own| (own.endpoint_id, own)).collect();
    let row = |endpoint: EndpointView| {
        let own = by_id.get(&endpoint.id)?;
        Some(EndpointRow { endpoint, pending: own.pending, figures: own.figures.clone() })
    };
    endpoints.into_iter().filter_map(row).collect()
}

fn back(visit: &TenantVisit, notice: Notice) -> Result<Redirect> {
    Ok(visit.done(&format!("endpoints/{}", visit.endpoint_id()?), notice))
}

#[derive(Template)]
#[template(path = "endpoints/list.html")]
struct ListPage {
    frame: Frame,
    rows: Vec<EndpointRow>,
    pager: Pager,
}

pub async fn list(visit: TenantVisit) -> Result<Response> {
    let found = visit.services.endpoints.list(&visit.caller, &visit.name, &visit.query.page()).await?;
    let stats = visit.stats(Range::DAY, None).await?;
    let (frame, pager) = (Frame::tenant(&visit, "Endpoints"), visit.pager(found.next_cursor));
    Ok(html(&ListPage { frame, rows: rows(found.data, &stats), pager }))
}

#[derive(Template)]
#[template(path = "endpoints/show.html")]
struct EndpointPage {
    frame: Frame,
    endpoint: EndpointView,
    /// The cause, if the latest attempt among the recent deliveries failed.
    latest_error: Option<String>,
    ranges: Tabs,
    activity: Activity,
    deliveries: DeliveryTable,
    settings: Vec<(&'static str, String)>,
}

pub async fn show(visit: TenantVisit) -> Result<Response> {
    let endpoint = visit.endpoint().await?;
    let endpoint_id = Some(endpoint.id.to_string());
    let range = Range::of(&visit, Some(endpoint.created_at));
    let stats = visit.stats(range, endpoint_id.clone()).await?;
    let filter = DeliveryFilter { endpoint_id, ..DeliveryFilter::default() };
    let recent = visit.deliveries(&filter, &super::first_page(RECENT_DELIVERIES)).await?.data;
    let latest = recent.iter().max_by_key(|delivery| delivery.last_attempt_at);
    Ok(html(&EndpointPage {
        frame: Frame::tenant(&visit, endpoint.name()),
        latest_error: latest.and_then(|delivery| delivery.last_error.clone()),
        ranges: range.tabs(&visit),
        activity: Activity::new(&stats.timeline),
        deliveries: DeliveryTable::new(&visit, recent).of_one_endpoint(),
        settings: settings(&endpoint),
        endpoint,
    }))
}

/// Those that are set, each with its label.
fn settings(endpoint: &EndpointView) -> Vec<(&'static str, String)> {
    let listed = |names: Vec<&str>| Some(names.join(", ")).filter(|text| !text.is_empty());
    let schedule = match endpoint.retry_schedule.as_deref() {
        _ if endpoint.plugin => "As the plugin asks",
        None => "The tenant's",
        Some("") => "No retries",
        Some(own) => own,
    };
    let types = listed(endpoint.event_types.iter().map(String::as_str).collect());
    let settings = [
        ("Event types", types.or(Some("All".into()))),
        ("Filter", endpoint.filter.as_ref().map(|filter| json!(filter).to_string())),
        ("Retry schedule", Some(schedule.into())),
        ("Timeout", endpoint.timeout.clone()),
        ("Requests at once", Some(endpoint.max_in_flight.grouped())),
        ("Rate limit", endpoint.rate_limit.map(|rate| format!("{} a second", rate.grouped()))),
        ("Order", endpoint.ordered.then(|| "One at a time for each ordering key".into())),
        ("Headers", listed(endpoint.headers.keys().map(String::as_str).collect())),
        ("Authentication", json!(endpoint.auth)["type"].as_str().map(str::to_owned)),
        ("TLS", endpoint.tls.as_ref().map(|_| "Own certificates".into())),
        ("Control plugins", listed(endpoint.control_plugins.iter().flatten().map(String::as_str).collect())),
        ("Signature", Some(show::word(&endpoint.signature))),
    ];
    settings.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
}

pub async fn pause(visit: TenantVisit) -> Result<Redirect> {
    set_state(&visit, EndpointState::Paused).await?;
    back(&visit, Notice::Paused)
}

pub async fn resume(visit: TenantVisit) -> Result<Redirect> {
    set_state(&visit, EndpointState::Active).await?;
    back(&visit, Notice::Resumed)
}

async fn set_state(visit: &TenantVisit, state: EndpointState) -> Result<()> {
    let patch = EndpointPatch(Map::from_iter([("state".to_owned(), json!(state))]));
    visit.services.endpoints.update(&visit.caller, &visit.name, visit.endpoint_id()?, patch).await.map(drop)
}

pub async fn test(visit: TenantVisit) -> Result<Redirect> {
    let detail = visit.services.replay.send_test(&visit.caller, &visit.name, &visit.id).await?;
    Ok(visit.done(&format!("deliveries/{}", detail.delivery.id), Notice::Tested))
}

pub async fn delete(visit: TenantVisit) -> Result<Redirect> {
    visit.services.endpoints.delete(&visit.caller, &visit.name, visit.endpoint_id()?).await?;
    Ok(visit.done("endpoints", Notice::Deleted))
}
