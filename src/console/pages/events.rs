//! Searching events, one event with its deliveries, and sending or erasing it.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use askama::Template;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Redirect, Response};

use super::{WHOLE_LIST, list_query};
use crate::console::display::{DisplayName, FormatTime};
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::widgets::{DeliveryTable, JsonBlock, Pager, preview::Preview};
use crate::console::{context::TenantContext, notice::Notice};
use crate::model::{
    DeliveryId, EndpointState, Error, ErrorKind, EventId, Result, endpoint::EndpointView, event::is_json,
};
use crate::services::events::{EventFilter, EventView};
use crate::services::{Action, deliveries::DeliveryFilter, page::Page};

const FILTERS: [&str; 8] = ["q", "eventType", "since", "until", "id", "accountId", "objectId", "idempotencyKey"];
const FOLDED_FROM: usize = 4;
/// A search for text reads further pages for this long, while it has found nothing.
const SEARCH_TIME: Duration = Duration::from_millis(80);

#[derive(Template)]
#[template(path = "events.html")]
struct ListPage {
    layout: Layout,
    form: FormState,
    filtered: bool,
    live: bool,
    toggle_live: String,
    /// Whether a filter in the folded part is set.
    unfolded: bool,
    events: Vec<(EventView, Preview)>,
    row_query: String,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "event.html")]
struct EventPage {
    layout: Layout,
    event: EventView,
    payload: JsonBlock,
    deliveries: DeliveryTable,
    pager: Pager,
    /// Those with no delivery of the event that it can be sent to.
    others: Vec<EndpointView>,
    /// Set if some endpoint gets Svix's ids.
    message_id: Option<String>,
    may_erase: bool,
    list: String,
    form_query: String,
}

pub async fn list(ctx: TenantContext) -> Result<Response> {
    let (form, found) = FormState::of_search(&ctx.query, search(&ctx, &ctx.query).await)?;
    let (live, searched) = (ctx.query.has("live", "on"), ctx.query.text("q"));
    let row = |event: EventView| {
        let preview = Preview::new(event.body(), searched.as_deref());
        (event, preview)
    };
    let page = ListPage {
        layout: Layout::tenant(&ctx, "Events"),
        form,
        filtered: ctx.query.has_any(&FILTERS),
        live,
        toggle_live: ctx.link("live", if live { "" } else { "on" }),
        unfolded: ctx.query.has_any(&FILTERS[FOLDED_FROM..]),
        events: found.data.into_iter().map(row).collect(),
        row_query: list_query::for_rows(&ctx),
        pager: ctx.pager(found.next_cursor),
    };
    Ok((page.form.status, html(&page)).into_response())
}

async fn search(ctx: &TenantContext, query: &Fields) -> Result<Page<EventView>> {
    if let Some(id) = query.text("id") {
        let data = match ctx.event(&id).await {
            Err(error) if error.kind == ErrorKind::NotFound => Vec::new(),
            found => vec![found?],
        };
        return Ok(Page { data, next_cursor: None });
    }
    let (since, until) = query.span()?;
    let filter = EventFilter {
        event_type: query.text("eventType"),
        account_id: query.text("accountId"),
        object_id: query.text("objectId"),
        idempotency_key: query.text("idempotencyKey"),
        q: query.text("q"),
        since,
        until,
    };
    let (mut page, began) = (query.page(), Instant::now());
    loop {
        let found = ctx.services.events.list(&ctx.caller, &ctx.tenant_id, &filter, &page).await?;
        if !found.data.is_empty() || found.next_cursor.is_none() || began.elapsed() > SEARCH_TIME {
            return Ok(found);
        }
        page.cursor = found.next_cursor;
    }
}

pub async fn show(ctx: TenantContext) -> Result<Response> {
    let event = ctx.event(&ctx.id).await?;
    let filter = DeliveryFilter { event_id: Some(ctx.id.clone()), ..DeliveryFilter::default() };
    let found = ctx.deliveries(&filter, &ctx.query.page()).await?;
    let is_whole = found.next_cursor.is_none() && ctx.query.text("cursor").is_none();
    let all = if is_whole { found.data.clone() } else { ctx.deliveries(&filter, &WHOLE_LIST).await?.data };
    let served: HashSet<_> = all.iter().map(|delivery| delivery.endpoint_id).collect();
    let others =
        ctx.tenant.endpoints.iter().rev().filter(|it| it.state == EndpointState::Active && !served.contains(&it.id));
    Ok(html(&EventPage {
        others: others.map(|endpoint| endpoint.view()).collect(),
        message_id: ctx.tenant.endpoints.iter().find(|it| it.settings.svix).map(|it| it.message_id(event.id)),
        may_erase: ctx.caller.may(Action::Own),
        list: list_query::way_back(&ctx, "events")?,
        form_query: list_query::passed_on(&ctx).to_url(""),
        layout: Layout::tenant(&ctx, &event.event_type),
        payload: JsonBlock::new(event.payload.get()),
        event,
        deliveries: DeliveryTable::new(&ctx, found.data),
        pager: ctx.pager(found.next_cursor),
    }))
}

/// To an endpoint that had no delivery of it.
pub async fn send(ctx: TenantContext, fields: Fields) -> Result<Redirect> {
    ctx.caller.require(Action::Support)?;
    let (event, endpoint) = (ctx.event(&ctx.id).await?.id, ctx.tenant.endpoint_named(fields.raw("endpointId"))?.id);
    ctx.services.replay.resend(&ctx.caller, &ctx.tenant_id, DeliveryId { event, endpoint }).await?;
    Ok(back(&ctx, event, Notice::Queued))
}

pub async fn erase(ctx: TenantContext) -> Result<Redirect> {
    ctx.services.erasure.erase(&ctx.caller, &ctx.tenant_id, &ctx.id).await?;
    Ok(back(&ctx, ctx.event(&ctx.id).await?.id, Notice::Erased))
}

fn back(ctx: &TenantContext, event: EventId, notice: Notice) -> Redirect {
    notice.redirect_with(&format!("{}/events/{event}", ctx.base), &list_query::passed_on(ctx))
}

pub async fn download(ctx: TenantContext) -> Result<Response> {
    let event = ctx.event(&ctx.id).await?;
    if event.erased {
        return Err(Error::not_found("payload: it has been erased"));
    }
    let is_json = is_json(event.body().as_bytes());
    let (media_type, ending) =
        if is_json { ("application/json", "json") } else { ("text/plain; charset=utf-8", "txt") };
    let file = format!("attachment; filename=\"{}.{ending}\"", event.id);
    Ok(([(CONTENT_TYPE, media_type), (CONTENT_DISPOSITION, &file)], event.body().to_owned()).into_response())
}
