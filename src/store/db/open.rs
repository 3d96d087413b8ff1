//! The first connection: it checks the server, and migrates. `doctor` goes the same way, and rolls back.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use sqlx::migrate::{Migrate, MigrateError};
use sqlx::{Connection, PgConnection, postgres::PgConnectOptions};
use tokio::time::{sleep, timeout};

use super::{CONNECT_TIMEOUT, Db};
use crate::model::Time;

const MIN_SERVER_VERSION: u32 = 150_000;
const INSPECTION_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_WAIT_FOR_LOCKS: Duration = Duration::from_hours(1);
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(800);
const USE_OWN_DATABASE: &str = "give Pushcart a database or a schema of its own";

/// What a database that a server could start on is like.
pub struct Inspection {
    pub major: u32,
    pub fsync: bool,
    pub pending_migrations: usize,
}

/// Returns the options for all later connections, and the database's time.
pub(super) async fn prepare(options: PgConnectOptions, must_exist: bool) -> Result<(PgConnectOptions, Time)> {
    let (options, mut conn) = connect(options).await?;
    if must_exist && sqlx::query_scalar("SELECT to_regclass('queue') IS NULL").fetch_one(&mut conn).await? {
        let address = address_of(&options);
        bail!("the database at {address} holds no data; give this command the same settings as the server");
    }
    migrate(&mut conn).await.map_err(cannot_migrate)?;
    let now = sqlx::query_scalar("SELECT now()").fetch_one(&mut conn).await?;
    conn.close().await?;
    Ok((options, now))
}

/// The migrator holds an advisory lock, so nodes migrate one at a time. The writes of running nodes queue behind
/// a migration that waits for a table, so it gives up at once and tries again.
async fn migrate(conn: &mut PgConnection) -> Result<(), MigrateError> {
    sqlx::raw_sql("SET lock_timeout = '200ms'").execute(&mut *conn).await?;
    let (began, mut warned) = (Instant::now(), false);
    loop {
        match sqlx::migrate!().run_direct(None, &mut *conn, false).await {
            Err(MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _))
                if state_of(&error) == "55P03" && began.elapsed() < MAX_WAIT_FOR_LOCKS => {}
            result => return result,
        }
        if began.elapsed() > CONNECT_TIMEOUT && !std::mem::replace(&mut warned, true) {
            tracing::warn!("the migration waits for another node's, or for a long transaction such as a dump");
        }
        sleep(PAUSE_BETWEEN_TRIES).await;
    }
}

impl Db {
    /// Fails where [`Db::open`] would, in the same words, and changes nothing.
    pub async fn inspect(options: PgConnectOptions) -> Result<Inspection> {
        let (_, mut conn) = connect(options).await?;
        let inspected = async {
            let pending_migrations = dry_run_migrations(&mut conn).await.map_err(cannot_migrate)?;
            let fsync = sqlx::query_scalar("SELECT current_setting('fsync')::bool").fetch_one(&mut conn).await?;
            let major = conn.server_version_num().unwrap_or_default() / 10_000;
            conn.close().await?;
            Ok(Inspection { major, fsync, pending_migrations })
        };
        timeout(INSPECTION_TIMEOUT, inspected).await.context("PostgreSQL does not answer; is a node migrating it?")?
    }
}

async fn connect(options: PgConnectOptions) -> Result<(PgConnectOptions, PgConnection)> {
    let options = options.options([("client_min_messages", "warning")]);
    let options = match options.get_application_name() {
        Some(_) => options,
        None => options.application_name("pushcart"),
    };
    let address = address_of(&options);
    let connected = async {
        let (conn, encoding) = connect_once(&options).await?;
        // A transaction pooler shows only when a second client meets the first one's prepared statement.
        connect_once(&options).await?.0.close().await?;
        Ok((conn, encoding))
    };
    let (conn, encoding) = timeout(CONNECT_TIMEOUT * 3, connected)
        .await
        .with_context(|| format!("PostgreSQL at {address} does not answer; check database_url"))?
        .map_err(|error| anyhow!("cannot connect to PostgreSQL at {address}: {error}; {}", advice(&error)))?;
    if conn.server_version_num().is_some_and(|version| version < MIN_SERVER_VERSION) {
        bail!("Pushcart needs PostgreSQL 15 or later");
    }
    if !matches!(encoding.as_str(), "UTF8" | "SQL_ASCII") {
        bail!("the database's encoding is {encoding}, which cannot hold all text; create it with ENCODING 'UTF8'");
    }
    Ok((options, conn))
}

/// Also returns the database's encoding.
async fn connect_once(options: &PgConnectOptions) -> sqlx::Result<(PgConnection, String)> {
    let mut conn = PgConnection::connect_with(options).await?;
    let encoding = sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut conn).await?;
    Ok((conn, encoding))
}

fn address_of(options: &PgConnectOptions) -> String {
    format!("{}:{}", options.get_host(), options.get_port())
}

fn state_of(error: &sqlx::Error) -> String {
    error.as_database_error().and_then(|error| error.code()).unwrap_or_default().into_owned()
}

fn advice(error: &sqlx::Error) -> &'static str {
    let message = error.to_string();
    // A prepared statement that is there already, or is gone.
    if matches!(state_of(error).as_str(), "42P05" | "26000") || message.contains("unsupported startup parameter") {
        "a pooler such as PgBouncer is in the way, so point database_url at PostgreSQL itself"
    } else if message.contains("TLS") || message.contains("certificate") {
        "check the server's TLS, and what database_url and the PGSSL variables ask of it"
    } else {
        "check that it is running, and the host, port, user, password and name in database_url"
    }
}

/// Runs the migrator in a transaction that is rolled back, and counts what is still to apply.
async fn dry_run_migrations(conn: &mut PgConnection) -> Result<usize, MigrateError> {
    let mut migrator = sqlx::migrate!();
    migrator.set_locking(false);
    let mut tx = conn.begin().await?;
    tx.ensure_migrations_table(&migrator.table_name).await?;
    let applied = tx.list_applied_migrations(&migrator.table_name).await?;
    // On tables that are in use, a migration would hold up the servers.
    let first_ones = || migrator.iter().take_while(|known| !known.no_tx).last().map(|known| known.version);
    let last = applied.iter().map(|applied| applied.version).max().or_else(first_ones);
    migrator.run_direct(last, &mut *tx, false).await?;
    tx.rollback().await?;
    Ok(migrator.iter().filter(|known| applied.iter().all(|applied| applied.version != known.version)).count())
}

fn cannot_migrate(error: MigrateError) -> anyhow::Error {
    let state = match &error {
        MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _) => state_of(cause),
        _ => String::new(),
    };
    let advice = match (&error, state.as_str()) {
        (MigrateError::VersionMissing(version), _) => {
            return anyhow!(
                "_sqlx_migrations holds migration {version}, from a later release or another program; \
                 upgrade Pushcart, or {USE_OWN_DATABASE}"
            );
        }
        (MigrateError::VersionMismatch(version) | MigrateError::Dirty(version), _) => {
            return anyhow!("migration {version} in _sqlx_migrations is from another program; {USE_OWN_DATABASE}");
        }
        (_, "25006") => "; it is read-only, so point database_url at the primary".into(),
        (_, "42501") => "; make the user the database's owner, or GRANT CREATE on the schema".into(),
        (_, "3F000") => "; create the schema that search_path names".into(),
        (_, "42P07" | "42710" | "42703") => format!("; another program's tables are there, so {USE_OWN_DATABASE}"),
        _ => String::new(),
    };
    anyhow!("cannot migrate the database: {error}{advice}")
}
