//! Endpoints and their signing keys.

mod checks;
mod faults;

use std::sync::Arc;

use chrono::SubsecRound;
use derive_new::new;
use serde::Serialize;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use self::checks::{DestinationCheck, check_rights};
pub use self::faults::STAND_IN_URL;
use super::catalog::Enforcer;
use super::change::{TenantChange, TenantChanges};
use super::page::{Page, PageQuery};
use super::{Action, Caller, profiles::Put, values::CALLBACK_KEY};
use crate::destinations::Destinations;
use crate::model::endpoint::{EndpointInput, EndpointPatch, EndpointView, RotationInput, SecretView, origin_of};
use crate::model::schedule::format_duration;
use crate::model::{Endpoint, EndpointId, EndpointState, Error, Result, Tenant, TenantId, Time};
use crate::plugins::Plugins;
use crate::store::{self, Clock, Conn, Vault};

pub const UID_TAKEN: &str = "uid_taken";

#[derive(Serialize, ToSchema)]
pub struct CreatedEndpoint {
    #[serde(flatten)]
    pub endpoint: EndpointView,
    #[serde(flatten)]
    pub secret: SecretView,
}

#[derive(new)]
pub struct Endpoints {
    clock: Arc<Clock>,
    vault: Arc<Vault>,
    changes: Arc<TenantChanges>,
    destinations: Destinations,
    plugins: Arc<Plugins>,
    enforcer: Arc<Enforcer>,
    /// For tenants with no limit of their own.
    max_endpoints: usize,
}

impl Endpoints {
    pub async fn create(&self, caller: &Caller, tenant: &str, input: EndpointInput) -> Result<CreatedEndpoint> {
        let endpoint = self.add(caller, tenant, input).await?;
        Ok(CreatedEndpoint { endpoint: endpoint.view(), secret: endpoint.signing.reveal() })
    }

    /// The same, with nothing masked.
    pub async fn add(&self, caller: &Caller, tenant: &str, mut input: EndpointInput) -> Result<Endpoint> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        // Whoever came by Svix's portal access follows a product's docs that speak of Svix's headers.
        input.svix.get_or_insert(caller.feature_flags().is_some());
        let endpoint = Endpoint::create(tenant.id, input, self.clock.now().trunc_subsecs(6))?;
        self.check(caller, &tenant, None, &endpoint, DestinationCheck::Whole).await?;

