//! Searching deliveries, one delivery's timeline, and retrying or cancelling it.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};
use chrono::{DurationRound, TimeDelta};

use super::list_query;
use crate::console::display::{self, DisplayName, FormatNumber, FormatTime, HasBadge};
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::notice::Notice;
use crate::console::widgets::{DeliveryTable, JsonBlock, Pager, Tab, Tabs};
use crate::console::{context::TenantContext, curl::Request, wording};
use crate::model::{DeliveryId, EndpointState, Error, Result, endpoint::EndpointView};
use crate::services::deliveries::{AttemptView, DeliveryDetail, DeliveryFilter, DeliveryState, DeliveryView};
use crate::services::replay::{Cancellation, DURING_AN_ATTEMPT};
use crate::services::{events::EventView, page::Page};

const FILTERS: [&str; 7] = ["id", "endpointId", "state", "eventType", "status", "since", "until"];
/// A signature that changed with every refresh would keep the page from ever standing still.
const SIGNING_STEP: TimeDelta = TimeDelta::seconds(15);
const STATES: [DeliveryState; 5] = [
    DeliveryState::Pending,
    DeliveryState::Delivered,
    DeliveryState::Failed,
    DeliveryState::Cancelled,
    DeliveryState::Aborted,
];

#[derive(Template)]
#[template(path = "deliveries.html")]
struct ListPage {
    layout: Layout,
    form: FormState,
    filtered: bool,
    live: bool,
    toggle_live: String,
    states: Tabs,
    /// The value and the label of each choice of endpoint.
    endpoints: Vec<(String, String)>,
    deliveries: DeliveryTable,
    pager: Pager,
}

pub async fn list(ctx: TenantContext) -> Result<Response> {
    let (mut form, found) = FormState::of_search(&ctx.query, search(&ctx, &ctx.query).await)?;
    let mut endpoints: Vec<_> =
        ctx.tenant.endpoints.iter().rev().map(|it| (it.id.to_string(), it.view().name())).collect();
    if let Some(name) = ctx.query.text("endpointId") {
        match ctx.tenant.endpoint_named(&name) {
            Ok(endpoint) => form.fields = form.fields.with("endpointId", endpoint.id.to_string()),
            Err(_) => endpoints.push((ctx.query.raw("endpointId").to_owned(), "A deleted endpoint".into())),
        }
    }
    let tab = |label, word: &str| Tab { label, href: ctx.link("state", word), current: ctx.query.raw("state") == word };
    let states = STATES.map(|state| tab(state.badge().label, &display::variant_name(&state)));
    let live = ctx.query.has("live", "on");
    let page = ListPage {
        layout: Layout::tenant(&ctx, "Deliveries"),
        form,
        filtered: ctx.query.has_any(&FILTERS),
        live,
        toggle_live: ctx.link("live", if live { "" } else { "on" }),
        states: Tabs { label: "State", tabs: [tab("All", "")].into_iter().chain(states).collect() },
        endpoints,
        deliveries: DeliveryTable::new(&ctx, found.data).with_query(list_query::for_rows(&ctx)),
        pager: ctx.pager(found.next_cursor),
    };
    Ok((page.form.status, html(&page)).into_response())
}

async fn search(ctx: &TenantContext, query: &Fields) -> Result<Page<DeliveryView>> {
    let state = |word| {
        let state = STATES.into_iter().find(|state| display::variant_name(state) == word);
        state.ok_or_else(|| Error::invalid("the state must be pending, delivered, failed, cancelled or aborted"))
    };
    // One box takes the id of an event or of a delivery.
    let (event_id, endpoint_id) = match query.raw("id").trim().parse::<DeliveryId>() {
        Ok(id) => (Some(id.event.to_string()), Some(id.endpoint.to_string())),
        Err(_) => (query.text("id"), query.text("endpointId")),
    };
    let state = query.text("state").map(state).transpose()?;
    let (since, until) = query.span()?;
    let (event_type, status) = (query.text("eventType"), query.text("status"));
    let filter = DeliveryFilter { event_id, endpoint_id, state, event_type, status, since, until };
    ctx.deliveries(&filter, &query.page()).await
}

