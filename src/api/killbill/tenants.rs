//! Creating and reading tenants.

use axum::{Router, response::Response, routing::get};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};

use super::error::{KillBillError, Result};
use super::{BASE, JSON, created, request::Call};
use crate::api::extract::{Body, Json, Path, Query, parse_object};
use crate::api::state::WebState;
use crate::model::{Error, ErrorKind, TenantId, error};
use crate::services::Caller;
use crate::services::tenants::{TenantInput, TenantView};
use crate::store::tenant::TENANT_EXISTS;

const EXTERNAL_KEY_CHARACTERS: usize = 255;

pub fn routes() -> Router<WebState> {
    let base = get(by_api_key).post(create);
    Router::new()
        .route(BASE, base.clone())
        .route(&format!("{BASE}/"), base)
        .route(&format!("{BASE}/{{id}}"), get(by_id))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct TenantJson {
    api_key: Option<String>,
    api_secret: Option<String>,
    external_key: Option<String>,
    #[serde(rename = "tenantId")]
    _tenant_id: Option<IgnoredAny>,
    #[serde(rename = "auditLogs")]
    _audit_logs: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Lookup {
    api_key: Option<String>,
}

/// Tenant headers are ignored: clients send those of the tenant that is yet to be made.
async fn create(call: Call, body: error::Result<Body>) -> Result<Response> {
    call.caller.require_admin()?;
    call.require_type(&[JSON])?;
    let body = body?.0;
    if body.is_empty() {
        return Err(Error::invalid("TenantJson body should be specified").into());
    }
    let TenantJson { api_key, api_secret, external_key, .. } = parse_object(&body)?;
    let required = |value: Option<String>, name: &str| {
        value
            .filter(|text| !text.is_empty())
            .ok_or_else(|| Error::invalid(format!("TenantJson {name} needs to be set")))
    };
    let (api_key, api_secret) = (required(api_key, "apiKey")?, required(api_secret, "apiSecret")?);
    let author = call.author()?;
    if external_key.as_ref().is_some_and(|key| key.chars().count() > EXTERNAL_KEY_CHARACTERS) {
        return Err(KillBillError::external_key_too_long());
    }
    let input = TenantInput {
        api_secret: Some(api_secret.into()),
        external_key: external_key.clone(),
        ..TenantInput::new(api_key)
    };
    match call.services.tenants.create_with_any_external_key(&author, input).await {
        Ok(tenant) => Ok(created(call.url_of(&format!("{BASE}/{}", tenant.id)))),
        Err(error) if error.code == TENANT_EXISTS => Err(KillBillError::tenant_exists(error, external_key.as_deref())),
        Err(error) => Err(error.into()),
    }
}

async fn by_api_key(call: Call, lookup: error::Result<Query<Lookup>>) -> Result<Json<Value>> {
    let reader = match call.tenant_caller().await {
        // Clients look for a tenant before they create it, and already send its headers.
        Err(error) if error.kind == ErrorKind::Unauthenticated && call.caller.is_admin() => None,
        reader => reader?,
    };
    let api_key = lookup?.0.api_key.ok_or_else(|| KillBillError::unknown_api_key(None))?;
    let tenant = read(&call, reader, &api_key).await?.filter(|tenant| tenant.api_key == api_key);
    tenant.map(tenant_json).ok_or_else(|| KillBillError::unknown_api_key(Some(&api_key)))
}

async fn by_id(call: Call, id: error::Result<Path<String>>) -> Result<Json<Value>> {
    let (reader, Path(id)) = (call.tenant_caller().await?, id?);
    let tenant = read(&call, reader, &id).await?.filter(|tenant| id.parse::<TenantId>().ok() == Some(tenant.id));
    tenant.map(tenant_json).ok_or_else(|| KillBillError::unknown_id(&id))
}

/// With tenant headers even the admin reads as that tenant.
async fn read(call: &Call, reader: Option<Caller>, name: &str) -> Result<Option<TenantView>> {
    match call.services.tenants.get(reader.as_ref().unwrap_or(&call.caller), name).await {
        Err(error) if error.kind == ErrorKind::NotFound => Ok(None),
        found => Ok(Some(found?)),
    }
}

fn tenant_json(tenant: TenantView) -> Json<Value> {
    Json(json!({
        "tenantId": tenant.id,
        "externalKey": tenant.external_key,
        "apiKey": tenant.api_key,
        "apiSecret": null,
        "auditLogs": [],
    }))
}