        let mut change = self.changes.begin(caller, tenant.id).await?;
        check_uid_is_free(&mut change.tx, &endpoint).await?;
        let limit = tenant.profile.limits.endpoints.map_or(self.max_endpoints, |own| own as usize);
        insert(&mut change.tx, &self.vault, &endpoint, limit).await?;
        change.endpoint_changed(endpoint.id);
        change.commit("endpoint.create", &endpoint.id.to_string(), json!({ "origin": origin(&endpoint) })).await?;
        Ok(endpoint)
    }

    pub async fn list(&self, caller: &Caller, tenant: &str, page: &PageQuery) -> Result<Page<EndpointView>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let (limit, before) = (page.limit()?, page.cursor::<EndpointId>()?);
        let older = tenant.endpoints.iter().rev().filter(|endpoint| before.is_none_or(|before| endpoint.id < before));
        Ok(Page::new(older.take(limit + 1).map(|endpoint| endpoint.view()).collect(), limit, |view| view.id))
    }

    pub async fn get(&self, caller: &Caller, tenant: &str, name: &str) -> Result<EndpointView> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        Ok(tenant.endpoint_named(name)?.view())
    }

    /// Creates the endpoint with `name` as its uid, or replaces the settings of the one that `name` stands for.
    pub async fn put(
        &self,
        caller: &Caller,
        tenant_name: &str,
        name: &str,
        members: Map<String, Value>,
    ) -> Result<Put<CreatedEndpoint, EndpointView>> {
        let mut tenant = caller.tenant(tenant_name, Action::Manage).await?;
        let is_id = name.parse().is_ok_and(|id| tenant.endpoint(id).is_some());
        if !is_id && members.get("uid").is_some_and(|uid| !uid.is_null() && uid != name) {
            return Err(Error::invalid("uid: is not the one in the path"));
        }
        if tenant.endpoint_named(name).is_err() {
            let input = EndpointInput { uid: Some(name.to_owned()), ..EndpointInput::from_members(members.clone())? };
            match self.create(caller, tenant_name, input).await {
                // The same request, sent twice at once.
                Err(error) if error.code == UID_TAKEN => tenant = caller.tenant(tenant_name, Action::Manage).await?,
                created => return created.map(Put::Created),
            }
        }
        let seen = tenant.endpoint_named(name)?;
        let proposed = seen.replaced(members.clone())?;
        if proposed.is_stored_like(seen)? {
            return Ok(Put::Replaced(seen.view()));
        }
        let names = members.keys().cloned().collect();
        Ok(Put::Replaced(self.change(caller, &tenant, seen, names, |old| old.replaced(members.clone())).await?.view()))
    }

    pub async fn update(
        &self,
        caller: &Caller,
        tenant: &str,
        name: &str,
        patch: EndpointPatch,
    ) -> Result<EndpointView> {
        let pauses_or_resumes =
            |(member, value): (&String, &Value)| member == "state" && (value == "active" || value == "paused");
        let action =
            if !patch.0.is_empty() && patch.0.iter().all(pauses_or_resumes) { Action::Support } else { Action::Manage };
        let tenant = caller.tenant(tenant, action).await?;
        let (seen, members) = (tenant.endpoint_named(name)?, patch.0.keys().cloned().collect());
        Ok(self.change(caller, &tenant, seen, members, |old| old.patched(patch.clone())).await?.view())
    }

    /// Works `members` out from the endpoint as it is, and lets each replace the old one whole.
    pub async fn replace_members(
        &self,
        caller: &Caller,
        tenant: &str,
        name: &str,
        members: impl Fn(&Endpoint) -> Result<Map<String, Value>>,
    ) -> Result<Endpoint> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let seen = tenant.endpoint_named(name)?;
        let names = members(seen)?.keys().cloned().collect();
        self.change(caller, &tenant, seen, names, |old| old.with_members(members(old)?)).await
    }

    /// `members` are those that the request names.
    async fn change(
        &self,
        caller: &Caller,
        tenant: &Tenant,
        seen: &Endpoint,
        members: Vec<String>,
        edit: impl Fn(&Endpoint) -> Result<Endpoint>,
    ) -> Result<Endpoint> {
        let (id, proposed) = (seen.id, edit(seen)?);
        let destination = DestinationCheck::Whole.if_needed_by(members.iter());
        self.check(caller, tenant, Some(&seen.settings), &proposed, destination).await?;

        // Edited again under the lock, so that a change made during the checks is kept.
        let mut change = self.changes.begin(caller, tenant.id).await?;
        let old = self.lock(&mut change, tenant.id, id).await?;
        let new = edit(&old)?;
        check_rights(caller, Some(&old.settings), &new.settings)?;
        check_uid_is_free(&mut change.tx, &new).await?;
        let new = replace(&mut change.tx, &self.vault, &old, new, self.clock.now()).await?;
        if new.state == EndpointState::Disabled {
            change.endpoint_closed(id);
        } else {
            change.endpoint_changed(id);
        }
        if new.killbill && new.settings.url != old.settings.url {
            change.config_changed(CALLBACK_KEY, Some(Uuid::now_v7()));
        }
        let details = json!({ "members": members, "origin": origin(&new), "state": new.state });
        change.commit("endpoint.update", &id.to_string(), details).await?;
        Ok(new)
    }

    /// Cancels what is pending.
    pub async fn delete(&self, caller: &Caller, tenant: &str, name: &str) -> Result<()> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let endpoint = tenant.endpoint_named(name)?;
        let id = endpoint.id;
        let mut change = self.changes.begin(caller, tenant.id).await?;
        if !store::endpoint::delete(&mut change.tx, tenant.id, id).await? {
            return Err(Error::not_found("endpoint"));
        }
        change.endpoint_closed(id);
        if endpoint.killbill {
            change.config_changed(CALLBACK_KEY, None);
        }
        change.commit("endpoint.delete", &id.to_string(), json!({ "origin": origin(endpoint) })).await
    }

    pub async fn secret(&self, caller: &Caller, tenant: &str, name: &str) -> Result<SecretView> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        Ok(tenant.endpoint_named(name)?.signing.reveal())
    }

    /// When each earlier key stops signing, the latest first.
    pub async fn overlaps(&self, caller: &Caller, tenant: &str, name: &str) -> Result<Vec<Time>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        Ok(tenant.endpoint_named(name)?.signing.overlaps(self.clock.now()))
    }

    pub async fn rotate_secret(
        &self,
        caller: &Caller,
        tenant: &str,
        name: &str,
        rotation: RotationInput,
    ) -> Result<SecretView> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let id = tenant.endpoint_named(name)?.id;
        let mut change = self.changes.begin(caller, tenant.id).await?;
        let (old, now) = (self.lock(&mut change, tenant.id, id).await?, self.clock.now());
        let new = Endpoint { signing: old.signing.rotated(&rotation, now)?, ..old.clone() };
        let endpoint = replace(&mut change.tx, &self.vault, &old, new, now).await?;
        change.endpoint_changed(id);
        let details = json!({ "overlap": format_duration(rotation.overlap()?) });
        change.commit("endpoint.secret.rotate", &id.to_string(), details).await?;
        Ok(endpoint.signing.reveal())
    }

    async fn lock(&self, change: &mut TenantChange<'_>, tenant: TenantId, id: EndpointId) -> Result<Endpoint> {
        let endpoint = store::endpoint::lock(&mut change.tx, &self.vault, tenant, id).await?;
        endpoint.ok_or_else(|| Error::not_found("endpoint"))
    }
}

