use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::monitoring::{Monitoring, ShardView};
use crate::services::page::{Page, PageQuery};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(list_shards))
}

/// List shards
///
/// Where the events and deliveries are, for the admin and server keys.
#[utoipa::path(get, path = "/v1/shards", tag = "monitoring",
    params(PageQuery),
    responses((status = 200, description = "A page of shards", body = Page<ShardView>)))]
async fn list_shards(
    Service(monitoring): Service<Monitoring>,
    caller: Caller,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<ShardView>>> {
    monitoring.shards(&caller, &page).await.map(Json)
}
