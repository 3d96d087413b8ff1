//! A tenant's catalog of event types: from a plugin, else as uploaded, else Kill Bill's.

mod default;
mod enforcement;
mod provided;
mod schema;
mod version;

use bytes::Bytes;
use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

pub use self::{
    enforcement::{Enforcer, SCHEMA_TOO_SLOW, enforce},
    provided::{Provided, checked_result},
    version::{Outline, Version},
};
use super::plugin::Kind;
use crate::{
    app::App,
    error::{Error, Result},
    model::limits,
    services::{Action, Caller, Change},
    store,
};

const MOST_VERSIONS: i64 = 100;

#[derive(Default, Deserialize, utoipa::IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct CatalogQuery {
    /// An RFC 3339 time, or a date. By default now.
    pub date: Option<String>,
    /// For plugins whose catalog differs by account.
    pub account_id: Option<String>,
}

/// The version in force. A source whose versions all lie after the date has none.
pub async fn in_force(app: &App, caller: &Caller, tenant: &str, query: &CatalogQuery) -> Result<Version> {
    let tenant = caller.tenant(app, tenant, Action::Read).await?;
    let date = match query.date.as_deref().filter(|date| !date.is_empty()) {
        // An offset's `+` arrives as a space unless the client escaped it.
        Some(date) => version::parse_date(&date.replace(' ', "+")).map_err(|error| error.at("date"))?,
        None => app.db.now(),
    };
    let account = query.account_id.as_deref().filter(|account| !account.is_empty());
    limits::check_name("accountId", account.unwrap_or_default())?;

    for plugin in app.plugins.roster.current(app).await?.values().filter(|plugin| plugin.kind == Kind::Catalog) {
        let versions = app.plugins.provided_catalogs.versions(app, &tenant, plugin, account).await?;
        let begun = versions.iter().filter(|version| version.effective_date <= date);
        if let Some(version) = begun.max_by_key(|version| version.effective_date) {
            return Ok(version.clone());
        }
    }
    let uploaded = store::catalog::in_force(&mut *app.db.conn().await?, tenant.id, date).await?;
    match uploaded {
        Some(json) => app.threads.run(tenant.id, move || Version::parse(&json, None)).await,
        None => default::version(),
    }
}

/// Adds a version, or replaces the one with its date. With no date it is in force from now.
pub async fn upload(app: &App, caller: &Caller, tenant: &str, json: Bytes) -> Result<Version> {
    let tenant = caller.tenant(app, tenant, Action::Own).await?;
    // A little early, since another node's idea of the database's clock may lag.
    let now = app.db.now() - std::time::Duration::from_millis(100);
    let version = app
        .threads
        .run(tenant.id, move || {
            Version::parse(str::from_utf8(&json).map_err(|_| Error::invalid("body: is not UTF-8"))?, Some(now))
        })
        .await?;
    app.plugins.enforcer.check_schemas(tenant.id, version.clone()).await?;

    let id = Uuid::now_v7();
    let details = json!({"effectiveDate": version.effective_date, "enforce": version.enforce});
    let mut change = Change::begin(app, caller, tenant.id).await?;
    store::catalog::put(&mut change.tx, tenant.id, id, version.effective_date, version.enforce, version.json()).await?;
    if store::catalog::keep_newest(&mut change.tx, tenant.id, MOST_VERSIONS, app.db.now()).await? > MOST_VERSIONS {
        return Err(Error::invalid(format!(
            "effectiveDate: {MOST_VERSIONS} versions already lie ahead or are in force"
        )));
    }
    change.config_changed("CATALOG", Some(id));
    change.commit("catalog.upload", &id.to_string(), details).await?;
    Ok(version)
}
