//! Errors in Svix's form. Handlers return the usual error, and its response is rewritten here.

use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;
use serde_json::{Value, json};

use crate::api::problem;
use crate::model::{Error, ErrorKind};
use crate::services::catalog::EVENT_TYPE_EXISTS;

pub const BAD_REQUEST: &str = "generic_error";
pub const INVALID_RANGE: &str = "invalid_range";
pub const INVALID_SCHEME: &str = "invalid_scheme";
pub const MISSING_PAYLOAD: &str = "missing_payload";
pub const NOT_IMPLEMENTED: &str = "not_implemented";

/// Svix's names for the members that the services' errors name.
const MEMBERS: [(&str, &str); 2] = [("apiKey", "uid"), ("idempotencyKey", "eventId")];

/// A 400 with one of the first four codes above. Any other invalid request is a 422, whose `loc` is what its detail
/// begins with: a member of the body, or `query.` or `path.` and a name.
pub fn bad_request(code: &'static str, detail: impl Into<String>) -> Error {
    Error::new(ErrorKind::Invalid, code, detail)
}

/// For a member that only Svix's hosted service has, if leaving it out would change what is delivered or allowed.
pub fn not_supported(member: &str, consequence: &str) -> Error {
    Error::invalid(format!("{member}: is not supported; {consequence}"))
}

pub fn in_svix_form(response: Response) -> Response {
    let Some((status, body)) = response.extensions().get().map(status_and_body) else { return response };
    let (mut head, _) = response.into_parts();
    head.status = status;
    head.headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    head.headers.remove(CONTENT_LENGTH);
    if status == StatusCode::UNAUTHORIZED {
        head.headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    Response::from_parts(head, body.to_string().into())
}

fn status_and_body(error: &Error) -> (StatusCode, Value) {
    let (mut status, detail) = (problem::status(error), problem::public_detail(error));
    let (location, cause) = split(match detail {
        "no such tenant" => "no such application",
        "no such event" => "no such message",
        other => other,
    });
    let detail = if location.is_empty() { cause.to_owned() } else { format!("{}: {cause}", location.join(".")) };
    let code = match (error.kind, error.code) {
        (_, BAD_REQUEST | INVALID_RANGE | INVALID_SCHEME | EVENT_TYPE_EXISTS | problem::REQUEST_TIMEOUT) => error.code,
        (_, MISSING_PAYLOAD) => error.code,
        (_, NOT_IMPLEMENTED) => {
            status = StatusCode::NOT_IMPLEMENTED;
            error.code
        }
        (ErrorKind::Invalid | ErrorKind::Unprocessable, _) => {
            let has_root = location.first().is_some_and(|root| ["body", "query", "path"].contains(root));
            let loc: Vec<_> = (!has_root).then_some("body").into_iter().chain(location).collect();
            let item = json!({ "loc": loc, "msg": detail, "type": "value_error" });
            return (StatusCode::UNPROCESSABLE_ENTITY, json!({ "detail": [item] }));
        }
        (ErrorKind::Unauthenticated, _) => "authentication_failed",
        (ErrorKind::Forbidden, _) => "insufficient access",
        (ErrorKind::Conflict, _) => "conflict",
        (ErrorKind::TooLarge, _) => "payload_too_large",
        (ErrorKind::Internal, _) => "server_error",
        _ => error.code,
    };
    (status, json!({ "code": code, "detail": detail }))
}

/// The path of the member that a detail names, if it names one, and the rest.
fn split(detail: &str) -> (Vec<&str>, &str) {
    let Some((path, cause)) = detail.split_once(": ").filter(|(path, _)| !path.contains(' ')) else {
        return (Vec::new(), detail);
    };
    let mut location: Vec<_> = path.split(['.', '[', ']']).filter(|part| !part.is_empty()).collect();
    if let Some((_, renamed)) = MEMBERS.iter().find(|(native, _)| location.first() == Some(native)) {
        location[0] = renamed;
    }
    (location, cause)
}
