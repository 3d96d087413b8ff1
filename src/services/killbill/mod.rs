//! The rows of a Kill Bill's `tenants` and `tenant_kvs`, which an import copies once and a source may follow.

pub mod follow;

use sha2::{Digest, Sha256};

use super::tenants::check_api_key;
use super::values::{self, CALLBACK_KEY};
use crate::destinations::{Checked, Destination};
use crate::model::{Endpoint, Error, Result, TenantId, clock};
use crate::store::{secrets::killbill_hash, tenant::NewTenant};

const DEFAULT_HASH_ITERATIONS: u32 = 200_000;

pub struct TenantRow {
    pub record: i64,
    pub id: String,
    pub external_key: Option<String>,
    pub api_key: String,
    pub api_secret: String,
    pub api_salt: String,
}

impl TenantRow {
    pub fn id(&self) -> Result<TenantId> {
        self.id.parse().map_err(|_| Error::invalid("id: is not a UUID"))
    }

    /// Kill Bill does not store how often it hashed.
    pub fn secret_hash(&self, iterations: Option<u32>) -> Result<String> {
        killbill_hash(&self.api_secret, &self.api_salt, iterations.unwrap_or(DEFAULT_HASH_ITERATIONS))
    }

    /// Whether `hash` is this row's, with any count of iterations.
    pub fn has_secret(&self, hash: &str) -> bool {
        hash.ends_with(&self.api_secret)
    }

    /// Refuses names that Pushcart cannot have.
    pub fn to_tenant<'a>(&'a self, secret_hash: &'a str, admin_name: &str) -> Result<NewTenant<'a>> {
        check_api_key(&self.api_key, admin_name)?;
        let external_key = self.external_key.as_deref();
        if external_key.is_some_and(|key| key.contains('\0')) {
            return Err(Error::invalid("external_key: holds a NUL character"));
        }
        Ok(NewTenant { id: self.id()?, api_key: &self.api_key, secret_hash, external_key, created_at: None })
    }
}

pub struct KeyRow {
    pub record: i64,
    pub id: String,
    pub key: String,
    pub value: String,
}

impl KeyRow {
    /// An edit in place counts as a new row only where the value replaces the one before.
    pub fn digest(&self) -> Vec<u8> {
        let value = if values::is_single_valued(&self.key) { self.value.as_str() } else { "" };
        digest(self.record, &[&self.id, value])
    }

    /// Asks the egress guard about a callback. It may wait for a look-up, so call it outside a transaction.
    pub async fn check(&self, tenant: &TenantRow, http: &dyn Destination) -> Result<Checked> {
        if self.key != CALLBACK_KEY {
            return Ok(Checked::Allowed);
        }
        if is_relay(&self.value) {
            return Err(Error::invalid("the callback is Pushcart's own relay"));
        }
        http.check(&tenant.api_key, &Endpoint::callback(tenant.id()?, &self.value, clock::now())?.settings).await
    }
}

/// Tells a row from every other, of this Kill Bill or another.
pub fn digest(record: i64, parts: &[&str]) -> Vec<u8> {
    let start = Sha256::new_with_prefix(record.to_be_bytes());
    parts.iter().fold(start, |digest, part| digest.chain_update([0]).chain_update(part)).finalize().to_vec()
}

/// Whether Kill Bill's callback is Pushcart itself.
pub fn is_relay(url: &str) -> bool {
    url.contains("/v1/relay/pct_")
}
