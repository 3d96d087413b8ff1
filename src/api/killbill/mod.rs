//! Kill Bill's tenant API, as it is on the wire.

mod error;
mod request;
mod tenants;
mod values;

use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::response::{IntoResponse, Response};
use axum::{Router, http::StatusCode, routing::get};
use serde_json::json;

use super::extract::Json;
use super::state::{Service, WebState};
use crate::services::monitoring::Monitoring;

const BASE: &str = "/1.0/kb/tenants";
/// Kill Bill sends this type even with no body, and its Ruby client relies on that.
const JSON: &str = "application/json";

pub fn routes() -> Router<WebState> {
    Router::new().merge(tenants::routes()).merge(values::routes()).route("/1.0/healthcheck", get(healthcheck))
}

fn created(location: String) -> Response {
    (StatusCode::CREATED, [(CONTENT_TYPE, JSON)], [(LOCATION, location)], ()).into_response()
}

fn no_content() -> Response {
    (StatusCode::NO_CONTENT, [(CONTENT_TYPE, JSON)], ()).into_response()
}

async fn healthcheck(Service(monitoring): Service<Monitoring>) -> impl IntoResponse {
    let (status, message) = match monitoring.readiness() {
        Ok(_) => (StatusCode::OK, "OK".to_owned()),
        Err(cause) => (StatusCode::INTERNAL_SERVER_ERROR, cause),
    };
    let check = json!({ "healthy": status.is_success(), "message": message });
    (status, Json(json!({ "org.killbill.billing.server.healthchecks.KillbillHealthcheck": check })))
}
