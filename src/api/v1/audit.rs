use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::audit_log::{AuditEntry, AuditLog};
use crate::services::page::{Page, PageQuery};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(of_server)).routes(routes!(of_tenant))
}

/// List all changes
///
/// For the admin and server keys.
#[utoipa::path(get, path = "/v1/audit", tag = "audit", operation_id = "listAudit",
    params(PageQuery),
    responses((status = 200, description = "Newest first", body = Page<AuditEntry>)))]
async fn of_server(
    Service(audit_log): Service<AuditLog>,
    caller: Caller,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<AuditEntry>>> {
    audit_log.list(&caller, None, &page).await.map(Json)
}

/// List the changes to a tenant
#[utoipa::path(get, path = "/v1/tenants/{t}/audit", tag = "audit", operation_id = "listTenantAudit",
    params(PageQuery),
    responses((status = 200, description = "Newest first", body = Page<AuditEntry>)))]
async fn of_tenant(
    Service(audit_log): Service<AuditLog>,
    caller: Caller,
    Path(tenant): Path<String>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<AuditEntry>>> {
    audit_log.list(&caller, Some(&tenant), &page).await.map(Json)
}
