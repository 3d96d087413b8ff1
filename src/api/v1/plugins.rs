use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path, Query};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::Caller;
use crate::services::page::{Page, PageQuery};
use crate::services::plugins::trial::{Trial, TrialOutcome};
use crate::services::plugins::{PluginAdmin, PluginInput, PluginView};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new()
        .routes(routes!(list_plugins))
        .routes(routes!(put_plugin, get_plugin, delete_plugin))
        .routes(routes!(try_plugin))
}

/// List plugins
///
/// In the order of their names, with those that are part of the program.
#[utoipa::path(get, path = "/v1/plugins", tag = "plugins",
    params(PageQuery),
    responses((status = 200, description = "A page of plugins", body = Page<PluginView>)))]
async fn list_plugins(
    Service(plugins): Service<PluginAdmin>,
    caller: Caller,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<PluginView>>> {
    plugins.list(&caller, &page).await.map(Json)
}

/// Register or replace a plugin
///
/// A script that does not load is refused, with the line of the error.
#[utoipa::path(put, path = "/v1/plugins/{name}", tag = "plugins",
    params(("name" = String, Path, pattern = "^[A-Za-z0-9_.-]{1,255}$")),
    request_body = PluginInput,
    responses(
        (status = 200, description = "The plugin, with the secret that signs its calls", body = PluginView),
        (status = 409, description = "The plugin is part of the program, or is in use and would change its kind")))]
async fn put_plugin(
    Service(plugins): Service<PluginAdmin>,
    caller: Caller,
    Path(name): Path<String>,
    Json(input): Json<PluginInput>,
) -> Result<Json<PluginView>> {
    plugins.put(&caller, &name, input).await.map(Json)
}

/// Read a plugin
#[utoipa::path(get, path = "/v1/plugins/{name}", tag = "plugins",
    responses((status = 200, description = "The plugin", body = PluginView)))]
async fn get_plugin(
    Service(plugins): Service<PluginAdmin>,
    caller: Caller,
    Path(name): Path<String>,
) -> Result<Json<PluginView>> {
    plugins.get(&caller, &name).await.map(Json)
}

/// Delete a plugin
///
/// Returns 409 while an endpoint, a pending delivery or the setting `plugins.control` names it.
#[utoipa::path(delete, path = "/v1/plugins/{name}", tag = "plugins",
    responses(
        (status = 204, description = "The plugin is deleted"),
        (status = 409, description = "The plugin is in use, or is part of the program")))]
async fn delete_plugin(
    Service(plugins): Service<PluginAdmin>,
    caller: Caller,
    Path(name): Path<String>,
) -> Result<StatusCode> {
    plugins.delete(&caller, &name).await.map(|()| StatusCode::NO_CONTENT)
}

/// Try a plugin
///
/// Makes one call on a sample event. Nothing is stored, and nothing is sent to an endpoint.
#[utoipa::path(post, path = "/v1/plugins/{name}/try", tag = "plugins",
    request_body = Trial,
    responses((status = 200, description = "What the plugin returned, or why it failed", body = TrialOutcome)))]
async fn try_plugin(
    Service(plugins): Service<PluginAdmin>,
    caller: Caller,
    Path(name): Path<String>,
    Json(trial): Json<Trial>,
) -> Result<Json<TrialOutcome>> {
    plugins.try_out(&caller, &name, trial).await.map(Json)
}
