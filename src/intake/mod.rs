//! The way in for every event: check it, match it to endpoints, and commit it with others.

mod accepted;
mod group_commit;
mod json_text;
mod keys;
mod own_events;
mod parse;
mod write;

use std::sync::Arc;

use serde::Serialize;

use self::accepted::Accepted;
pub use self::{
    group_commit::{Intake, start},
    own_events::{Alert, config_event, test_event},
    parse::{Parsed, Published, UnknownMembers, check_key, parse_event, parse_request, payload_event},
    write::Staged,
};
use crate::{
    app::App,
    error::{Error, Result},
    model::{
        event::NewEvent,
        ids::{EventId, TenantId},
        tenant::Tenant,
    },
    store::{self, Conn},
};

/// The code of the error that says: look the tenant up again as `Current`, and repeat.
pub const STALE_TENANT: &str = "tenant_changed";

#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
pub struct Receipt {
    pub id: EventId,
    /// Whether the idempotency key was seen before. Then `id` is the first event's.
    pub duplicate: bool,
}

fn stale_tenant() -> Error {
    Error::unavailable(STALE_TENANT, "the tenant was changed while the event was being stored; try again")
}

fn accept(events: Vec<(Arc<Tenant>, NewEvent)>) -> Vec<Accepted> {
    events.into_iter().map(|(tenant, event)| Accepted::new(tenant, event)).collect()
}

/// Stores all of the events or none, and returns once they are on disk.
pub async fn publish(app: &App, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Vec<Receipt>> {
    app.intake.commit(accept(events)).await
}

/// Writes events in the caller's transaction, which must be rolled back if this fails.
pub async fn stage(app: &App, tx: &mut Conn, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Staged> {
    let events = accept(events);
    write::write(app, tx, &events.iter().collect::<Vec<_>>()).await?.map_err(|_| stale_tenant())
}

/// Stages own events for the tenant as the transaction sees it.
pub async fn raise(app: &App, tx: &mut Conn, tenant: TenantId, events: Vec<NewEvent>) -> Result<Staged> {
    let tenant = store::tenant::load(tx, &app.vault, &[tenant]).await?.pop();
    let tenant = Arc::new(tenant.ok_or_else(|| Error::not_found("tenant"))?);
    stage(app, tx, events.into_iter().map(|event| (tenant.clone(), event)).collect()).await
}
