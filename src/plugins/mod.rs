//! Plugins: notification handlers, the control chain around each attempt, and catalog providers.

pub mod admin;
mod answer;
mod attempt;
mod call;
pub mod catalog;
pub mod embedding;
mod failure;
mod isolation;
mod log;
mod notification;
mod plugin;
mod pool;
mod roster;
mod script;
mod state;
mod tenant_config;
pub mod trial;
mod usage;

use std::{sync::Arc, time::Duration};

pub use self::{
    attempt::attempt,
    catalog::{SCHEMA_TOO_SLOW, enforce as enforce_catalog},
};
use self::{
    plugin::{Kind, Plugin},
    roster::Roster,
    script::Scripts,
    state::State,
    tenant_config::TenantConfigs,
};
use crate::{
    app::App,
    config::Config,
    engine::supervisor::Supervisor,
    error::{Error, Result},
    model::{
        endpoint::{Endpoint, Settings},
        limits,
        tenant::Tenant,
    },
};

const LONGEST_CHAIN: usize = 32;
const LONGEST_WAITS: Duration = Duration::from_secs(40);

pub struct Plugins {
    roster: Roster,
    scripts: Scripts,
    configs: TenantConfigs,
    provided_catalogs: catalog::Provided,
    enforcer: catalog::Enforcer,
}

impl Plugins {
    pub fn new(config: &Config, registry: embedding::Registry) -> Result<Self> {
        Ok(Self {
            roster: Roster::new(registry)?,
            scripts: Scripts::new(config.plugins.timeout),
            configs: TenantConfigs::new(),
            provided_catalogs: catalog::Provided::new(),
            enforcer: catalog::Enforcer::new(),
        })
    }
}

pub async fn start(app: &App, tasks: &Supervisor) -> Result<()> {
    app.plugins.roster.refresh(app).await?;
    for name in &app.config.plugins.control {
        // Not a reason to stop: registering a plugin needs a running server.
        if app.plugins.roster.control(app, name).await?.is_none() {
            tracing::warn!(
                plugin = name,
                "plugins.control names no control plugin; attempts fail until it is registered"
            );
        }
    }
    tasks.spawn("plugins", roster::keep_fresh);
    Ok(())
}

/// Whether an attempt must go through [`attempt()`]. Cheap.
pub fn involved(app: &App, endpoint: &Endpoint, state: Option<&[u8]>) -> bool {
    let chain = endpoint.settings.control_plugins.as_ref().unwrap_or(&app.config.plugins.control);
    state.is_some() || !chain.is_empty() || endpoint.settings.plugin
}

/// How long the plugins of one attempt may take together, waits for a thread and for the database included.
pub fn time_allowed(app: &App, endpoint: &Endpoint, state: Option<&[u8]>) -> Duration {
    let chain = endpoint.settings.control_plugins.as_ref().unwrap_or(&app.config.plugins.control);
    // The state may name another chain. Each link is called before and after, and a handler once.
    let links = if state.is_some() { LONGEST_CHAIN } else { chain.len() };
    LONGEST_WAITS + app.config.plugins.timeout * (2 * links as u32 + 1)
}

/// The state that a publish request's `controlPluginName` and `pluginProperty` give its deliveries.
pub async fn initial_state(
    app: &App,
    tenant: &Tenant,
    control: &[String],
    properties: &[String],
) -> Result<Option<Vec<u8>>> {
    if control.is_empty() && properties.is_empty() {
        return Ok(None);
    }
    check_chain(app, control).await.map_err(|error| error.at("controlPluginName"))?;
    let mut state = State { control: control.to_vec(), ..State::default() };
    for property in properties {
        let Some((key, value)) = property.split_once('=').filter(|(key, _)| !key.is_empty()) else {
            return Err(Error::invalid("pluginProperty: must be key=value"));
        };
        limits::check_name("pluginProperty's key", key)?;
        if state.properties.remove(key) {
            return Err(Error::invalid(format!("pluginProperty: the key {key:?} is given twice")));
        }
        state.properties.insert(key, value);
    }
    state.properties.check_size().map_err(|cause| Error::invalid(cause).at("pluginProperty"))?;
    state.seal(&app.vault, tenant.id).map(Some)
}

/// Refuses unknown control plugins and unknown `handler:` URLs.
pub async fn check_endpoint(app: &App, settings: &Settings) -> Result<()> {
    if let Some(name) = settings.handler() {
        require_handler(app, name).map_err(|error| error.at("url"))?;
    }
    let chain = settings.control_plugins.as_deref().unwrap_or_default();
    check_chain(app, chain).await.map_err(|error| error.at("controlPlugins"))
}

async fn check_chain(app: &App, names: &[String]) -> Result<()> {
    if names.len() > LONGEST_CHAIN {
        return Err(Error::invalid(format!("more than the limit of {LONGEST_CHAIN} plugins")));
    }
    for name in names {
        require_control(app, name).await?;
    }
    Ok(())
}

async fn require_control(app: &App, name: &str) -> Result<Arc<Plugin>> {
    let plugin = app.plugins.roster.control(app, name).await?;
    plugin.ok_or_else(|| Error::invalid(format!("there is no control plugin named {name:?}")))
}

fn require_handler<'a>(app: &'a App, name: &str) -> Result<&'a Arc<Plugin>> {
    let plugin = app.plugins.roster.embedded(name).filter(|plugin| plugin.kind == Kind::Notification);
    plugin.ok_or_else(|| Error::invalid(format!("this program has no handler named {name:?}")))
}
