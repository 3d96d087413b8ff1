use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::events::{EventFilter, EventView, Events};
use crate::services::page::{Page, PageQuery};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(list_events)).routes(routes!(get_event))
}

/// List events
///
/// Newest first. A page ends early, with a `nextCursor`, once its payloads pass 4 MiB.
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
