//! Idle connections, bounded in number and in time.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Weak},
    time::Duration,
};

use nix::sys::resource::{Resource, getrlimit};
use parking_lot::Mutex;
use tokio::time::Instant;

use super::{connection::Connection, guard::Clearance};
use crate::model::endpoint::{Origin, Tls};

const MOST_IDLE: usize = 1024;
/// Well under the minute after which firewalls begin to forget a connection without telling either end.
const LONGEST_IDLE: Duration = Duration::from_secs(20);
/// A busy connection is replaced too, so that a changed DNS record takes effect.
const LONGEST_LIFE: Duration = Duration::from_secs(300);
const SWEEP_INTERVAL: Duration = Duration::from_secs(2);

/// Requests share a connection only if all of this is the same.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Route {
    pub origin: Arc<Origin>,
    pub tls: Option<Arc<Tls>>,
    /// Keeps a connection into one tenant's private network from serving another tenant.
    pub clearance: Clearance,
}

pub struct Pool {
    capacity: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Oldest first. No list is empty.
    idle: HashMap<Route, VecDeque<Idle>>,
    count: usize,
    sweeping: bool,
}

struct Idle {
    connection: Connection,
    since: Instant,
}

impl Pool {
    pub fn new(max_in_flight: usize) -> Self {
        let descriptors = getrlimit(Resource::RLIMIT_NOFILE).map_or(usize::MAX, |(soft, _)| soft as usize);
        Self { capacity: MOST_IDLE.min(max_in_flight).min(descriptors / 4), state: Mutex::default() }
    }

    /// The newest first, which lets the surplus of a burst expire.
    pub fn take(&self, route: &Route) -> Option<Connection> {
        loop {
            let mut idle = self.state.lock().remove(route, VecDeque::pop_back)?;
            if idle.since.elapsed() < LONGEST_IDLE && idle.connection.is_usable() {
                return Some(idle.connection);
            }
        }
    }

    pub fn put(self: &Arc<Self>, route: Route, mut connection: Connection) {
        let now = Instant::now();
        if now - connection.opened_at > LONGEST_LIFE || !connection.is_usable() {
            return;
        }
        let mut state = self.state.lock();
        state.idle.entry(route).or_default().push_back(Idle { connection, since: now });
        state.count += 1;
        let evicted = if state.count > self.capacity { state.remove_oldest() } else { None };
        let start_sweeping = !std::mem::replace(&mut state.sweeping, true);
        // Closing a socket is a system call: not under the lock.
        drop(state);
        drop(evicted);
        if start_sweeping {
            tokio::spawn(sweep(Arc::downgrade(self)));
        }
    }

    /// Gives the file descriptors back.
    pub fn close_all(&self) {
        let _closed = self.state.lock().remove_idle_for(Duration::ZERO);
    }
}

async fn sweep(pool: Weak<Pool>) {
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;
        let Some(pool) = pool.upgrade() else { return };
        let _closed = pool.state.lock().remove_idle_for(LONGEST_IDLE);
    }
}

impl State {
    fn remove(&mut self, route: &Route, pop: fn(&mut VecDeque<Idle>) -> Option<Idle>) -> Option<Idle> {
        let list = self.idle.get_mut(route)?;
        let idle = pop(list)?;
        if list.is_empty() {
            self.idle.remove(route);
        }
        self.count -= 1;
        Some(idle)
    }

    fn remove_oldest(&mut self) -> Option<Idle> {
        let (route, _) = self.idle.iter().min_by_key(|(_, list)| list.front().map(|idle| idle.since))?;
        self.remove(&route.clone(), VecDeque::pop_front)
    }

    fn remove_idle_for(&mut self, time: Duration) -> Vec<Idle> {
        let now = Instant::now();
        let mut removed = Vec::new();
        self.idle.retain(|_, list| {
            let expired = list.iter().take_while(|idle| now - idle.since >= time).count();
            removed.extend(list.drain(..expired));
            !list.is_empty()
        });
        self.count -= removed.len();
        removed
    }
}
