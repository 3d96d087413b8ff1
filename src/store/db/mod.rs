//! Connections to PostgreSQL. No wait for it is unbounded.

mod clock;
mod errors;
mod line;
mod watchdog;

use std::{
    ops::{Deref, DerefMut},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, bail};
use sqlx::{
    Connection, PgConnection, PgPool, Postgres,
    migrate::MigrateError,
    pool::PoolConnection,
    postgres::{PgConnectOptions, PgListener, PgPoolOptions},
};

use self::{
    clock::Clock,
    watchdog::{Hold, Watchdog},
};
pub use self::{
    errors::{ALREADY_STORED, unanswered},
    line::Line,
};
use crate::{error::Result, model::Time};

const POOL_SIZE: u32 = 10;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);
const OLDEST_SUPPORTED: u32 = 150_000;

/// A 202 promises a commit on disk, so a database that defaults to less is overruled. A node that
/// freezes inside a transaction must not keep its locks. The default compression takes 3 ms for
/// a body of 100 KB, so LZ4 is used where the server has it.
const SESSION_SETTINGS: &str = "
    SET jit = off;
    SET default_transaction_isolation = 'read committed';
    SET statement_timeout = '20s';
    SET idle_in_transaction_session_timeout = '5s';
    SELECT set_config(name, 'lz4', false) FROM pg_settings
    WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals);
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

#[derive(Clone)]
pub struct Db {
    pool: PgPool,
    clock: Arc<Clock>,
    watchdog: Arc<Watchdog>,
}

impl Db {
    /// Connects and migrates.
    pub async fn open(options: PgConnectOptions) -> anyhow::Result<Self> {
        Self::connect(options, false).await
    }

    /// For work that would seem to succeed on the wrong, empty database.
    pub async fn open_existing(options: PgConnectOptions) -> anyhow::Result<Self> {
        Self::connect(options, true).await
    }

    async fn connect(options: PgConnectOptions, must_exist: bool) -> anyhow::Result<Self> {
        let options = options.options([("client_min_messages", "warning")]);
        let options = match options.get_application_name() {
            Some(_) => options,
            None => options.application_name("pushcart"),
        };
        let place = format!("{}:{}", options.get_host(), options.get_port());
        let mut conn = tokio::time::timeout(CONNECT_TIMEOUT * 3, PgConnection::connect_with(&options))
            .await
            .with_context(|| format!("PostgreSQL at {place} does not answer; check database_url"))?
            .map_err(|error| anyhow::anyhow!("cannot connect to PostgreSQL at {place}; check database_url: {error}"))?;
        check_server(&mut conn).await?;
        if must_exist && sqlx::query_scalar("SELECT to_regclass('queue') IS NULL").fetch_one(&mut conn).await? {
            bail!("the database at {place} holds no data; give this command the same settings as the server");
        }
        migrate(&mut conn).await?;
        let clock = Arc::new(Clock::new(sqlx::query_scalar("SELECT now()").fetch_one(&mut conn).await?));
        conn.close().await?;
        let watchdog = Arc::<Watchdog>::default();
        Ok(Self {
            pool: pool_options(&watchdog).max_connections(POOL_SIZE).connect_lazy_with(options),
            clock,
            watchdog,
        })
    }

    /// A pooled connection. Within [`Self::guarded`], it may be held for 20 s.
    pub async fn conn(&self) -> Result<Conn> {
        self.watchdog.check_reachable()?;
        let hold = self.watchdog.hold();
        // Boxed, or its 4 KB would be copied with every request that might need the database.
        Ok(Conn { conn: Box::pin(self.pool.acquire()).await?, _hold: hold })
    }

    /// The same inside a transaction, which may not idle for over 5 s.
    pub async fn begin(&self) -> Result<Tx> {
        self.watchdog.check_reachable()?;
        let hold = self.watchdog.hold();
        Ok(Tx { tx: Box::pin(self.pool.begin()).await?, _hold: hold })
    }

