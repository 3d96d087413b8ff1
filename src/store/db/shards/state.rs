//! What this node knows of one shard.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use tokio::sync::watch;

use super::names::{self, WorkerTables};
use crate::fair::{Limits, Resource};
use crate::model::{Error, Result, ShardId, shard::SHARD_UNAVAILABLE};
use crate::store::db::pool::REQUESTS;

/// The tenants of one shard share these, and the shards then share the pool.
const CONNECTIONS: Limits = Limits { capacity: 6, ..REQUESTS };

pub struct Shard {
    pub id: ShardId,
    /// `None` for the first, whose tables are in the main schema.
    pub(super) schema: Option<String>,
    /// What goes before the name of one of its tables.
    pub prefix: String,
    pub(in crate::store::db) permits: Resource,
    /// Why it cannot be used.
    problem: watch::Sender<Option<String>>,
    placement: Mutex<Placement>,
    was_written: AtomicBool,
    may_have_recoveries: AtomicBool,
}

/// Where Citus has put a shard.
#[derive(Clone, Default, PartialEq)]
pub struct Placement {
    /// `None` if it is on the server of `database_url`.
    pub worker: Option<Worker>,
    /// `None` while they must be reached through the coordinator.
    pub tables: Option<Arc<WorkerTables>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Worker {
    pub host: String,
    pub port: u16,
}

/// How one connection reaches a shard's tables.
#[derive(Clone)]
pub enum Route {
    Local,
    /// Citus plans each statement, and may run it as several.
    Coordinator,
    /// PostgreSQL runs each statement as it would without Citus.
    Worker(Arc<WorkerTables>),
}

impl Shard {
    pub(super) fn new(id: ShardId, schema: Option<String>) -> Self {
        Self {
            id,
            prefix: schema.as_deref().map(prefix_of).unwrap_or_default(),
            schema,
            permits: Resource::new(CONNECTIONS),
            problem: watch::Sender::default(),
            placement: Mutex::default(),
            was_written: false.into(),
            may_have_recoveries: true.into(),
        }
    }

    pub fn problem(&self) -> Option<String> {
        self.problem.borrow().clone()
    }

    pub fn check(&self) -> Result<()> {
        self.problem.borrow().as_ref().map_or(Ok(()), |cause| Err(self.unavailable(cause)))
    }

    fn unavailable(&self, cause: &str) -> Error {
        Error::unavailable(SHARD_UNAVAILABLE, format!("shard {} is unavailable: {cause}", self.id))
    }

    pub fn set_problem(&self, problem: Option<String>) {
        match (self.problem.send_replace(problem.clone()), problem) {
            (None, Some(cause)) => tracing::error!(shard = %self.id, cause, "a shard is unavailable"),
            (Some(_), None) => tracing::info!(shard = %self.id, "a shard is available again"),
            _ => {}
        }
    }

    /// Lets statements end before their deadline.
    pub(in crate::store::db) async fn found_unavailable(&self) -> Error {
        let cause = self.problem.subscribe().wait_for(Option::is_some).await.ok().and_then(|cause| cause.clone());
        self.unavailable(&cause.unwrap_or_default())
    }

    pub fn worker(&self) -> Option<Worker> {
        self.placement.lock().worker.clone()
    }

    pub(in crate::store::db) fn placement(&self) -> Placement {
        self.placement.lock().clone()
    }

    pub(super) fn set_placement(&self, placement: Placement) {
        *self.placement.lock() = placement;
    }

    /// Until the next look at Citus's records, the coordinator finds it.
    pub(in crate::store::db) fn note_moved(&self) {
        self.placement.lock().tables = None;
    }

    pub(in crate::store::db) fn route_from_main(&self) -> Route {
        if self.placement.lock().worker.is_some() { Route::Coordinator } else { Route::Local }
    }

    pub(in crate::store::db) fn qualify(&self, sql: &str, route: &Route) -> String {
        names::qualify(sql, &self.prefix, if let Route::Worker(tables) = route { Some(tables) } else { None })
    }

    pub(in crate::store::db) fn note_write(&self) {
        self.was_written.store(true, Relaxed);
    }

    /// Whether this node has written to it since the last call.
    pub fn take_was_written(&self) -> bool {
        self.was_written.swap(false, Relaxed)
    }

    /// As the last probe found. It spares idle shards a poll of their own.
    pub fn may_have_recoveries(&self) -> bool {
        self.may_have_recoveries.load(Relaxed)
    }

    pub fn set_may_have_recoveries(&self, value: bool) {
        self.may_have_recoveries.store(value, Relaxed);
    }
}

/// Pushcart chooses these names, from letters, digits and underscores.
pub(super) fn prefix_of(schema: &str) -> String {
    format!("\"{schema}\".")
}
