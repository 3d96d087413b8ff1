//! The relay: a callback URL for a running Kill Bill.

use axum::{
    extract::{FromRequest, Request, State},
    http::StatusCode,
};
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::{
    api::extract::{Body, Json, Path},
    app::App,
    engine::enqueue::Receipt,
    error::{Error, ErrorKind, Result},
    sources::relay::Relay,
};

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(relay_event))
}

/// Relay one event
///
/// For senders that can put a credential only in the URL, as Kill Bill does. Unknown members are ignored. A request
/// with `Pushcart-Attempt` is one of Pushcart's own deliveries, and is refused as a loop.
#[utoipa::path(
    post,
    path = "/v1/relay/{token}",
    tag = "Sources",
    security(()),
    params(("token" = String, Path, description = "A token of scope `relay`")),
    request_body(content = Object, example = json!({"eventType": "ACCOUNT_CREATION", "objectType": "ACCOUNT"})),
    responses(
        (status = 202, description = "The event is on disk", body = Receipt),
        (status = 422, description = "The tenant's catalog forbids an event"),
    ),
)]
async fn relay_event(
    State(app): State<App>,
    Path(token): Path<String>,
    request: Request,
) -> Result<(StatusCode, Json<Receipt>)> {
    let relaying = async {
        let relay = Relay::open(&app, token.into()).await?;
        if request.headers().contains_key("pushcart-attempt") {
            let detail = "Pushcart-Attempt: this request is a delivery by Pushcart, and relaying it would make a loop";
            return Err(Error::new(ErrorKind::Invalid, "relay_loop", detail));
        }
        let Body(body) = Body::from_request(request, &app).await?;
        relay.publish(&app, &body).await
    };
    let receipt = relaying.await.inspect_err(|error| app.metrics.publish_refused(error.code))?;
    Ok((StatusCode::ACCEPTED, Json(receipt)))
}