/// Svix's API shows these unmasked. That is kept from the endpoints whose owners were told that nobody can read them.
pub fn shows_url_and_headers(caller: &Caller, endpoint: &Endpoint) -> bool {
    endpoint.settings.svix && caller.may(Action::Manage)
}

pub fn limit_reached(limit: usize) -> Error {
    Error::invalid(format!("the tenant has reached the limit of {limit} endpoints"))
}

pub(super) async fn insert(tx: &mut Conn, vault: &Vault, endpoint: &Endpoint, limit: usize) -> Result<()> {
    if store::endpoint::count(tx, endpoint.tenant_id).await? >= limit as i64 {
        return Err(limit_reached(limit));
    }
    store::endpoint::save(tx, vault, endpoint).await
}

/// Stores a change that was made `at`. A new address, or a new start after being disabled, clears the old failures.
pub async fn replace(tx: &mut Conn, vault: &Vault, old: &Endpoint, mut new: Endpoint, at: Time) -> Result<Endpoint> {
    new.updated_at = at.trunc_subsecs(6);
    let enabled = old.state == EndpointState::Disabled && new.state != EndpointState::Disabled;
    if enabled || new.settings.url != old.settings.url {
        (new.down_since, new.down_reason, new.failing_since, new.failing_reason) = (None, None, None, None);
    }
    store::endpoint::save(tx, vault, &new).await?;
    Ok(new)
}

async fn check_uid_is_free(tx: &mut Conn, endpoint: &Endpoint) -> Result<()> {
    let Some(uid) = &endpoint.settings.uid else { return Ok(()) };
    match store::endpoint::id_by_name(tx, endpoint.tenant_id, uid).await? {
        Some(other) if other != endpoint.id => Err(Error::conflict(UID_TAKEN, format!("uid: endpoint {other} has it"))),
        _ => Ok(()),
    }
}

/// All that the audit log keeps of a URL, since even its path may be a secret.
fn origin(endpoint: &Endpoint) -> Value {
    match endpoint.settings.handler() {
        Some(_) => endpoint.settings.url.as_str().into(),
        None if endpoint.settings.is_pull() => endpoint.settings.url.as_str().into(),
        None => origin_of(&endpoint.settings.url).into(),
    }
}
