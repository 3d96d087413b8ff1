//! The connections to the shards of one server. They do not grow with the number of its shards.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::state::Worker;
use crate::fair::Limits;
use crate::store::db::CONNECT_TIMEOUT;
use crate::store::db::options::{BY_INDEX, GENERIC_PLANS, Setting};
use crate::store::db::pool::{Pool, REQUESTS};

/// One shard has two writers of events and two of attempts.
const WRITERS: Limits = Limits { allowance: 2, ..Limits::new("batches wait for a connection", 12, CONNECT_TIMEOUT) };
const READERS: Limits = Limits::new("claims wait for a connection", 6, CONNECT_TIMEOUT);
const POLLERS: Limits = Limits::new("pollers wait for a connection", 6, CONNECT_TIMEOUT);
const PROBES: Limits = Limits::new("probes wait for a connection", 1, CONNECT_TIMEOUT);
/// A statement that carries the work of many tenants must not wait for a lock of one.
const LOCK_TIMEOUT: Setting = ("lock_timeout", "'100ms'");
/// So a shard whose probe hangs is told from a server that does not answer.
const PROBE_TIMEOUT: Setting = ("statement_timeout", "'3s'");
const ON_WORKER: Setting = ("citus.enable_manual_changes_to_shards", "on");

#[derive(Clone, Copy)]
pub enum ConnectionKind {
    /// Statements fail with [`LOCKED`](crate::store::LOCKED) rather than wait.
    Writer,
    Reader,
    /// One tenant's request.
    Request,
    Probe,
    /// Like a request, with the plans of a claim.
    Poller,
}

/// By [`ConnectionKind`].
pub struct Pools([Arc<Pool>; 5]);

impl Pools {
    fn new(requests: Arc<Pool>, settings: &[Setting]) -> Self {
        let pool = |limits, more: &[Setting]| Arc::new(requests.another(limits, [settings, more].concat()));
        let probes = pool(PROBES, &[LOCK_TIMEOUT, PROBE_TIMEOUT]);
        Self([pool(WRITERS, &[LOCK_TIMEOUT]), pool(READERS, &[]), requests.clone(), probes, pool(POLLERS, &[])])
    }

    pub fn of(&self, purpose: ConnectionKind) -> &Arc<Pool> {
        &self.0[purpose as usize]
    }
}

pub struct Host {
    /// Connections to the server of `database_url`.
    pub(in crate::store::db) through_main: Pools,
    direct: Option<Pools>,
    /// Whether the worker is known to take direct connections.
    is_direct: AtomicBool,
}

impl Host {
    pub(super) fn main(pool: &Arc<Pool>) -> Self {
        let through_main = Pools::new(pool.clone(), &[&BY_INDEX[..], &[GENERIC_PLANS]].concat());
        Self { through_main, direct: None, is_direct: false.into() }
    }

    pub(super) fn worker(pool: &Arc<Pool>, worker: &Worker) -> Self {
        let direct = pool.options.on_worker(&worker.host, worker.port).map(|options| {
            let requests = pool.elsewhere(options, Limits { capacity: 4, ..REQUESTS }, vec![ON_WORKER]);
            Pools::new(Arc::new(requests), &[&BY_INDEX[..], &[GENERIC_PLANS, ON_WORKER]].concat())
        });
        // Citus can make no generic plan.
        Self { through_main: Pools::new(pool.clone(), &BY_INDEX), direct, is_direct: false.into() }
    }

    pub(in crate::store::db) fn direct(&self) -> Option<&Pools> {
        self.direct.as_ref().filter(|_| self.is_direct())
    }

    pub(super) fn direct_untried(&self) -> Option<&Pools> {
        self.direct.as_ref()
    }

    pub fn could_be_direct(&self) -> bool {
        self.direct.is_some()
    }

    pub fn is_direct(&self) -> bool {
        self.is_direct.load(Relaxed)
    }

    pub fn set_direct(&self, is_direct: bool) {
        self.is_direct.store(is_direct, Relaxed);
        if !is_direct {
            self.direct.iter().flat_map(|pools| &pools.0).for_each(|pool| pool.drop_idle());
        }
    }

    pub(in crate::store::db) fn pools(&self) -> impl Iterator<Item = &Arc<Pool>> {
        self.direct.iter().chain([&self.through_main]).flat_map(|pools| &pools.0)
    }
}
