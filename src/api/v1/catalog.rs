use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Body, Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::catalog::{CatalogQuery, Catalogs, Outline, ServerCatalogQuery, Version};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new()
        .routes(routes!(get_catalog, upload_catalog))
        .routes(routes!(get_server_catalog, upload_server_catalog))
}

/// Read the catalog
///
/// The version in force: from the first catalog plugin that has one for the tenant, else from those that the tenant
/// uploaded, else from the server's, else Kill Bill's 30 event types.
#[utoipa::path(get, path = "/v1/tenants/{t}/catalog", tag = "catalog",
    params(CatalogQuery),
    responses(
        (status = 200, description = "The version in force", body = Outline),
        (status = 502, description = "A catalog plugin failed")))]
async fn get_catalog(
    Service(catalogs): Service<Catalogs>,
    caller: Caller,
    Path(tenant): Path<String>,
    Query(query): Query<CatalogQuery>,
) -> Result<Json<Version>> {
    catalogs.in_force(&caller, &tenant, &query).await.map(Json)
}

/// Upload a version of the catalog
///
/// It replaces a version with the same date, and raises `TENANT_CONFIG_CHANGE` with the key `CATALOG`. A repeat
/// changes nothing.
#[utoipa::path(post, path = "/v1/tenants/{t}/catalog", tag = "catalog",
    request_body = Outline,
    responses((status = 201, description = "The version as it is stored", body = Outline)))]
async fn upload_catalog(
    Service(catalogs): Service<Catalogs>,
    caller: Caller,
    Path(tenant): Path<String>,
    Body(json): Body,
) -> Result<(StatusCode, Json<Version>)> {
    Ok((StatusCode::CREATED, Json(catalogs.upload(&caller, &tenant, json).await?)))
}

/// Read the server's catalog
///
/// The version that serves tenants which have none of their own. If none is in force, that is Kill Bill's 30 event types.
#[utoipa::path(get, path = "/v1/catalog", tag = "catalog",
    params(ServerCatalogQuery),
    responses((status = 200, description = "The version in force", body = Outline)))]
async fn get_server_catalog(
    Service(catalogs): Service<Catalogs>,
    caller: Caller,
    Query(query): Query<ServerCatalogQuery>,
) -> Result<Json<Version>> {
    catalogs.in_force_for_server(&caller, &query).await.map(Json)
}

/// Upload a version of the server's catalog
///
/// It replaces a version with the same date, and holds on every node at once. A repeat changes nothing.
#[utoipa::path(post, path = "/v1/catalog", tag = "catalog",
    request_body = Outline,
    responses((status = 201, description = "The version as it is stored", body = Outline)))]
async fn upload_server_catalog(
    Service(catalogs): Service<Catalogs>,
    caller: Caller,
    Body(json): Body,
) -> Result<(StatusCode, Json<Version>)> {
    Ok((StatusCode::CREATED, Json(catalogs.upload_for_server(&caller, json).await?)))
}
