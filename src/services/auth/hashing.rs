//! Runs the slow hash of API secrets: seldom, off the async threads, and within a bound on processor and memory.

use std::time::{Duration, Instant};
use std::{num::NonZero, thread::available_parallelism};

use quick_cache::sync::Cache;
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use tokio::time::sleep;

use crate::fair::{Limits, Party, Resource, Threads};
use crate::model::{ErrorKind, Result, Tenant};
use crate::store::secrets;

const CHECKS: Limits = Limits {
    refusal: ErrorKind::TooManyRequests,
    ..Limits::new("checks of API secrets are waiting", 4096, Duration::from_secs(15))
};
const REMEMBERED_SECRETS: usize = 100_000;
const REMEMBERED_RESULTS: usize = 4096;
const MAX_WORKERS: usize = 4;
/// Few, because each holds a connection that the listener cannot take back.
const GUESSES_WAITING_PER_TENANT: usize = 16;
/// After a wrong secret, its tenant's next check waits this many times as long as the hash took.
const PAUSE_AFTER_WRONG_SECRET: u32 = 4;

/// Stands for a secret together with the hash that it was checked against.
type CacheKey = [u8; 32];

pub struct Hashing {
    /// Keeps cache keys from being compared with a table made elsewhere.
    salt: [u8; 32],
    /// Apart from `results`, so that wrong guesses cannot push right secrets out.
    right: Cache<CacheKey, ()>,
    /// Lets concurrent requests share one hash, and makes a repeated wrong secret free.
    results: Cache<CacheKey, bool>,
    /// One check at a time for each tenant, so that guesses at one do not fill the workers' queue.
    permits: Resource,
    workers: Threads,
}

impl Hashing {
    pub fn new() -> Self {
        let cores = available_parallelism().map_or(1, NonZero::get);
        Self {
            salt: rand::random(),
            right: Cache::new(REMEMBERED_SECRETS),
            results: Cache::new(REMEMBERED_RESULTS),
            permits: Resource::one_each(Limits { max_waiting: GUESSES_WAITING_PER_TENANT, ..CHECKS }),
            workers: Threads::new(Limits { capacity: (cores / 2).clamp(1, MAX_WORKERS), ..CHECKS }),
        }
    }

    /// Hashes a new secret, and remembers it as right.
    pub async fn hash(&self, secret: &SecretString) -> Result<String> {
        let copy = secret.clone();
        let hash = self.workers.run(Party::current(), move || secrets::hash_secret(copy.expose_secret())).await?;
        self.right.insert(self.cache_key(secret, &hash), ());
        Ok(hash)
    }

    pub async fn verify(&self, tenant: &Tenant, secret: &SecretString) -> Result<bool> {
        let cache_key = self.cache_key(secret, &tenant.secret_hash);
        if self.right.get(&cache_key).is_some() {
            return Ok(true);
        }
        if !secrets::is_slow_hash(&tenant.secret_hash) {
            let is_right = secrets::verify_secret(secret.expose_secret(), &tenant.secret_hash);
            return Ok(self.remember(cache_key, is_right));
        }
        // Boxed, to keep the future of every request that takes the way above small.
        let is_right = Box::pin(self.results.get_or_insert_async(&cache_key, self.check(tenant, secret))).await?;
        Ok(self.remember(cache_key, is_right))
    }

    fn remember(&self, cache_key: CacheKey, is_right: bool) -> bool {
        if is_right {
            self.right.insert(cache_key, ());
        }
        is_right
    }

    async fn check(&self, tenant: &Tenant, secret: &SecretString) -> Result<bool> {
        let permit = self.permits.acquire(tenant.id, 1).await?;
        let (secret, hash) = (secret.clone(), tenant.secret_hash.clone());
        let verify = move || {
            let began = Instant::now();
            Ok((secrets::verify_secret(secret.expose_secret(), &hash), began.elapsed()))
        };
        let (right, took) = self.workers.run(tenant.id, verify).await?;
        if !right {
            tokio::spawn(async move {
                sleep(took * PAUSE_AFTER_WRONG_SECRET).await;
                drop(permit);
            });
        }
        Ok(right)
    }

    fn cache_key(&self, secret: &SecretString, hash: &str) -> CacheKey {
        let sha = Sha256::new().chain_update(self.salt).chain_update(hash).chain_update([0]);
        sha.chain_update(secret.expose_secret()).finalize().into()
    }
}
