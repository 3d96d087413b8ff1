//! The steps that every change to a tenant shares.

use std::{sync::Arc, time::Duration};

use derive_new::new;
use serde_json::Value;
use uuid::Uuid;

use super::{Caller, audit};
use crate::engine::{Closer, Dispatcher, Enqueuer, Staged};
use crate::fair::{Limits, Permit, Resource};
use crate::model::{EndpointId, ErrorKind, NewEvent, Result, TenantId, event::own};
use crate::store::{self, Db, Tx};

/// Changes to one tenant would queue on its row anyway, and there each would hold a connection that others need.
const PERMITS: Limits = Limits {
    max_waiting: 256,
    refusal: ErrorKind::TooManyRequests,
    ..Limits::new("changes to this tenant are waiting", 6, Duration::from_secs(15))
};

#[derive(new)]
pub struct TenantChanges {
    db: Db,
    enqueuer: Arc<Enqueuer>,
    dispatcher: Arc<Dispatcher>,
    closer: Arc<Closer>,
    #[new(value = "Resource::one_each(PERMITS)")]
    permits: Resource,
}

/// An open transaction that holds the tenant's row. Dropping it undoes everything.
pub struct TenantChange<'a> {
    changes: &'a TenantChanges,
    caller: &'a Caller,
    tenant: TenantId,
    is_deleted: bool,
    pub tx: Tx,
    permit: Permit,
    events: Vec<NewEvent>,
    changed: Vec<EndpointId>,
    closed: Option<EndpointId>,
}

impl TenantChanges {
    pub async fn begin<'a>(&'a self, caller: &'a Caller, tenant: TenantId) -> Result<TenantChange<'a>> {
        let permit = self.permits.acquire(tenant, 1).await?;
        let mut tx = store::tenant::shard_of(&self.db, tenant).await?.begin().await?;
        store::tenant::raise_version(&mut tx, tenant).await?;
        let (events, changed, closed) = Default::default();
        Ok(TenantChange { changes: self, caller, tenant, is_deleted: false, tx, permit, events, changed, closed })
    }
}

impl TenantChange<'_> {
    /// Its audit entry is then kept under no tenant, or it would go with it.
    pub fn tenant_deleted(&mut self, endpoints: Vec<EndpointId>) {
        (self.is_deleted, self.changed) = (true, endpoints);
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

    /// Writes the audit entry and the events, commits, and tells the engine.
    pub async fn commit(self, action: &'static str, object: &str, details: Value) -> Result<()> {
        let Self { changes, caller, tenant, is_deleted, mut tx, permit, events, changed, closed } = self;
        audit(&mut tx, caller, (!is_deleted).then_some(tenant), action, object, details).await?;
        let staged = changes.enqueuer.raise(&mut tx, tenant, events).await?;
        tx.commit().await?;
        drop(permit);

        for endpoint in changed {
            changes.dispatcher.changed(tenant, endpoint);
        }
        staged.into_iter().for_each(Staged::announce);
        if let Some(endpoint) = closed {
            changes.closer.close_endpoint(tenant, endpoint).await;
        }
        Ok(())
    }
}
