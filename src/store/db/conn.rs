//! The only handle on Pushcart's database that the rest of the code can get. Each of its statements has a deadline.

use std::time::{Duration, Instant};
use std::{fmt, future::pending, io, sync::Arc};

use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt, TryFutureExt, future::BoxFuture};
use sqlx::postgres::{PgDatabaseError, PgQueryResult, PgRow, PgSeverity, PgStatement, PgTypeInfo};
use sqlx::{AssertSqlSafe, Connection, Either, Execute, Executor, PgConnection, Postgres, Row, SqlSafeStr, SqlStr};
use tokio::time::timeout;

use super::options::{DbOptions, LIMITS, Setting, apart};
use super::shards::{Route, Shard, names_a_shard};
use super::{CONNECT_TIMEOUT, errors, no_response, statement::Statement, watchdog::Watchdog};
use crate::model::{Error, Result, ShardId};

/// The default compression takes 3 ms for a body of 100 KB, so LZ4 is used where the server has it.
const LZ4: Setting = ("default_toast_compression", "lz4");
/// Or a statement that this node has given up on would keep its locks until its timeout. Windows lacks it.
const NOTICE_DISCONNECTION: Setting = ("client_connection_check_interval", "'500ms'");
const SUPPORTED: &str = "
    SELECT 'lz4' = ANY (enumvals), version() !~* 'windows|mingw|visual c|msvc'
    FROM pg_settings WHERE name = 'default_toast_compression'";

/// A little over the statement timeout, so that a working database reports its own error first.
const DEADLINE: Duration = Duration::from_secs(22);
/// Routers and firewalls drop idle connections silently.
const MAX_IDLE: Duration = Duration::from_secs(120);
const READ_ONLY: &str = "25006";
/// Citus commits in one phase if it has written to one worker, even beside the coordinator's own tables. An insert
/// from a query always makes it take two.
const COMMIT_IN_TWO_PHASES: &str = "INSERT INTO shard.tenant SELECT * FROM unnest('{}'::uuid[], '{}'::bigint[])";

