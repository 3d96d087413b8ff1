//! The relay: a callback URL for a running Kill Bill.

use axum::extract::{FromRequest, Request, State};
use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Body, Json, Path};
use crate::api::state::WebState;
use crate::engine::Receipt;
use crate::model::event::format::Format;
use crate::model::event::parse::Published;
use crate::model::{Error, ErrorKind, Result};
use crate::services::Credentials;
use crate::services::publish::{Addressee, Receipts};
use crate::store::Freshness;

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(relay_event))
}

/// Relay one event
///
/// For senders that can put a credential only in the URL, as Kill Bill does. Unknown members are ignored. A request
/// with `Pushcart-Attempt` is one of Pushcart's own deliveries, and is refused as a loop.
#[utoipa::path(post, path = "/v1/relay/{token}", tag = "Sources", security(()),
    request_body(content = Object),
    responses(
        (status = 202, description = "The event is on disk", body = Receipt),
        (status = 422, description = "The tenant's catalog forbids an event")))]
async fn relay_event(
    State(state): State<WebState>,
    Path(token): Path<String>,
    request: Request,
) -> Result<(StatusCode, Json<Receipts>)> {
    let credentials = Credentials::Token(token.into());
    let reading = async {
        // Before the body is read, so that unauthenticated callers cost no memory.
        let _caller = state.auth.authenticate(&credentials, Freshness::Cached).await?;
        if request.headers().contains_key("pushcart-attempt") {
            let detail = "Pushcart-Attempt: this request is a delivery by Pushcart, and relaying it would make a loop";
            return Err(Error::new(ErrorKind::Invalid, "relay_loop", detail));
        }
        Body::from_request(request, &state).await
    };
    let Body(body) = reading.await.inspect_err(|error| state.publisher.count_refusal(error))?;
    let read = || async { Ok(Published { events: vec![Format::KillBill.parse(&body)?], is_array: false }.into()) };
    Ok((StatusCode::ACCEPTED, Json(state.publisher.publish(&credentials, Addressee::Relay, read).await?)))
}
