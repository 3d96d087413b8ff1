//! Checks events and endpoints against an uploaded catalog that asks for it. Plugins have no part in this.

use std::{sync::Arc, time::Duration};

use derive_new::new;
use parking_lot::RwLock;
use uuid::Uuid;

use super::rules::{self, Rules};
use super::version::Version;
use crate::engine::STALE_TENANT;
use crate::fair::cache::{self, SizedCache};
use crate::fair::{Party, Threads};
use crate::model::{Error, ErrorKind, NewEvent, Result, Tenant, TenantId, event::as_json, plugin::failure::Failure};
use crate::plugins::pool::Pool;
use crate::store::catalog::{Owner, ServerVersions, TenantVersion};
use crate::store::{self, Db, Freshness};

const CACHED_TENANTS: usize = 100_000;
const RULES_CACHE_BYTES: usize = 32 << 20;
const PAYLOAD_TIME_LIMIT: Duration = Duration::from_secs(5);
pub(super) const UPLOAD_TIME_LIMIT: Duration = Duration::from_secs(20);
/// The code of the error that the catalog's schemas cause, not the event and not this node.
pub const SCHEMA_TOO_SLOW: &str = "schema_too_slow";
const UNKNOWN_EVENT_TYPE: &str = "unknown_event_type";

#[derive(new)]
pub struct Enforcer {
    db: Db,
    threads: Threads,
    /// By tenant and its version.
    #[new(value = "quick_cache::sync::Cache::new(CACHED_TENANTS)")]
    in_force: quick_cache::sync::Cache<(TenantId, i64), TenantVersion>,
    #[new(default)]
    server_versions: RwLock<Option<Arc<ServerVersions>>>,
    /// By the catalog version's id.
    #[new(value = "cache::sized(RULES_CACHE_BYTES)")]
    tenants_rules: SizedCache<Uuid, Arc<Rules>>,
    /// Apart, so that no tenant's catalog pushes out the one that all others use.
    #[new(value = "cache::sized(RULES_CACHE_BYTES)")]
    server_rules: SizedCache<Uuid, Arc<Rules>>,
    /// A schema can make a check as slow as its author likes, so checks run on threads of their own.
    #[new(value = r#"Pool::new("schema", PAYLOAD_TIME_LIMIT)"#)]
    pool: Pool<()>,
    #[new(value = r#"Pool::new("schema upload", UPLOAD_TIME_LIMIT)"#)]
    upload_pool: Pool<()>,
}

impl Enforcer {
    /// `Cached` is for publishing alone, whose insert checks the revision.
    pub async fn server_versions(&self, freshness: Freshness) -> Result<Arc<ServerVersions>> {
        let cached = self.server_versions.read().clone();
        if let (Freshness::Cached, Some(cached)) = (freshness, cached) {
            return Ok(cached);
        }
        let read = async { store::catalog::server_versions(&mut *self.db.conn().await?).await };
        let current = Arc::new(Box::pin(read).await?);
        *self.server_versions.write() = Some(current.clone());
        Ok(current)
    }

    /// Refuses events that an enforcing catalog forbids. No query while the tenant's version and the server's catalog stand.
    pub async fn enforce(&self, tenant: &Tenant, server: &ServerVersions, event: &mut NewEvent) -> Result<()> {
        if event.own {
            return Ok(());
        }
        let (owner, enforced) = match self.own_version(tenant).await? {
            TenantVersion { id: Some(id), enforce, .. } => (Owner::Tenant(tenant.id), enforce.then_some(id)),
            _ => {
                event.catalog_revision = Some(server.revision);
                (Owner::Server, self.enforced_among(server))
            }
        };
        let Some(version) = enforced else { return Ok(()) };
        Box::pin(self.check(tenant.id.into(), owner, version, event)).await
    }

    /// Refuses an event that the server's catalog forbids now, whatever catalogs tenants have. It takes a query.
    pub async fn enforce_server_catalog(&self, event: &NewEvent) -> Result<()> {
        let server = self.server_versions(Freshness::Current).await?;
        match self.enforced_among(&server) {
            Some(version) if !event.own => self.check(Party::Admin, Owner::Server, version, event).await,
            _ => Ok(()),
        }
    }

    /// While the server's catalog is enforced for the tenant, refuses a new entry of `eventTypes` that matches no type.
    pub async fn check_event_types(&self, tenant: &Tenant, old: &[String], new: &[String]) -> Result<()> {
        let added = new.iter().cloned().enumerate().filter(|(_, entry)| !old.contains(entry));
        let added: Vec<_> = added.collect();
        if added.is_empty() || self.own_version(tenant).await?.id.is_some() {
            return Ok(());
        }
        let server = self.server_versions(Freshness::Current).await?;
        let Some(version) = self.enforced_among(&server) else { return Ok(()) };
        let rules = self.rules(Owner::Server, version).await?;
        let check = move || {
            let Some((index, entry)) = added.iter().find(|(_, entry)| !rules.matches(entry)) else { return Ok(()) };
            let hint = rules.nearest(entry).map(|name| format!("; did you mean {name}?")).unwrap_or_default();
            let detail = format!("eventTypes[{index}]: {entry} matches no type in the catalog{hint}");
            Err(Error::new(ErrorKind::Invalid, UNKNOWN_EVENT_TYPE, detail))
        };
        self.threads.run(tenant.id, check).await
    }

