use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::{KeyId, Result};
use crate::services::Caller;
use crate::services::keys::{CreatedKey, KeyInput, Keys, ServerKey};
use crate::services::page::{Page, PageQuery};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(create, list)).routes(routes!(delete))
}

/// Create a server key
///
/// For the admin. It is a bearer token for every tenant, within its scope.
#[utoipa::path(post, path = "/v1/keys", tag = "keys", operation_id = "createKey",
    request_body = KeyInput,
    responses((status = 201, description = "The key, shown this once", body = CreatedKey)))]
async fn create(
    Service(keys): Service<Keys>,
    caller: Caller,
    input: Result<Json<KeyInput>>,
) -> Result<(StatusCode, Json<CreatedKey>)> {
    caller.require_admin()?;
    Ok((StatusCode::CREATED, Json(keys.create(&caller, input?.0).await?)))
}

/// List server keys
///
/// For the admin.
#[utoipa::path(get, path = "/v1/keys", tag = "keys", operation_id = "listKeys",
    params(PageQuery),
    responses((status = 200, description = "Those that have not expired, newest first", body = Page<ServerKey>)))]
async fn list(
    Service(keys): Service<Keys>,
    caller: Caller,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<ServerKey>>> {
    keys.list(&caller, &page).await.map(Json)
}

/// Revoke a server key
///
/// For the admin. It takes a second. The key's console sessions, and those of its links, end too.
#[utoipa::path(delete, path = "/v1/keys/{id}", tag = "keys", operation_id = "deleteKey",
    params(("id" = String, Path)),
    responses((status = 204, description = "It has stopped working, on every node")))]
async fn delete(Service(keys): Service<Keys>, caller: Caller, Path(id): Path<KeyId>) -> Result<StatusCode> {
    keys.delete(&caller, id).await.map(|()| StatusCode::NO_CONTENT)
}
