//! Plugins written in Rust, for programs that embed the server.
//!
//! Implement a trait under [`macro@async_trait`], put the value in a [`Registry`], and hand that to
//! [`ServerBuilder::plugins`](crate::ServerBuilder::plugins). `examples/embedded.rs` is a whole program.
//!
//! Each plugin runs on threads of its own, with a time limit on each call. A call that panics, hangs or blocks
//! fails, and holds up neither the server nor another plugin. A call that runs out of time is dropped where it waits.

use std::sync::Arc;

pub use async_trait::async_trait;
use chrono::{DateTime, Utc};
use serde_json::value::RawValue;

pub use crate::destinations::handler::{HandlerError, NotificationPlugin};
pub use crate::model::plugin::call::{Call, CatalogContext, DeliveryContext, Properties};

/// Why a call failed. Its text is shown with the attempt, so keep secrets out of it.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// The plugins that a program brings. Names are 1 to 255 of `A-Z a-z 0-9 _ . -`; a bad or repeated one stops the start.
#[derive(Default)]
#[must_use]
pub struct Registry {
    pub(super) plugins: Vec<(String, Implementation)>,
}

#[derive(Clone)]
pub(crate) enum Implementation {
    Notification(Arc<dyn NotificationPlugin>),
    Control(Arc<dyn ControlPlugin>),
    Catalog(Arc<dyn CatalogPlugin>),
}

impl Registry {
    /// Adds a handler for the endpoints whose URL is `handler:<name>`.
    pub fn notification(self, name: impl Into<String>, plugin: impl NotificationPlugin) -> Self {
        self.with(name, Implementation::Notification(Arc::new(plugin)))
    }

    /// Adds a plugin that control chains can name.
    pub fn control(self, name: impl Into<String>, plugin: impl ControlPlugin) -> Self {
        self.with(name, Implementation::Control(Arc::new(plugin)))
    }

    /// Adds a provider of catalogs. Providers are asked in the order of their names.
    pub fn catalog(self, name: impl Into<String>, plugin: impl CatalogPlugin) -> Self {
        self.with(name, Implementation::Catalog(Arc::new(plugin)))
    }

    pub(crate) fn handlers(&self) -> impl Iterator<Item = (String, Arc<dyn NotificationPlugin>)> {
        self.plugins.iter().filter_map(|(name, implementation)| match implementation {
            Implementation::Notification(handler) => Some((name.clone(), handler.clone())),
            Implementation::Control(_) | Implementation::Catalog(_) => None,
        })
    }

    fn with(mut self, name: impl Into<String>, implementation: Implementation) -> Self {
        self.plugins.push((name.into(), implementation));
        self
    }
}

/// Runs around each attempt. Every method changes nothing unless you write it.
#[async_trait]
pub trait ControlPlugin: Send + Sync + 'static {
    /// Before sending. An error fails the attempt with nothing sent.
    async fn prior_call(&self, _call: Call<DeliveryContext>) -> Result<PriorResult, Error> {
        Ok(PriorResult::default())
    }

    /// After a success. An error is recorded and changes nothing.
    async fn on_success_call(&self, _call: Call<DeliveryContext>) -> Result<SuccessResult, Error> {
        Ok(SuccessResult::default())
    }

    /// After a failure. An error is recorded and changes nothing.
    async fn on_failure_call(&self, _call: Call<DeliveryContext>) -> Result<FailureResult, Error> {
        Ok(FailureResult::default())
    }
}

/// What [`ControlPlugin::prior_call`] changes. Start from the default, which is nothing.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct PriorResult {
    /// Stops the chain, sends nothing and ends the delivery as `aborted`.
    pub aborted: bool,
    /// Shown with the attempt.
    pub reason: Option<String>,
    /// Sent in place of the event's payload, on this attempt.
    pub payload: Option<Box<RawValue>>,
    /// Another of the tenant's endpoints, which gets this attempt.
    pub endpoint_id: Option<String>,
    /// Replaces the properties whole.
    pub properties: Option<Properties>,
}

/// What [`ControlPlugin::on_success_call`] changes. Start from the default, which is nothing.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct SuccessResult {
    /// Replaces the properties whole.
    pub properties: Option<Properties>,
}

/// What [`ControlPlugin::on_failure_call`] changes. Start from the default, which is nothing.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct FailureResult {
    /// `Some(false)` ends the delivery as `failed`, whatever other plugins ask for.
    pub retry: Option<bool>,
    /// When to try again, in place of the schedule. The chain's earliest date wins.
    pub next_retry_date: Option<DateTime<Utc>>,
    /// Shown with the attempt.
    pub reason: Option<String>,
    /// Replaces the properties whole.
    pub properties: Option<Properties>,
}

/// Provides tenants' catalogs.
#[async_trait]
pub trait CatalogPlugin: Send + Sync + 'static {
    /// The date of the tenant's newest version. While it stands, the catalog comes from the cache.
    /// With `None` the catalog is asked for every time, and may differ by `context.account_id`.
    async fn latest_version(&self, _call: Call<CatalogContext>) -> Result<Option<DateTime<Utc>>, Error> {
        Ok(None)
    }

    /// Every version, each a JSON object with an `effectiveDate`. None at all means that the tenant is not yours.
    async fn versions(&self, call: Call<CatalogContext>) -> Result<Vec<Box<RawValue>>, Error>;
}
