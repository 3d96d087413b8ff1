//! Svix's API, as its clients speak it. An application is a tenant, and a message an event.

mod applications;
mod attempts;
mod deliveries;
mod endpoint_actions;
mod endpoint_members;
mod endpoints;
mod error;
mod event_types;
mod history_list;
mod list;
mod members;
mod message_in;
mod messages;
mod portal;
mod publish;
mod request;
mod status;

use axum::http::{Method, StatusCode};
use axum::middleware::{from_fn_with_state, map_response};
use axum::routing::{MethodRouter, any, get, post};
use axum::{Router, response::IntoResponse};
use serde_json::json;
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

use super::extract::{Json, SVIX_BASE};
use super::state::{Service, WebState};
use super::{idempotency, problem};
use crate::model::Error;
use crate::services::monitoring::Monitoring;

/// Paths follow the base.
type Routes = Vec<(&'static str, MethodRouter<WebState>)>;

pub fn routes(state: &WebState) -> Router<WebState> {
    let managing = [
        applications::routes(),
        endpoints::routes(),
        endpoint_actions::routes(),
        messages::routes(),
        attempts::routes(),
        deliveries::routes(),
        event_types::routes(),
        portal::routes(),
    ];
    let others = vec![
        ("/health", get(health)),
        ("/health/ping", get(async || StatusCode::NO_CONTENT)),
        // A replayed answer would leave another token of the same holder valid.
        ("/auth/logout", post(portal::log_out)),
        // It keeps its `Idempotency-Key` itself, with the event.
        ("/app/{app}/msg", publish::route()),
    ];
    // Only bearer tokens count here, and no browser adds one by itself.
    let cors = CorsLayer::new().allow_origin(Any).allow_methods(Any).allow_headers(AllowHeaders::mirror_request());
    let mut routes = router(managing.concat())
        .layer(from_fn_with_state(state.clone(), idempotency::answer_svix_repeats))
        .merge(router(others))
        .method_not_allowed_fallback(async |method: Method| problem::method_not_allowed(&method));
    // Under such a `public_url`, the other paths are those of the native API.
    if format!("{}/v1", state.address.prefix()) != SVIX_BASE {
        routes = routes.route(&format!("{SVIX_BASE}/{{*rest}}"), any(async || Error::not_found("operation")));
    }
    routes.layer(map_response(async |response| error::in_svix_form(response))).layer(cors)
}

/// Serves each path with a trailing slash too.
fn router(routes: Routes) -> Router<WebState> {
    routes.into_iter().fold(Router::new(), |router, (path, methods)| {
        router.route(&format!("{SVIX_BASE}{path}"), methods.clone()).route(&format!("{SVIX_BASE}{path}/"), methods)
    })
}

/// Svix reports on three parts, which here are all the one database.
async fn health(Service(monitoring): Service<Monitoring>) -> impl IntoResponse {
    let (status, word) = match monitoring.readiness() {
        Ok(_) => (StatusCode::OK, "ok"),
        Err(_) => (StatusCode::INTERNAL_SERVER_ERROR, "error"),
    };
    let part = json!({ "status": word });
    (status, Json(json!({ "database": part, "queue": part, "cache": part })))
}
