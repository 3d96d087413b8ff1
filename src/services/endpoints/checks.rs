//! What new settings must meet beyond their own rules: the caller's rights, the catalog, the destination and the plugins.

use super::Endpoints;
use crate::destinations::Destination;
use crate::model::endpoint::{Settings, Target};
use crate::model::{Endpoint, Error, Result, Tenant, plugin::failure::Failure};
use crate::services::{Action, Caller};

/// A patch with none of these needs no look-up, so that an endpoint whose address has since been forbidden can still be
/// paused.
const CHECKED_MEMBERS: [&str; 5] = ["url", "auth", "tls", "plugin", "controlPlugins"];

/// How much of the destination and the plugins to check.
#[derive(Clone, Copy, PartialEq)]
pub enum DestinationCheck {
    Skip,
    Whole,
    /// The URL is not the request's own, so its faults do not count.
    ExceptUrl,
}

impl DestinationCheck {
    /// `self` if a request with these members needs a check at all.
    pub fn if_needed_by<'a>(self, mut members: impl Iterator<Item = &'a String>) -> Self {
        if members.any(|member| CHECKED_MEMBERS.contains(&member.as_str())) { self } else { Self::Skip }
    }
}

impl Endpoints {
    /// `old` is `None` for a new endpoint.
    pub(super) async fn check(
        &self,
        caller: &Caller,
        tenant: &Tenant,
        old: Option<&Settings>,
        new: &Endpoint,
        destination: DestinationCheck,
    ) -> Result<()> {
        check_rights(caller, old, &new.settings)?;
        let known = old.map(|old| old.event_types.as_slice()).unwrap_or_default();
        self.enforcer.check_event_types(tenant, known, &new.settings.event_types).await?;
        if destination != DestinationCheck::Skip {
            match self.check_destination_and_plugins(tenant, &new.settings).await {
                Err(error) if destination == DestinationCheck::ExceptUrl && error.detail.starts_with("url:") => {}
                checked => checked?,
            }
        }
        if old.is_none_or(|old| old.transform != new.settings.transform) {
            self.check_transform(new).await?;
        }
        Ok(())
    }

    async fn check_transform(&self, endpoint: &Endpoint) -> Result<()> {
        let Some(source) = &endpoint.settings.transform else { return Ok(()) };
        self.plugins.transforms.check(endpoint, source).await.map_err(|Failure { cause, local }| {
            if local { Error::overloaded(cause) } else { Error::invalid(cause).at("transform") }
        })
    }

    /// These may wait for DNS, so no transaction is open.
    async fn check_destination_and_plugins(&self, tenant: &Tenant, settings: &Settings) -> Result<()> {
        self.destinations.check(&tenant.api_key, settings).await?;
        self.plugins.check_pull(settings)?;
        let chain = settings.control_plugins.as_deref().unwrap_or_default();
        self.plugins.check_chain(chain).await.map_err(|error| error.at("controlPlugins"))
    }
}

/// Otherwise a tenant could skip a control plugin's check, feed a handler inside the server, or have a Kafka broker
/// advertise an address that the egress guard would refuse.
pub fn check_rights(caller: &Caller, old: Option<&Settings>, new: &Settings) -> Result<()> {
    if caller.is_admin() {
        return Ok(());
    }
    if new.control_plugins.as_ref() != old.and_then(|old| old.control_plugins.as_ref()) {
        return Err(Error::forbidden("controlPlugins: only the admin may set this"));
    }
    if new.handler() != old.and_then(Settings::handler) {
        return Err(Error::forbidden("url: only the admin may set or change a handler: URL"));
    }
    // Without the feature the destination refuses it, with a better cause.
    let is_kafka = cfg!(feature = "kafka") && matches!(&new.target, Target::Broker(broker) if broker.is_kafka());
    if is_kafka
        && old.is_none_or(|old| old.url != new.url || old.tls != new.tls)
        && caller.require_server(Action::Manage).is_err()
    {
        return Err(Error::forbidden(
            "url: only the admin, or a server key of scope provision, may set or change a Kafka URL or its tls",
        ));
    }
    Ok(())
}
