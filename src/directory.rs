//! Tenants and their endpoints, from a bounded cache.

use std::{collections::HashMap, sync::Arc};

use quick_cache::{Weighter, sync::Cache};

use crate::{
    error::Result,
    model::{ids::TenantId, tenant::Tenant},
    secrets::Vault,
    store::{self, Conn, Db},
};

/// Tenants and endpoints together, at about a kilobyte each.
const CAPACITY: usize = 40_000;

/// `Cached` is for publishing alone, whose insert checks the version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freshness {
    Cached,
    Current,
}

#[derive(Clone)]
struct ByEndpoints;

impl Weighter<TenantId, Arc<Tenant>> for ByEndpoints {
    fn weight(&self, _: &TenantId, tenant: &Arc<Tenant>) -> u64 {
        1 + tenant.endpoints.len() as u64
    }
}

pub struct Directory {
    db: Db,
    vault: Arc<Vault>,
    tenants: Cache<TenantId, Arc<Tenant>, ByEndpoints>,
    ids: Cache<String, TenantId>,
}

impl Directory {
    pub fn new(db: Db, vault: Arc<Vault>) -> Self {
        // Few shards, so that each has room for a tenant with all the endpoints it may have.
        let mut options = quick_cache::OptionsBuilder::new();
        options.shards(4).estimated_items_capacity(CAPACITY / 2).weight_capacity(CAPACITY as u64);
        let options = options.build().expect("the cache's options are complete");
        let tenants = Cache::with_options(options, ByEndpoints, Default::default(), Default::default());
        Self { db, vault, tenants, ids: Cache::new(CAPACITY) }
    }

    pub async fn by_id(&self, id: TenantId, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        if freshness == Freshness::Cached
            && let Some(tenant) = self.tenants.get(&id)
        {
            return Ok(Some(tenant));
        }
        Ok(self.current(&mut *self.db.conn().await?, &[id]).await?.remove(&id))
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
        let mut conn = self.db.conn().await?;
        let Some(id) = store::tenant::id_by_api_key(&mut conn, api_key).await? else { return Ok(None) };
        self.ids.insert(api_key.to_owned(), id);
        Ok(self.current(&mut conn, &[id]).await?.remove(&id))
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
    pub async fn current(&self, conn: &mut Conn, ids: &[TenantId]) -> Result<HashMap<TenantId, Arc<Tenant>>> {
        let mut found = HashMap::with_capacity(ids.len());
        if ids.iter().any(|id| self.tenants.contains_key(id)) {
            let versions = store::tenant::versions(conn, ids).await?.into_iter();
            let unchanged = |(id, version)| self.tenants.get(&id).filter(|tenant| tenant.version == version);
            found.extend(versions.filter_map(unchanged).map(|tenant| (tenant.id, tenant)));
        }
        let outdated: Vec<_> = ids.iter().copied().filter(|id| !found.contains_key(id)).collect();
        if !outdated.is_empty() {
            for tenant in store::tenant::load(conn, &self.vault, &outdated).await? {
                let tenant = Arc::new(tenant);
                self.tenants.insert(tenant.id, tenant.clone());
                found.insert(tenant.id, tenant);
            }
        }
        for gone in ids.iter().filter(|id| !found.contains_key(id)) {
            self.tenants.remove(gone);
        }
        Ok(found)
    }
}
