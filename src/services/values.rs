//! Kill Bill's keys and values. Two of them are also Pushcart's own state: the callback and the retry schedule.

use std::sync::Arc;

use chrono::SubsecRound;
use derive_new::new;
use serde_json::{Map, Value, json};
use uuid::Uuid;

use super::{Action, Caller, change::TenantChanges, endpoints};
use crate::destinations::{Destination, Destinations};
use crate::model::limits::{ENDPOINTS_PER_TENANT, PAYLOAD_BYTES, REQUEST_BYTES, check_name};
use crate::model::{Endpoint, EndpointId, Error, Result, Schedule, Tenant, TenantId, clock, json_error};
use crate::store::{self, Conn, Db, Vault};

pub const CALLBACK_KEY: &str = "PUSH_NOTIFICATION_CB";
pub const CONFIG_KEY: &str = "PER_TENANT_CONFIG";
pub const PLUGIN_CONFIG_PREFIX: &str = "PLUGIN_CONFIG_";
pub const RETRIES_PROPERTY: &str = "org.killbill.billing.server.notifications.retries";

/// Kill Bill matches its own keys by prefix. A write to one of these replaces the value; other keys collect theirs.
const SINGLE_VALUED: [&str; 9] = [
    CALLBACK_KEY,
    CONFIG_KEY,
    PLUGIN_CONFIG_PREFIX,
    "PLUGIN_PAYMENT_STATE_MACHINE_",
    "OVERDUE_CONFIG",
    "INVOICE_TRANSLATION_",
    "INVOICE_TEMPLATE",
    "INVOICE_MP_TEMPLATE",
    "CATALOG_TRANSLATION_",
];

// A search returns all of a tenant's values at once.
const VALUES_PER_TENANT: i64 = 10_000;
const BYTES_PER_TENANT: i64 = REQUEST_BYTES as i64;

pub fn is_single_valued(key: &str) -> bool {
    SINGLE_VALUED.iter().any(|prefix| key.starts_with(prefix))
}

fn raises_events(key: &str) -> bool {
    is_single_valued(key) || key.starts_with("CATALOG")
}

pub struct Written {
    /// The `objectId` of the event about it.
    pub id: Uuid,
    /// The endpoint, if the key was the callback's.
    pub callback: Option<EndpointId>,
}

/// Checks and writes one key, in a transaction that creates the tenant or raises its version. It raises no event
/// and does not ask the egress guard. After an error, roll back.
pub async fn write(tx: &mut Conn, vault: &Vault, tenant: TenantId, key: &str, value: &str) -> Result<Written> {
    check_name("key", key)?;
    if key == CALLBACK_KEY {
        return Ok(Written { id: Uuid::now_v7(), callback: Some(write_callback(tx, vault, tenant, value).await?) });
    }
    if value.len() > PAYLOAD_BYTES {
        return Err(Error::too_large(format!("value: larger than the limit of {} MiB", PAYLOAD_BYTES >> 20)));
    }
    if key == CONFIG_KEY {
        store::tenant::set_schedule(tx, tenant, schedule_in(&parse_config(value)?)?.as_ref()).await?;
    }
    if is_single_valued(key) {
        store::tenant_value::delete(tx, tenant, key).await?;
    }
    let (count, bytes) = store::tenant_value::usage(tx, tenant).await?;
    if count >= VALUES_PER_TENANT || bytes + value.len() as i64 > BYTES_PER_TENANT {
        return Err(Error::invalid(format!(
            "the tenant has reached the limit of {VALUES_PER_TENANT} values, or of {} MiB for all of them",
            BYTES_PER_TENANT >> 20
        )));
    }
    Ok(Written { id: store::tenant_value::append(tx, vault, tenant, key, value).await?, callback: None })
}

/// The reverse of [`write`], for any key but the callback's.
pub async fn remove(tx: &mut Conn, tenant: TenantId, key: &str) -> Result<()> {
    if key == CONFIG_KEY {
        store::tenant::set_schedule(tx, tenant, None).await?;
    }
    store::tenant_value::delete(tx, tenant, key).await
}

async fn write_callback(tx: &mut Conn, vault: &Vault, tenant: TenantId, url: &str) -> Result<EndpointId> {
    match store::endpoint::lock_callback(tx, vault, tenant).await? {
        Some(old) => Ok(endpoints::replace(tx, vault, &old, old.with_callback_url(url)?, clock::now()).await?.id),
        None => {
            let new = Endpoint::callback(tenant, url, clock::now().trunc_subsecs(6))?;
            endpoints::insert(tx, vault, &new, ENDPOINTS_PER_TENANT).await.map(|()| new.id)
        }
    }
}

