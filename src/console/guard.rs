//! Middleware for every page: refuses cross-site requests, adds the security headers, and renders errors as pages.

use askama::Template;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Router, extract::Request};
use tower_http::set_header::SetResponseHeaderLayer;

use super::{display, fields::Fields, layout::html, session};
use crate::api;
use crate::model::{Error, ErrorKind};

const SECURITY_HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("x-frame-options", "DENY"),
    // With no-referrer, browsers would send our own forms with `Origin: null`.
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-robots-tag", "noindex"),
];

pub fn protect<S: Clone + Send + Sync + 'static>(pages: Router<S>) -> Router<S> {
    SECURITY_HEADERS.into_iter().fold(pages.route_layer(from_fn(guard)), |pages, (name, value)| {
        let (name, value) = (HeaderName::from_static(name), HeaderValue::from_static(value));
        pages.route_layer(SetResponseHeaderLayer::overriding(name, value))
    })
}

async fn guard(request: Request, next: Next) -> Response {
    let is_read = request.method().is_safe();
    let is_of_script = request.headers().contains_key("x-requested-with");
    let requested_url = request.uri().path_and_query().filter(|_| is_read).map(ToString::to_string);
    let mut response = if is_read || is_same_origin(request.headers()) {
        next.run(request).await
    } else {
        Error::forbidden("the request did not come from a page of this console, so nothing was done").into_response()
    };
    if let Some(error) = response.extensions_mut().remove::<Error>() {
        // A script would follow the redirect, and take the sign-in form for its page.
        response = if is_of_script && error.kind == ErrorKind::Unauthenticated {
            StatusCode::UNAUTHORIZED.into_response()
        } else {
            error_page(&error, requested_url)
        };
        // For the request's log line.
        response.extensions_mut().insert(error);
    }
    response
}

/// Browsers set these headers themselves, and no page can forge them. `Sec-Fetch-Site` is missing over plain HTTP.
fn is_same_origin(headers: &HeaderMap) -> bool {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    match (text("sec-fetch-site"), text("origin")) {
        (Some(site), _) => site == "same-origin",
        (None, Some(origin)) => origin
            .split_once("://")
            .zip(text("host"))
            .is_some_and(|((_, authority), host)| authority.eq_ignore_ascii_case(host)),
        // With no cookie there is no session to abuse.
        (None, None) => session::secret(headers).is_none(),
    }
}

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage {
    status: StatusCode,
    title: &'static str,
    detail: String,
}

fn error_page(error: &Error, requested_url: Option<String>) -> Response {
    let title = match error.kind {
        ErrorKind::Unauthenticated => {
            let query = Fields::default().with("next", requested_url.unwrap_or_default());
            return Redirect::to(&query.to_url("/console/sign-in")).into_response();
        }
        ErrorKind::NotFound => "Not found",
        ErrorKind::Forbidden => "Not allowed",
        _ if error.is_transient() => "Please try again",
        _ => "That did not work",
    };
    let status = api::status(error);
    let retry = error.is_transient().then_some([(header::RETRY_AFTER, "1")]);
    (status, retry, html(&ErrorPage { status, title, detail: display::sentence(api::public_detail(error)) }))
        .into_response()
}
