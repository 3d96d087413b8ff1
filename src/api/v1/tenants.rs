use axum::http::StatusCode;
use serde_json::{Map, Value};
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::page::{Page, PageQuery};
use crate::services::profiles::{Profiles, Put, TenantSettings};
use crate::services::tenants::{ApiSecretInput, TenantFilter, TenantInput, TenantView, Tenants};
use crate::services::{Action, Caller};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new()
        .routes(routes!(create, list))
        .routes(routes!(get, put, patch, delete))
        .routes(routes!(rotate_secret))
}

/// Create a tenant
///
/// For the admin and server keys. A generated `apiSecret` is shown in this response only.
#[utoipa::path(post, path = "/v1/tenants", tag = "tenants", operation_id = "createTenant",
    request_body = TenantInput,
    responses(
        (status = 201, description = "The tenant", body = TenantView),
        (status = 409, description = "The apiKey or the id is taken")))]
async fn create(
    Service(tenants): Service<Tenants>,
    caller: Caller,
    input: Result<Json<TenantInput>>,
) -> Result<(StatusCode, Json<TenantView>)> {
    caller.require_server(Action::Own)?;
    Ok((StatusCode::CREATED, Json(tenants.create(&caller, input?.0).await?)))
}

/// List tenants
///
/// For the admin and server keys.
#[utoipa::path(get, path = "/v1/tenants", tag = "tenants", operation_id = "listTenants",
    params(TenantFilter, PageQuery),
    responses((status = 200, description = "Newest first", body = Page<TenantView>)))]
async fn list(
    Service(tenants): Service<Tenants>,
    caller: Caller,
    Query(filter): Query<TenantFilter>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<TenantView>>> {
    tenants.list(&caller, &filter, &page).await.map(Json)
}

/// Read a tenant
#[utoipa::path(get, path = "/v1/tenants/{t}", tag = "tenants", operation_id = "getTenant",
    responses((status = 200, description = "The tenant", body = TenantView)))]
async fn get(
    Service(tenants): Service<Tenants>,
    caller: Caller,
    Path(tenant): Path<String>,
) -> Result<Json<TenantView>> {
    tenants.get(&caller, &tenant).await.map(Json)
}

/// Create or replace a tenant
///
/// The path gives a new tenant's apiKey. A member that is left out is cleared. The API secret, endpoints and events stay.
#[utoipa::path(put, path = "/v1/tenants/{t}", tag = "tenants", operation_id = "putTenant",
    request_body = TenantSettings,
    responses(
        (status = 200, description = "The tenant, replaced", body = TenantView),
        (status = 201, description = "The new tenant, with its `apiSecret`, shown this once", body = TenantView),
        (status = 409, description = "A tenant with this id is still being removed")))]
async fn put(
    Service(profiles): Service<Profiles>,
    caller: Caller,
    Path(tenant): Path<String>,
    Json(members): Json<Map<String, Value>>,
) -> Result<(StatusCode, Json<TenantView>)> {
    Ok(match profiles.put(&caller, &tenant, members).await? {
        Put::Created(tenant) => (StatusCode::CREATED, Json(tenant)),
        Put::Replaced(tenant) => (StatusCode::OK, Json(tenant)),
    })
}

/// Change a tenant
///
/// A JSON Merge Patch: `metadata` and `limits` are merged member by member, and null clears.
#[utoipa::path(patch, path = "/v1/tenants/{t}", tag = "tenants", operation_id = "updateTenant",
    request_body(content((TenantSettings = "application/merge-patch+json"), (TenantSettings = "application/json"))),
    responses((status = 200, description = "The tenant", body = TenantView)))]
async fn patch(
    Service(profiles): Service<Profiles>,
    caller: Caller,
    Path(tenant): Path<String>,
    Json(patch): Json<Map<String, Value>>,
) -> Result<Json<TenantView>> {
    profiles.patch(&caller, &tenant, patch).await.map(Json)
}

/// Delete a tenant
///
/// For the admin. Its endpoints, events and history go with it.
#[utoipa::path(delete, path = "/v1/tenants/{t}", tag = "tenants", operation_id = "deleteTenant",
    responses((status = 204, description = "Deleted")))]
async fn delete(Service(tenants): Service<Tenants>, caller: Caller, Path(tenant): Path<String>) -> Result<StatusCode> {
    tenants.delete(&caller, &tenant).await.map(|()| StatusCode::NO_CONTENT)
}

/// Replace the API secret
///
/// Needs the API secret or the admin. The old secret stops working at once; tokens go on working.
#[utoipa::path(post, path = "/v1/tenants/{t}/secret/rotate", tag = "tenants", operation_id = "rotateApiSecret",
    request_body = ApiSecretInput,
    responses((status = 200, description = "The tenant, with `apiSecret` if it was generated", body = TenantView)))]
async fn rotate_secret(
    Service(tenants): Service<Tenants>,
    caller: Caller,
    Path(tenant): Path<String>,
    Json(input): Json<ApiSecretInput>,
) -> Result<Json<TenantView>> {
    tenants.rotate_secret(&caller, &tenant, input).await.map(Json)
}
