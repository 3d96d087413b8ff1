//! The four routes that each write, read and delete a key, and the search.

use axum::routing::{MethodRouter, get};
use axum::{Router, response::Response};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{BASE, JSON, created, error::Result, no_content, request::Call};
use crate::api::extract::{Body, Json, Path, Query};
use crate::api::state::WebState;
use crate::model::{Error, error};
use crate::services::values::{CALLBACK_KEY, CONFIG_KEY, PLUGIN_CONFIG_PREFIX};

/// The rest of the path, slashes included.
type Name = error::Result<Path<String>>;

pub fn routes() -> Router<WebState> {
    let callback = fixed_key(CALLBACK_KEY).post(register);
    let config = fixed_key(CONFIG_KEY).post(|call, body| upload(call, Ok(CONFIG_KEY.to_owned()), body));
    Router::new()
        .route(&format!("{BASE}/registerNotificationCallback"), callback.clone())
        .route(&format!("{BASE}/registerNotificationCallback/"), callback)
        .route(&format!("{BASE}/uploadPerTenantConfig"), config.clone())
        .route(&format!("{BASE}/uploadPerTenantConfig/"), config)
        .route(&format!("{BASE}/uploadPerTenantConfig/{{*search}}"), get(search))
        .route(&format!("{BASE}/uploadPluginConfig/{{*name}}"), named_key(PLUGIN_CONFIG_PREFIX))
        .route(&format!("{BASE}/userKeyValue/{{*key}}"), named_key(""))
}

fn fixed_key(key: &'static str) -> MethodRouter<WebState> {
    get(move |call| read(call, Ok(key.to_owned()))).delete(move |call, body| delete(call, Ok(key.to_owned()), body))
}

fn named_key(prefix: &'static str) -> MethodRouter<WebState> {
    let key = move |name: Name| name.map(|Path(name)| format!("{prefix}{name}"));
    get(move |call, name| read(call, key(name)))
        .post(move |call, name, body| upload(call, key(name), body))
        .delete(move |call, name, body| delete(call, key(name), body))
}

#[derive(Deserialize)]
struct Registration {
    cb: Option<String>,
}

async fn register(
    call: Call,
    query: error::Result<Query<Registration>>,
    body: error::Result<Body>,
) -> Result<Response> {
    let tenant = call.tenant().await?;
    // The body means nothing. The JavaScript client calls it a form, as does curl.
    call.require_type(&[JSON, "application/x-www-form-urlencoded"])?;
    body?;
    let author = call.author()?;
    let url = query?.0.cb.ok_or_else(|| Error::invalid("cb: the callback's URL needs to be set"))?;
    call.services.values.set(&author, &tenant, CALLBACK_KEY, &url).await?;
    Ok(written(&call, CALLBACK_KEY))
}

async fn upload(call: Call, key: error::Result<String>, body: error::Result<Body>) -> Result<Response> {
    let tenant = call.tenant().await?;
    call.require_type(&["text/plain"])?;
    let (author, key, text) = (call.author()?, key?, call.text(&body?.0)?);
    // A URL that comes from a file has a line end.
    let value = if key == CALLBACK_KEY { text.trim() } else { &text };
    call.services.values.set(&author, &tenant, &key, value).await?;
    Ok(written(&call, &key))
}

/// `Location` ends with a slash only if the key does.
fn written(call: &Call, key: &str) -> Response {
    let path = call.uri.path();
    created(call.url_of(if key.ends_with('/') { path } else { path.trim_end_matches('/') }))
}

async fn read(call: Call, key: error::Result<String>) -> Result<Json<Value>> {
    let (tenant, key) = (call.tenant().await?, key?);
    let found = call.services.values.get(&call.caller, &tenant, &key).await?;
    Ok(Json(key_value_json(&call, (key, found))))
}

/// The Ruby client sends a body, which must be read for the connection to stay open.
async fn delete(call: Call, key: error::Result<String>, body: error::Result<Body>) -> Result<Response> {
    let tenant = call.tenant().await?;
    body?;
    call.services.values.delete(&call.author()?, &tenant, &key?).await?;
    Ok(no_content())
}

async fn search(call: Call, rest: Name) -> Result<Json<Vec<Value>>> {
    let (tenant, Path(rest)) = (call.tenant().await?, rest?);
    let prefix = rest.strip_suffix("/search").ok_or_else(|| Error::not_found("route"))?;
    let found = call.services.values.search(&call.caller, &tenant, prefix).await?;
    Ok(Json(found.into_iter().map(|found| key_value_json(&call, found)).collect()))
}

/// Kill Bill added `auditLogs` in 0.22.27, and its earlier Java clients throw on a member that they do not know.
fn key_value_json(call: &Call, (key, values): (String, Vec<String>)) -> Value {
    if call.is_from_java_client() {
        json!({ "key": key, "values": values })
    } else {
        json!({ "key": key, "values": values, "auditLogs": [] })
    }
}
