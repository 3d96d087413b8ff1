//! Middleware for every page: refuses cross-site requests, adds the security headers, and renders errors as pages.

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::{CONTENT_SECURITY_POLICY, X_FRAME_OPTIONS};
use axum::http::{HeaderMap, HeaderValue};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};

use super::frame::{self, Frameable};
use super::session::{self, Visit};
use super::{error_page::FailedRequest, wording::CROSS_SITE};
use crate::api::{extract::is_same_origin, state::WebState};
use crate::model::{Error, ErrorKind, Result};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
                      form-action 'self'; base-uri 'none'";
const SECURITY_HEADERS: [(&str, &str); 3] = [
    // With no-referrer, browsers would send our own forms with `Origin: null`.
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-robots-tag", "noindex"),
];

pub fn protect(state: &WebState, pages: Router<WebState>) -> Router<WebState> {
    pages.route_layer(from_fn_with_state(state.clone(), guard))
}

async fn guard(State(state): State<WebState>, request: Request, next: Next) -> Result<Response> {
    let visit = Visit::of(request.uri().path(), request.headers());
    let failed = FailedRequest::new(&state, &request);
    // With no cookie there is no session to abuse.
    let is_ours = |headers| is_same_origin(headers).unwrap_or_else(|| !session::has_cookie(headers));
    let mut response = if request.method().is_safe() || is_ours(request.headers()) {
        next.run(request).await
    } else {
        let detail = "the request came from a page of another site, so nothing was done";
        Error::new(ErrorKind::Forbidden, CROSS_SITE, detail).into_response()
    };
    if let Some(error) = response.extensions_mut().remove::<Error>() {
        response = failed.answer(&state, &visit, &error).await;
        // For the request's log line.
        response.extensions_mut().insert(error);
    }
    if let Some(tenant) = visit.frame() {
        response = frame::add_marks(tenant, response).await?;
    }
    let is_frameable = visit.frame().is_some() || response.extensions().get::<Frameable>().is_some();
    add_security_headers(response.headers_mut(), if is_frameable { &state.console.embed_origins } else { &[] })?;
    Ok(response)
}

fn add_security_headers(headers: &mut HeaderMap, parents: &[String]) -> Result<()> {
    for (name, value) in SECURITY_HEADERS {
        headers.insert(name, HeaderValue::from_static(value));
    }
    let ancestors = if parents.is_empty() {
        headers.insert(X_FRAME_OPTIONS, HeaderValue::from_static("DENY"));
        "'none'".to_owned()
    } else {
        parents.join(" ")
    };
    let policy = HeaderValue::try_from(format!("{POLICY}; frame-ancestors {ancestors}")).map_err(Error::internal)?;
    headers.entry(CONTENT_SECURITY_POLICY).or_insert(policy);
    Ok(())
}
