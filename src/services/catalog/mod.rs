//! A tenant's catalog of event types: from a plugin, else as uploaded, else Kill Bill's.

mod default;
mod enforcement;
mod provided;
mod schema;
mod version;

use std::sync::Arc;

use bytes::Bytes;
use derive_new::new;
use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

pub use self::enforcement::{Enforcer, SCHEMA_TOO_SLOW};
pub use self::provided::checked_result;
pub use self::version::{Outline, Version};
use super::{Action, Caller, change::TenantChanges};
use crate::fair::{Threads, cache};
use crate::model::{Error, Result, limits};
use crate::plugins::{Plugins, plugin::Kind};
use crate::store::{self, Db};

const MAX_VERSIONS: i64 = 100;

#[derive(Default, Deserialize, utoipa::IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct CatalogQuery {
    /// An RFC 3339 time, or a date. By default now.
    pub date: Option<String>,
    /// For plugins whose catalog differs by account.
    pub account_id: Option<String>,
}

#[derive(new)]
pub struct Catalogs {
    db: Db,
    threads: Threads,
    plugins: Arc<Plugins>,
    changes: Arc<TenantChanges>,
    enforcer: Arc<Enforcer>,
    #[new(value = "cache::sized(provided::CACHE_BYTES)")]
    provided: provided::Cache,
}

impl Catalogs {
    /// The version in force. A source whose versions all lie after the date has none.
    pub async fn in_force(&self, caller: &Caller, tenant: &str, query: &CatalogQuery) -> Result<Version> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let date = match query.date.as_deref().filter(|date| !date.is_empty()) {
            // An offset's `+` arrives as a space unless the client escaped it.
            Some(date) => version::parse_date(&date.replace(' ', "+")).map_err(|error| error.at("date"))?,
            None => self.db.now(),
        };
        let account = query.account_id.as_deref().filter(|account| !account.is_empty());
        limits::check_name("accountId", account.unwrap_or_default())?;

        for plugin in self.plugins.cache.current().await?.values().filter(|plugin| plugin.kind == Kind::Catalog) {
            let versions = self.provided_versions(&tenant, plugin, account).await?;
            let begun = versions.iter().filter(|version| version.effective_date <= date);
            if let Some(version) = begun.max_by_key(|version| version.effective_date) {
                return Ok(version.clone());
            }
        }
        let uploaded = store::catalog::in_force(&mut *self.db.conn().await?, tenant.id, date).await?;
        match uploaded {
            Some(json) => self.threads.run(tenant.id, move || Version::parse(&json, None)).await,
            None => default::version(),
        }
    }

    /// Adds a version, or replaces the one with its date. With no date it is in force from now.
    pub async fn upload(&self, caller: &Caller, tenant: &str, json: Bytes) -> Result<Version> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        // A little early, since another node's idea of the database's clock may lag.
        let now = self.db.now() - std::time::Duration::from_millis(100);
        let parse =
            move || Version::parse(str::from_utf8(&json).map_err(|_| Error::invalid("body: is not UTF-8"))?, Some(now));
        let version = self.threads.run(tenant.id, parse).await?;
        self.enforcer.check_schemas(tenant.id, version.clone()).await?;

        let id = Uuid::now_v7();
        let details = json!({"effectiveDate": version.effective_date, "enforce": version.enforce});
        let mut change = self.changes.begin(caller, tenant.id).await?;
        store::catalog::put(&mut change.tx, tenant.id, id, version.effective_date, version.enforce, version.json())
            .await?;
        if store::catalog::keep_newest(&mut change.tx, tenant.id, MAX_VERSIONS, self.db.now()).await? > MAX_VERSIONS {
            let cause = format!("effectiveDate: {MAX_VERSIONS} versions already lie ahead or are in force");
            return Err(Error::invalid(cause));
        }
        change.config_changed("CATALOG", Some(id));
        change.commit("catalog.upload", &id.to_string(), details).await?;
        Ok(version)
    }
}
