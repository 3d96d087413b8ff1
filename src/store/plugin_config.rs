//! The text that each tenant uploaded for each plugin.

use std::sync::Arc;

use derive_new::new;

use super::{Db, Vault};
use crate::fair::cache::{self, Size, SizedCache};
use crate::model::{Result, Tenant, TenantId};
use crate::store;

const CACHE_BYTES: usize = 8 << 20;

#[derive(new)]
pub struct PluginConfigs {
    db: Db,
    vault: Arc<Vault>,
    /// Keyed by the tenant's version too, so that an entry is never out of date.
    #[new(value = "cache::sized(CACHE_BYTES)")]
    cache: SizedCache<(TenantId, i64, String), Option<Arc<str>>>,
}

impl Size for Option<Arc<str>> {
    fn bytes(&self) -> usize {
        self.as_deref().map_or(0, str::len)
    }
}

impl PluginConfigs {
    pub async fn get(&self, tenant: &Tenant, plugin: &str) -> Result<Option<Arc<str>>> {
        let load = async {
            let key = format!("PLUGIN_CONFIG_{plugin}");
            let mut conn = self.db.conn().await?;
            Ok(store::tenant_value::latest(&mut conn, &self.vault, tenant.id, &key).await?.map(Arc::from))
        };
        self.cache.get_or_insert_async(&(tenant.id, tenant.version, plugin.to_owned()), load).await
    }
}
