//! Runs plugins: the control chain and the transform around a destination, the retries of notification plugins, and catalog calls.

mod attempt;
pub mod cache;
pub mod embedding;
mod log;
mod notification;
pub mod plugin;
pub mod pool;
mod priority;
pub mod result;
pub mod script;
pub mod state;
pub mod transform;

use std::{sync::Arc, time::Duration};

use self::plugin::{Plugin, Runtimes};
use self::{cache::PluginCache, script::Scripts, state::State, transform::Transforms};
use crate::config::PluginSettings;
use crate::destinations::http::HttpDestination;
use crate::model::{Endpoint, Error, Result, Tenant, TenantId, endpoint::Settings, limits};
use crate::store::{Clock, Db, Vault, plugin_config::PluginConfigs};

const MAX_CHAIN: usize = 32;
const MAX_WAITS: Duration = Duration::from_secs(40);

pub struct Plugins {
    pub settings: PluginSettings,
    pub cache: Arc<PluginCache>,
    pub configs: Arc<PluginConfigs>,
    pub runtimes: Runtimes,
    pub transforms: Transforms,
    vault: Arc<Vault>,
    clock: Arc<Clock>,
}

impl Plugins {
    pub fn new(
        settings: PluginSettings,
        registry: embedding::Registry,
        db: &Db,
        vault: Arc<Vault>,
        configs: Arc<PluginConfigs>,
        http: Arc<HttpDestination>,
    ) -> Result<Self> {
        let cache = Arc::new(PluginCache::new(db.clone(), vault.clone(), registry)?);
        let runtimes = Runtimes { scripts: Scripts::new(settings.timeout), http, timeout: settings.timeout };
        let transforms = Transforms::new(settings.timeout);
        Ok(Self { settings, cache, configs, runtimes, transforms, vault, clock: db.clock() })
    }

    /// Reads the registered plugins for the first time.
    pub async fn load(&self) -> Result<()> {
        self.cache.refresh().await?;
        for name in &self.settings.control {
            // Not a reason to stop: registering a plugin needs a running server.
            if self.cache.control(name).await?.is_none() {
                tracing::warn!(
                    plugin = name,
                    "plugins.control names no control plugin; attempts fail until it is registered"
                );
            }
        }
        Ok(())
    }

    /// Whether an attempt must go through [`Self::attempt`]. Cheap.
    pub fn involved(&self, endpoint: &Endpoint, state: Option<&[u8]>) -> bool {
        let chain = endpoint.settings.control_plugins.as_ref().unwrap_or(&self.settings.control);
        state.is_some() || !chain.is_empty() || endpoint.settings.plugin || endpoint.settings.transform.is_some()
    }

    /// How long the plugins of one attempt may take together, waits for a thread and for the database included.
    pub fn time_allowed(&self, endpoint: &Endpoint, state: Option<&[u8]>) -> Duration {
        let chain = endpoint.settings.control_plugins.as_ref().unwrap_or(&self.settings.control);
        // The state may name another chain. Each link is called before and after, and a handler or a transform once.
        let links = if state.is_some() { MAX_CHAIN } else { chain.len() };
        MAX_WAITS + self.settings.timeout * (2 * links as u32 + 1)
    }

    /// The state that a publish request's `controlPluginName` and `pluginProperty` give its deliveries.
    pub async fn initial_state(
        &self,
        tenant: &Tenant,
        control: &[String],
        properties: &[String],
    ) -> Result<Option<Vec<u8>>> {
        if control.is_empty() && properties.is_empty() {
            return Ok(None);
        }
        self.check_chain(control).await.map_err(|error| error.at("controlPluginName"))?;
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
        state.seal(&self.vault, tenant.id).map(Some)
    }

    /// Plugins run around a request, and a `pull:` endpoint is sent none. To skip them could skip a check.
    pub fn check_pull(&self, settings: &Settings) -> Result<()> {
        if settings.is_pull() && !settings.control_plugins.as_ref().unwrap_or(&self.settings.control).is_empty() {
            return Err(Error::invalid(
                "controlPlugins: they cannot run for a pull: endpoint; the admin can exempt it by setting this to []",
            ));
        }
        Ok(())
    }

    /// Whether the publish request named a chain. A state that cannot be read may have.
    pub fn names_control(&self, tenant: TenantId, state: &[u8]) -> bool {
        !State::open(&self.vault, tenant, state).is_ok_and(|state| state.control.is_empty())
    }

    /// Refuses unknown control plugins.
    pub async fn check_chain(&self, names: &[String]) -> Result<()> {
        if names.len() > MAX_CHAIN {
            return Err(Error::invalid(format!("more than the limit of {MAX_CHAIN} plugins")));
        }
        for name in names {
            self.require_control(name).await?;
        }
        Ok(())
    }

    async fn require_control(&self, name: &str) -> Result<Arc<Plugin>> {
        let plugin = self.cache.control(name).await?;
        plugin.ok_or_else(|| Error::invalid(format!("there is no control plugin named {name:?}")))
    }
}
