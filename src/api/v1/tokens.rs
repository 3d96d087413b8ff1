use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::{Result, TokenId};
use crate::services::page::{Page, PageQuery};
use crate::services::tokens::{CreatedToken, Token, TokenInput, Tokens};
use crate::services::{Action, Caller};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(create, list)).routes(routes!(delete))
}

/// Create a token
///
/// Needs the API secret or the admin.
#[utoipa::path(post, path = "/v1/tenants/{t}/tokens", tag = "tokens", operation_id = "createToken",
    request_body = TokenInput,
    responses((status = 201, description = "The token, shown this once", body = CreatedToken)))]
async fn create(
    Service(tokens): Service<Tokens>,
    caller: Caller,
    Path(tenant): Path<String>,
    input: Result<Json<TokenInput>>,
) -> Result<(StatusCode, Json<CreatedToken>)> {
    let input = Json::authorize_first(input, caller.tenant(&tenant, Action::Own)).await?;
    Ok((StatusCode::CREATED, Json(tokens.create(&caller, &tenant, input).await?)))
}

/// List tokens
///
/// Needs the API secret or the admin.
#[utoipa::path(get, path = "/v1/tenants/{t}/tokens", tag = "tokens", operation_id = "listTokens",
    params(PageQuery),
    responses((status = 200, description = "Those that have not expired, newest first", body = Page<Token>)))]
async fn list(
    Service(tokens): Service<Tokens>,
    caller: Caller,
    Path(tenant): Path<String>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<Token>>> {
    tokens.list(&caller, &tenant, &page).await.map(Json)
}

/// Revoke a token
///
/// Needs the API secret or the admin.
#[utoipa::path(delete, path = "/v1/tenants/{t}/tokens/{id}", tag = "tokens", operation_id = "deleteToken",
    params(("id" = String, Path)),
    responses((status = 204, description = "It has stopped working, on every node")))]
async fn delete(
    Service(tokens): Service<Tokens>,
    caller: Caller,
    Path((tenant, id)): Path<(String, TokenId)>,
) -> Result<StatusCode> {
    tokens.delete(&caller, &tenant, id).await.map(|()| StatusCode::NO_CONTENT)
}
