//! Server keys, remembered for a moment so that publishing needs no query. No tenant's version covers them, so a
//! deletion waits that moment out before it is confirmed.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use quick_cache::sync::Cache;

use crate::fair::Party;
use crate::model::Result;
use crate::store::server_key::{self, ServerKey};
use crate::store::{Db, Freshness};

pub const KEY_PREFIX: &str = "pck_";
pub const KEY_REMEMBERED_FOR: Duration = Duration::from_secs(1);
pub const MAX_KEYS: usize = 1000;

struct CachedKey {
    key: Arc<ServerKey>,
    /// From before the query, which may have seen a key that was deleted while it ran.
    asked_at: Instant,
    is_being_renewed: AtomicBool,
}

pub(super) struct KeyCache {
    db: Db,
    known: Cache<[u8; 32], Arc<CachedKey>>,
}

impl KeyCache {
    pub fn new(db: Db) -> Self {
        Self { db, known: Cache::new(2 * MAX_KEYS) }
    }

    pub async fn find(&self, digest: [u8; 32], freshness: Freshness) -> Result<Option<Arc<ServerKey>>> {
        if let Some(known) = self.known.get(&digest) {
            let age = known.asked_at.elapsed();
            // One request renews it early, so that the others never wait.
            let renews = || age > KEY_REMEMBERED_FOR / 2 && !known.is_being_renewed.swap(true, Ordering::Relaxed);
            let has_expired = known.key.expires_at.is_some_and(|expiry| expiry <= self.db.now());
            if freshness == Freshness::Cached && age < KEY_REMEMBERED_FOR && !has_expired && !renews() {
                return Ok(Some(known.key.clone()));
            }
            // Or strangers, with whom it would share, could keep it from the database.
            return Box::pin(Party::Key(known.key.id).scope(self.read(digest))).await;
        }
        Box::pin(self.read(digest)).await
    }

    /// The key as it was last seen, however long ago.
    pub fn last_seen(&self, digest: [u8; 32]) -> Option<Arc<ServerKey>> {
        let key = self.known.get(&digest)?.key.clone();
        key.expires_at.is_none_or(|expiry| expiry > self.db.now()).then_some(key)
    }

    async fn read(&self, digest: [u8; 32]) -> Result<Option<Arc<ServerKey>>> {
        let asked_at = Instant::now();
        let key = server_key::by_digest(&mut *self.db.conn().await?, digest).await?.map(Arc::new);
        match key.clone() {
            Some(key) => {
                self.known.insert(digest, Arc::new(CachedKey { key, asked_at, is_being_renewed: false.into() }))
            }
            None => drop(self.known.remove(&digest)),
        }
        Ok(key)
    }
}
