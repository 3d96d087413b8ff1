use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::deliveries::{Deliveries, DeliveryDetail, DeliveryFilter, DeliveryView};
use crate::services::page::{Page, PageQuery};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(list_deliveries)).routes(routes!(get_delivery))
}

/// List deliveries
///
/// Those of the newest event come first. With `eventType` or `status` a page reads a bounded amount, so it may be short
/// or empty and still have a `nextCursor`.
#[utoipa::path(get, path = "/v1/tenants/{t}/deliveries", tag = "deliveries",
    params(DeliveryFilter, PageQuery),
    responses((status = 200, description = "A page of deliveries", body = Page<DeliveryView>)))]
async fn list_deliveries(
    Service(deliveries): Service<Deliveries>,
    caller: Caller,
    Path(tenant): Path<String>,
    Query(filter): Query<DeliveryFilter>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<DeliveryView>>> {
    deliveries.list(&caller, &tenant, &filter, &page).await.map(Json)
}

/// Read a delivery with its attempts
#[utoipa::path(get, path = "/v1/tenants/{t}/deliveries/{id}", tag = "deliveries",
    responses((status = 200, description = "The delivery", body = DeliveryDetail)))]
async fn get_delivery(
    Service(deliveries): Service<Deliveries>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<Json<DeliveryDetail>> {
    deliveries.get(&caller, &tenant, &id).await.map(Json)
}
