//! The parts of a running server, as handlers and background tasks share them.

use std::sync::Arc;

use crate::{
    config::Config,
    destinations::http::Outbound,
    engine::{Dispatch, enqueue::Intake},
    fair::{Resource, Threads},
    plugins::Plugins,
    services::{Authenticator, recorder::StatsRecorder},
    store::{Db, secrets::Vault, tenant_cache::Directory},
    telemetry::{Metrics, Tracer},
};

pub type App = Arc<Parts>;

pub struct Parts {
    pub config: Config,
    pub db: Db,
    pub threads: Threads,
    pub vault: Arc<Vault>,
    pub directory: Directory,
    pub authenticator: Authenticator,
    /// Taken before a request locks its tenant's row.
    pub tenant_changes: Resource,
    pub intake: Intake,
    pub dispatch: Dispatch,
    pub outbound: Outbound,
    pub plugins: Plugins,
    pub recovery_pages: Resource,
    pub stats: StatsRecorder,
    pub metrics: Metrics,
    pub tracer: Tracer,
}