#[derive(Template)]
#[template(path = "delivery.html")]
struct DeliveryPage {
    layout: Layout,
    delivery: DeliveryView,
    attempts: Vec<AttemptView>,
    event: EventView,
    payload: JsonBlock,
    /// `None` once it is deleted.
    endpoint: Option<EndpointView>,
    request: Option<Request>,
    /// The id that the receiver gets, if it is not the event's.
    message_id: Option<String>,
    list: String,
    form_query: String,
}

impl DeliveryPage {
    fn is_pending(&self) -> bool {
        self.delivery.state == DeliveryState::Pending
    }

    fn can_retry(&self) -> bool {
        !self.event.erased && self.endpoint.as_ref().is_some_and(|endpoint| endpoint.state == EndpointState::Active)
    }

    /// For a delivery that was cancelled during an attempt: that attempt, once it is recorded.
    fn attempt_at_cancellation(&self) -> Option<Option<&AttemptView>> {
        self.delivery.reason.as_ref().filter(|reason| reason.ends_with(DURING_AN_ATTEMPT))?;
        let ended_later = |attempt: &&AttemptView| {
            Some(attempt.at + TimeDelta::milliseconds(attempt.duration_ms.into())) >= self.delivery.finished_at
        };
        Some(self.attempts.last().filter(|last| ended_later(last) || last.error.is_none()))
    }

    /// Why a pending delivery may wait past its time.
    fn wait_reason(&self) -> Option<&'static str> {
        let endpoint = self.endpoint.as_ref()?;
        if endpoint.state == EndpointState::Paused {
            Some("The endpoint is paused, so this waits until it is resumed.")
        } else if self.delivery.next_attempt_at.is_none() {
            Some("An earlier event with the same ordering key must finish first.")
        } else {
            endpoint
                .down_since
                .map(|_| "The endpoint is down, so this waits, using no attempts, until it responds again.")
        }
    }

    fn plugin_log(attempt: &AttemptView) -> Option<JsonBlock> {
        attempt.plugin_log.as_ref().map(|log| JsonBlock::new(&log.to_string()))
    }
}

pub async fn show(ctx: TenantContext) -> Result<Response> {
    let DeliveryDetail { delivery, attempts } =
        ctx.services.deliveries.get(&ctx.caller, &ctx.tenant_id, &ctx.id).await?;
    let event = ctx.event(&delivery.event_id.to_string()).await?;
    let layout = Layout::tenant(&ctx, &event.event_type);
    let endpoint = ctx.tenant.endpoint(delivery.endpoint_id);
    // A signature lets its holder deliver the event, which a reader may not do.
    let signed_at = layout.may_manage.then(|| ctx.now().duration_trunc(SIGNING_STEP).unwrap_or(ctx.now()));
    let request =
        endpoint.and_then(|endpoint| Request::new(endpoint, &event, delivery.attempt_count.max(1), signed_at));
    let message_id = endpoint.map(|endpoint| endpoint.message_id(event.id)).filter(|id| *id != event.id.to_string());
    let (list, form_query) = (list_query::way_back(&ctx, "deliveries")?, list_query::passed_on(&ctx).to_url(""));
    let (payload, endpoint) = (JsonBlock::new(event.payload.get()), endpoint.map(|endpoint| endpoint.view()));
    Ok(html(&DeliveryPage {
        layout,
        delivery,
        attempts,
        event,
        payload,
        endpoint,
        request,
        message_id,
        list,
        form_query,
    }))
}

pub async fn retry(ctx: TenantContext) -> Result<Redirect> {
    let detail = ctx.services.replay.retry(&ctx.caller, &ctx.tenant_id, &ctx.id).await?;
    Ok(back(&ctx, &detail, Notice::Retried))
}

pub async fn cancel(ctx: TenantContext) -> Result<Redirect> {
    let Cancellation { detail, may_arrive } = ctx.services.replay.cancel(&ctx.caller, &ctx.tenant_id, &ctx.id).await?;
    Ok(back(&ctx, &detail, if may_arrive { Notice::CancelledWhileSending } else { Notice::Cancelled }))
}

fn back(ctx: &TenantContext, detail: &DeliveryDetail, notice: Notice) -> Redirect {
    notice.redirect_with(&format!("{}/deliveries/{}", ctx.base, detail.delivery.id), &list_query::passed_on(ctx))
}
