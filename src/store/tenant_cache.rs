//! Tenants and their endpoints, from a bounded cache.

use std::sync::{Arc, Weak};
use std::{collections::HashMap, time::Duration};

use derive_new::new;
use parking_lot::Mutex;
use quick_cache::sync::Cache;

use super::{Conn, Db, Vault, tenant::StoredTenant};
use crate::fair::cache::{self, Size, SizedCache};
use crate::fair::{Limits, Resource, Threads};
use crate::model::{Error, Result, ShardId, Tenant, TenantId};
use crate::store;

const CACHE_BYTES: usize = 48 << 20;
const CACHED_API_KEYS: usize = 40_000;
/// A tenant with more settings than this to read is read apart from others, and opened off the async threads.
const LARGE_BYTES: i64 = 128 << 10;
const LARGE_READS: Limits = Limits::new("large tenants are being read", 2, Duration::from_secs(10));

/// `Cached` is for publishing alone, whose insert checks the version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freshness {
    Cached,
    Current,
}

/// One tenant's result in a batch lookup. Its size or damage does not fail the others.
pub enum Lookup {
    Found(Arc<Tenant>),
    /// [`TenantCache::by_id`] reads it.
    Large,
    Damaged(Error),
}

impl Size for Arc<Tenant> {
    fn bytes(&self) -> usize {
        size_of::<Tenant>() + self.api_key.len() + self.secret_hash.len() + self.profile.bytes() + self.totals.bytes
    }
}

#[derive(new)]
pub struct TenantCache {
    db: Db,
    vault: Arc<Vault>,
    threads: Threads,
    #[new(value = "Resource::one_each(LARGE_READS)")]
    large_reads: Resource,
    #[new(value = "cache::sized(CACHE_BYTES)")]
    tenants: SizedCache<TenantId, Arc<Tenant>>,
    /// Jobs keep a large tenant in memory after the cache has dropped it. Reading it anew would make a second copy.
    #[new(default)]
    large_in_use: Mutex<HashMap<TenantId, Weak<Tenant>>>,
    #[new(value = "Cache::new(CACHED_API_KEYS)")]
    ids: Cache<String, TenantId>,
}

impl TenantCache {
    /// For a statement that checks the version itself.
    pub fn cached(&self, id: TenantId) -> Option<Arc<Tenant>> {
        self.tenants.get(&id)
    }

    /// If it is cached as being in another shard. No claim would notice that while the other is unavailable.
    pub fn forget_unless_in(&self, id: TenantId, shard: ShardId) {
        self.tenants.remove_if(&id, |tenant| tenant.shard != shard);
    }

    pub async fn by_id(&self, id: TenantId, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        match (freshness, self.cached(id)) {
            (Freshness::Cached, Some(tenant)) => Ok(Some(tenant)),
            // Boxed, to keep the future of every request that takes the way above small.
            _ => Box::pin(self.read_one(id)).await,
        }
    }

    async fn read_one(&self, id: TenantId) -> Result<Option<Arc<Tenant>>> {
        let found = self.current(&mut *self.db.conn_for(id).await?, &[id]).await?.remove(&id);
        match found {
            None => Ok(None),
            Some(Lookup::Found(tenant)) => Ok(Some(tenant)),
            Some(Lookup::Damaged(error)) => Err(error),
            Some(Lookup::Large) => {
                // One at a time, so that those who waited find most of it cached.
                let _permit = self.large_reads.acquire(id, 1).await?;
                let stored = self.read(&mut *self.db.conn_for(id).await?, &[id], i64::MAX).await?.pop();
                let (Some(stored), vault) = (stored, self.vault.clone()) else { return Ok(None) };
                Ok(Some(self.remember(self.threads.run(id, move || stored.open(&vault)).await?)))
            }
        }
    }

