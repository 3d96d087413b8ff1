//! The pages about the server as a whole, for the admin and for server keys.

mod server;
pub mod sources;
mod tenants;

use axum::Router;
use axum::routing::{get, post};

use super::audit;
use crate::api::state::WebState;

pub fn routes() -> Router<WebState> {
    Router::new()
        .route("/console/tenants", get(tenants::list).post(tenants::create))
        .route("/console/sources", get(sources::list))
        .route("/console/sources/{name}", get(sources::show))
        .route("/console/sources/{name}/replay", post(sources::replay))
        .route("/console/sources/{name}/rejects/{id}/discard", post(sources::discard))
        .route("/console/plugins", get(server::plugins))
        .route("/console/nodes", get(server::nodes))
        .route("/console/audit", get(audit::of_server))
}
