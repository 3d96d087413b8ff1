//! Lets the pages of `cors_origins` call the API, with a bearer token and nothing else.

use std::{sync::Arc, time::Duration};

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, LOCATION, ORIGIN, RETRY_AFTER};
use axum::http::{HeaderName, HeaderValue, Method};
use axum::middleware::map_request_with_state;
use tower_http::cors::{AllowHeaders, CorsLayer};

use super::{extract::is_same_origin, idempotency::REPLAYED, request::REQUEST_ID, state::WebState};
use crate::model::{Error, Result};

const METHODS: [Method; 5] = [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE];
const EXPOSED: [HeaderName; 4] = [LOCATION, RETRY_AFTER, REQUEST_ID, REPLAYED];
const PREFLIGHT_LIFETIME: Duration = Duration::from_secs(600);

/// With no origins it adds no layer.
pub fn allow(origins: &[String], routes: Router<WebState>) -> Result<Router<WebState>> {
    if origins.is_empty() {
        return Ok(routes);
    }
    let origins: Result<Arc<[_]>, _> = origins.iter().map(HeaderValue::try_from).collect();
    let origins = origins.map_err(Error::internal)?;
    let cors = CorsLayer::new()
        .allow_origin(origins.to_vec())
        .allow_methods(METHODS)
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(EXPOSED)
        .max_age(PREFLIGHT_LIFETIME);
    Ok(routes.layer(map_request_with_state(origins, refuse_passwords)).layer(cors))
}

async fn refuse_passwords(State(origins): State<Arc<[HeaderValue]>>, request: Request) -> Result<Request> {
    let headers = request.headers();
    let is_bearer =
        |value: &HeaderValue| value.as_bytes().get(..7).is_some_and(|it| it.eq_ignore_ascii_case(b"bearer "));
    let has_password = headers.get(AUTHORIZATION).is_some_and(|value| !is_bearer(value))
        || headers.contains_key("x-killbill-apisecret");
    let is_listed = headers.get(ORIGIN).is_some_and(|origin| origins.contains(origin));
    if has_password && is_listed && is_same_origin(headers) != Some(true) {
        return Err(Error::forbidden("a page of another origin may call the API with a bearer token only"));
    }
    Ok(request)
}
