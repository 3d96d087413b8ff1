//! Keeping secrets: those that Pushcart must use again are encrypted, those that it only checks are hashed.

mod hashing;
mod keys;
mod vault;

pub use self::hashing::{
    hash_generated_secret, hash_secret, is_killbill_hash, is_slow_hash, killbill_hash, random_secret, verify_secret,
};
pub use self::keys::{check_keys, reencrypt, verify_keys};
pub use self::vault::{Purpose, Vault};
