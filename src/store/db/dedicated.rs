//! A connection that one task keeps to itself, with no pool to wait for.

use std::{sync::Arc, time::Duration};

use futures_util::future::BoxFuture;

use super::options::{DbOptions, Setting};
use super::{Conn, no_response, watchdog::Watchdog};
use crate::model::Result;

/// The queue swings between empty and huge faster than its statistics follow. With every other
/// choice ruled out, a plan made while it was empty still goes by index.
const PLANNER_SETTINGS: [Setting; 6] = [
    ("plan_cache_mode", "force_generic_plan"),
    ("enable_seqscan", "off"),
    ("enable_bitmapscan", "off"),
    ("enable_hashjoin", "off"),
    ("enable_mergejoin", "off"),
    ("enable_sort", "off"),
];

pub struct DedicatedConn {
    options: Arc<DbOptions>,
    watchdog: Arc<Watchdog>,
    settings: Vec<Setting>,
    open: Option<Conn>,
}

impl DedicatedConn {
    pub(super) fn new(options: Arc<DbOptions>, watchdog: Arc<Watchdog>) -> Self {
        Self { options, watchdog, settings: PLANNER_SETTINGS.into(), open: None }
    }

    /// For statements that carry the work of many tenants, which must not all wait for a lock of one.
    /// Such a statement fails with [`LOCKED`](super::LOCKED).
    pub fn with_lock_timeout(mut self) -> Self {
        self.settings.push(("lock_timeout", "'100ms'"));
        self
    }

    /// `input` is handed back to `work`, which lets it borrow.
    pub async fn run<I: Send, T>(
        &mut self,
        input: I,
        work: impl for<'a> FnOnce(&'a mut Conn, &'a mut I) -> BoxFuture<'a, Result<T>>,
    ) -> Result<T> {
        self.watchdog.check_reachable()?;
        self.open.take_if(|conn| conn.is_outdated());
        self.use_connection(input, work).await
    }

    /// The same within `limit`, and even while the database is thought to be unreachable.
    pub async fn probe<I: Send, T>(
        &mut self,
        limit: Duration,
        input: I,
        work: impl for<'a> FnOnce(&'a mut Conn, &'a mut I) -> BoxFuture<'a, Result<T>>,
    ) -> Result<T> {
        tokio::time::timeout(limit, self.use_connection(input, work)).await.map_err(|_| no_response())?
    }

    async fn use_connection<I: Send, T>(
        &mut self,
        mut input: I,
        work: impl for<'a> FnOnce(&'a mut Conn, &'a mut I) -> BoxFuture<'a, Result<T>>,
    ) -> Result<T> {
        let mut conn = match self.open.take() {
            Some(conn) => conn,
            None => Conn::open(&self.options, &self.watchdog, &self.settings).await?,
        };
        let output = work(&mut conn, &mut input).await;
        if !conn.broken && (!conn.must_roll_back || conn.roll_back().await) {
            self.open = Some(conn);
        }
        output
    }
}
