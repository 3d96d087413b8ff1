//! A connection that one task keeps to itself: no pool to wait for, and no ping before each use.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::future::BoxFuture;
use sqlx::{Connection, PgConnection, postgres::PgConnectOptions};

use super::{CONNECT_TIMEOUT, SESSION_SETTINGS, unanswered, watchdog};
use crate::error::Result;

/// The queue swings between empty and huge faster than its statistics follow. With every other
/// choice ruled out, a plan made while it was empty still goes by index.
const PLANNER_SETTINGS: &str = "
    SET plan_cache_mode = force_generic_plan;
    SET enable_seqscan = off;
    SET enable_bitmapscan = off;
    SET enable_hashjoin = off;
    SET enable_mergejoin = off;
    SET enable_sort = off";

/// Routers and firewalls forget idle connections without a word.
const LONGEST_IDLE: Duration = Duration::from_secs(120);

struct Open {
    conn: PgConnection,
    opened_at: Instant,
    used_at: Instant,
}

pub struct Line {
    options: Arc<PgConnectOptions>,
    watchdog: Arc<watchdog::Watchdog>,
    open: Option<Open>,
}

impl Line {
    pub(super) fn new(options: Arc<PgConnectOptions>, watchdog: Arc<watchdog::Watchdog>) -> Self {
        Self { options, watchdog, open: None }
    }

    /// Runs `work` within the watchdog's bounds. After any failure the connection is replaced.
    /// `input` is handed back to `work`, which lets it borrow.
    pub async fn run<I: Send, T>(
        &mut self,
        input: I,
        work: impl for<'a> FnOnce(&'a mut PgConnection, &'a mut I) -> BoxFuture<'a, Result<T>>,
    ) -> Result<T> {
        let watchdog = self.watchdog.clone();
        watchdog.check_reachable()?;
        self.open
            .take_if(|open| open.used_at.elapsed() > LONGEST_IDLE || watchdog.failed_within(open.opened_at.elapsed()));
        watchdog::guarded(async {
            let _hold = watchdog.hold();
            self.use_connection(input, work).await
        })
        .await
    }

    /// The same within `limit`, and even while the database is thought to be away.
    pub async fn probe<I: Send, T>(
        &mut self,
        limit: Duration,
        input: I,
        work: impl for<'a> FnOnce(&'a mut PgConnection, &'a mut I) -> BoxFuture<'a, Result<T>>,
    ) -> Result<T> {
        tokio::time::timeout(limit, self.use_connection(input, work)).await.map_err(|_| unanswered())?
    }

    async fn use_connection<I: Send, T>(
        &mut self,
        mut input: I,
        work: impl for<'a> FnOnce(&'a mut PgConnection, &'a mut I) -> BoxFuture<'a, Result<T>>,
    ) -> Result<T> {
        let mut open = match self.open.take() {
            Some(open) => open,
            None => tokio::time::timeout(CONNECT_TIMEOUT, connect(&self.options)).await.map_err(|_| unanswered())??,
        };
        let output = work(&mut open.conn, &mut input).await?;
        self.open = Some(Open { used_at: Instant::now(), ..open });
        Ok(output)
    }
}

async fn connect(options: &PgConnectOptions) -> Result<Open> {
    let mut conn = PgConnection::connect_with(options).await?;
    sqlx::raw_sql(SESSION_SETTINGS).execute(&mut conn).await?;
    sqlx::raw_sql(PLANNER_SETTINGS).execute(&mut conn).await?;
    Ok(Open { conn, opened_at: Instant::now(), used_at: Instant::now() })
}
