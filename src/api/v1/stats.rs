use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::stats::{ServerStats, Stats, StatsFilter, StatsSpan, TenantStats};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(get_tenant_stats)).routes(routes!(get_server_stats))
}

/// Read a tenant's statistics
///
/// Counts, response times and backlog over time and by endpoint. Minutes are kept for 6 hours, hours for 14 days
/// and days for 400.
#[utoipa::path(get, path = "/v1/tenants/{t}/stats", tag = "monitoring",
    params(StatsSpan, StatsFilter),
    responses((status = 200, description = "The statistics", body = TenantStats)))]
async fn get_tenant_stats(
    Service(stats): Service<Stats>,
    caller: Caller,
    Path(tenant): Path<String>,
    Query(span): Query<StatsSpan>,
    Query(filter): Query<StatsFilter>,
) -> Result<Json<TenantStats>> {
    stats.of_tenant(&caller, &tenant, &span, &filter).await.map(Json)
}

/// Read the statistics of all tenants
///
/// For the admin and server keys.
#[utoipa::path(get, path = "/v1/stats", tag = "monitoring",
    params(StatsSpan),
    responses((status = 200, description = "The statistics", body = ServerStats)))]
async fn get_server_stats(
    Service(stats): Service<Stats>,
    caller: Caller,
    Query(span): Query<StatsSpan>,
) -> Result<Json<ServerStats>> {
    stats.of_server(&caller, &span).await.map(Json)
}
