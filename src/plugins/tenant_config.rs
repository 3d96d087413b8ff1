//! The text that each tenant uploaded for each plugin.

use std::sync::Arc;

use crate::{
    app::App,
    error::Result,
    fair::cache::{self, Size, SizedCache},
    model::{ids::TenantId, tenant::Tenant},
    store,
};

const CACHE_BYTES: usize = 8 << 20;

/// Keyed by the tenant's version too, so that an entry is never out of date.
pub struct TenantConfigs(SizedCache<(TenantId, i64, String), Option<Arc<str>>>);

impl Size for Option<Arc<str>> {
    fn bytes(&self) -> usize {
        self.as_deref().map_or(0, str::len)
    }
}

impl TenantConfigs {
    pub fn new() -> Self {
        Self(cache::sized(CACHE_BYTES))
    }

    pub async fn get(&self, app: &App, tenant: &Tenant, plugin: &str) -> Result<Option<Arc<str>>> {
        let load = async {
            let key = format!("PLUGIN_CONFIG_{plugin}");
            let mut conn = app.db.conn().await?;
            Ok(store::tenant_value::latest(&mut conn, &app.vault, tenant.id, &key).await?.map(Arc::from))
        };
        self.0.get_or_insert_async(&(tenant.id, tenant.version, plugin.to_owned()), load).await
    }
}
