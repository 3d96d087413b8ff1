use crate::{error::Result, store::Db};
use secrecy::SecretString;
use uuid::Uuid;
/// What a ciphertext is for. With the id of its row, it is bound into the encryption.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Endpoint,
    TenantValue,
    Plugin,
    PluginState,
    Reject,
    KeyCheck,
}
pub struct Vault;
impl Vault {
    pub fn new(keys: &[SecretString]) -> Result<Self> {
        todo!()
    }
    pub fn generate_key() -> String {
        todo!()
    }
    pub fn seal(&self, purpose: Purpose, row: Uuid, plain: &[u8]) -> Result<Vec<u8>> {
        todo!()
    }
    pub fn open(&self, purpose: Purpose, row: Uuid, sealed: &[u8]) -> Result<Vec<u8>> {
        todo!()
    }
}
/// Refuses keys that do not fit the stored data.
pub async fn check_keys(db: &Db, vault: &Vault) -> Result<()> {
    todo!()
}
/// Encrypts all stored data with the first key, and says how many values changed.
pub async fn reencrypt(db: &Db, vault: &Vault) -> Result<u64> {
    todo!()
}
/// Slow: call it off the async threads.
pub fn hash_secret(secret: &str) -> Result<String> {
    todo!()
}
/// Slow. Takes our own hashes and imported ones.
pub fn verify_secret(secret: &str, hash: &str) -> bool {
    todo!()
}
/// Kill Bill's `api_secret` and `api_salt`, in the form that `verify_secret` takes.
pub fn killbill_hash(api_secret: &str, api_salt: &str, iterations: u32) -> Result<String> {
    todo!()
}
/// 32 random bytes, as URL-safe text after the prefix.
pub fn random_secret(prefix: &str) -> String {
    todo!()
}
