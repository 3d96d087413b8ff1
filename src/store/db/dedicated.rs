//! A connection that one task keeps to itself, with no pool to wait for.

use std::{sync::Arc, time::Duration};

use futures_util::future::BoxFuture;

use super::options::{BY_INDEX, DbOptions, GENERIC_PLANS};
use super::{Conn, no_response, watchdog::Watchdog};
use crate::model::Result;

pub struct DedicatedConn {
    options: Arc<DbOptions>,
    watchdog: Arc<Watchdog>,
    open: Option<Conn>,
}

impl DedicatedConn {
    pub(super) fn new(options: Arc<DbOptions>, watchdog: Arc<Watchdog>) -> Self {
        Self { options, watchdog, open: None }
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
            None => Conn::open(&self.options, &self.watchdog, &[&BY_INDEX[..], &[GENERIC_PLANS]].concat()).await?,
        };
        let output = work(&mut conn, &mut input).await;
        if !conn.broken && (!conn.must_roll_back || conn.roll_back().await) {
            self.open = Some(conn);
        }
        output
    }
}
