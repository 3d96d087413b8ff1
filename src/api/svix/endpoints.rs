//! Endpoints, with their secrets and headers.

use std::collections::BTreeMap;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header::USER_AGENT};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::endpoint_members::{EndpointIn, EndpointOut};
use super::error::not_supported;
use super::list::{List, Order, Paging};
use super::request::{App, EndpointName};
use super::{Routes, event_types};
use crate::api::extract::{Json, Path};
use crate::api::state::{Service, Services, WebState};
use crate::model::endpoint::{EndpointInput, EndpointPatch, RotationInput, SecretView};
use crate::model::svix_id::{Kind, SvixId};
use crate::model::{Endpoint, Error, Result};
use crate::services::Action;
use crate::services::endpoints::{Endpoints, UID_TAKEN, shows_url_and_headers};

const DEFAULT_GRACE_SECONDS: u32 = 86_400;
const MAX_GRACE_SECONDS: u32 = 7 * 86_400;
/// Clients from this version on fail on the 204 that Svix's own server answers to a rotation.
const READS_ROTATED_KEY_FROM: (u32, u32) = (2, 7);
/// Only their names are shown.
const SENSITIVE_HEADERS: [&str; 6] =
    ["authorization", "x-api-key", "x-auth-token", "www-authenticate", "proxy-authenticate", "proxy-authorization"];

pub fn routes() -> Routes {
    vec![
        ("/app/{app}/endpoint", get(list).post(create)),
        ("/app/{app}/endpoint/{ep}", get(read).put(put).patch(patch).delete(delete)),
        ("/app/{app}/endpoint/{ep}/secret", get(secret)),
        ("/app/{app}/endpoint/{ep}/secret/rotate", post(rotate_secret)),
        ("/app/{app}/endpoint/{ep}/headers", get(headers).put(put_headers).patch(patch_headers)),
    ]
}

type Answer = (StatusCode, Json<EndpointOut>);

async fn list(app: App, paging: Paging) -> Result<Json<List<EndpointOut>>> {
    let position = paging.position(|text| SvixId::parse(Kind::Endpoint, text))?;
    let all = app.tenant.endpoints.iter().map(|endpoint| (SvixId::new(endpoint.created_at, endpoint.id.0), endpoint));
    let page = paging.select(all.collect(), position, Order::Descending);
    let page = page.into_iter().map(|endpoint| EndpointOut::new(&app.caller, endpoint));
    Ok(Json(paging.list(page.collect(), |endpoint| &endpoint.id)))
}

async fn create(State(state): State<WebState>, app: App, Json(input): Json<EndpointIn>) -> Result<Answer> {
    add(&state, &app, &input.whole()?).await
}

async fn add(state: &Services, app: &App, input: &EndpointIn) -> Result<Answer> {
    app.caller.require(Action::Manage)?;
    let members = EndpointInput::from_members(input.native(None)?)?;
    event_types::check_live(state, &app.tenant, &input.new_event_types(None)?).await?;
    let native = EndpointInput { svix: Some(true), secret: input.secret.clone(), ..members };
    let endpoint = state.endpoints.add(&app.caller, &app.name, native).await?;
    Ok((StatusCode::CREATED, Json(EndpointOut::new(&app.caller, &endpoint))))
}

async fn change(state: &Services, app: &App, name: &str, input: &EndpointIn) -> Result<Answer> {
    app.caller.require(Action::Manage)?;
    let seen = app.tenant.endpoint_named(name)?;
    event_types::check_live(state, &app.tenant, &input.new_event_types(Some(seen))?).await?;
    let members = |old: &Endpoint| input.native(Some(old));
    let endpoint = state.endpoints.replace_members(&app.caller, &app.name, name, members).await?;
    Ok((StatusCode::OK, Json(EndpointOut::new(&app.caller, &endpoint))))
}

async fn read(app: App, Path(name): Path<EndpointName>) -> Result<Json<EndpointOut>> {
    Ok(Json(EndpointOut::new(&app.caller, name.of(&app)?)))
}

/// As in Svix, a new endpoint's uid is the body's, whatever the path says, and an old one keeps its secret.
async fn put(
    State(state): State<WebState>,
    mut app: App,
    Path(name): Path<EndpointName>,
    Json(input): Json<EndpointIn>,
) -> Result<Answer> {
    let input = input.whole()?;
    if name.of(&app).is_err() {
        match add(&state, &app, &input).await {
            // The same request, sent twice at once.
            Err(error) if error.code == UID_TAKEN && input.uid() == Some(&name.ep) => {
                app.tenant = app.caller.tenant(&app.name, Action::Manage).await?;
            }
            created => return created,
        }
    }
    change(&state, &app, &name.ep, &input).await
}

