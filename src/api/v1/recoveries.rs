use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::replay::CountQuery;
use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::bulk_recoveries::{BulkRecoveries, RecoveryReceipt, RecoveryView};
use crate::services::recoveries::{RecoveryCount, RecoverySpan};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new()
        .routes(routes!(recover_all, count_all_recoverable))
        .routes(routes!(recover_tenant, count_tenant_recoverable))
        .routes(routes!(get_recovery))
}

/// Recover the endpoints of all tenants
///
/// Does what an endpoint's `recover` does, for every endpoint that is not disabled.
#[utoipa::path(post, path = "/v1/recover", tag = "deliveries",
    request_body = RecoverySpan,
    responses(
        (status = 202, description = "The recovery is stored", body = RecoveryReceipt),
        (status = 409, description = "Too many such recoveries are under way")))]
async fn recover_all(
    Service(recoveries): Service<BulkRecoveries>,
    caller: Caller,
    Json(span): Json<RecoverySpan>,
) -> Result<(StatusCode, Json<RecoveryReceipt>)> {
    Ok((StatusCode::ACCEPTED, Json(recoveries.start(&caller, None, &span).await?)))
}

/// Count what a recovery of all tenants would take
#[utoipa::path(get, path = "/v1/recover", tag = "deliveries",
    params(CountQuery),
    responses((status = 200, description = "The count; nothing is changed", body = RecoveryCount)))]
async fn count_all_recoverable(
    Service(recoveries): Service<BulkRecoveries>,
    caller: Caller,
    Query(query): Query<CountQuery>,
) -> Result<Json<RecoveryCount>> {
    recoveries.count(&caller, None, &query.into_span()?).await.map(Json)
}

/// Recover a tenant's endpoints
///
/// Does what an endpoint's `recover` does, for every endpoint of the tenant that is not disabled.
#[utoipa::path(post, path = "/v1/tenants/{t}/recover", tag = "deliveries",
    request_body = RecoverySpan,
    responses(
        (status = 202, description = "The recovery is stored", body = RecoveryReceipt),
        (status = 409, description = "The tenant has too many such recoveries under way")))]
async fn recover_tenant(
    Service(recoveries): Service<BulkRecoveries>,
    caller: Caller,
    Path(tenant): Path<String>,
    Json(span): Json<RecoverySpan>,
) -> Result<(StatusCode, Json<RecoveryReceipt>)> {
    Ok((StatusCode::ACCEPTED, Json(recoveries.start(&caller, Some(&tenant), &span).await?)))
}

/// Count what a recovery of a tenant would take
#[utoipa::path(get, path = "/v1/tenants/{t}/recover", tag = "deliveries",
    params(CountQuery),
    responses((status = 200, description = "The count; nothing is changed", body = RecoveryCount)))]
async fn count_tenant_recoverable(
    Service(recoveries): Service<BulkRecoveries>,
    caller: Caller,
    Path(tenant): Path<String>,
    Query(query): Query<CountQuery>,
) -> Result<Json<RecoveryCount>> {
    recoveries.count(&caller, Some(&tenant), &query.into_span()?).await.map(Json)
}

/// Show a recovery's progress
///
/// A tenant sees only the recoveries of its own endpoints. It can be read until a week after its end.
#[utoipa::path(get, path = "/v1/recoveries/{id}", tag = "deliveries",
    responses((status = 200, description = "The recovery", body = RecoveryView)))]
async fn get_recovery(
    Service(recoveries): Service<BulkRecoveries>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<Json<RecoveryView>> {
    recoveries.get(&caller, &id).await.map(Json)
}
