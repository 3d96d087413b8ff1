//! Connections that tenants or shards share. sqlx's own pool serves first come first, and pings after every use.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::{CONNECT_TIMEOUT, Conn, DbOptions, options::Setting, watchdog::Watchdog};
use crate::fair::{Limits, Party, Permit, Resource};
use crate::model::{Error, Result};

/// Each that waits holds a connection of the listener.
pub(super) const REQUESTS: Limits =
    Limits { max_waiting: 1024, ..Limits::new("requests wait for a database connection", 10, CONNECT_TIMEOUT) };
/// A connection that was used this recently is not pinged.
const PING_AFTER: Duration = Duration::from_secs(5);

pub struct Pool {
    pub options: Arc<DbOptions>,
    watchdog: Arc<Watchdog>,
    settings: Vec<Setting>,
    permits: Resource,
    /// Most recently used last.
    idle: Mutex<Vec<Conn>>,
    /// Since when no connection could be had, and why.
    failing: Mutex<Option<(Instant, Error)>>,
}

impl Pool {
    pub fn new(options: DbOptions, watchdog: Arc<Watchdog>, limits: Limits, settings: Vec<Setting>) -> Self {
        let (options, permits) = (Arc::new(options), Resource::new(limits));
        Self { options, watchdog, settings, permits, idle: Mutex::default(), failing: Mutex::default() }
    }

    /// Another pool on the same server.
    pub fn another(&self, limits: Limits, settings: Vec<Setting>) -> Self {
        self.elsewhere(DbOptions::clone(&self.options), limits, settings)
    }

    pub fn elsewhere(&self, options: DbOptions, limits: Limits, settings: Vec<Setting>) -> Self {
        Self::new(options, self.watchdog.clone(), limits, settings)
    }

    pub async fn take(self: &Arc<Self>, party: Party) -> Result<Pooled> {
        self.watchdog.check_reachable()?;
        let permit = self.permits.acquire(party, 1).await?;
        self.watchdog.check_reachable()?;
        let conn = match self.reuse().await {
            Some(conn) => Ok(conn),
            None => Conn::open(&self.options, &self.watchdog, &self.settings).await,
        };
        let mut failing = self.failing.lock();
        let since = failing.take().map_or_else(Instant::now, |(since, _)| since);
        *failing = conn.as_ref().err().map(|error| (since, error.clone()));
        Ok(Pooled { pool: self.clone(), held: Some((conn?, permit)), outer_permit: None })
    }

    /// The cause, if no connection could be had for this long.
    pub fn failing_for(&self, span: Duration) -> Option<Error> {
        self.failing.lock().as_ref().filter(|(since, _)| since.elapsed() > span).map(|(_, error)| error.clone())
    }

    async fn reuse(&self) -> Option<Conn> {
        self.drop_outdated();
        let mut conn = self.idle.lock().pop()?;
        let is_recent = conn.used_at.elapsed() < PING_AFTER && !self.watchdog.broke_since(conn.used_at);
        if is_recent || conn.ping().await {
            return Some(conn);
        }
        // The others have been idle for longer.
        self.drop_idle();
        None
    }

    pub fn drop_idle(&self) {
        self.idle.lock().clear();
    }

    pub fn drop_outdated(&self) {
        self.idle.lock().retain(|conn| !conn.is_outdated());
    }

    pub async fn close(&self) {
        let idle = std::mem::take(&mut *self.idle.lock());
        futures_util::future::join_all(idle.into_iter().map(Conn::close)).await;
    }
}

pub struct Pooled {
    pool: Arc<Pool>,
    /// `None` only while it is dropped.
    held: Option<(Conn, Permit)>,
    outer_permit: Option<Permit>,
}

impl Pooled {
    /// Keeps the permit for as long as the connection.
    pub(super) fn holding(mut self, permit: Permit) -> Self {
        self.outer_permit = Some(permit);
        self
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        let Some((mut conn, permit)) = self.held.take().filter(|(conn, _)| !conn.broken) else { return };
        conn.unbind();
        if !conn.must_roll_back {
            self.pool.idle.lock().push(conn);
        } else if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            let pool = self.pool.clone();
            runtime.spawn(async move {
                if conn.roll_back().await {
                    pool.idle.lock().push(conn);
                }
                drop(permit);
            });
        }
    }
}

impl Deref for Pooled {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        &self.held.as_ref().expect("held until dropped").0
    }
}

impl DerefMut for Pooled {
    fn deref_mut(&mut self) -> &mut Conn {
        &mut self.held.as_mut().expect("held until dropped").0
    }
}