    pub async fn by_api_key(&self, api_key: &str, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        // The key may have passed to another tenant since it was cached.
        if let Some(id) = self.ids.get(api_key)
            && let Some(tenant) = self.by_id(id, freshness).await?.filter(|tenant| tenant.api_key == api_key)
        {
            return Ok(Some(tenant));
        }
        if api_key.contains('\0') {
            return Ok(None);
        }
        let id = store::tenant::id_by_api_key(&mut *self.db.conn().await?, api_key).await?;
        let Some(id) = id else { return Ok(None) };
        self.ids.insert(api_key.to_owned(), id);
        self.by_id(id, Freshness::Current).await
    }

    /// By id, else by apiKey.
    pub async fn by_name(&self, name: &str, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        // An apiKey may look like an id. Once it is known as a key, asking for that id each time would be wasted.
        let known_as_key = freshness == Freshness::Cached && self.ids.contains_key(name);
        if let (Ok(id), false) = (name.parse(), known_as_key)
            && let Some(tenant) = self.by_id(id, freshness).await?
        {
            return Ok(Some(tenant));
        }
        self.by_api_key(name, freshness).await
    }

    /// Those of the tenants that exist, as they are now. Not for a transaction that has changed one.
    pub async fn current(&self, conn: &mut Conn, ids: &[TenantId]) -> Result<HashMap<TenantId, Lookup>> {
        let mut found = HashMap::with_capacity(ids.len());
        if ids.iter().any(|id| self.tenants.contains_key(id)) {
            let versions = store::tenant::versions(conn, ids).await?.into_iter();
            let unchanged = |(id, version)| self.cached(id).filter(|tenant| tenant.version == version);
            found.extend(versions.filter_map(unchanged).map(|tenant| (tenant.id, Lookup::Found(tenant))));
        }
        let outdated: Vec<_> = ids.iter().copied().filter(|id| !found.contains_key(id)).collect();
        found.extend(self.reload(conn, &outdated).await?);
        Ok(found)
    }

    /// The same in one statement, for tenants that are known to be outdated or not cached.
    pub async fn reload(&self, conn: &mut Conn, ids: &[TenantId]) -> Result<HashMap<TenantId, Lookup>> {
        let mut found = HashMap::new();
        if ids.is_empty() {
            return Ok(found);
        }
        for stored in self.read(conn, ids, LARGE_BYTES).await? {
            let id = stored.id;
            let lookup = match stored.is_too_large()? {
                true => Lookup::Large,
                false => stored.open(&self.vault).map_or_else(Lookup::Damaged, |new| Lookup::Found(self.remember(new))),
            };
            found.insert(id, lookup);
        }
        for gone in ids.iter().filter(|id| !found.contains_key(id)) {
            self.tenants.remove(gone);
        }
        Ok(found)
    }

    /// The tenant as a transaction that has changed it sees it, which must not be cached.
    pub async fn uncommitted(&self, tx: &mut Conn, id: TenantId) -> Result<Arc<Tenant>> {
        let stored = self.read(tx, &[id], i64::MAX).await?.pop().ok_or_else(|| Error::not_found("tenant"))?;
        stored.open(&self.vault).map(Arc::new)
    }

    async fn read(&self, conn: &mut Conn, ids: &[TenantId], max_bytes: i64) -> Result<Vec<StoredTenant>> {
        let in_memory = |id: &TenantId| self.cached(*id).or_else(|| self.large_in_use.lock().get(id)?.upgrade());
        let known = ids.iter().filter_map(|id| Some((*id, in_memory(id)?))).collect();
        store::tenant::read(conn, ids, &known, max_bytes).await
    }

    fn remember(&self, tenant: Tenant) -> Arc<Tenant> {
        let tenant = Arc::new(tenant);
        self.tenants.insert(tenant.id, tenant.clone());
        if tenant.totals.bytes > LARGE_BYTES as usize {
            let mut in_use = self.large_in_use.lock();
            in_use.retain(|_, other| other.strong_count() > 0);
            in_use.insert(tenant.id, Arc::downgrade(&tenant));
        }
        tenant
    }
}
