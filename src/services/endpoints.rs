//! Endpoints and their signing keys.

use std::sync::Arc;

use chrono::SubsecRound;
use derive_new::new;
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use super::change::{TenantChange, TenantChanges};
use super::page::{Page, PageQuery};
use super::{Action, Caller, values::CALLBACK_KEY};
use crate::destinations::Destinations;
use crate::model::endpoint::{EndpointInput, EndpointPatch, EndpointView, RotationInput, SecretView, Settings};
use crate::model::limits::ENDPOINTS_PER_TENANT;
use crate::model::schedule::format_duration;
use crate::model::{Endpoint, EndpointId, EndpointState, Error, Result, Tenant, TenantId};
use crate::plugins::Plugins;
use crate::store::{self, Clock, Conn, Vault};

/// A patch with none of these needs no look-up, so that an endpoint whose address has since been forbidden can still be
/// paused.
const CHECKED_MEMBERS: [&str; 5] = ["url", "auth", "tls", "plugin", "controlPlugins"];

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
}

impl Endpoints {
    pub async fn create(&self, caller: &Caller, tenant: &str, input: EndpointInput) -> Result<CreatedEndpoint> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let endpoint = Endpoint::create(tenant.id, input, self.clock.now().trunc_subsecs(6))?;
        check_rights(caller, None, &endpoint.settings)?;
        self.check_destination_and_plugins(&tenant, &endpoint.settings).await?;

        let mut change = self.changes.begin(caller, tenant.id).await?;
        insert(&mut change.tx, &self.vault, &endpoint).await?;
        change.endpoint_changed(endpoint.id);
        change.commit("endpoint.create", &endpoint.id.to_string(), json!({ "origin": origin(&endpoint) })).await?;
        Ok(CreatedEndpoint { endpoint: endpoint.view(), secret: endpoint.signing.reveal() })
    }

    pub async fn list(&self, caller: &Caller, tenant: &str, page: &PageQuery) -> Result<Page<EndpointView>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let (limit, before) = (page.limit()?, page.cursor::<EndpointId>()?);
        let older = tenant.endpoints.iter().rev().filter(|endpoint| before.is_none_or(|before| endpoint.id < before));
        Ok(Page::new(older.take(limit + 1).map(|endpoint| endpoint.view()).collect(), limit, |view| view.id))
    }

    pub async fn get(&self, caller: &Caller, tenant: &str, id: EndpointId) -> Result<EndpointView> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        Ok(find(&tenant, id)?.view())
    }

    pub async fn update(
        &self,
        caller: &Caller,
        tenant: &str,
        id: EndpointId,
        patch: EndpointPatch,
    ) -> Result<EndpointView> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let seen = find(&tenant, id)?;
        let proposed = seen.patched(patch.clone())?;
        check_rights(caller, Some(&seen.settings), &proposed.settings)?;
        if CHECKED_MEMBERS.iter().any(|member| patch.0.contains_key(*member)) {
            self.check_destination_and_plugins(&tenant, &proposed.settings).await?;
        }

        // Patched again under the lock, so that a change made during the checks is kept.
        let members: Vec<String> = patch.0.keys().cloned().collect();
        let mut change = self.changes.begin(caller, tenant.id).await?;
        let old = self.lock(&mut change, tenant.id, id).await?;
        let new = old.patched(patch)?;
        check_rights(caller, Some(&old.settings), &new.settings)?;
        let new = replace(&mut change.tx, &self.vault, &old, new).await?;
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
        Ok(new.view())
    }

    /// Cancels what is pending.
    pub async fn delete(&self, caller: &Caller, tenant: &str, id: EndpointId) -> Result<()> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let endpoint = find(&tenant, id)?;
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

    pub async fn secret(&self, caller: &Caller, tenant: &str, id: EndpointId) -> Result<SecretView> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        Ok(find(&tenant, id)?.signing.reveal())
    }

    pub async fn rotate_secret(
        &self,
        caller: &Caller,
        tenant: &str,
        id: EndpointId,
        rotation: RotationInput,
    ) -> Result<SecretView> {
        let tenant = caller.tenant(tenant, Action::Manage).await?;
        let mut change = self.changes.begin(caller, tenant.id).await?;
        let mut endpoint = self.lock(&mut change, tenant.id, id).await?;
        endpoint.signing = endpoint.signing.rotated(&rotation, self.clock.now())?;
        store::endpoint::save(&mut change.tx, &self.vault, &endpoint).await?;
        change.endpoint_changed(id);
        let details = json!({ "overlap": format_duration(rotation.overlap()?) });
        change.commit("endpoint.secret.rotate", &id.to_string(), details).await?;
        Ok(endpoint.signing.reveal())
    }

    async fn lock(&self, change: &mut TenantChange<'_>, tenant: TenantId, id: EndpointId) -> Result<Endpoint> {
        let endpoint = store::endpoint::lock(&mut change.tx, &self.vault, tenant, id).await?;
        endpoint.ok_or_else(|| Error::not_found("endpoint"))
    }

    /// These may wait for DNS, so no transaction is open.
    async fn check_destination_and_plugins(&self, tenant: &Tenant, settings: &Settings) -> Result<()> {
        self.destinations.of(settings).check(&tenant.api_key, settings).await?;
        let chain = settings.control_plugins.as_deref().unwrap_or_default();
        self.plugins.check_chain(chain).await.map_err(|error| error.at("controlPlugins"))
    }
}

pub(super) async fn insert(tx: &mut Conn, vault: &Vault, endpoint: &Endpoint) -> Result<()> {
    if store::endpoint::count(tx, endpoint.tenant_id).await? >= ENDPOINTS_PER_TENANT as i64 {
        return Err(Error::invalid(format!("the tenant has reached the limit of {ENDPOINTS_PER_TENANT} endpoints")));
    }
    store::endpoint::save(tx, vault, endpoint).await
}

/// A new address, or a new start after being disabled, clears the old failures.
pub(super) async fn replace(tx: &mut Conn, vault: &Vault, old: &Endpoint, mut new: Endpoint) -> Result<Endpoint> {
    let enabled = old.state == EndpointState::Disabled && new.state != EndpointState::Disabled;
    if enabled || new.settings.url != old.settings.url {
        (new.down_since, new.down_reason, new.failing_since, new.failing_reason) = (None, None, None, None);
    }
    store::endpoint::save(tx, vault, &new).await?;
    Ok(new)
}

fn find(tenant: &Tenant, id: EndpointId) -> Result<&Endpoint> {
    tenant.endpoint(id).map(AsRef::as_ref).ok_or_else(|| Error::not_found("endpoint"))
}

/// Otherwise a tenant could skip a control plugin's check, or feed a handler inside the server.
fn check_rights(caller: &Caller, old: Option<&Settings>, new: &Settings) -> Result<()> {
    if caller.is_admin() {
        return Ok(());
    }
    if new.control_plugins.as_ref() != old.and_then(|old| old.control_plugins.as_ref()) {
        return Err(Error::forbidden("controlPlugins: only the admin may set this"));
    }
    if new.handler() != old.and_then(Settings::handler) {
        return Err(Error::forbidden("url: only the admin may set or change a handler: URL"));
    }
    Ok(())
}

/// All that the audit log keeps of a URL, since even its path may be a secret.
fn origin(endpoint: &Endpoint) -> Value {
    match endpoint.settings.handler() {
        Some(_) => endpoint.settings.url.as_str().into(),
        None => url::Url::parse(&endpoint.settings.url).ok().map(|url| url.origin().ascii_serialization()).into(),
    }
}
