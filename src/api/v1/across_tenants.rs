use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::across_tenants::{
    AcrossTenants, DeliveryOfTenant, EndpointFilter, EndpointOfTenant, TenantFilter,
};
use crate::services::page::{Page, PageQuery};
use crate::services::{Caller, deliveries::DeliveryFilter};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(list_all_endpoints)).routes(routes!(list_all_deliveries))
}

/// List all tenants' endpoints
///
/// For the admin and server keys. A page ends early, with a `nextCursor`, once its settings pass 4 MiB.
#[utoipa::path(get, path = "/v1/endpoints", tag = "endpoints",
    params(EndpointFilter, PageQuery),
    responses((status = 200, description = "Newest first, with credentials masked", body = Page<EndpointOfTenant>)))]
async fn list_all_endpoints(
    Service(all): Service<AcrossTenants>,
    caller: Caller,
    Query(filter): Query<EndpointFilter>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<EndpointOfTenant>>> {
    all.endpoints(&caller, &filter, &page).await.map(Json)
}

/// List all tenants' deliveries
///
/// For the admin and server keys. Those of the newest event come first. A page reads a bounded amount, so it may be
/// short or empty and still have a `nextCursor`.
#[utoipa::path(get, path = "/v1/deliveries", tag = "deliveries",
    params(TenantFilter, DeliveryFilter, PageQuery),
    responses((status = 200, description = "A page of deliveries", body = Page<DeliveryOfTenant>)))]
async fn list_all_deliveries(
    Service(all): Service<AcrossTenants>,
    caller: Caller,
    Query(whose): Query<TenantFilter>,
    Query(filter): Query<DeliveryFilter>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<DeliveryOfTenant>>> {
    all.deliveries(&caller, &whose, &filter, &page).await.map(Json)
}
