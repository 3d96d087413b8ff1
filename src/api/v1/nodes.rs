use axum::extract::State;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::{
    api::extract::{Json, Query},
    app::App,
    error::Result,
    services::{
        Caller,
        nodes::{self, NodeView},
        page::{Page, PageQuery},
    },
};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_nodes))
}

/// List nodes
///
/// The servers that share the database, for the admin.
#[utoipa::path(
    get,
    path = "/v1/nodes",
    tag = "monitoring",
    params(PageQuery),
    responses((status = 200, description = "A page of nodes", body = Page<NodeView>))
)]
async fn list_nodes(
    State(app): State<App>,
    caller: Caller,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<NodeView>>> {
    nodes::list(&app, &caller, &page).await.map(Json)
}
