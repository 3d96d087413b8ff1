//! Finds what still names a control plugin. Endpoints and deliveries keep their chains encrypted, so this reads them all.

use super::PluginAdmin;
use crate::model::{DeliveryId, Error, Result};
use crate::plugins::state::State;
use crate::store::{self, Db};

/// A tenant can have a thousand endpoints, and a delivery 64 KiB of properties.
const TENANTS_PER_PAGE: i64 = 20;
const DELIVERIES_PER_PAGE: i64 = 200;

impl PluginAdmin {
    pub(super) async fn require_unused(&self, name: &str) -> Result<()> {
        let user = if names(&self.plugins.settings.control, name) {
            Some("the setting plugins.control".to_owned())
        } else if let Some(endpoint) = self.endpoint_using(name).await? {
            Some(endpoint)
        } else {
            self.delivery_using(name).await?
        };
        user.map_or(Ok(()), |user| Err(Error::conflict("plugin_in_use", format!("plugin {name} is in use by {user}"))))
    }

    async fn endpoint_using(&self, name: &str) -> Result<Option<String>> {
        let mut after = None;
        loop {
            let mut conn = self.db.conn().await?;
            let ids = store::plugin::tenants_with_endpoints(&mut conn, after, TENANTS_PER_PAGE).await?;
            let Some(&last) = ids.last() else { return Ok(None) };
            for tenant in store::tenant::load(&mut conn, &self.vault, &ids).await? {
                for endpoint in &tenant.endpoints {
                    if names(endpoint.settings.control_plugins.as_deref().unwrap_or_default(), name) {
                        return Ok(Some(format!("endpoint {} of tenant {}", endpoint.id, tenant.id)));
                    }
                }
            }
            after = Some(last);
        }
    }

    async fn delivery_using(&self, name: &str) -> Result<Option<String>> {
        for shard in self.db.shards() {
            if let Some(delivery) = self.delivery_in(&self.db.of_shard(shard.id), name).await? {
                return Ok(Some(delivery));
            }
        }
        Ok(None)
    }

    async fn delivery_in(&self, db: &Db, name: &str) -> Result<Option<String>> {
        let mut after = None;
        loop {
            let page = store::plugin::pending_states(&mut *db.conn().await?, after, DELIVERIES_PER_PAGE).await?;
            if page.is_empty() {
                return Ok(None);
            }
            for row in page {
                let delivery = DeliveryId { event: row.event_id, endpoint: row.endpoint_id };
                if names(&State::open(&self.vault, row.tenant_id, &row.plugin_state)?.control, name) {
                    return Ok(Some(format!("the pending delivery {delivery} of tenant {}", row.tenant_id)));
                }
                after = Some(delivery);
            }
        }
    }
}

fn names(chain: &[String], name: &str) -> bool {
    chain.iter().any(|link| link == name)
}
