//! Runs the slow hash of API secrets: seldom, off the async threads, and within a bound on processor and memory.

use std::{
    num::NonZero,
    thread::available_parallelism,
    time::{Duration, Instant},
};

use quick_cache::sync::Cache;
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use tokio::time::sleep;

use crate::{
    error::{ErrorKind, Result},
    fair::{Limits, Party, Resource, Threads},
    model::tenant::Tenant,
    store::secrets,
};

const CHECKS: Limits = Limits {
    refusal: ErrorKind::TooManyRequests,
    ..Limits::new("checks of API secrets are waiting", 4096, Duration::from_secs(15))
};
const REMEMBERED_SECRETS: usize = 100_000;
const REMEMBERED_VERDICTS: usize = 4096;
const MAX_WORKERS: usize = 4;
/// Few, because each holds a connection that the listener cannot take back.
const GUESSES_WAITING_PER_TENANT: usize = 16;
/// After a wrong secret, its tenant's next check waits this many times as long as the hash took.
const REST_AFTER_WRONG_SECRET: u32 = 4;

/// Stands for a secret together with the hash that it was checked against.
type Pairing = [u8; 32];

pub struct Hashing {
    /// Keeps pairings from being compared with a table made elsewhere.
    salt: [u8; 32],
    /// Apart from `verdicts`, so that wrong guesses cannot push right secrets out.
    right: Cache<Pairing, ()>,
    /// Lets concurrent requests share one hash, and makes a repeated wrong secret free.
    verdicts: Cache<Pairing, bool>,
    /// One check at a time for each tenant, so that guesses at one do not fill the workers' queue.
    turns: Resource,
    workers: Threads,
}

impl Hashing {
    pub fn new() -> Self {
        let cores = available_parallelism().map_or(1, NonZero::get);
        Self {
            salt: rand::random(),
            right: Cache::new(REMEMBERED_SECRETS),
            verdicts: Cache::new(REMEMBERED_VERDICTS),
            turns: Resource::one_each(Limits { most_waiting: GUESSES_WAITING_PER_TENANT, ..CHECKS }),
            workers: Threads::new(Limits { capacity: (cores / 2).clamp(1, MAX_WORKERS), ..CHECKS }),
        }
    }

    /// Hashes a new secret, and remembers it as right.
    pub async fn hash(&self, secret: &SecretString) -> Result<String> {
        let copy = secret.clone();
        let hash = self.workers.run(Party::current(), move || secrets::hash_secret(copy.expose_secret())).await?;
        self.right.insert(self.pairing(secret, &hash), ());
        Ok(hash)
    }

    pub async fn verify(&self, tenant: &Tenant, secret: &SecretString) -> Result<bool> {
        let pairing = self.pairing(secret, &tenant.secret_hash);
        if self.right.get(&pairing).is_some() {
            return Ok(true);
        }
        if !secrets::is_slow_hash(&tenant.secret_hash) {
            let verdict = secrets::verify_secret(secret.expose_secret(), &tenant.secret_hash);
            return Ok(self.remember(pairing, verdict));
        }
        // Boxed, to keep the future of every request that takes the way above small.
        let verdict = Box::pin(self.verdicts.get_or_insert_async(&pairing, self.check(tenant, secret))).await?;
        Ok(self.remember(pairing, verdict))
    }

    fn remember(&self, pairing: Pairing, verdict: bool) -> bool {
        if verdict {
            self.right.insert(pairing, ());
        }
        verdict
    }

    async fn check(&self, tenant: &Tenant, secret: &SecretString) -> Result<bool> {
        let turn = self.turns.acquire(tenant.id, 1).await?;
        let (secret, hash) = (secret.clone(), tenant.secret_hash.clone());
        let (right, took) = self
            .workers
            .run(tenant.id, move || {
                let began = Instant::now();
                Ok((secrets::verify_secret(secret.expose_secret(), &hash), began.elapsed()))
            })
            .await?;
        if !right {
            tokio::spawn(async move {
                sleep(took * REST_AFTER_WRONG_SECRET).await;
                drop(turn);
            });
        }
        Ok(right)
    }

    fn pairing(&self, secret: &SecretString, hash: &str) -> Pairing {
        let sha = Sha256::new().chain_update(self.salt).chain_update(hash).chain_update([0]);
        sha.chain_update(secret.expose_secret()).finalize().into()
    }
}
