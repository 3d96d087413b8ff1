//! The only handle on Pushcart's database that the rest of the code can get. Each of its statements has a deadline.

use std::time::{Duration, Instant};
use std::{fmt, io, sync::Arc};

use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt, TryFutureExt, TryStreamExt, future::BoxFuture};
use sqlx::postgres::{PgDatabaseError, PgQueryResult, PgRow, PgSeverity, PgStatement, PgTypeInfo};
use sqlx::{AssertSqlSafe, Connection, Either, Execute, Executor, PgConnection, Postgres, SqlStr};
use tokio::time::timeout;

use super::options::{DbOptions, LIMITS, Setting};
use super::{CONNECT_TIMEOUT, errors::not_connected, no_response, pooler, watchdog::Watchdog};
use crate::model::Result;

/// The default compression takes 3 ms for a body of 100 KB, so LZ4 is used where the server has it.
const LZ4: Setting = ("default_toast_compression", "lz4");
const HAS_LZ4: &str = "SELECT FROM pg_settings WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals)";

/// A little over the statement timeout, so that a working database reports its own error first.
const DEADLINE: Duration = Duration::from_secs(22);
/// Routers and firewalls drop idle connections silently.
const MAX_IDLE: Duration = Duration::from_secs(120);
const READ_ONLY: &str = "25006";

pub struct Conn {
    pg: PgConnection,
    /// Behind a pooler, the SQL that applies the settings in each transaction.
    pub(super) pooler_settings: Option<Arc<str>>,
    pub(super) in_transaction: bool,
    watchdog: Arc<Watchdog>,
    opened_at: Instant,
    pub(super) used_at: Instant,
    /// A statement was begun and did not end cleanly, so the state of the session is unknown.
    pub(super) broken: bool,
    /// A transaction was dropped.
    pub(super) must_roll_back: bool,
}

impl Conn {
    pub(super) async fn open(options: &DbOptions, watchdog: &Arc<Watchdog>, settings: &[Setting]) -> Result<Self> {
        let opened_at = Instant::now();
        let connecting = async {
            let mut pg = PgConnection::connect_with(&options.postgres).await?;
            let lz4 = pg.fetch_optional(HAS_LZ4).await?.map(|_| LZ4);
            let settings = [&LIMITS, lz4.as_slice(), settings].concat();
            if options.pooler {
                return Ok((pg, Some(options.for_transaction(&settings).into())));
            }
            pg.execute(AssertSqlSafe(options.for_session(&settings))).await?;
            Ok::<_, sqlx::Error>((pg, None))
        };
        // Boxed, or its kilobytes would be copied with every request that might need the database.
        let (pg, pooler_settings) =
            timeout(CONNECT_TIMEOUT, Box::pin(connecting)).await.map_err(|_| no_response())?.map_err(not_connected)?;
        let (watchdog, used_at) = (watchdog.clone(), Instant::now());
        Ok(Self {
            pg,
            pooler_settings,
            in_transaction: false,
            watchdog,
            opened_at,
            used_at,
            broken: false,
            must_roll_back: false,
        })
    }

    /// A connection from before an outage may hang, or lead to a demoted primary.
    pub(super) fn is_outdated(&self) -> bool {
        self.used_at.elapsed() > MAX_IDLE || self.watchdog.failed_since(self.opened_at)
    }

    /// Checks that the server responds, and ends a transaction that was dropped.
    pub(super) async fn ping(&mut self) -> bool {
        timeout(CONNECT_TIMEOUT / 2, self.bounded(|pg| pg.ping().boxed())).await.is_ok_and(|pinged| pinged.is_ok())
    }

    /// Ends a transaction that was dropped, so that its locks do not wait for the next statement.
    pub(super) async fn roll_back(&mut self) -> bool {
        self.bounded(|_| async { Ok(()) }.boxed()).await.is_ok()
    }

    pub(super) async fn close(self) {
        if let Err(error) = self.pg.close().await {
            tracing::debug!(%error, "a database connection did not close cleanly");
        }
    }

    async fn bounded<'a, T>(
        &'a mut self,
        statement: impl FnOnce(&'a mut PgConnection) -> BoxFuture<'a, sqlx::Result<T>>,
    ) -> sqlx::Result<T> {
        let Self { pg, watchdog, used_at, broken, must_roll_back, .. } = self;
        let timed_out = || sqlx::Error::Io(io::Error::new(io::ErrorKind::TimedOut, "it does not answer"));
        if std::mem::replace(broken, true) {
            return Err(timed_out());
        }
        let running = async move {
            if std::mem::take(must_roll_back) {
                sqlx::raw_sql("ROLLBACK").execute(&mut *pg).await?;
            }
            statement(pg).await
        };
        let result = tokio::select! {
            biased;
            result = timeout(DEADLINE, running) => result.unwrap_or_else(|_| Err(timed_out())),
            () = watchdog.found_unreachable() => Err(timed_out()),
        };
        *used_at = Instant::now();
        *broken = result.as_ref().is_err_and(ends_connection);
        if *broken {
            watchdog.record_broken_connection();
        }
        result
    }
}

pub(super) fn ends_connection(error: &sqlx::Error) -> bool {
    let reported = error.as_database_error().and_then(|error| error.try_downcast_ref::<PgDatabaseError>());
    reported.is_none_or(|reported| reported.severity() != PgSeverity::Error || reported.code() == READ_ONLY)
}

impl fmt::Debug for Conn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Conn")
    }
}

impl<'c> Executor<'c> for &'c mut Conn {
    type Database = Postgres;

    /// Reads all rows before it gives the first, so that the deadline does not depend on the caller.
    fn fetch_many<'e, 'q: 'e, E>(self, query: E) -> BoxStream<'e, sqlx::Result<Either<PgQueryResult, PgRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Postgres>,
    {
        let (is_pooled, settings) =
            (self.pooler_settings.is_some(), self.pooler_settings.clone().filter(|_| !self.in_transaction));
        let all = self.bounded(move |pg| match is_pooled {
            true => pooler::run(pg, settings, query).boxed(),
            false => pg.fetch_many(query).try_collect().boxed(),
        });
        all.map_ok(|items| stream::iter(items).map(Ok)).try_flatten_stream().boxed()
    }

    fn fetch_optional<'e, 'q: 'e, E>(self, query: E) -> BoxFuture<'e, sqlx::Result<Option<PgRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Postgres>,
    {
        if self.pooler_settings.is_some() {
            return self.fetch_all(query).map_ok(|rows| rows.into_iter().next()).boxed();
        }
        self.bounded(move |pg| pg.fetch_optional(query)).boxed()
    }

    fn prepare_with<'e>(self, sql: SqlStr, parameters: &'e [PgTypeInfo]) -> BoxFuture<'e, sqlx::Result<PgStatement>>
    where
        'c: 'e,
    {
        self.bounded(move |pg| pg.prepare_with(sql, parameters)).boxed()
    }

    fn describe<'e>(self, sql: SqlStr) -> BoxFuture<'e, sqlx::Result<sqlx::Describe<Postgres>>>
    where
        'c: 'e,
    {
        self.bounded(move |pg| pg.describe(sql)).boxed()
    }
}
