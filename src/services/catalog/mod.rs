//! A tenant's catalog of event types: from a plugin, else as it uploaded it, else the server's, else Kill Bill's.

mod default;
mod definitions;
mod document;
mod enforcement;
mod history;
mod listing;
mod offered;
mod provided;
mod rules;
mod schema;
mod svix;
mod upload;
mod version;

use std::sync::Arc;

use bytes::Bytes;
use derive_new::new;
use serde::Deserialize;

pub use self::enforcement::{Enforcer, SCHEMA_TOO_SLOW};
pub use self::history::VersionSummary;
pub use self::listing::Listing;
pub use self::offered::Offered;
pub use self::provided::checked_result;
pub use self::rules::examine;
pub use self::schema::STACK_BYTES;
pub use self::svix::{
    EVENT_TYPE_EXISTS, SvixType, TypeChange, TypeEdit, TypeOutcome, TypeQuery, check_types, import_types, remove_types,
    stored_types,
};
pub use self::version::{EventType, Outline, Version, check_name};
use super::{Action, Caller, change::TenantChanges};
use crate::fair::{Party, Resource, Threads, cache};
use crate::model::event::{parse::payload_event, pattern_matches};
use crate::model::{Error, Result, Tenant, Time, limits};
use crate::plugins::{Plugins, plugin::Kind};
use crate::store::{self, Db, Freshness, catalog::Owner};

const OFFERED_EXAMPLES: usize = 1000;

pub enum Example {
    Found(Bytes),
    UnknownType,
    Missing,
}

#[derive(Default, Deserialize, utoipa::IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct CatalogQuery {
    /// An RFC 3339 time, or a date. By default now.
    pub date: Option<String>,
    /// For plugins whose catalog differs by account.
    pub account_id: Option<String>,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ServerCatalogQuery {
    /// An RFC 3339 time, or a date. By default now.
    pub date: Option<String>,
}

#[derive(Default)]
pub struct TypeMatches {
    /// The entries that match no type.
    pub unmatched: Vec<String>,
    /// The types that the endpoint wants, and that have an example.
    pub examples: Vec<String>,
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
    #[new(value = "Resource::one_each(upload::SERVER_UPLOADS)")]
    server_uploads: Resource,
    /// The server's, by the version's id.
    #[new(value = "cache::sized(svix::DOCUMENTS_CACHE_BYTES)")]
    documents: cache::SizedCache<uuid::Uuid, Arc<document::Document>>,
}