async fn patch(
    State(state): State<WebState>,
    app: App,
    Path(name): Path<EndpointName>,
    Json(input): Json<EndpointIn>,
) -> Result<Answer> {
    if input.secret.is_some() && input.secret != state.endpoints.secret(&app.caller, &app.name, &name.ep).await?.secret
    {
        return Err(not_supported("secret", "change it by a rotation"));
    }
    change(&state, &app, &name.ep, &input).await
}

async fn delete(
    Service(endpoints): Service<Endpoints>,
    app: App,
    Path(name): Path<EndpointName>,
) -> Result<StatusCode> {
    endpoints.delete(&app.caller, &app.name, &name.ep).await.map(|()| StatusCode::NO_CONTENT)
}

async fn secret(
    Service(endpoints): Service<Endpoints>,
    app: App,
    Path(name): Path<EndpointName>,
) -> Result<Json<Value>> {
    endpoints.secret(&app.caller, &app.name, &name.ep).await.map(shown_key)
}

fn shown_key(secret: SecretView) -> Json<Value> {
    Json(json!({ "key": secret.secret.or(secret.public_key) }))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RotationIn {
    key: Option<String>,
    grace_period_seconds: Option<u32>,
}

async fn rotate_secret(
    Service(endpoints): Service<Endpoints>,
    app: App,
    Path(name): Path<EndpointName>,
    headers: HeaderMap,
    Json(input): Json<RotationIn>,
) -> Result<Response> {
    let seconds = input.grace_period_seconds.unwrap_or(DEFAULT_GRACE_SECONDS);
    if seconds > MAX_GRACE_SECONDS {
        return Err(Error::invalid(format!("gracePeriodSeconds: must be from 0 to {MAX_GRACE_SECONDS}")));
    }
    let rotation = RotationInput { overlap: Some(format!("{seconds}s")), secret: input.key, may_change_kind: true };
    let rotated = endpoints.rotate_secret(&app.caller, &app.name, &name.ep, rotation).await;
    let rotated = rotated.map_err(|error| match error.detail.strip_prefix("secret: ") {
        Some(cause) => Error::invalid(cause).at("key"),
        None => error,
    })?;
    Ok(match client_version(&headers) >= Some(READS_ROTATED_KEY_FROM) {
        true => shown_key(rotated).into_response(),
        false => StatusCode::NO_CONTENT.into_response(),
    })
}

/// The major and minor version of one of Svix's clients.
fn client_version(headers: &HeaderMap) -> Option<(u32, u32)> {
    let mut parts = headers.get(USER_AGENT)?.to_str().ok()?.strip_prefix("svix-libs/")?.split('.');
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}

async fn headers(app: App, Path(name): Path<EndpointName>) -> Result<Json<Value>> {
    let endpoint = name.of(&app)?;
    let shows_values = shows_url_and_headers(&app.caller, endpoint);
    let is_shown = |name: &str| shows_values && !SENSITIVE_HEADERS.iter().any(|other| other.eq_ignore_ascii_case(name));
    let (shown, hidden): (BTreeMap<_, _>, BTreeMap<_, _>) =
        endpoint.settings.headers.iter().partition(|(name, _)| is_shown(name));
    Ok(Json(json!({ "headers": shown, "sensitive": hidden.keys().collect::<Vec<_>>() })))
}

#[derive(Deserialize)]
struct HeadersIn {
    headers: BTreeMap<String, String>,
}

async fn put_headers(
    Service(endpoints): Service<Endpoints>,
    app: App,
    Path(name): Path<EndpointName>,
    Json(input): Json<HeadersIn>,
) -> Result<StatusCode> {
    let members = |_: &Endpoint| Ok(Map::from_iter([("headers".to_owned(), json!(input.headers))]));
    endpoints.replace_members(&app.caller, &app.name, &name.ep, members).await.map(|_| StatusCode::NO_CONTENT)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct HeadersPatchIn {
    /// A null removes one.
    headers: BTreeMap<String, Option<String>>,
    delete_headers: Option<Vec<String>>,
}

async fn patch_headers(
    Service(endpoints): Service<Endpoints>,
    app: App,
    Path(name): Path<EndpointName>,
    Json(HeadersPatchIn { mut headers, delete_headers }): Json<HeadersPatchIn>,
) -> Result<StatusCode> {
    headers.extend(delete_headers.into_iter().flatten().map(|name| (name, None)));
    let patch = EndpointPatch(Map::from_iter([("headers".to_owned(), json!(headers))]));
    endpoints.update(&app.caller, &app.name, &name.ep, patch).await.map(|_| StatusCode::NO_CONTENT)
}
