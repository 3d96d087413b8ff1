//! Validates published events against an uploaded catalog that asks for it. Plugins have no part in this.

use std::sync::{Arc, OnceLock};
use std::{collections::HashMap, time::Duration};

use derive_new::new;
use uuid::Uuid;

use super::{schema::Schema, version::Version};
use crate::engine::STALE_TENANT;
use crate::fair::Threads;
use crate::fair::cache::{self, Size, SizedCache};
use crate::model::{Error, ErrorKind, NewEvent, Result, Tenant, TenantId, plugin::failure::Failure};
use crate::plugins::pool::Pool;
use crate::store::{self, Db, catalog::Enforcement};

const CACHED_TENANTS: usize = 100_000;
const RULES_CACHE_BYTES: usize = 32 << 20;
/// A guess at how much larger a schema is compiled than as text.
const COMPILED_GROWTH: usize = 10;
const PAYLOAD_TIME_LIMIT: Duration = Duration::from_secs(5);
const UPLOAD_TIME_LIMIT: Duration = Duration::from_secs(20);
/// The code of the error that the tenant's schemas cause, not the event and not this node.
pub const SCHEMA_TOO_SLOW: &str = "schema_too_slow";

#[derive(new)]
pub struct Enforcer {
    db: Db,
    threads: Threads,
    /// By tenant and its version.
    #[new(value = "quick_cache::sync::Cache::new(CACHED_TENANTS)")]
    in_force: quick_cache::sync::Cache<(TenantId, i64), Enforcement>,
    /// By the catalog version's id.
    #[new(value = "cache::sized(RULES_CACHE_BYTES)")]
    rules: SizedCache<Uuid, Arc<Rules>>,
    /// A schema can make a check as slow as its author likes, so checks run on threads of their own.
    #[new(value = r#"Pool::new("schema", PAYLOAD_TIME_LIMIT)"#)]
    pool: Pool<()>,
    #[new(value = r#"Pool::new("schema upload", UPLOAD_TIME_LIMIT)"#)]
    upload_pool: Pool<()>,
}

#[derive(Default)]
struct Rules {
    schemas: HashMap<String, Option<Arc<LazySchema>>>,
    bytes: usize,
}

/// Compiled when an event of its type first comes, as most of a large catalog's never do.
struct LazySchema {
    json: String,
    compiled: OnceLock<Result<Box<Schema>, String>>,
}

impl Size for Arc<Rules> {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Enforcer {
    /// Refuses events that an enforcing catalog forbids. No query while the tenant's version stands.
    pub async fn enforce(&self, tenant: &Tenant, event: &NewEvent) -> Result<()> {
        if event.own {
            return Ok(());
        }
        let Some(version) = self.version_in_force(tenant).await? else { return Ok(()) };
        Box::pin(self.check(tenant.id, version, event)).await
    }

    /// Refuses an upload with a schema that could not be used.
    pub(super) async fn check_schemas(&self, tenant: TenantId, version: Version) -> Result<()> {
        let compile_all = move |_: &mut ()| {
            let mut seen = std::collections::HashSet::new();
            for (index, event_type) in version.event_types()?.iter().enumerate() {
                if let Some(schema) = event_type.schema.filter(|schema| seen.insert(schema.get())) {
                    let path = || format!("eventTypes[{index}].schema");
                    Schema::compile(schema.get()).map_err(|cause| Error::invalid(cause).at(path()))?;
                }
            }
            Ok(())
        };
        self.upload_pool.run(tenant, compile_all).await.map_err(unchecked)?
    }

    async fn version_in_force(&self, tenant: &Tenant) -> Result<Option<Uuid>> {
        let key = (tenant.id, tenant.version);
        let is_valid = |cached: &Enforcement| cached.until.is_none_or(|until| self.db.now() < until);
        if let Some(cached) = self.in_force.get(&key).filter(is_valid) {
            return Ok(cached.version);
        }
        self.in_force.remove_if(&key, |cached| !is_valid(cached));
        let load = async { store::catalog::enforcement(&mut *self.db.conn().await?, tenant.id, self.db.now()).await };
        Ok(Box::pin(self.in_force.get_or_insert_async(&key, load)).await?.version)
    }

    async fn check(&self, tenant: TenantId, version: Uuid, event: &NewEvent) -> Result<()> {
        let refusal = |code, detail: String| Error::new(ErrorKind::Unprocessable, code, detail);
        let rules = self.rules.get_or_insert_async(&version, self.load_rules(tenant, version)).await?;
        let Some(rules_of_type) = rules.schemas.get(&event.event_type) else {
            let detail = format!("eventType: {} is not in the catalog", event.event_type);
            return Err(refusal("unknown_event_type", detail));
        };
        let Some(schema) = rules_of_type.clone() else { return Ok(()) };
        let payload = event.body.clone();
        let check = move |_: &mut ()| {
            let compiled = schema.compiled.get_or_init(|| Schema::compile(&schema.json).map(Box::new));
            compiled.as_ref().map_err(String::clone)?.check(&payload)
        };
        let result = self.pool.run(tenant, check).await.map_err(unchecked)?;
        result.map_err(|problem| {
            refusal("schema_violation", format!("{problem} (by the schema of {})", event.event_type))
        })
    }

    async fn load_rules(&self, tenant: TenantId, version: Uuid) -> Result<Arc<Rules>> {
        let json = store::catalog::by_id(&mut *self.db.conn().await?, tenant, version).await?;
        let Some(json) = json else {
            return Err(Error::unavailable(STALE_TENANT, "the catalog has just changed; try again"));
        };
        let parse = move || {
            let mut rules = Rules::default();
            for event_type in Version::parse(&json, None)?.event_types()? {
                let json = event_type.schema.map(|schema| schema.get().to_owned());
                rules.bytes += size_of::<String>() * 2 + event_type.name.len();
                rules.bytes += json.as_ref().map_or(0, |json| json.len() * COMPILED_GROWTH);
                let schema = json.map(|json| Arc::new(LazySchema { json, compiled: OnceLock::new() }));
                rules.schemas.insert(event_type.name, schema);
            }
            Ok(Arc::new(rules))
        };
        self.threads.run(tenant, parse).await
    }
}

fn unchecked(failure: Failure) -> Error {
    let code = if failure.local { "schema_check_failed" } else { SCHEMA_TOO_SLOW };
    Error::unavailable(code, format!("the catalog's schemas could not be applied: {failure}"))
}
