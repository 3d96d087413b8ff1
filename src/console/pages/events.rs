//! Searching events, and one event with its deliveries.

use askama::Template;
use axum::{
    http::header::{CONTENT_DISPOSITION, CONTENT_TYPE},
    response::{IntoResponse, Response},
};

use crate::{
    console::{
        fields::{Draft, Fields},
        frame::{Frame, html},
        show::Moment,
        visit::TenantVisit,
        widgets::{DeliveryTable, JsonBlock, Pager},
    },
    error::{ErrorKind, Result},
    services::{
        deliveries::DeliveryFilter,
        events::{EventFilter, EventView},
        page::Page,
    },
};

const FILTERS: [&str; 6] = ["id", "eventType", "accountId", "objectId", "since", "until"];

#[derive(Template)]
#[template(path = "events.html")]
struct ListPage {
    frame: Frame,
    form: Draft,
    filtered: bool,
    live: bool,
    toggle_live: String,
    events: Vec<EventView>,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "event.html")]
struct EventPage {
    frame: Frame,
    event: EventView,
    payload: JsonBlock,
    deliveries: DeliveryTable,
    pager: Pager,
}

pub async fn list(visit: TenantVisit) -> Result<Response> {
    let (form, found) = Draft::of_search(&visit.query, search(&visit, &visit.query).await)?;
    let live = visit.query.has("live", "on");
    let page = ListPage {
        frame: Frame::tenant(&visit, "Events"),
        form,
        filtered: visit.query.has_any(&FILTERS),
        live,
        toggle_live: visit.link("live", if live { "" } else { "on" }),
        events: found.data,
        pager: visit.pager(found.next_cursor),
    };
    Ok((page.form.status, html(&page)).into_response())
}

async fn search(visit: &TenantVisit, query: &Fields) -> Result<Page<EventView>> {
    if let Some(id) = query.text("id") {
        let data = match visit.event(&id).await {
            Err(error) if error.kind == ErrorKind::NotFound => Vec::new(),
            found => vec![found?],
        };
        return Ok(Page { data, next_cursor: None });
    }
    let filter = EventFilter {
        event_type: query.text("eventType"),
        account_id: query.text("accountId"),
        object_id: query.text("objectId"),
        since: query.time("since")?,
        until: query.time("until")?,
    };
    visit.services.events.list(&visit.caller, &visit.name, &filter, &query.page()).await
}

pub async fn show(visit: TenantVisit) -> Result<Response> {
    let event = visit.event(&visit.id).await?;
    let filter = DeliveryFilter { event_id: Some(visit.id.clone()), ..DeliveryFilter::default() };
    let found = visit.deliveries(&filter, &visit.query.page()).await?;
    Ok(html(&EventPage {
        frame: Frame::tenant(&visit, &event.event_type),
        payload: JsonBlock::new(event.payload.get()),
        event,
        deliveries: DeliveryTable::new(&visit, found.data),
        pager: visit.pager(found.next_cursor),
    }))
}

pub async fn download(visit: TenantVisit) -> Result<Response> {
    let event = visit.event(&visit.id).await?;
    let file = format!("attachment; filename=\"{}.json\"", event.id);
    Ok(([(CONTENT_TYPE, "application/json"), (CONTENT_DISPOSITION, &file)], event.payload.get().to_owned())
        .into_response())
}
