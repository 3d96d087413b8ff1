pub mod embedding;
use crate::{
    app::App,
    config::Config,
    error::Result,
    model::{
        attempt::{Message, Report},
        endpoint::{Endpoint, Settings},
        event::NewEvent,
        tenant::Tenant,
    },
    supervisor::Supervisor,
};
use std::sync::Arc;
pub struct Plugins;
impl Plugins {
    pub fn new(config: &Config, registry: embedding::Registry) -> Result<Self> {
        Ok(Self)
    }
}
pub async fn start(app: &App, tasks: &Supervisor) -> Result<()> {
    Ok(())
}
/// Whether an attempt must go through [`attempt`]. Cheap.
pub fn involved(app: &App, endpoint: &Endpoint, state: Option<&[u8]>) -> bool {
    false
}
/// One whole attempt: the control chain around the sending or the notification plugin. `extra` marks a retry by hand.
pub async fn attempt(
    app: &App,
    tenant: &Arc<Tenant>,
    endpoint: &Arc<Endpoint>,
    message: Message,
    state: Option<&[u8]>,
    extra: bool,
) -> Report {
    todo!()
}
/// The state that a publish request's `controlPluginName` and `pluginProperty` give its deliveries.
pub async fn initial_state(
    app: &App,
    tenant: &Tenant,
    control: &[String],
    properties: &[String],
) -> Result<Option<Vec<u8>>> {
    Ok(None)
}
/// Refuses unknown control plugins and unknown `handler:` URLs.
pub async fn check_endpoint(app: &App, settings: &Settings) -> Result<()> {
    Ok(())
}
/// Refuses events that an enforcing catalog forbids. No query while the tenant's version stands.
pub async fn enforce_catalog(app: &App, tenant: &Tenant, event: &NewEvent) -> Result<()> {
    Ok(())
}
