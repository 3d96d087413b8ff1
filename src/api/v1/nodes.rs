use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::monitoring::{Monitoring, NodeView};
use crate::services::page::{Page, PageQuery};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(list_nodes))
}

/// List nodes
///
/// The servers that share the database, for the admin and server keys.
#[utoipa::path(get, path = "/v1/nodes", tag = "monitoring",
    params(PageQuery),
    responses((status = 200, description = "A page of nodes", body = Page<NodeView>)))]
async fn list_nodes(
    Service(monitoring): Service<Monitoring>,
    caller: Caller,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<NodeView>>> {
    monitoring.nodes(&caller, &page).await.map(Json)
}
