//! Middleware for `Idempotency-Key` on the routes that create something. Events and broadcasts keep their keys themselves.

use axum::extract::{FromRequest, FromRequestParts, MatchedPath, Request, State};
use axum::http::{HeaderName, Method, StatusCode, header::CONTENT_TYPE, request::Parts};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::extract::{Body, header_text, parse_object};
use super::state::{Services, WebState};
use crate::model::limits::{IDEMPOTENT_FOR, SVIX_IDEMPOTENT_FOR};
use crate::model::{Error, Result, event::parse::check_key};
use crate::services::Caller;
use crate::services::idempotency::{Answer, Begun};

pub const HEADER: &str = "Idempotency-Key";
pub const REPLAYED: HeaderName = HeaderName::from_static("idempotent-replayed");

/// How their routes end.
const CREATING: [&str; 9] =
    ["/tenants", "/keys", "/tokens", "/console-links", "/endpoints", "/catalog", "/rotate", "/recover", "/test"];

pub fn applies_to(method: &str, route: &str) -> bool {
    method.eq_ignore_ascii_case(Method::POST.as_str()) && CREATING.iter().any(|end| route.ends_with(end))
}

pub async fn answer_repeats(State(state): State<WebState>, request: Request, next: Next) -> Result<Response> {
    let route = request.extensions().get::<MatchedPath>().map_or("", MatchedPath::as_str);
    let Some(key) = request.headers().get(HEADER).filter(|_| applies_to(request.method().as_str(), route)) else {
        return Ok(next.run(request).await);
    };
    let key = header_text(key.as_bytes());
    let (mut parts, body) = request.into_parts();
    let caller = Caller::from_request_parts(&mut parts, &state).await?;
    check_key(HEADER, key.clone())?;
    let body = Body::from_request(Request::from_parts(parts.clone(), body), &state).await?;
    let digest = body.parse(&state.threads, digest).await?;
    let begun = state.idempotency.begin(&caller, parts.uri.path(), &key, digest, IDEMPOTENT_FOR).await?;
    answer(&state, caller, begun, parts, body, next).await
}

/// In Svix's API a key counts on every `POST`, together with the query, and bodies are not compared.
pub async fn answer_svix_repeats(State(state): State<WebState>, request: Request, next: Next) -> Result<Response> {
    let Some(key) = request.headers().get(HEADER).filter(|key| request.method() == Method::POST && !key.is_empty())
    else {
        return Ok(next.run(request).await);
    };
    let key = header_text(key.as_bytes());
    let (mut parts, body) = request.into_parts();
    let caller = Caller::from_request_parts(&mut parts, &state).await?;
    let body = Body::from_request(Request::from_parts(parts.clone(), body), &state).await?;
    let url = parts.uri.path_and_query().map_or("", |target| target.as_str());
    let begun = state.idempotency.begin(&caller, url, &key, [0; 32], SVIX_IDEMPOTENT_FOR).await?;
    answer(&state, caller, begun, parts, body, next).await
}

async fn answer(
    state: &Services,
    caller: Caller,
    begun: Begun,
    mut parts: Parts,
    body: Body,
    next: Next,
) -> Result<Response> {
    let id = match begun {
        Begun::First(id) => id,
        Begun::Repeat(Answer { status, body }) => {
            let status = StatusCode::from_u16(status).map_err(Error::internal)?;
            return Ok((status, [(CONTENT_TYPE, "application/json"), (REPLAYED, "true")], body).into_response());
        }
    };
    parts.extensions.insert(caller.in_request(id));
    parts.extensions.insert(body);
    let (head, body) = next.run(Request::from_parts(parts, axum::body::Body::empty())).await.into_parts();
    // A handler's body is in memory already.
    let body = axum::body::to_bytes(body, usize::MAX).await.map_err(Error::internal)?;
    let answer = || Answer { status: head.status.as_u16(), body: body.clone() };
    if let Err(error) = state.idempotency.finish(id, head.status.is_success().then(answer)).await {
        tracing::warn!(%error, "the result of a request with an Idempotency-Key is not stored");
    }
    Ok(Response::from_parts(head, body.into()))
}

/// The same for the same JSON, whatever its spacing and the order of its members.
fn digest(body: &[u8]) -> Result<[u8; 32]> {
    let Ok(mut json) = parse_object::<Value>(body) else { return Ok(Sha256::digest(body).into()) };
    json.sort_all_objects();
    Ok(Sha256::digest(json.to_string()).into())
}
