//! Extractors whose errors name the field.

mod body;
mod credentials;

use axum::extract::{FromRequest, FromRequestParts, MatchedPath, Request};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

pub use self::body::{Body, body_budget};
pub use self::credentials::{SVIX_BASE, authorization, is_same_origin, tenant_headers, text as header_text};
use super::state::WebState;
use crate::model::{Error, Result, filter, json_error, limits::SETTINGS_BYTES, text::decode};

pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send> FromRequestParts<WebState> for Path<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        if parts.uri.path().contains("%00") {
            return Err(Error::invalid("path: holds a NUL character"));
        }
        match axum::extract::Path::from_request_parts(parts, state).await {
            Ok(axum::extract::Path(value)) => Ok(Self(value)),
            Err(error) if error.status().is_server_error() => Err(Error::internal(error)),
            // Ids are opaque, so a malformed one is only one that names nothing.
            Err(_) => Err(Error::not_found("object: a part of the path is not a valid name or id")),
        }
    }
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<WebState> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &WebState) -> Result<Self> {
        let route = parts.extensions.get::<MatchedPath>();
        let known = route.and_then(|route| super::openapi::query_names(&parts.method, route.as_str()));
        for pair in parts.uri.query().unwrap_or_default().split('&').filter(|pair| !pair.is_empty()) {
            let name = pair.split('=').next().unwrap_or_default();
            // A misspelt filter would select everything.
            if let Some(known) = known.as_ref().filter(|known| !known.contains(&name)) {
                return Err(
                    Error::invalid(format!("unknown parameter; this route takes {}", known.join(", "))).at(name)
                );
            }
            match percent_encoding::percent_decode_str(pair).decode_utf8() {
                Ok(text) if text.contains('\0') => return Err(Error::invalid("holds a NUL character").at(name)),
                Ok(_) => {}
                Err(_) => return Err(Error::invalid("is not UTF-8").at(name)),
            }
        }
        axum::extract::Query::try_from_uri(&parts.uri).map(|query| Self(query.0)).map_err(|error| {
            let text = error.body_text();
            Error::invalid(text.trim_start_matches("Failed to deserialize query string: "))
        })
    }
}

/// A JSON object, whatever `Content-Type` says. An empty body counts as `{}`.
pub struct Json<T>(pub T);

impl<T: DeserializeOwned + Send + 'static> FromRequest<WebState> for Json<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &WebState) -> Result<Self> {
        Body::from_request(request, state).await?.parse(&state.threads, parse_object).await.map(Self)
    }
}

/// An endpoint's members, with a look at its filter's numbers while they are still text.
pub struct EndpointJson<T>(pub T);

impl<T: DeserializeOwned + Send + 'static> FromRequest<WebState> for EndpointJson<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &WebState) -> Result<Self> {
        let parse = |json: &[u8]| {
            let members = parse_object(json)?;
            filter::check_numbers_in_endpoint(json).map(|()| Self(members))
        };
        Body::from_request(request, state).await?.parse(&state.threads, parse).await
    }
}

impl<T> Json<T> {
    /// Returns the input. If it is invalid, an authorization error takes precedence over that of the body.
    pub async fn authorize_first<R>(input: Result<Self>, authorization: impl Future<Output = Result<R>>) -> Result<T> {
        match input {
            Ok(Self(input)) => Ok(input),
            Err(error) => authorization.await.and(Err(error)),
        }
    }
}

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        axum::Json(self.0).into_response()
    }
}

pub fn parse_object<T: DeserializeOwned>(json: &[u8]) -> Result<T> {
    if json.len() > SETTINGS_BYTES {
        return Err(Error::too_large(format!(
            "body: larger than the limit of {} MiB for settings",
            SETTINGS_BYTES >> 20
        )));
    }
    let json = match json.trim_ascii_start().first() {
        None => b"{}",
        Some(b'{') => json,
        Some(_) => return Err(decode(json).map_or_else(Error::from, |_| Error::invalid("body: not a JSON object"))),
    };
    let not_json = |cause| Error::invalid(format!("body: not valid JSON: {}", json_error::describe(json, &cause)));
    if json.windows(6).any(|window| window == br"\u0000")
        && let Some(path) = path_of_nul(&serde_json::from_slice(json).map_err(not_json)?)
    {
        return Err(Error::invalid("holds a NUL character").at(path.trim_start_matches('.')));
    }
    let mut reader = serde_json::Deserializer::from_slice(json);
    let value = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
        let path = error.path().to_string();
        match error.into_inner() {
            cause if !cause.is_data() => not_json(cause),
            cause => Error::invalid(cause.to_string()).at(if path == "." { "body" } else { &path }),
        }
    })?;
    reader.end().map_err(not_json)?;
    Ok(value)
}

fn path_of_nul(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => text.contains('\0').then(String::new),
        Value::Array(items) => {
            items.iter().enumerate().find_map(|(index, item)| Some(format!("[{index}]{}", path_of_nul(item)?)))
        }
        Value::Object(members) => members.iter().find_map(|(name, member)| {
            let within = if name.contains('\0') { String::new() } else { path_of_nul(member)? };
            Some(format!(".{}{within}", name.escape_debug()))
        }),
        _ => None,
    }
}
