//! Errors as `application/problem+json` (RFC 9457).

use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::{Error, ErrorKind};

pub const MEDIA_TYPE: &str = "application/problem+json";
pub const REQUEST_TIMEOUT: &str = "request_timeout";

#[derive(Serialize, ToSchema)]
pub struct Problem {
    /// The status in words.
    title: &'static str,
    status: u16,
    /// Stable, for programs.
    code: &'static str,
    /// Names the field and the cause.
    detail: String,
}

pub fn status(error: &Error) -> StatusCode {
    match error.kind {
        ErrorKind::Invalid if error.code == REQUEST_TIMEOUT => StatusCode::REQUEST_TIMEOUT,
        ErrorKind::Invalid => StatusCode::BAD_REQUEST,
        ErrorKind::Unauthenticated => StatusCode::UNAUTHORIZED,
        ErrorKind::Forbidden => StatusCode::FORBIDDEN,
        ErrorKind::NotFound => StatusCode::NOT_FOUND,
        ErrorKind::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
        ErrorKind::Conflict => StatusCode::CONFLICT,
        ErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        ErrorKind::UnsupportedMediaType => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        ErrorKind::Unprocessable => StatusCode::UNPROCESSABLE_ENTITY,
        ErrorKind::TooManyRequests => StatusCode::TOO_MANY_REQUESTS,
        ErrorKind::Upstream => StatusCode::BAD_GATEWAY,
        ErrorKind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        ErrorKind::Internal => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

pub fn method_not_allowed(method: &Method) -> Error {
    Error::new(ErrorKind::MethodNotAllowed, "method_not_allowed", format!("this route does not take {method}"))
}

/// What the caller may be told.
pub fn public_detail(error: &Error) -> &str {
    match error.kind {
        ErrorKind::Internal => "an internal error; the server's log has the cause under this X-Request-Id",
        _ => &error.detail,
    }
}

/// Adds the headers that the error's status calls for, and keeps the error for the request's log line.
pub fn respond(error: Error, body: impl IntoResponse) -> Response {
    let mut response = (status(&error), body).into_response();
    let headers = response.headers_mut();
    match error.kind {
        ErrorKind::TooManyRequests | ErrorKind::Unavailable => {
            headers.insert(header::RETRY_AFTER, u16::from(error.retry_after_seconds).into());
        }
        ErrorKind::Unauthenticated => {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Basic realm=\"Pushcart\""));
        }
        _ => {}
    }
    response.extensions_mut().insert(error);
    response
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = status(&self);
        let problem = Problem {
            title: status.canonical_reason().unwrap_or_default(),
            status: status.as_u16(),
            code: self.code,
            detail: public_detail(&self).to_owned(),
        };
        respond(self, ([(header::CONTENT_TYPE, MEDIA_TYPE)], axum::Json(problem)))
    }
}