pub struct Conn {
    pg: PgConnection,
    /// Behind a pooler, the SQL that applies the settings in each transaction.
    pooler_settings: Option<String>,
    /// The SQL that passes the settings on to Citus's workers.
    worker_settings: String,
    /// The one that `shard.` names.
    shard: Option<(Route, Arc<Shard>)>,
    /// Whether a statement ends as soon as its shard is found to be unavailable.
    pub(super) heeds_shard_problems: bool,
    pub(super) in_transaction: bool,
    /// The open transaction has had the preamble for Citus's workers.
    pub(super) reaches_workers: bool,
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
            let supported = pg.fetch_one(SUPPORTED).await?;
            let lz4 = supported.try_get::<bool, _>(0)?.then_some(LZ4);
            let disconnection = supported.try_get::<bool, _>(1)?.then_some(NOTICE_DISCONNECTION);
            let settings = [&LIMITS, lz4.as_slice(), disconnection.as_slice(), settings].concat();
            if !options.pooler {
                pg.execute(AssertSqlSafe(options.for_session(&settings))).await?;
            }
            Ok::<_, sqlx::Error>((pg, settings))
        };
        // Boxed, or its kilobytes would be copied with every request that might need the database.
        let (pg, settings) = timeout(CONNECT_TIMEOUT, Box::pin(connecting))
            .await
            .map_err(|_| no_response())?
            .map_err(errors::not_connected)?;
        let (watchdog, used_at) = (watchdog.clone(), Instant::now());
        Ok(Self {
            pg,
            pooler_settings: options.pooler.then(|| options.for_transaction(&settings)),
            worker_settings: DbOptions::for_workers(&settings),
            shard: None,
            heeds_shard_problems: true,
            in_transaction: false,
            reaches_workers: false,
            watchdog,
            opened_at,
            used_at,
            broken: false,
            must_roll_back: false,
        })
    }

    pub(super) fn bind(&mut self, route: Route, shard: Arc<Shard>) {
        self.shard = Some((route, shard));
    }

    pub(super) fn unbind(&mut self) {
        (self.shard, self.heeds_shard_problems) = (None, true);
    }

    pub(in crate::store) fn shard(&self) -> Result<&Arc<Shard>> {
        self.shard.as_ref().map(|(_, shard)| shard).ok_or_else(|| Error::internal("no shard was chosen"))
    }

    pub(in crate::store) fn shard_id(&self) -> Result<ShardId> {
        self.shard().map(|shard| shard.id)
    }

    /// Then a statement may run as several, each with a snapshot of its own, and its functions run on the coordinator.
    pub(in crate::store) fn goes_through_citus(&self) -> bool {
        matches!(self.shard, Some((Route::Coordinator, _)))
    }

    /// Whether the shard's tables are ordinary ones, with no Citus involved.
    pub(in crate::store) fn is_local(&self) -> bool {
        matches!(self.shard, Some((Route::Local, _)))
    }

    pub(in crate::store) fn is_in_transaction(&self) -> bool {
        self.in_transaction
    }

    /// What must come first in a transaction, for the pooler and for the shard.
    pub(super) fn preamble(&self, uses_shard: bool) -> Option<String> {
        let for_shard = self.shard.as_ref().filter(|_| uses_shard).and_then(|(route, shard)| match route {
            Route::Local => None,
            Route::Coordinator => Some(self.worker_settings.clone()),
            Route::Worker(_) => Some(format!("SELECT {}pin_to_worker()", shard.prefix)),
        });
        self.pooler_settings.clone().into_iter().chain(for_shard).reduce(|first, second| format!("{first}; {second}"))
    }

    /// After the shard of an open transaction has been chosen. Citus passes `settings` on too.
    pub(super) async fn include_shard_in_transaction(&mut self, settings: &str) -> Result<()> {
        if self.in_transaction && self.goes_through_citus() && !std::mem::replace(&mut self.reaches_workers, true) {
            let sql = format!("{}; {}; {COMMIT_IN_TWO_PHASES}", self.worker_settings, apart(settings));
            sqlx::raw_sql(AssertSqlSafe(sql)).execute(self).await?;
        }
        Ok(())
    }

    fn statement<'q>(&self, mut query: impl Execute<'q, Postgres>) -> sqlx::Result<Statement> {
        let arguments = query.take_arguments().map_err(sqlx::Error::Encode)?;
        let persistent = query.persistent() && self.pooler_settings.is_none();
        let mut sql = query.sql();
        let uses_shard = names_a_shard(sql.as_str());
        if uses_shard {
            let no_shard = || sqlx::Error::InvalidArgument("no shard was chosen".into());
            let (route, shard) = self.shard.as_ref().ok_or_else(no_shard)?;
            sql = AssertSqlSafe(shard.qualify(sql.as_str(), route)).into_sql_str();
        }
        let preamble = if self.in_transaction { None } else { self.preamble(uses_shard) };
        Ok(Statement { sql, arguments, persistent, preamble })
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
        let Self { pg, watchdog, used_at, broken, must_roll_back, shard, heeds_shard_problems, .. } = self;
        let shard = shard.as_ref().map(|(_, shard)| shard);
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
        let shard_unavailable = async {
            match shard.filter(|_| *heeds_shard_problems) {
                Some(shard) => shard.found_unavailable().await,
                None => pending().await,
            }
        };
        let result = tokio::select! {
            biased;
            result = timeout(DEADLINE, running) => result.unwrap_or_else(|_| Err(timed_out())),
            () = watchdog.found_unreachable() => Err(timed_out()),
            error = shard_unavailable => Err(sqlx::Error::Io(io::Error::other(error))),
        };
        if let Some(shard) = shard.filter(|_| result.as_ref().is_err_and(errors::is_shard_moved)) {
            shard.note_moved();
        }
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
        || errors::is_outdated_statement(error)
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
        let statement = self.statement(query);
        let all = async move {
            let statement = statement?;
            self.bounded(move |pg| statement.run(pg).boxed()).await
        };
        all.map_ok(|items| stream::iter(items).map(Ok)).try_flatten_stream().boxed()
    }

    fn fetch_optional<'e, 'q: 'e, E>(self, query: E) -> BoxFuture<'e, sqlx::Result<Option<PgRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Postgres>,
    {
        self.fetch_all(query).map_ok(|rows| rows.into_iter().next()).boxed()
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
