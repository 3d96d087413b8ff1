//! Creating, replacing and merging what is said about a tenant.

use std::sync::Arc;

use chrono::SubsecRound;
use derive_new::new;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::change::TenantChanges;
use super::tenants::{TenantInput, TenantView, Tenants};
use super::{Action, Caller};
use crate::model::profile::{TenantLimits, TenantProfile};
use crate::model::{Error, ErrorKind, Result, Tenant, limits::check_name, merge_patch, metadata::Metadata};
use crate::store::Clock;
use crate::store::tenant::{self, TENANT_EXISTS};
use crate::store::tenant_profile::{self, TenantRow};

/// What only the admin and server keys may change.
const OPERATORS_MEMBERS: [&str; 2] = ["limits", "alertEmails"];

/// What `PUT` replaces and `PATCH` merges. A tenant cannot change its own `limits` or `alertEmails`.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TenantSettings {
    /// What people call the tenant.
    #[schema(max_length = 255)]
    name: Option<String>,
    #[schema(max_length = 255)]
    external_key: Option<String>,
    /// Any JSON object, up to 4 KiB.
    #[schema(value_type = Option<Object>)]
    metadata: Option<Metadata>,
    limits: Option<TenantLimits>,
    /// Who hears by email when an endpoint is failing, down, disabled or recovered.
    #[schema(max_items = 10)]
    alert_emails: Option<Vec<String>>,
    /// Read-only, like `apiKey` and `createdAt`. They may be sent back as they were read.
    id: Option<String>,
    api_key: Option<String>,
    #[serde(rename = "createdAt")]
    _created_at: Option<String>,
}

/// Whether a `PUT` created its object.
pub enum Put<Created, Replaced = Created> {
    Created(Created),
    Replaced(Replaced),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ApiKey {
    Fixed,
    Changeable,
}

#[derive(new)]
pub struct Profiles {
    clock: Arc<Clock>,
    tenants: Arc<Tenants>,
    changes: Arc<TenantChanges>,
}

impl Profiles {
    pub async fn put(&self, caller: &Caller, name: &str, members: Map<String, Value>) -> Result<Put<TenantView>> {
        let tenant = match caller.tenant(name, Action::Own).await {
            Err(error) if error.kind == ErrorKind::NotFound && caller.is_staff() => {
                match self.create(caller, name, members.clone()).await {
                    // The same request, sent twice at once.
                    Err(error) if error.code == TENANT_EXISTS => caller.tenant(name, Action::Own).await?,
                    created => return created.map(Put::Created),
                }
            }
            found => found?,
        };
        let replace = |old: &TenantView| {
            let (old, mut new) = (document(old)?, members.clone());
            for name in OPERATORS_MEMBERS.into_iter().filter(|_| caller.own_tenant().is_some()) {
                new.entry(name).or_insert_with(|| old[name].clone());
            }
            Ok(Value::Object(new))
        };
        self.change(caller, &tenant, ApiKey::Fixed, replace).await.map(Put::Replaced)
    }

    pub async fn patch(&self, caller: &Caller, name: &str, patch: Map<String, Value>) -> Result<TenantView> {
        self.patch_with(caller, name, |_| Ok(patch.clone())).await
    }

    /// The patch is made for the tenant as it is under its lock, so it can refuse a change that came between.
    pub async fn patch_with(
        &self,
        caller: &Caller,
        name: &str,
        patch_for: impl Fn(&TenantView) -> Result<Map<String, Value>>,
    ) -> Result<TenantView> {
        let tenant = caller.tenant(name, Action::Own).await?;
        let merge = |old: &TenantView| {
            let (mut document, patch) = (document(old)?, patch_for(old)?);
            merge_patch::check_members(&document, &patch)?;
            if let Some(Value::Object(limits)) = patch.get("limits") {
                // With the one that is otherwise left out.
                let known = json!(TenantLimits { endpoint_rate: Some(1), ..old.limits });
                merge_patch::check_members(&known, limits).map_err(|error| error.at("limits"))?;
            }
            merge_patch::merge(&mut document, Value::Object(patch));
            Ok(document)
        };
        self.change(caller, &tenant, ApiKey::Fixed, merge).await
    }

    /// For Svix's API, where the apiKey is a uid that may change.
    pub async fn edit(
        &self,
        caller: &Caller,
        name: &str,
        edit: impl Fn(TenantView) -> Result<TenantView>,
    ) -> Result<TenantView> {
        caller.require_server(Action::Own)?;
        let tenant = caller.tenant(name, Action::Own).await?;
        self.change(caller, &tenant, ApiKey::Changeable, |old| document(&edit(old.clone())?)).await
    }

