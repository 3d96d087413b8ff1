use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use utoipa_axum::{router::OpenApiRouter, routes};

use super::publish::{EventInput, apply_key_header};
use crate::api::extract::{Body, Json, Path};
use crate::api::state::{Service, WebState};
use crate::model::{Error, Result, event::parse};
use crate::services::Caller;
use crate::services::broadcasts::{BroadcastReceipt, BroadcastView, Broadcasts};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(broadcast)).routes(routes!(get_broadcast))
}

/// Broadcast an event to every tenant
///
/// Takes one event, without `tenantId`. Each tenant that exists now gets it once, as an event of its own.
#[utoipa::path(post, path = "/v1/broadcasts", tag = "events",
    request_body = EventInput,
    params(("Idempotency-Key" = Option<String>, Header, description = "A repeat gets the first answer", nullable = false)),
    responses(
        (status = 202, description = "The broadcast is on disk", body = BroadcastReceipt),
        (status = 409, description = "The idempotency key was used for another broadcast"),
        (status = 422, description = "The server's catalog forbids the event")))]
async fn broadcast(
    State(state): State<WebState>,
    caller: Caller,
    uri: Uri,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<BroadcastReceipt>)> {
    let read = async {
        if let Some((name, _)) = url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()).next() {
            return Err(Error::invalid("not a parameter; a broadcast takes none").at(name.escape_debug()));
        }
        let mut published = body.parse(&state.threads, parse::parse_request).await?;
        if !published.is_array {
            apply_key_header(&headers, &mut published)?;
        }
        Ok(published)
    };
    Ok((StatusCode::ACCEPTED, Json(state.broadcasts.send(&caller, read).await?)))
}

/// Show a broadcast's progress
///
/// It can be read until a day after its end.
#[utoipa::path(get, path = "/v1/broadcasts/{id}", tag = "events",
    responses((status = 200, description = "The broadcast", body = BroadcastView)))]
async fn get_broadcast(
    Service(broadcasts): Service<Broadcasts>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<Json<BroadcastView>> {
    broadcasts.get(&caller, &id).await.map(Json)
}
