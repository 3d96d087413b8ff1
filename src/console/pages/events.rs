//! Searching events, and one event with its deliveries.

use askama::Template;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};

use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::widgets::{DeliveryTable, JsonBlock, Pager};
use crate::console::{context::TenantContext, display::FormatTime};
use crate::model::{Error, ErrorKind, Result, event::is_json};
use crate::services::events::{EventFilter, EventView};
use crate::services::{deliveries::DeliveryFilter, page::Page};

const FILTERS: [&str; 8] = ["id", "eventType", "accountId", "objectId", "idempotencyKey", "q", "since", "until"];

#[derive(Template)]
#[template(path = "events.html")]
struct ListPage {
    layout: Layout,
    form: FormState,
    filtered: bool,
    live: bool,
    toggle_live: String,
    events: Vec<EventView>,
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
}

pub async fn list(ctx: TenantContext) -> Result<Response> {
    let (form, found) = FormState::of_search(&ctx.query, search(&ctx, &ctx.query).await)?;
    let live = ctx.query.has("live", "on");
    let page = ListPage {
        layout: Layout::tenant(&ctx, "Events"),
        form,
        filtered: ctx.query.has_any(&FILTERS),
        live,
        toggle_live: ctx.link("live", if live { "" } else { "on" }),
        events: found.data,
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
    let filter = EventFilter {
        event_type: query.text("eventType"),
        account_id: query.text("accountId"),
        object_id: query.text("objectId"),
        idempotency_key: query.text("idempotencyKey"),
        q: query.text("q"),
        since: query.time("since")?,
        until: query.time("until")?,
    };
    ctx.services.events.list(&ctx.caller, &ctx.tenant_id, &filter, &query.page()).await
}

pub async fn show(ctx: TenantContext) -> Result<Response> {
    let event = ctx.event(&ctx.id).await?;
    let filter = DeliveryFilter { event_id: Some(ctx.id.clone()), ..DeliveryFilter::default() };
    let found = ctx.deliveries(&filter, &ctx.query.page()).await?;
    Ok(html(&EventPage {
        layout: Layout::tenant(&ctx, &event.event_type),
        payload: JsonBlock::new(event.payload.get()),
        event,
        deliveries: DeliveryTable::new(&ctx, found.data),
        pager: ctx.pager(found.next_cursor),
    }))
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