    /// Runs `work`, and abandons it if the database leaves one of its connections hanging.
    pub async fn guarded<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        watchdog::guarded(work).await
    }

    /// A connection of its own for a task that writes all the time.
    pub fn line(&self) -> Line {
        Line::new(self.pool.connect_options(), self.watchdog.clone())
    }

    pub async fn listener(&self) -> Result<PgListener> {
        let options = (*self.pool.connect_options()).clone();
        let pool = pool_options(&self.watchdog).max_connections(1).connect_lazy_with(options);
        let mut listener = PgListener::connect_with(&pool).await?;
        listener.eager_reconnect(false);
        Ok(listener)
    }

    /// The database's clock, with no query. All nodes reckon due times and leases by it.
    pub fn now(&self) -> Time {
        self.clock.now()
    }

    /// Takes the result of the periodic write that shows whether the database works.
    pub fn note_probe(&self, result: Result<Time>, round_trip: Duration) {
        if let Ok(time) = result {
            self.clock.adjust(time, round_trip);
        }
        self.watchdog.note_probe(result.err());
    }

    /// `Ok` while the database takes writes.
    pub fn health(&self) -> Result<()> {
        self.watchdog.fault().map_or(Ok(()), Err)
    }

    pub async fn close(&self) {
        if tokio::time::timeout(CONNECT_TIMEOUT, self.pool.close()).await.is_err() {
            tracing::warn!("gave up waiting for database connections to close");
        }
    }
}

fn pool_options(watchdog: &Arc<Watchdog>) -> PgPoolOptions {
    let watchdog = watchdog.clone();
    PgPoolOptions::new()
        .acquire_timeout(CONNECT_TIMEOUT)
        .idle_timeout(Duration::from_secs(120))
        .test_before_acquire(false)
        .after_connect(|conn, _| Box::pin(async move { sqlx::raw_sql(SESSION_SETTINGS).execute(conn).await.map(drop) }))
        .before_acquire(move |conn, about| {
            // A connection from before a fault may hang, or lead to a demoted primary.
            let outdated = watchdog.failed_within(about.age);
            Box::pin(async move { if outdated { Ok(false) } else { ping(conn).await } })
        })
        // The pool's own ping on release has no timeout, so a hung connection would keep its place for ever.
        .after_release(|conn, _| Box::pin(ping(conn)))
}

async fn ping(conn: &mut PgConnection) -> sqlx::Result<bool> {
    let answer = tokio::time::timeout(CONNECT_TIMEOUT / 2, conn.ping()).await;
    answer.map_err(|_| sqlx::Error::Io(std::io::ErrorKind::TimedOut.into()))?.map(|()| true)
}

async fn check_server(conn: &mut PgConnection) -> anyhow::Result<()> {
    if conn.server_version_num().is_some_and(|version| version < OLDEST_SUPPORTED) {
        bail!("Pushcart needs PostgreSQL 15 or later");
    }
    let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(conn).await?;
    if !matches!(encoding.as_str(), "UTF8" | "SQL_ASCII") {
        bail!("the database's encoding is {encoding}, which cannot hold all text; create it with ENCODING 'UTF8'");
    }
    Ok(())
}

/// The migrator holds an advisory lock, so nodes that start together take turns.
async fn migrate(conn: &mut PgConnection) -> anyhow::Result<()> {
    match sqlx::migrate!().run_direct(None, conn, false).await {
        Err(MigrateError::VersionMissing(version)) => {
            bail!("the database holds migration {version}, from a later release or another program; upgrade Pushcart")
        }
        result => result.map_err(|error| anyhow::anyhow!("cannot migrate the database: {error}")),
    }
}

pub struct Conn {
    conn: PoolConnection<Postgres>,
    _hold: Option<Hold>,
}

impl Deref for Conn {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        &self.conn
    }
}

impl DerefMut for Conn {
    fn deref_mut(&mut self) -> &mut PgConnection {
        &mut self.conn
    }
}

/// Rolls back when dropped.
pub struct Tx {
    tx: sqlx::Transaction<'static, Postgres>,
    _hold: Option<Hold>,
}

impl Tx {
    pub async fn commit(self) -> Result<()> {
        Ok(self.tx.commit().await?)
    }
}

impl Deref for Tx {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        &self.tx
    }
}

impl DerefMut for Tx {
    fn deref_mut(&mut self) -> &mut PgConnection {
        &mut self.tx
    }
}
