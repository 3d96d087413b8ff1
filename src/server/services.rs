//! Builds the services on the layers below them.

use std::sync::Arc;

use crate::api;
use crate::api::state::{Services, WebState};
use crate::config::Config;
use crate::destinations::Destinations;
use crate::engine::Engine;
use crate::fair::Threads;
use crate::plugins::Plugins;
use crate::services::across_tenants::AcrossTenants;
use crate::services::audit_log::AuditLog;
use crate::services::auth::Authenticator;
use crate::services::broadcasts::Broadcasts;
use crate::services::browsing::Browsing;
use crate::services::bulk_recoveries::BulkRecoveries;
use crate::services::catalog::{Catalogs, Enforcer};
use crate::services::change::TenantChanges;
use crate::services::concerns::Concerns;
use crate::services::deliveries::Deliveries;
use crate::services::endpoints::Endpoints;
use crate::services::erasure::Erasure;
use crate::services::events::Events;
use crate::services::idempotency::Idempotency;
use crate::services::keys::Keys;
use crate::services::monitoring::Monitoring;
use crate::services::plugins::PluginAdmin;
use crate::services::profiles::Profiles;
use crate::services::publish::{MessagePublisher, Publisher, RateLimiter, SvixPublisher};
use crate::services::pull::Pull;
use crate::services::recoveries::Recoveries;
use crate::services::rejects::Rejects;
use crate::services::replay::Replay;
use crate::services::schedule::Schedules;
use crate::services::sessions::Sessions;
use crate::services::sources::Sources;
use crate::services::stats::Stats;
use crate::services::tenants::Tenants;
use crate::services::tokens::Tokens;
use crate::services::transforms::Transforms;
use crate::services::values::Values;
use crate::store::{Db, TenantCache, Vault};
use crate::telemetry::{Metrics, Tracer};

pub struct Dependencies {
    pub db: Db,
    pub vault: Arc<Vault>,
    pub tenants: Arc<TenantCache>,
    pub threads: Threads,
    pub destinations: Destinations,
    pub plugins: Arc<Plugins>,
    pub metrics: Arc<Metrics>,
    pub tracer: Arc<Tracer>,
}

pub fn build(config: &Config, engine: &Engine, dependencies: &Dependencies) -> WebState {
    let Dependencies { db, vault, tenants, threads, destinations, plugins, metrics, tracer } = dependencies;
    let Engine { enqueuer, dispatcher, closer, recoverer, test_sender, stats, status, .. } = engine;
    let auth = part!(Authenticator(db, tenants, config.admin, config.svix, api::connection_cap()));
    let changes = part!(TenantChanges(db, enqueuer, dispatcher, closer));
    let enforcer = part!(Enforcer(db, threads));
    let catalogs = part!(Catalogs(db, threads, plugins, changes, enforcer));
    let rate_limiter = part!(RateLimiter(db, tenants, config.limits.events_per_second));
    let publisher = part!(Publisher(tenants, auth, rate_limiter, enforcer, plugins, enqueuer, metrics, tracer));
    let messages = part!(MessagePublisher(db, vault, publisher));
    let deliveries = part!(Deliveries(db));
    let events = part!(Events(db));
    let sources = part!(Sources(db, config.sources, config.retention, metrics));
    let tenant_service = part!(Tenants(db, auth, changes));
    let pull = part!(Pull(auth, plugins, engine.puller, api::connection_cap()));
    Arc::new(Services {
        across_tenants: part!(AcrossTenants(db, vault, threads, deliveries)),
        audit_log: part!(AuditLog(db, tenants)),
        broadcasts: part!(Broadcasts(db, enforcer, engine.broadcaster)),
        browsing: part!(Browsing(db)),
        bulk_recoveries: part!(BulkRecoveries(db, tenants, recoverer)),
        concerns: part!(Concerns(db, vault, threads)),
        endpoints: part!(Endpoints(
            db.clock(),
            vault,
            changes,
            destinations,
            plugins,
            enforcer,
            config.limits.endpoints
        )),
        erasure: part!(Erasure(db, dispatcher, stats)),
        idempotency: part!(Idempotency(db, vault, threads)),
        keys: part!(Keys(db)),
        monitoring: part!(Monitoring(db, status, pull, metrics)),
        plugins: part!(PluginAdmin(db, vault, plugins)),
        profiles: part!(Profiles(db.clock(), tenant_service, changes)),
        recoveries: part!(Recoveries(db, recoverer, dispatcher)),
        rejects: part!(Rejects(db, vault, sources, messages, config.retention, metrics)),
        replay: part!(Replay(db, deliveries, dispatcher, test_sender, stats, catalogs)),
        schedules: part!(Schedules(vault, changes, config.delivery.retry_schedule)),
        sessions: part!(Sessions(db, auth, config.admin)),
        stats: part!(Stats(db)),
        svix_publisher: part!(SvixPublisher(publisher, events, config.retention)),
        tokens: part!(Tokens(db, changes)),
        transforms: part!(Transforms(plugins, events, catalogs, threads)),
        values: part!(Values(db, vault, changes, destinations)),
        auth,
        catalogs,
        deliveries,
        events,
        messages,
        publisher,
        pull,
        sources,
        tenants: tenant_service,
        threads: threads.clone(),
        clock: db.clock(),
        address: api::Address::new(config),
        console: config.console.clone(),
    })
}
