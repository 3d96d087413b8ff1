use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::erasure::Erasure;
use crate::services::events::{EventFilter, EventView, Events};
use crate::services::page::{Page, PageQuery};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(list_events)).routes(routes!(get_event)).routes(routes!(erase_payload))
}

/// List events
///
/// Newest first. A page ends early, with a `nextCursor`, once its payloads pass 4 MiB. A page of `q` reads a bounded
/// amount, so it may be short or empty and still have one.
#[utoipa::path(get, path = "/v1/tenants/{t}/events", tag = "events",
    params(EventFilter, PageQuery),
    responses((status = 200, description = "A page of events", body = Page<EventView>)))]
async fn list_events(
    Service(events): Service<Events>,
    caller: Caller,
    Path(tenant): Path<String>,
    Query(filter): Query<EventFilter>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<EventView>>> {
    events.list(&caller, &tenant, &filter, &page).await.map(Json)
}

/// Read an event
#[utoipa::path(get, path = "/v1/tenants/{t}/events/{id}", tag = "events",
    responses((status = 200, description = "The event", body = EventView)))]
async fn get_event(
    Service(events): Service<Events>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<EventView>> {
    events.get(&caller, &tenant, &id).await.map(Json)
}

/// Erase an event's payload
///
/// Cancels its pending deliveries, and removes the body, every changed copy of it and the receivers' answers. The event
/// then shows `"erased":true`, and is never sent again. It needs the API secret, or a server key of scope `provision`.
#[utoipa::path(delete, path = "/v1/tenants/{t}/events/{id}/payload", tag = "events",
    responses((status = 204, description = "Erased, now or before")))]
async fn erase_payload(
    Service(erasure): Service<Erasure>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<StatusCode> {
    erasure.erase(&caller, &tenant, &id).await.map(|()| StatusCode::NO_CONTENT)
}
