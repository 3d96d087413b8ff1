//! Health checks and metrics.

use axum::{http::header::CONTENT_TYPE, response::IntoResponse};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::extract::Json;
use super::state::{Service, WebState};
use crate::model::{Error, Result};
use crate::services::monitoring::{Monitoring, UnavailableShard};
use crate::services::{Credentials, auth::Authenticator};
use crate::telemetry::Metrics;

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(alive)).routes(routes!(ready)).routes(routes!(metrics))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Health {
    #[schema(example = "ok")]
    status: &'static str,
    /// From `/readyz`, if there are any. Their tenants wait, and the others are served.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    unavailable_shards: Vec<UnavailableShard>,
}

/// Whether the process is alive
#[utoipa::path(get, path = "/healthz", tag = "operations", operation_id = "checkAlive", security(()),
    responses((status = 200, description = "It is", body = Health)))]
async fn alive() -> Json<Health> {
    Json(Health { status: "ok", unavailable_shards: Vec::new() })
}

/// Whether this node should get traffic
///
/// 503 unless this node can store events, claim deliveries and record attempts, in at least one shard.
#[utoipa::path(get, path = "/readyz", tag = "operations", operation_id = "checkReady", security(()),
    responses((status = 200, description = "It should", body = Health)))]
async fn ready(Service(monitoring): Service<Monitoring>) -> Result<Json<Health>> {
    let unavailable_shards = monitoring.readiness().map_err(|cause| Error::unavailable("not_ready", cause))?;
    Ok(Json(Health { status: "ok", unavailable_shards }))
}

/// Metrics for Prometheus
///
/// For the admin, and server keys of any scope but `publish`.
#[utoipa::path(get, path = "/metrics", tag = "operations", operation_id = "getMetrics",
    responses((status = 200, description = "This node's metrics", body = String,
        content_type = "application/openmetrics-text")))]
async fn metrics(
    Service(monitoring): Service<Monitoring>,
    Service(auth): Service<Authenticator>,
    credentials: Credentials,
) -> Result<impl IntoResponse> {
    let caller = auth.authenticate_scrape(&credentials).await?;
    Ok(([(CONTENT_TYPE, Metrics::CONTENT_TYPE)], monitoring.scrape(&caller).await?))
}
