//! Catalogs that plugins provide, cached for as long as their latest date stands.

use std::sync::Arc;

use serde_json::value::RawValue;
use uuid::Uuid;

use super::Catalogs;
use super::version::{Version, parse_date};
use crate::fair::Threads;
use crate::fair::cache::{Size, SizedCache};
use crate::model::plugin::call::{Call, CallName, CatalogContext, Properties};
use crate::model::{Error, ErrorKind, Result, Tenant, TenantId, Time, plugin::failure::Failure};
use crate::plugins::{Plugins, plugin::Plugin, result::members};

pub const CACHE_BYTES: usize = 32 << 20;

/// By tenant and by the plugin's revision.
pub type Cache = SizedCache<(TenantId, Uuid), Cached>;

#[derive(Clone)]
pub struct Cached {
    /// What the plugin gave as its latest date, and the config that it had.
    asked_with: (Time, Option<Arc<str>>),
    versions: Arc<[Version]>,
}

impl Size for Cached {
    fn bytes(&self) -> usize {
        self.asked_with.1.bytes() + self.versions.iter().map(|version| version.json().len()).sum::<usize>()
    }
}

impl Catalogs {
    /// None at all if the tenant is not this plugin's.
    pub(super) async fn provided_versions(
        &self,
        tenant: &Tenant,
        plugin: &Plugin,
        account: Option<&str>,
    ) -> Result<Arc<[Version]>> {
        let Self { plugins, threads, provided, .. } = self;
        let config = plugins.configs.get(tenant, &plugin.name).await?;
        let provider = Provider { plugins, threads, tenant: tenant.id, plugin, config: config.clone() };
        let Some(latest) = provider.latest(account).await? else {
            return provider.versions(account).await;
        };
        let (key, asked_with) = ((tenant.id, plugin.revision), (latest, config));
        provided.remove_if(&key, |cached| cached.asked_with != asked_with);
        // For no account, since every account will share the result.
        let fetch = async { provider.versions(None).await.map(|versions| Cached { asked_with, versions }) };
        // Readers wait for one fetch. If that fails they try in turn, which must not take for ever.
        let timeout = 3 * plugins.settings.timeout;
        match tokio::time::timeout(timeout, provided.get_or_insert_async(&key, fetch)).await {
            Ok(cached) => Ok(cached?.versions),
            Err(_) => Err(provider.failed(CallName::GetVersionedPluginCatalog, Failure::timed_out(timeout))),
        }
    }
}

struct Provider<'a> {
    plugins: &'a Plugins,
    threads: &'a Threads,
    tenant: TenantId,
    plugin: &'a Plugin,
    config: Option<Arc<str>>,
}

impl Provider<'_> {
    async fn latest(&self, account: Option<&str>) -> Result<Option<Time>> {
        let call = CallName::GetLatestCatalogVersion;
        if !self.plugin.implements(call) {
            return Ok(None);
        }
        parse_latest(&self.ask(call, account).await?).map_err(|failure| self.failed(call, failure))
    }

    async fn versions(&self, account: Option<&str>) -> Result<Arc<[Version]>> {
        let call = CallName::GetVersionedPluginCatalog;
        let json = self.ask(call, account).await?;
        let parsed = self.threads.run(self.tenant, move || Ok(parse_versions(&json))).await?;
        parsed.map_err(|failure| self.failed(call, failure))
    }

    async fn ask(&self, call: CallName, account: Option<&str>) -> Result<Vec<u8>> {
        let context = CatalogContext { tenant_id: self.tenant.to_string(), account_id: account.map(Into::into) };
        let input = Call { call, context, properties: Properties::default(), config: self.config.clone() };
        let result = self.plugin.catalog(&self.plugins.runtimes, self.tenant, input).await;
        result.map_err(|failure| self.failed(call, failure))
    }

    fn failed(&self, call: CallName, failure: Failure) -> Error {
        let detail = format!("catalog plugin {} failed in {call}: {failure}", self.plugin.name);
        Error::new(ErrorKind::Upstream, "plugin_failed", detail)
    }
}

/// The result of a catalog call, if it is one that could be used.
pub fn checked_result(call: CallName, json: &[u8]) -> Result<Box<RawValue>, Failure> {
    if call == CallName::GetLatestCatalogVersion {
        parse_latest(json)?;
    } else {
        parse_versions(json)?;
    }
    let result: Option<Box<RawValue>> =
        serde_json::from_slice(json).map_err(|error| Failure::new(error.to_string()))?;
    Ok(result.unwrap_or_default())
}

/// The member that a result is about. Other members without it suggest a misspelling, not "none".
fn sole_member<'a>(json: &'a [u8], name: &str) -> Result<Option<&'a RawValue>, Failure> {
    let members = members(json)?;
    match members.get(name) {
        None if !members.is_empty() => Err(Failure::new(format!("its result has no {name}"))),
        member => Ok(member.copied().filter(|member| member.get() != "null")),
    }
}

fn parse_latest(json: &[u8]) -> Result<Option<Time>, Failure> {
    let Some(date) = sole_member(json, "effectiveDate")? else { return Ok(None) };
    let text: String = serde_json::from_str(date.get()).unwrap_or_default();
    parse_date(&text).map(Some).map_err(|error| Failure::new(error.at("effectiveDate").detail))
}

fn parse_versions(json: &[u8]) -> Result<Arc<[Version]>, Failure> {
    let Some(versions) = sole_member(json, "versions")? else { return Ok(Arc::default()) };
    let versions: Vec<&RawValue> =
        serde_json::from_str(versions.get()).map_err(|_| Failure::new("versions in its result is not an array"))?;
    let parse = |(index, json): (usize, &RawValue)| {
        Version::parse(json.get(), None).map_err(|error| Failure::new(error.at(format!("versions[{index}]")).detail))
    };
    versions.into_iter().enumerate().map(parse).collect()
}
