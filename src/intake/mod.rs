use crate::{
    app::App,
    error::Result,
    model::{
        Time,
        event::NewEvent,
        ids::{EventId, TenantId},
        tenant::Tenant,
    },
};
use sqlx::PgConnection;
use std::sync::Arc;
pub struct Intake;
/// An event as written, with the tenant that it names.
pub struct Parsed {
    pub tenant: Option<String>,
    pub event: NewEvent,
}
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnknownMembers {
    Refuse,
    Ignore,
}
pub fn parse_event(json: &[u8], unknown: UnknownMembers) -> Result<Parsed> {
    todo!()
}
/// An event whose payload is the whole of `json`.
pub fn payload_event(event_type: &str, json: &[u8]) -> Result<NewEvent> {
    todo!()
}
/// `TENANT_CONFIG_CHANGE` for the stored value's id, else `TENANT_CONFIG_DELETION`.
pub fn config_event(key: &str, value_id: Option<uuid::Uuid>) -> NewEvent {
    todo!()
}
#[derive(Clone, Copy, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Receipt {
    pub id: EventId,
    pub duplicate: bool,
}
/// Stores all or none by group commit. Fails with code `STALE_TENANT` if a tenant has changed: look it up again as `Current`, and repeat.
pub async fn publish(app: &App, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Vec<Receipt>> {
    todo!()
}
pub const STALE_TENANT: &str = "tenant_changed";
/// Events written inside a caller's transaction.
#[must_use]
pub struct Staged {
    /** In order. A key conflict fails its event alone. */
    pub receipts: Vec<Result<Receipt>>,
}
impl Staged {
    /** Call it after the commit. */
    pub fn announce(self, app: &App) {}
}
/// Writes events in the caller's transaction, once in each. Fails as `publish` does on a changed tenant; then roll back.
pub async fn stage(app: &App, tx: &mut PgConnection, events: Vec<(Arc<Tenant>, NewEvent)>) -> Result<Staged> {
    todo!()
}
/// Stages own events for the tenant as the transaction sees it.
pub async fn raise(app: &App, tx: &mut PgConnection, tenant: TenantId, events: Vec<NewEvent>) -> Result<Staged> {
    todo!()
}
