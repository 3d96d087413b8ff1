//! What plugins keep with a delivery between its attempts. It is stored encrypted.

use serde::{Deserialize, Serialize};

use super::notification::Retries;
use crate::model::{Error, Result, TenantId, plugin::call::Properties};
use crate::store::{Vault, secrets::Purpose};

#[derive(Default, Serialize, Deserialize)]
pub struct State {
    /// The chain that the publish request named.
    pub control: Vec<String>,
    pub properties: Properties,
    pub retries: Option<Retries>,
}

impl State {
    pub fn open(vault: &Vault, tenant: TenantId, sealed: &[u8]) -> Result<Self> {
        let json = vault.open(Purpose::PluginState, tenant.0, sealed)?;
        // The parser's own message could quote a property.
        serde_json::from_slice(&json).map_err(|_| Error::internal("a delivery's plugin state has an unknown form"))
    }

    pub fn seal(&self, vault: &Vault, tenant: TenantId) -> Result<Vec<u8>> {
        vault.seal(Purpose::PluginState, tenant.0, &serde_json::to_vec(self).map_err(Error::internal)?)
    }
}