    /// Refuses an upload with a schema that could not be used, or the server's with an example that could not be
    /// published. Tenants' uploads may have had a member of that name for any purpose.
    pub(super) async fn check_upload(&self, party: Party, owner: Owner, version: Version) -> Result<()> {
        let bad_examples = self.on_upload_thread(party, move || rules::examine(&version)).await?;
        match bad_examples.first().filter(|_| matches!(owner, Owner::Server)) {
            Some(bad) => Err(Error::invalid(format!("eventTypes[{}].example: {}", bad.index, bad.cause))),
            None => Ok(()),
        }
    }

    /// For work that compiles schemas.
    pub(super) async fn on_upload_thread<T: Send + 'static>(
        &self,
        party: Party,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.upload_pool.run(party, move |_| work()).await.map_err(unchecked)?
    }

    /// Those of the tenant's own upload, if one is in force.
    pub(super) async fn own_rules(&self, tenant: &Tenant) -> Result<Option<Arc<Rules>>> {
        let Some(id) = self.own_version(tenant).await?.id else { return Ok(None) };
        self.rules(Owner::Tenant(tenant.id), id).await.map(Some)
    }

    /// Those of the upload that serves the tenant now, whether it is enforced or not.
    pub(super) async fn rules_in_force(&self, tenant: &Tenant) -> Result<Option<Arc<Rules>>> {
        if let Some(own) = self.own_rules(tenant).await? {
            return Ok(Some(own));
        }
        let Some(head) = self.server_versions(Freshness::Current).await?.in_force(self.db.now()) else {
            return Ok(None);
        };
        self.rules(Owner::Server, head.id).await.map(Some)
    }

    fn enforced_among(&self, server: &ServerVersions) -> Option<Uuid> {
        server.in_force(self.db.now()).filter(|head| head.enforce).map(|head| head.id)
    }

    async fn own_version(&self, tenant: &Tenant) -> Result<TenantVersion> {
        let key = (tenant.id, tenant.version);
        let is_valid = |cached: &TenantVersion| cached.until.is_none_or(|until| self.db.now() < until);
        if let Some(cached) = self.in_force.get(&key).filter(is_valid) {
            return Ok(cached);
        }
        self.in_force.remove_if(&key, |cached| !is_valid(cached));
        let load =
            async { store::catalog::tenant_version(&mut *self.db.conn().await?, tenant.id, self.db.now()).await };
        Box::pin(self.in_force.get_or_insert_async(&key, load)).await
    }

    async fn check(&self, party: Party, owner: Owner, version: Uuid, event: &NewEvent) -> Result<()> {
        let refusal = |code, detail: String| Error::new(ErrorKind::Unprocessable, code, detail);
        let rules = self.rules(owner, version).await?;
        // They may be those of a version that has just replaced the one that was asked for.
        if !rules.version.enforce {
            return Ok(());
        }
        let Some(rules_of_type) = rules.types.get(&event.event_type) else {
            let detail = format!("eventType: {} is not in the catalog", event.event_type);
            return Err(refusal(UNKNOWN_EVENT_TYPE, detail));
        };
        let Some(schema) = rules_of_type.schema.clone() else { return Ok(()) };
        let (event_type, payload) = (event.event_type.clone(), event.body.clone());
        let check = move |_: &mut ()| schema.compiled()?.check(&event_type, &as_json(&payload));
        let result = self.pool.run(party, check).await.map_err(unchecked)?;
        result.map_err(|problem| {
            refusal("schema_violation", format!("{problem} (by the schema of {})", event.event_type))
        })
    }

    pub(super) async fn rules(&self, owner: Owner, version: Uuid) -> Result<Arc<Rules>> {
        // All tenants wait for the server's, so they must not wait in the queue of the one that came first.
        let (cache, party) = match owner {
            Owner::Server => (&self.server_rules, Party::Server),
            Owner::Tenant(tenant) => (&self.tenants_rules, tenant.into()),
        };
        let load = async {
            let json = match owner {
                Owner::Server => self.server_text(version).await?,
                Owner::Tenant(_) => {
                    let json = store::catalog::by_id(&mut *self.db.conn_for(party).await?, owner, version).await?;
                    json.ok_or_else(just_changed)?
                }
            };
            self.threads.run(party, move || Rules::new(Version::parse(&json, None)?).map(Arc::new)).await
        };
        cache.get_or_insert_async(&version, load).await
    }

    /// Caches the rules of a version of the server's that is about to be stored.
    pub(super) async fn load_ahead(&self, version: Uuid, json: Arc<str>) -> Result<()> {
        let rules = self.threads.run(Party::Server, move || Rules::new(Version::parse(&json, None)?)).await?;
        self.server_rules.insert(version, Arc::new(rules));
        Ok(())
    }

    /// That of a version which was just in force or, since edits can replace it many times a second, of its successor.
    pub(super) async fn server_text(&self, version: Uuid) -> Result<String> {
        let mut conn = self.db.conn_for(Party::Server).await?;
        if let Some(json) = store::catalog::by_id(&mut conn, Owner::Server, version).await? {
            return Ok(json);
        }
        let successor = store::catalog::in_force(&mut conn, Owner::Server, self.db.now()).await?;
        successor.map(|(_, json)| json).ok_or_else(just_changed)
    }
}

fn just_changed() -> Error {
    Error::unavailable(STALE_TENANT, "the catalog has just changed; try again")
}

pub(super) fn unchecked(failure: Failure) -> Error {
    let code = if failure.local { "schema_check_failed" } else { SCHEMA_TOO_SLOW };
    Error::unavailable(code, format!("the catalog's schemas could not be applied: {failure}"))
}
