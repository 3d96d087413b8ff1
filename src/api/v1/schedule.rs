use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::schedule::{ScheduleInput, ScheduleView, Schedules};
use crate::services::{Action, Caller};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(get, set, reset))
}

/// Read the retry schedule
#[utoipa::path(get, path = "/v1/tenants/{t}/retry-schedule", tag = "tenants", operation_id = "getRetrySchedule",
    responses((status = 200, description = "The tenant's own schedule, else the server's", body = ScheduleView)))]
async fn get(
    Service(schedules): Service<Schedules>,
    caller: Caller,
    Path(tenant): Path<String>,
) -> Result<Json<ScheduleView>> {
    schedules.get(&caller, &tenant).await.map(Json)
}

/// Set the retry schedule
///
/// Deliveries that are waiting keep their due time, and follow the new schedule from their next failure.
#[utoipa::path(put, path = "/v1/tenants/{t}/retry-schedule", tag = "tenants", operation_id = "setRetrySchedule",
    request_body = ScheduleInput,
    responses((status = 200, description = "The schedule in canonical form", body = ScheduleView)))]
async fn set(
    Service(schedules): Service<Schedules>,
    caller: Caller,
    Path(tenant): Path<String>,
    input: Result<Json<ScheduleInput>>,
) -> Result<Json<ScheduleView>> {
    let input = Json::authorize_first(input, caller.tenant(&tenant, Action::Manage)).await?;
    schedules.set(&caller, &tenant, input).await.map(Json)
}

/// Go back to the server's retry schedule
#[utoipa::path(delete, path = "/v1/tenants/{t}/retry-schedule", tag = "tenants", operation_id = "resetRetrySchedule",
    responses((status = 204, description = "The server's schedule applies")))]
async fn reset(
    Service(schedules): Service<Schedules>,
    caller: Caller,
    Path(tenant): Path<String>,
) -> Result<StatusCode> {
    schedules.reset(&caller, &tenant).await.map(|()| StatusCode::NO_CONTENT)
}
