//! The types of the server's catalog, one by one and in the shape that Svix's API gives them.

mod draft;
mod edit;
mod import;
mod reimport;
mod schemas;
mod shape;

use std::collections::HashSet;
use std::sync::Arc;

pub use self::edit::{EVENT_TYPE_EXISTS, TypeEdit};
pub use self::import::{TypeOutcome, check_types, import_types};
pub use self::reimport::{remove_types, stored_types};
use self::shape::Reader;
pub use self::shape::{SvixType, TypeChange};
use super::Catalogs;
use super::document::{Document, Entry};
use crate::fair::Party;
use crate::model::{Error, Result, Tenant, Time, event::own};
use crate::services::{Action, Caller, auth::FeatureFlags};
use crate::store::Freshness;

pub const DOCUMENTS_CACHE_BYTES: usize = 48 << 20;
/// Each schema of a page has its own copy of the shared definitions that it needs.
const PAGE_SCHEMA_BYTES: usize = 8 << 20;

pub struct TypeQuery {
    /// Reading starts after this name.
    pub position: Option<String>,
    pub is_ascending: bool,
    pub limit: usize,
    pub include_archived: bool,
    pub with_schemas: bool,
}

pub struct TypePage {
    /// Fewer than the limit if their schemas are large.
    pub types: Vec<SvixType>,
    pub has_more: bool,
}

impl Catalogs {
    /// Kill Bill's default types are not among them.
    pub async fn list_types(&self, caller: &Caller, query: TypeQuery) -> Result<TypePage> {
        let flags = flags_of_reader(caller).await?;
        let (document, uploaded_at) = self.server_document().await?;
        let list = move || {
            let order = |a: &str, b: &str| if query.is_ascending { a.cmp(b) } else { b.cmp(a) };
            let is_wanted = |entry: &&Arc<Entry>| {
                (query.include_archived || !entry.listing.archived)
                    && is_visible(entry, flags.as_ref())
                    && query.position.as_ref().is_none_or(|position| order(&entry.name, position).is_gt())
            };
            let mut wanted: Vec<_> = document.entries.iter().filter(is_wanted).collect();
            wanted.sort_unstable_by(|a, b| order(&a.name, &b.name));
            let (reader, mut types, mut bytes) = (Reader::new(&document, uploaded_at), Vec::new(), 0);
            for entry in wanted.iter().take(query.limit) {
                let read = if query.with_schemas { reader.whole(entry) } else { reader.without_schemas(entry) }?;
                bytes += serde_json::to_vec(&read.schemas).map_err(Error::internal)?.len();
                types.push(read);
                if bytes > PAGE_SCHEMA_BYTES {
                    break;
                }
            }
            Ok(TypePage { has_more: types.len() < wanted.len(), types })
        };
        self.threads.run(caller.party(), list).await
    }

    pub async fn get_type(&self, caller: &Caller, name: String) -> Result<SvixType> {
        let flags = flags_of_reader(caller).await?;
        let (document, uploaded_at) = self.server_document().await?;
        let find = move || {
            let entry = document.entries.iter().find(|entry| entry.name == name && is_visible(entry, flags.as_ref()));
            Reader::new(&document, uploaded_at).whole(entry.ok_or_else(|| Error::not_found("event type"))?)
        };
        self.threads.run(caller.party(), find).await
    }

    /// Those of `names` that neither the server's catalog nor the tenant's own has live, and that are not Pushcart's.
    pub async fn not_live(&self, tenant: &Tenant, mut names: Vec<String>) -> Result<Vec<String>> {
        names.retain(|name| !own::event_types().any(|own| own == name));
        if !names.is_empty()
            && let Some(rules) = self.enforcer.own_rules(tenant).await?
        {
            names.retain(|name| rules.types.get(name).is_none_or(|rules| rules.listing.archived));
        }
        if names.is_empty() {
            return Ok(names);
        }
        let (document, _) = self.server_document().await?;
        let compare = move || {
            let live = document.entries.iter().filter(|entry| !entry.listing.archived);
            let live: HashSet<_> = live.map(|entry| &entry.name).collect();
            names.retain(|name| !live.contains(name));
            Ok(names)
        };
        self.threads.run(tenant.id, compare).await
    }

    /// The version in force, and when it was last uploaded.
    async fn server_document(&self) -> Result<(Arc<Document>, Time)> {
        let (versions, now) = (self.enforcer.server_versions(Freshness::Current).await?, self.db.now());
        let Some(head) = versions.in_force(now) else { return Ok((Arc::new(Document::empty()), now)) };
        let load = async {
            let text = self.enforcer.server_text(head.id).await?;
            self.threads.run(Party::Server, move || Document::parse(&text).map(Arc::new)).await
        };
        Ok((self.documents.get_or_insert_async(&head.id, load).await?, versions.uploaded_at(now)))
    }
}

/// Refuses a caller who may not read. `None` for one who sees all types.
async fn flags_of_reader(caller: &Caller) -> Result<Option<FeatureFlags>> {
    let Some(own) = caller.own_tenant() else { return caller.require_server(Action::Read).map(|()| None) };
    caller.tenant(&own.api_key, Action::Read).await?;
    Ok(caller.feature_flags().cloned())
}

fn is_visible(entry: &Entry, flags: Option<&FeatureFlags>) -> bool {
    flags.is_none_or(|flags| entry.listing.is_visible_with(flags))
}
