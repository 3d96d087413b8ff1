use axum::http::StatusCode;
use chrono::{DateTime, Utc};
use serde::{Deserialize, de::value::StrDeserializer};
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::{Error, Result, recovery::RecoveryKind};
use crate::services::recoveries::{Recoveries, RecoveryCount, RecoverySpan};
use crate::services::{Caller, deliveries::DeliveryDetail, replay::Replay};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new()
        .routes(routes!(retry_delivery))
        .routes(routes!(cancel_delivery))
        .routes(routes!(recover_endpoint, count_recoverable))
        .routes(routes!(test_endpoint))
}

/// Retry a delivery
///
/// Makes a manual retry now, in any state, and uses no step of the schedule. Returns 409 if the endpoint is not
/// active, if order holds the delivery back, or if the event is erased.
#[utoipa::path(post, path = "/v1/tenants/{t}/deliveries/{id}/retry", tag = "deliveries",
    responses(
        (status = 202, description = "The attempt is queued", body = DeliveryDetail),
        (status = 409, description = "The endpoint is not active, the event is erased, or another delivery of the ordering key is pending")))]
async fn retry_delivery(
    Service(replay): Service<Replay>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<(StatusCode, Json<DeliveryDetail>)> {
    Ok((StatusCode::ACCEPTED, Json(replay.retry(&caller, &tenant, &id).await?)))
}

/// Cancel a delivery
///
/// An attempt in flight may still arrive. A finished delivery that is being retried goes back to the state that it had.
/// Returns 409 if the delivery has already finished in another way.
#[utoipa::path(post, path = "/v1/tenants/{t}/deliveries/{id}/cancel", tag = "deliveries",
    responses(
        (status = 202, description = "The delivery, or the retry of a finished one, is cancelled", body = DeliveryDetail),
        (status = 409, description = "The delivery has finished")))]
async fn cancel_delivery(
    Service(replay): Service<Replay>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
) -> Result<(StatusCode, Json<DeliveryDetail>)> {
    Ok((StatusCode::ACCEPTED, Json(replay.cancel(&caller, &tenant, &id).await?.detail)))
}

/// Recover an endpoint's deliveries
///
/// Takes the kinds in `include`, of the events that were accepted in the span. A `failed` delivery restarts its
/// schedule. A `pending` one that waits for a retry gets an attempt now, which uses no step. An event that is `missing`,
/// which the endpoint wants today and never had a delivery of, gets one. They become due in batches, as fast as the
/// endpoint takes them. Returns 409 if the endpoint is disabled.
#[utoipa::path(post, path = "/v1/tenants/{t}/endpoints/{id}/recover", tag = "endpoints",
    request_body = RecoverySpan,
    responses(
        (status = 202, description = "The recovery is stored and has begun", body = RecoveryCount),
        (status = 409, description = "The endpoint is disabled, or has too many recoveries under way")))]
async fn recover_endpoint(
    Service(recoveries): Service<Recoveries>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    Json(span): Json<RecoverySpan>,
) -> Result<(StatusCode, Json<RecoveryCount>)> {
    Ok((StatusCode::ACCEPTED, Json(recoveries.start(&caller, &tenant, &id, &span).await?)))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct CountQuery {
    /// The event was accepted at or after this time. Like `until`, it may also be a date (UTC) or an age such as `2h`.
    #[serde(deserialize_with = "crate::model::time_text::required")]
    since: DateTime<Utc>,
    /// The event was accepted before this time.
    #[serde(default, deserialize_with = "crate::model::time_text::optional")]
    until: Option<DateTime<Utc>>,
    /// Counts only these kinds, with commas between them: `failed`, `pending`, `missing`.
    include: Option<String>,
}

impl CountQuery {
    pub(super) fn into_span(self) -> Result<RecoverySpan> {
        let kind = |name: &str| {
            RecoveryKind::deserialize(StrDeserializer::<serde::de::value::Error>::new(name.trim()))
                .map_err(|cause| Error::invalid(cause.to_string()).at("include"))
        };
        let include = self.include.map(|names| names.split(',').map(kind).collect()).transpose()?;
        Ok(RecoverySpan { since: self.since, until: self.until, include })
    }
}

/// Count what a recovery would take
///
/// Counts each kind. `count` is what the `POST` would return for the same span and `include`.
#[utoipa::path(get, path = "/v1/tenants/{t}/endpoints/{id}/recover", tag = "endpoints",
    params(CountQuery),
    responses((status = 200, description = "The count; nothing is changed", body = RecoveryCount)))]
async fn count_recoverable(
    Service(recoveries): Service<Recoveries>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    Query(query): Query<CountQuery>,
) -> Result<Json<RecoveryCount>> {
    recoveries.count(&caller, &tenant, &id, &query.into_span()?).await.map(Json)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct TestQuery {
    /// A type in the catalog, whose example is sent as the body.
    example: Option<String>,
}

/// Send a test event
///
/// Sends a `pushcart.test` event to this endpoint alone, once, and waits for the result.
#[utoipa::path(post, path = "/v1/tenants/{t}/endpoints/{id}/test", tag = "endpoints",
    params(TestQuery),
    responses((status = 200, description = "The delivery and its attempt, failed or not", body = DeliveryDetail)))]
async fn test_endpoint(
    Service(replay): Service<Replay>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    Query(query): Query<TestQuery>,
) -> Result<Json<DeliveryDetail>> {
    replay.send_test(&caller, &tenant, &id, query.example).await.map(Json)
}