    async fn create(&self, caller: &Caller, api_key: &str, members: Map<String, Value>) -> Result<TenantView> {
        let settings: TenantSettings = merge_patch::read(members.into())?;
        if settings.api_key.as_ref().is_some_and(|given| given != api_key) {
            return Err(Error::invalid("apiKey: is not the one in the path"));
        }
        let id = settings.id.as_deref().map(str::parse).transpose().map_err(|_| Error::invalid("id: not a UUID"))?;
        let TenantSettings { name, external_key, metadata, limits, alert_emails, .. } = settings;
        let input = TenantInput { id, name, external_key, metadata, limits, alert_emails, ..TenantInput::new(api_key) };
        self.tenants.create(caller, input).await
    }

    /// A change that changes nothing writes nothing.
    async fn change(
        &self,
        caller: &Caller,
        tenant: &Tenant,
        api_key: ApiKey,
        edit: impl Fn(&TenantView) -> Result<Value>,
    ) -> Result<TenantView> {
        let seen = TenantView::from(tenant);
        if edited(caller, &seen, api_key, &edit)?.1.is_empty() {
            return Ok(seen);
        }
        // Edited again under the lock, so that a change made meanwhile is kept.
        let mut change = self.changes.begin(caller, tenant.id).await?;
        let old = TenantView::from(tenant_profile::read(&mut change.tx, tenant.id).await?);
        let (mut new, members) = edited(caller, &old, api_key, &edit)?;
        new.updated_at = self.clock.now().trunc_subsecs(6);
        let mut details = json!({ "members": members, "limits": new.profile.limits });
        if new.api_key != old.api_key {
            self.tenants.check_api_key(&new.api_key)?;
            tenant::rename(&mut change.tx, tenant.id, &new.api_key).await?;
            details["apiKey"] = new.api_key.as_str().into();
        }
        tenant_profile::save(&mut change.tx, &new).await?;
        if new.profile.limits.endpoint_rate != old.limits.endpoint_rate {
            tenant.endpoints.iter().for_each(|endpoint| change.endpoint_changed(endpoint.id));
        }
        change.commit("tenant.update", &tenant.id.to_string(), details).await?;
        Ok(new.into())
    }
}

fn document(tenant: &TenantView) -> Result<Value> {
    serde_json::to_value(tenant).map_err(Error::internal)
}

/// The tenant after the edit, and the names of the members that differ.
fn edited(
    caller: &Caller,
    old: &TenantView,
    api_key_rule: ApiKey,
    edit: impl Fn(&TenantView) -> Result<Value>,
) -> Result<(TenantRow, Vec<&'static str>)> {
    let TenantSettings { name, external_key, metadata, limits, alert_emails, id, api_key, .. } =
        merge_patch::read(edit(old)?)?;
    if id.is_some_and(|id| id != old.id.to_string()) {
        return Err(Error::invalid("id: is read-only"));
    }
    let api_key = api_key.unwrap_or_else(|| old.api_key.clone());
    if api_key_rule == ApiKey::Fixed && api_key != old.api_key {
        return Err(Error::invalid("apiKey: is read-only"));
    }
    // Kill Bill's API may have stored a longer one.
    if external_key != old.external_key {
        check_name("externalKey", external_key.as_deref().unwrap_or_default())?;
    }
    let profile = TenantProfile::checked(name, metadata, limits, alert_emails)?;
    let differences = [
        ("apiKey", api_key != old.api_key),
        ("name", profile.name != old.name),
        ("externalKey", external_key != old.external_key),
        ("metadata", profile.metadata != old.metadata),
        ("limits", profile.limits != old.limits),
        ("alertEmails", profile.alert_emails != old.alert_emails),
    ];
    let changed: Vec<_> = differences.into_iter().filter_map(|(member, differs)| differs.then_some(member)).collect();
    if caller.own_tenant().is_some()
        && let Some(member) = changed.iter().find(|member| OPERATORS_MEMBERS.contains(member))
    {
        return Err(Error::forbidden("only the admin or a server key of scope provision may change this").at(member));
    }
    Ok((
        TenantRow {
            id: old.id,
            api_key,
            external_key,
            profile,
            created_at: old.created_at,
            updated_at: old.updated_at,
        },
        changed,
    ))
}
