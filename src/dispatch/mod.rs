use crate::{
    app::App,
    error::Result,
    model::{
        Time,
        endpoint::Endpoint,
        ids::{DeliveryId, EndpointId, TenantId},
        tenant::Tenant,
    },
};
use std::sync::Arc;
pub struct Dispatch;
pub struct Load {
    pub in_flight: usize,
    pub unrecorded: usize,
    pub nodes: usize,
}
/// The due time of an attempt asked for by hand, which puts it before all others.
pub const AT_ONCE: Time = Time::UNIX_EPOCH;
impl Dispatch {
    /// After a commit that made a row due at `due`. Reaches the endpoint's owner on any node. `AT_ONCE` also ends an outage's wait.
    pub fn wake(&self, tenant: TenantId, endpoint: EndpointId, due: Time) {}
    /// After a commit that changed or deleted the endpoint, or cancelled a delivery of it.
    pub fn changed(&self, tenant: TenantId, endpoint: EndpointId) {}
    /// `Ok` while the database takes writes and dispatch runs; else the cause.
    pub fn readiness(&self) -> Result<(), String> {
        todo!()
    }
    pub fn load(&self) -> Load {
        todo!()
    }
    /// Whether this node is the one that should run the named job. Two may briefly think so.
    pub fn leads(&self, job: &str) -> bool {
        todo!()
    }
}
/// After the commit that deleted or disabled an endpoint: ends its pending deliveries, a large backlog in the background.
pub async fn close_endpoint(app: &App, tenant: TenantId, endpoint: EndpointId) -> Result<()> {
    todo!()
}
/// Sends a `pushcart.test` event once, and records it.
pub async fn send_test(app: &App, tenant: &Arc<Tenant>, endpoint: &Arc<Endpoint>) -> Result<DeliveryId> {
    todo!()
}
