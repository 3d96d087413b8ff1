//! Applications, which are tenants. One without a uid has its id as its apiKey.

use std::num::NonZeroU16;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use chrono::SubsecRound;
use serde::{Deserialize, Serialize};

use super::Routes;
use super::list::{List, Order, Paging};
use super::members::{self, Nullable, TextMetadata};
use super::request::{App, Organization, OrganizationApp, Query};
use crate::api::extract::{Json, Path};
use crate::api::state::{Service, Services, WebState};
use crate::model::merge_patch::present;
use crate::model::svix_id::{self, Kind, SvixId};
use crate::model::{Error, ErrorKind, Result, TenantId, Time, profile::TenantLimits};
use crate::services::tenants::{TenantInput, TenantView, Tenants};
use crate::services::{Action, Caller, profiles::Profiles};
use crate::store::tenant::TENANT_EXISTS;

pub fn routes() -> Routes {
    vec![("/app", get(list).post(create)), ("/app/{app}", get(read).put(put).patch(patch).delete(delete))]
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ApplicationIn {
    #[serde(default, deserialize_with = "present")]
    name: Option<String>,
    #[serde(default, deserialize_with = "present")]
    uid: Nullable<String>,
    #[serde(default, deserialize_with = "present")]
    metadata: Nullable<TextMetadata>,
    #[serde(default, deserialize_with = "present")]
    throttle_rate: Nullable<NonZeroU16>,
    #[serde(default, deserialize_with = "present")]
    rate_limit: Nullable<NonZeroU16>,
}

impl ApplicationIn {
    /// For a request that is no patch: what it leaves out is removed.
    fn whole(mut self) -> Result<Self> {
        self.name.as_ref().ok_or_else(|| Error::invalid("name: is required"))?;
        self.uid.get_or_insert_default();
        self.metadata.get_or_insert_default();
        self.rate_limit.get_or_insert_default();
        Ok(self)
    }

    fn check(&self, old_uid: Option<&str>) -> Result<()> {
        if self.name.as_deref() == Some("") {
            return Err(Error::invalid("name: must be at least one character"));
        }
        members::check_text("name", self.name.as_deref())?;
        match self.uid() {
            // An apiKey has fewer rules, and may come back as it was shown.
            Some(uid) if Some(uid) != old_uid => members::check_uid("uid", uid, Kind::Application),
            _ => Ok(()),
        }
    }

    fn uid(&self) -> Option<&str> {
        self.uid.as_ref()?.as_deref()
    }

    fn applied_to(&self, mut tenant: TenantView) -> Result<TenantView> {
        self.check(Some(&tenant.api_key))?;
        tenant.name = self.name.clone().or(tenant.name);
        if let Some(uid) = self.uid.clone() {
            tenant.api_key = uid.unwrap_or_else(|| svix_id::of_tenant(tenant.id, tenant.created_at));
        }
        if let Some(metadata) = self.metadata.clone() {
            tenant.metadata = members::stored_metadata(&metadata.unwrap_or_default(), &tenant.metadata);
        }
        if let Some(rate) = members::rate(self.throttle_rate, self.rate_limit) {
            tenant.limits.endpoint_rate = rate.map(u32::from);
        }
        Ok(tenant)
    }

    async fn create(&self, state: &Services, caller: &Caller) -> Result<TenantView> {
        self.clone().whole()?.check(None)?;
        let (id, created_at) = (TenantId::generate(), state.clock.now().trunc_subsecs(6));
        let metadata = self.metadata.clone().flatten().unwrap_or_default();
        let endpoint_rate = members::rate(self.throttle_rate, self.rate_limit).flatten().map(u32::from);
        let input = TenantInput {
            id: Some(id),
            created_at: Some(created_at),
            name: self.name.clone(),
            metadata: Some(members::stored_metadata(&metadata, &Default::default())),
            limits: Some(TenantLimits { endpoint_rate, ..TenantLimits::default() }),
            ..TenantInput::new(self.uid().map_or_else(|| svix_id::of_tenant(id, created_at), str::to_owned))
        };
        state.tenants.create(caller, input).await
    }

    /// For the `application` of a request whose path names one that does not exist. Another request may come first.
    pub async fn create_as(&self, state: &Services, caller: &Caller, name_in_path: &str) -> Result<()> {
        if self.uid() != Some(name_in_path) {
            return Err(Error::invalid("application.uid: must be the one in the path"));
        }
        match self.create(state, caller).await {
            Err(error) if error.kind == ErrorKind::Invalid => {
                Err(Error { detail: format!("application.{}", error.detail), ..error })
            }
            Err(error) if error.code != TENANT_EXISTS => Err(error),
            _ => Ok(()),
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ApplicationOut {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    uid: Option<String>,
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    rate_limit: Option<u16>,
    throttle_rate: Option<u16>,
    metadata: TextMetadata,
    created_at: Time,
    updated_at: Time,
}

impl From<TenantView> for ApplicationOut {
    fn from(tenant: TenantView) -> Self {
        let id = svix_id::of_tenant(tenant.id, tenant.created_at);
        let rate = tenant.limits.endpoint_rate.map(|rate| rate.try_into().unwrap_or(u16::MAX));
        Self {
            name: tenant.name.filter(|name| !name.is_empty()).unwrap_or_else(|| tenant.api_key.clone()),
            uid: Some(tenant.api_key).filter(|api_key| *api_key != id),
            id,
            rate_limit: rate,
            throttle_rate: rate,
            metadata: members::text_metadata(&tenant.metadata),
            created_at: tenant.created_at,
            updated_at: tenant.updated_at,
        }
    }
}

type Answer = (StatusCode, Json<ApplicationOut>);

async fn list(
    Service(tenants): Service<Tenants>,
    Organization(caller): Organization,
    paging: Paging,
) -> Result<Json<List<ApplicationOut>>> {
    let position = paging.position(|text| SvixId::parse(Kind::Application, text))?;
    let is_ascending = paging.reads_ascending(Order::Ascending);
    let found = tenants.list_by_svix_id(&caller, position, is_ascending, paging.limit + 1).await?;
    Ok(Json(paging.list(found.into_iter().map(ApplicationOut::from).collect(), |application| &application.id)))
}

#[derive(Deserialize)]
struct CreateQuery {
    #[serde(default)]
    get_if_exists: bool,
}

async fn create(
    State(state): State<WebState>,
    Organization(caller): Organization,
    Query(query): Query<CreateQuery>,
    Json(input): Json<ApplicationIn>,
) -> Result<Answer> {
    match (input.create(&state, &caller).await, input.uid()) {
        (Err(error), Some(uid)) if query.get_if_exists && error.code == TENANT_EXISTS => {
            Ok((StatusCode::OK, Json(state.tenants.get(&caller, uid).await?.into())))
        }
        (created, _) => Ok((StatusCode::CREATED, Json(created?.into()))),
    }
}

async fn read(app: App) -> Json<ApplicationOut> {
    Json(TenantView::from(app.tenant.as_ref()).into())
}

/// As in Svix, a new application's uid is the body's, whatever the path says.
async fn put(
    State(state): State<WebState>,
    Organization(caller): Organization,
    Path(name): Path<String>,
    Json(input): Json<ApplicationIn>,
) -> Result<Answer> {
    let input = input.whole()?;
    match caller.tenant(&name, Action::Own).await {
        Err(error) if error.kind == ErrorKind::NotFound => match input.create(&state, &caller).await {
            // The same request, sent twice at once.
            Err(error) if error.code == TENANT_EXISTS && input.uid() == Some(&name) => {}
            created => return Ok((StatusCode::CREATED, Json(created?.into()))),
        },
        found => drop(found?),
    }
    Ok((StatusCode::OK, Json(state.profiles.edit(&caller, &name, |old| input.applied_to(old)).await?.into())))
}

async fn patch(
    Service(profiles): Service<Profiles>,
    OrganizationApp(app): OrganizationApp,
    Json(input): Json<ApplicationIn>,
) -> Result<Json<ApplicationOut>> {
    Ok(Json(profiles.edit(&app.caller, &app.name, |old| input.applied_to(old)).await?.into()))
}

async fn delete(Service(tenants): Service<Tenants>, OrganizationApp(app): OrganizationApp) -> Result<StatusCode> {
    tenants.delete(&app.caller, &app.name).await.map(|()| StatusCode::NO_CONTENT)
}
