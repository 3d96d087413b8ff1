use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Map, Value};
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{EndpointJson, Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::model::endpoint::{EndpointInput, EndpointPatch, EndpointView, RotationInput, SecretView};
use crate::services::endpoints::{CreatedEndpoint, Endpoints};
use crate::services::page::{Page, PageQuery};
use crate::services::{Action, Caller, profiles::Put};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new()
        .routes(routes!(create, list))
        .routes(routes!(get, put, update, delete))
        .routes(routes!(secret))
        .routes(routes!(rotate_secret))
}

/// Create an endpoint
#[utoipa::path(post, path = "/v1/tenants/{t}/endpoints", tag = "endpoints", operation_id = "createEndpoint",
    request_body = EndpointInput,
    responses(
        (status = 201, description = "The endpoint, and what its receiver verifies with", body = CreatedEndpoint),
        (status = 409, description = "The uid is taken")))]
async fn create(
    Service(endpoints): Service<Endpoints>,
    caller: Caller,
    Path(tenant): Path<String>,
    input: Result<EndpointJson<EndpointInput>>,
) -> Result<(StatusCode, Json<CreatedEndpoint>)> {
    let input = input.map(|EndpointJson(input)| Json(input));
    let input = Json::authorize_first(input, caller.tenant(&tenant, Action::Manage)).await?;
    Ok((StatusCode::CREATED, Json(endpoints.create(&caller, &tenant, input).await?)))
}

/// List endpoints
#[utoipa::path(get, path = "/v1/tenants/{t}/endpoints", tag = "endpoints", operation_id = "listEndpoints",
    params(PageQuery),
    responses((status = 200, description = "Newest first, with credentials masked", body = Page<EndpointView>)))]
async fn list(
    Service(endpoints): Service<Endpoints>,
    caller: Caller,
    Path(tenant): Path<String>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<EndpointView>>> {
    endpoints.list(&caller, &tenant, &page).await.map(Json)
}

/// Read an endpoint
#[utoipa::path(get, path = "/v1/tenants/{t}/endpoints/{id}", tag = "endpoints", operation_id = "getEndpoint",
    params(("id" = String, Path)),
    responses((status = 200, description = "The endpoint, with credentials masked", body = EndpointView)))]
async fn get(
    Service(endpoints): Service<Endpoints>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<EndpointView>> {
    endpoints.get(&caller, &tenant, &id).await.map(Json)
}

/// Create or replace an endpoint
///
/// The path gives a new endpoint's uid. A member that is left out gets its default, but `uid`, `state`, `signature`,
/// `secret` and `controlPlugins` stay as they are. So do the id and the pending deliveries.
#[utoipa::path(put, path = "/v1/tenants/{t}/endpoints/{id}", tag = "endpoints", operation_id = "putEndpoint",
    params(("id" = String, Path)),
    request_body = EndpointInput,
    responses(
        (status = 200, description = "The endpoint, replaced, with credentials masked", body = EndpointView),
        (status = 201, description = "The new endpoint, and what its receiver verifies with", body = CreatedEndpoint),
        (status = 409, description = "The uid is taken")))]
async fn put(
    Service(endpoints): Service<Endpoints>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    EndpointJson(members): EndpointJson<Map<String, Value>>,
) -> Result<Response> {
    Ok(match endpoints.put(&caller, &tenant, &id, members).await? {
        Put::Created(endpoint) => (StatusCode::CREATED, Json(endpoint)).into_response(),
        Put::Replaced(endpoint) => Json(endpoint).into_response(),
    })
}

/// Change an endpoint
///
/// Moving `url` to another origin needs the endpoint's credentials again.
#[utoipa::path(patch, path = "/v1/tenants/{t}/endpoints/{id}", tag = "endpoints", operation_id = "updateEndpoint",
    params(("id" = String, Path)),
    request_body(content((EndpointPatch = "application/merge-patch+json"), (EndpointPatch = "application/json"))),
    responses(
        (status = 200, description = "The endpoint, with credentials masked", body = EndpointView),
        (status = 409, description = "The uid is taken")))]
async fn update(
    Service(endpoints): Service<Endpoints>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    EndpointJson(patch): EndpointJson<EndpointPatch>,
) -> Result<Json<EndpointView>> {
    endpoints.update(&caller, &tenant, &id, patch).await.map(Json)
}

/// Delete an endpoint
#[utoipa::path(delete, path = "/v1/tenants/{t}/endpoints/{id}", tag = "endpoints", operation_id = "deleteEndpoint",
    params(("id" = String, Path)),
    responses((status = 204, description = "Deleted; its pending deliveries are cancelled")))]
async fn delete(
    Service(endpoints): Service<Endpoints>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<StatusCode> {
    endpoints.delete(&caller, &tenant, &id).await.map(|()| StatusCode::NO_CONTENT)
}

/// Read an endpoint's signing secret
///
/// A token needs the scope `manage`.
#[utoipa::path(get, path = "/v1/tenants/{t}/endpoints/{id}/secret", tag = "endpoints",
    operation_id = "getEndpointSecret",
    params(("id" = String, Path)),
    responses((status = 200, description = "What the receiver verifies with", body = SecretView)))]
async fn secret(
    Service(endpoints): Service<Endpoints>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<SecretView>> {
    endpoints.secret(&caller, &tenant, &id).await.map(Json)
}

/// Rotate an endpoint's signing secret
///
/// During the overlap, every request carries a signature by each key.
#[utoipa::path(post, path = "/v1/tenants/{t}/endpoints/{id}/secret/rotate", tag = "endpoints",
    operation_id = "rotateEndpointSecret",
    params(("id" = String, Path)),
    request_body = RotationInput,
    responses((status = 200, description = "What the receiver verifies with from now on", body = SecretView)))]
async fn rotate_secret(
    Service(endpoints): Service<Endpoints>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    Json(rotation): Json<RotationInput>,
) -> Result<Json<SecretView>> {
    endpoints.rotate_secret(&caller, &tenant, &id, rotation).await.map(Json)
}
