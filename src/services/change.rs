//! The steps that every change to a tenant shares.

use std::time::Duration;

use serde_json::Value;
use uuid::Uuid;

use super::{Caller, audit};
use crate::{
    app::App,
    engine::{self, enqueue},
    error::{ErrorKind, Result},
    fair::{Limits, Permit, Resource},
    model::{
        event::{NewEvent, own},
        ids::{EndpointId, TenantId},
    },
    store::{self, Tx},
};

/// Changes to one tenant would queue on its row anyway, and there each would hold a connection that others need.
pub fn tenant_changes() -> Resource {
    let limits = Limits::new("changes to this tenant are waiting", 6, Duration::from_secs(15));
    Resource::one_each(Limits { most_waiting: 256, refusal: ErrorKind::TooManyRequests, ..limits })
}

/// An open transaction that holds the tenant's row. Dropping it undoes everything.
pub struct Change<'a> {
    app: &'a App,
    caller: &'a Caller,
    tenant: TenantId,
    pub tx: Tx,
    turn: Permit,
    events: Vec<NewEvent>,
    changed: Vec<EndpointId>,
    closed: Option<EndpointId>,
}

impl<'a> Change<'a> {
    pub async fn begin(app: &'a App, caller: &'a Caller, tenant: TenantId) -> Result<Self> {
        let turn = app.tenant_changes.acquire(tenant, 1).await?;
        let mut tx = app.db.begin().await?;
        store::tenant::raise_version(&mut tx, tenant).await?;
        Ok(Self { app, caller, tenant, tx, turn, events: Vec::new(), changed: Vec::new(), closed: None })
    }

    /// Raises `TENANT_CONFIG_CHANGE` for a value that was stored, else `TENANT_CONFIG_DELETION`.
    pub fn config_changed(&mut self, key: &str, value_id: Option<Uuid>) {
        self.events.push(own::config_event(key, value_id));
    }

    pub fn endpoint_changed(&mut self, endpoint: EndpointId) {
        self.changed.push(endpoint);
    }

    /// It was deleted or disabled, so its pending deliveries are to end.
    pub fn endpoint_closed(&mut self, endpoint: EndpointId) {
        self.endpoint_changed(endpoint);
        self.closed = Some(endpoint);
    }

    /// Writes the audit entry and the events, commits, and tells dispatch.
    pub async fn commit(self, action: &'static str, object: &str, details: Value) -> Result<()> {
        let Self { app, caller, tenant, mut tx, turn, events, changed, closed } = self;
        audit(&mut tx, caller, Some(tenant), action, object, details).await?;
        let staged = enqueue::raise(app, &mut tx, tenant, events).await?;
        tx.commit().await?;
        drop(turn);

        for endpoint in changed {
            app.dispatch.changed(tenant, endpoint);
        }
        if let Some(staged) = staged {
            staged.announce(app);
        }
        // The change stands whatever happens here: dispatch ends such deliveries too, as it meets them.
        if let Some(endpoint) = closed
            && let Err(error) = engine::close_endpoint(app, tenant, endpoint).await
        {
            tracing::warn!(%tenant, %endpoint, %error, "cannot end the endpoint's pending deliveries yet");
        }
        Ok(())
    }
}