impl Catalogs {
    /// The version in force. Whoever came by Svix's portal access gets only the types that Svix's API would list.
    pub async fn in_force(&self, caller: &Caller, tenant: &str, query: &CatalogQuery) -> Result<Version> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        match self.of_tenant(&tenant, query).await? {
            Some(version) => self.as_seen_by(caller, &tenant, version).await,
            None if caller.feature_flags().is_some() => Version::parse("{}", Some(Time::UNIX_EPOCH)),
            None => default::version(),
        }
    }

    async fn as_seen_by(&self, caller: &Caller, tenant: &Tenant, version: Version) -> Result<Version> {
        let Some(flags) = caller.feature_flags().cloned() else { return Ok(version) };
        self.threads.run(tenant.id, move || version.retaining(|each| each.is_offered(Some(&flags)))).await
    }

    /// A source whose versions all lie after the date has none.
    async fn of_tenant(&self, tenant: &Tenant, query: &CatalogQuery) -> Result<Option<Version>> {
        let date = self.date(query.date.as_deref())?;
        let account = query.account_id.as_deref().filter(|account| !account.is_empty());
        limits::check_name("accountId", account.unwrap_or_default())?;

        for plugin in self.plugins.cache.current().await?.values().filter(|plugin| plugin.kind == Kind::Catalog) {
            let versions = self.provided_versions(tenant, plugin, account).await?;
            let begun = versions.iter().filter(|version| version.effective_date <= date);
            if let Some(version) = begun.max_by_key(|version| version.effective_date) {
                return Ok(Some(version.clone()));
            }
        }
        let uploaded = store::catalog::in_force(&mut *self.db.conn().await?, Owner::Tenant(tenant.id), date).await?;
        match uploaded {
            Some((_, json)) => self.threads.run(tenant.id, move || Version::parse(&json, None)).await.map(Some),
            None => self.server_version(tenant.id.into(), date).await,
        }
    }

    /// What serves the tenants that have no catalog of their own.
    pub async fn in_force_for_server(&self, caller: &Caller, query: &ServerCatalogQuery) -> Result<Version> {
        caller.require_server(Action::Read)?;
        self.server_version(caller.party(), self.date(query.date.as_deref())?).await?.map_or_else(default::version, Ok)
    }

    /// The body of a test event of this type.
    pub async fn example(&self, caller: &Caller, tenant: &str, event_type: String) -> Result<Bytes> {
        match self.find_example(caller, tenant, event_type.clone()).await? {
            Example::Found(body) => Ok(body),
            Example::UnknownType => Err(Error::invalid(format!("example: {event_type} is not in the catalog"))),
            Example::Missing => Err(Error::invalid(format!("example: {event_type} has no example"))),
        }
    }

    pub async fn find_example(&self, caller: &Caller, tenant: &str, event_type: String) -> Result<Example> {
        let version = self.in_force(caller, tenant, &CatalogQuery::default()).await?;
        let find = move || {
            let listed = version.event_types()?.into_iter().find(|each| each.name == event_type);
            let Some(listed) = listed else { return Ok(Example::UnknownType) };
            let Some(example) = listed.example else { return Ok(Example::Missing) };
            Ok(Example::Found(payload_event("example", example.get().as_bytes())?.body))
        };
        let found = self.threads.run(Party::current(), find).await;
        found.map_err(|error| if error.is_transient() { error } else { error.at("example") })
    }

    /// How an endpoint's `eventTypes` fit the uploaded catalog that serves its tenant. It asks no plugin.
    pub async fn match_types(&self, caller: &Caller, tenant: &str, entries: Vec<String>) -> Result<TypeMatches> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let Some(rules) = self.enforcer.rules_in_force(&tenant).await? else { return Ok(TypeMatches::default()) };
        let flags = caller.feature_flags().cloned();
        let compare = move || {
            let is_wanted =
                |name: &str| entries.is_empty() || entries.iter().any(|entry| pattern_matches(entry, name, false));
            let wanted = rules.types.iter().filter(|(name, rules)| rules.has_example && is_wanted(name));
            let wanted = wanted.filter(|(_, rules)| rules.listing.is_offered(flags.as_ref()));
            let mut examples: Vec<_> = wanted.map(|(name, _)| name.clone()).collect();
            examples.sort_unstable();
            examples.truncate(OFFERED_EXAMPLES);
            // Whoever adds a type through Svix's API does not mean to withdraw Kill Bill's.
            let keeps_default = !rules.version.enforce && rules.types.values().any(|rules| rules.listing.is_edited());
            let is_default = |entry: &str| default::names().any(|name| pattern_matches(entry, name, false));
            let is_matched = |entry: &str| rules.matches(entry) || (keeps_default && is_default(entry));
            Ok(TypeMatches { unmatched: entries.into_iter().filter(|entry| !is_matched(entry)).collect(), examples })
        };
        self.threads.run(tenant.id, compare).await
    }

    fn date(&self, given: Option<&str>) -> Result<Time> {
        match given.filter(|date| !date.is_empty()) {
            // An offset's `+` arrives as a space unless the client escaped it.
            Some(date) => version::parse_date(&date.replace(' ', "+")).map_err(|error| error.at("date")),
            None => Ok(self.db.now()),
        }
    }

    async fn server_version(&self, party: Party, date: Time) -> Result<Option<Version>> {
        let versions = self.enforcer.server_versions(Freshness::Current).await?;
        let id_at = |date| versions.in_force(date).map(|head| head.id);
        // Only today's is cached, so that reads of other dates cannot push it out.
        if let Some(id) = id_at(date).filter(|id| Some(*id) == id_at(self.db.now())) {
            return Ok(Some(self.enforcer.rules(Owner::Server, id).await?.version.clone()));
        }
        let stored = store::catalog::in_force(&mut *self.db.conn().await?, Owner::Server, date).await?;
        match stored {
            Some((_, json)) => self.threads.run(party, move || Version::parse(&json, None)).await.map(Some),
            None => Ok(None),
        }
    }
}