#[derive(new)]
pub struct Values {
    db: Db,
    vault: Arc<Vault>,
    changes: Arc<TenantChanges>,
    destinations: Destinations,
}

impl Values {
    pub async fn set(&self, caller: &Caller, tenant: &str, key: &str, value: &str) -> Result<()> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        if key == CALLBACK_KEY {
            let proposed = match callback(&tenant) {
                Some(old) => old.with_callback_url(value)?,
                None => Endpoint::callback(tenant.id, value, self.db.now())?,
            };
            self.destinations.check(&tenant.api_key, &proposed.settings).await?;
        }
        let mut change = self.changes.begin(caller, tenant.id).await?;
        let written = write(&mut change.tx, &self.vault, tenant.id, key, value).await?;
        if let Some(endpoint) = written.callback {
            change.endpoint_changed(endpoint);
        }
        if raises_events(key) {
            change.config_changed(key, Some(written.id));
        }
        change.commit("value.set", key, json!({})).await
    }

    /// Succeeds, and raises its event, even if the key has no value.
    pub async fn delete(&self, caller: &Caller, tenant: &str, key: &str) -> Result<()> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        check_name("key", key)?;
        let mut change = self.changes.begin(caller, tenant.id).await?;
        remove(&mut change.tx, tenant.id, key).await?;
        if key == CALLBACK_KEY
            && let Some(endpoint) = store::endpoint::delete_callback(&mut change.tx, tenant.id).await?
        {
            change.endpoint_closed(endpoint);
        }
        if raises_events(key) {
            change.config_changed(key, None);
        }
        change.commit("value.delete", key, json!({})).await
    }

    /// Oldest first.
    pub async fn get(&self, caller: &Caller, tenant: &str, key: &str) -> Result<Vec<String>> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        if key == CALLBACK_KEY {
            return Ok(callback(&tenant).map(|endpoint| endpoint.settings.url.clone()).into_iter().collect());
        }
        store::tenant_value::values(&mut *self.db.conn().await?, &self.vault, tenant.id, key).await
    }

    /// Each key that starts with the prefix, with its values.
    pub async fn search(&self, caller: &Caller, tenant: &str, prefix: &str) -> Result<Vec<(String, Vec<String>)>> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        check_name("prefix", prefix)?;
        let mut conn = self.db.conn().await?;
        let mut found: Vec<(String, Vec<String>)> = Vec::new();
        for (key, value) in store::tenant_value::search(&mut conn, &self.vault, tenant.id, prefix).await? {
            match found.last_mut() {
                Some((last, values)) if *last == key => values.push(value),
                _ => found.push((key, vec![value])),
            }
        }
        if let Some(endpoint) = callback(&tenant)
            && store::tenant_value::search_would_find(&mut conn, CALLBACK_KEY, prefix).await?
        {
            found.push((CALLBACK_KEY.to_owned(), vec![endpoint.settings.url.clone()]));
        }
        Ok(found)
    }
}

fn callback(tenant: &Tenant) -> Option<&Endpoint> {
    tenant.endpoints.iter().map(AsRef::as_ref).find(|endpoint| endpoint.killbill)
}

/// Kill Bill reads the document as a map of properties to text.
pub(super) fn parse_config(text: &str) -> Result<Map<String, Value>> {
    let not_properties = |cause: &str| Error::invalid(format!("the per-tenant config must be a JSON object: {cause}"));
    let Value::Object(config) =
        serde_json::from_str(text).map_err(|cause| not_properties(&json_error::describe(text.as_bytes(), &cause)))?
    else {
        return Err(not_properties("this is other JSON"));
    };
    match config.iter().find(|(_, value)| value.is_array() || value.is_object()) {
        Some((name, _)) => Err(Error::invalid("must be text, not an array or an object").at(name)),
        None => Ok(config),
    }
}

fn schedule_in(config: &Map<String, Value>) -> Result<Option<Schedule>> {
    let schedule = match config.get(RETRIES_PROPERTY) {
        None | Some(Value::Null) => return Ok(None),
        Some(Value::String(text)) => text.parse(),
        Some(_) => Err(Error::invalid("must be text, such as \"15m,30m\"")),
    };
    schedule.map(Some).map_err(|error| error.at(RETRIES_PROPERTY))
}
