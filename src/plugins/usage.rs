//! Finds what still names a control plugin. Endpoints and deliveries keep their chains encrypted, so this reads them all.

use super::state::State;
use crate::{
    app::App,
    error::{Error, Result},
    model::ids::DeliveryId,
    store,
};

/// A tenant can have a thousand endpoints, and a delivery 64 KiB of properties.
const TENANTS_PER_PAGE: i64 = 20;
const DELIVERIES_PER_PAGE: i64 = 200;

pub async fn require_unused(app: &App, name: &str) -> Result<()> {
    let user = if names(&app.config.plugins.control, name) {
        Some("the setting plugins.control".to_owned())
    } else if let Some(endpoint) = endpoint_using(app, name).await? {
        Some(endpoint)
    } else {
        delivery_using(app, name).await?
    };
    user.map_or(Ok(()), |user| Err(Error::conflict("plugin_in_use", format!("plugin {name} is in use by {user}"))))
}

fn names(chain: &[String], name: &str) -> bool {
    chain.iter().any(|link| link == name)
}

async fn endpoint_using(app: &App, name: &str) -> Result<Option<String>> {
    let mut after = None;
    loop {
        let mut conn = app.db.conn().await?;
        let ids = store::plugin::tenants_with_endpoints(&mut conn, after, TENANTS_PER_PAGE).await?;
        let Some(&last) = ids.last() else { return Ok(None) };
        for tenant in store::tenant::load(&mut conn, &app.vault, &ids).await? {
            for endpoint in &tenant.endpoints {
                if names(endpoint.settings.control_plugins.as_deref().unwrap_or_default(), name) {
                    return Ok(Some(format!("endpoint {} of tenant {}", endpoint.id, tenant.id)));
                }
            }
        }
        after = Some(last);
    }
}

async fn delivery_using(app: &App, name: &str) -> Result<Option<String>> {
    let mut after = None;
    loop {
        let page = store::plugin::pending_states(&mut *app.db.conn().await?, after, DELIVERIES_PER_PAGE).await?;
        if page.is_empty() {
            return Ok(None);
        }
        for row in page {
            let delivery = DeliveryId { event: row.event_id, endpoint: row.endpoint_id };
            if names(&State::open(&app.vault, row.tenant_id, &row.plugin_state)?.control, name) {
                return Ok(Some(format!("the pending delivery {delivery} of tenant {}", row.tenant_id)));
            }
            after = Some(delivery);
        }
    }
}
