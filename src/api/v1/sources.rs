//! Sources and their rejects.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use uuid::Uuid;

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::page::{Page, PageQuery};
use crate::services::rejects::{RejectReplay, RejectView, Rejects};
use crate::services::sources::{SourceView, Sources};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new()
        .routes(routes!(list_sources))
        .routes(routes!(get_source))
        .routes(routes!(list_rejects))
        .routes(routes!(get_reject, delete_reject))
        .routes(routes!(replay_rejects))
}

/// List the sources, with their state and lag
#[utoipa::path(get, path = "/v1/sources", tag = "Sources",
    params(PageQuery),
    responses((status = 200, description = "In order of name", body = Page<SourceView>)))]
async fn list_sources(
    Service(sources): Service<Sources>,
    caller: Caller,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<SourceView>>> {
    sources.list(&caller, &page).await.map(Json)
}

/// Get a source
#[utoipa::path(get, path = "/v1/sources/{name}", tag = "Sources",
    responses((status = 200, description = "The source", body = SourceView)))]
async fn get_source(
    Service(sources): Service<Sources>,
    caller: Caller,
    Path(name): Path<String>,
) -> Result<Json<SourceView>> {
    sources.get(&caller, &name).await.map(Json)
}

/// List a source's rejects
#[utoipa::path(get, path = "/v1/sources/{name}/rejects", tag = "Sources",
    params(PageQuery),
    responses((status = 200, description = "Newest first", body = Page<RejectView>)))]
async fn list_rejects(
    Service(rejects): Service<Rejects>,
    caller: Caller,
    Path(name): Path<String>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<RejectView>>> {
    rejects.list(&caller, &name, &page).await.map(Json)
}

/// Get a reject, with its whole message
#[utoipa::path(get, path = "/v1/sources/{name}/rejects/{id}", tag = "Sources",
    params(("id" = String, Path)),
    responses((status = 200, description = "The reject", body = RejectView)))]
async fn get_reject(
    Service(rejects): Service<Rejects>,
    caller: Caller,
    Path((name, id)): Path<(String, Uuid)>,
) -> Result<Json<RejectView>> {
    rejects.get(&caller, &name, id).await.map(Json)
}

/// Discard a reject
#[utoipa::path(delete, path = "/v1/sources/{name}/rejects/{id}", tag = "Sources",
    params(("id" = String, Path)),
    responses((status = 204, description = "It is gone")))]
async fn delete_reject(
    Service(rejects): Service<Rejects>,
    caller: Caller,
    Path((name, id)): Path<(String, Uuid)>,
) -> Result<StatusCode> {
    rejects.delete(&caller, &name, id).await.map(|()| StatusCode::NO_CONTENT)
}

/// Replay a source's rejects
///
/// Validates each again, oldest first. Those that pass become events and leave the list. `unmatched` says how many of
/// them found no endpoint.
#[utoipa::path(post, path = "/v1/sources/{name}/rejects/replay", tag = "Sources",
    params(("cursor" = Option<String>, Query, description = "The `nextCursor` of a replay that ran out of time")),
    responses(
        (status = 202, description = "The events are on disk", body = RejectReplay),
        (status = 409, description = "This node's settings lack the source")))]
async fn replay_rejects(
    Service(rejects): Service<Rejects>,
    caller: Caller,
    Path(name): Path<String>,
    Query(page): Query<PageQuery>,
) -> Result<(StatusCode, Json<RejectReplay>)> {
    Ok((StatusCode::ACCEPTED, Json(rejects.replay(&caller, &name, &page).await?)))
}
