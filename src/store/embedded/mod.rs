//! Finds the database: the one at `database_url`, else the embedded PostgreSQL under `data_dir`.

mod account;
mod credentials;
mod folder;
mod postmaster;
mod programs;
mod socket;

use std::{fs::File, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, Connection};
use tokio::{task::spawn_blocking, time::Instant};

use self::socket::{PORT, SocketFolder};
use self::{account::Account, folder::Folder, postmaster::Postmaster};
use super::DbOptions;
use crate::config::Config;

/// The name of both the role and the database.
const NAME: &str = "pushcart";
/// Long enough to replay a full write-ahead log on a slow disk.
const START_TIMEOUT: Duration = Duration::from_secs(600);
const POLL: Duration = Duration::from_millis(20);

/// Dropping it begins a clean shutdown; [`EmbeddedPostgres::stop`] also waits for it.
pub struct EmbeddedPostgres {
    postmaster: Postmaster,
    socket: SocketFolder,
    _server_lock: File,
}

/// Starts the embedded PostgreSQL if there is no `database_url`. Afterwards the config has a password and keys.
/// The options serve for as long as the config lives.
pub async fn prepare(config: &mut Config) -> Result<(DbOptions, Option<EmbeddedPostgres>)> {
    if let Some(url) = &mut config.database_url {
        let options = url.postgres().context("database_url cannot be used")?;
        credentials::require(config)?;
        return Ok((DbOptions::new(options, config), None));
    }
    let mut completed = config.clone();
    let (postgres, completed) =
        spawn_blocking(move || EmbeddedPostgres::start(&mut completed).map(|postgres| (postgres, completed))).await??;
    *config = completed;
    let options = connect_options(&postgres.socket.path);
    postgres.wait_until_ready(&options).await?;
    Ok((DbOptions::new(options, config), Some(postgres)))
}

/// Like [`prepare`], for commands: if a server is running the embedded PostgreSQL, this joins it.
pub async fn attach(config: &mut Config) -> Result<(DbOptions, Option<EmbeddedPostgres>)> {
    let folder = Folder::at(&config.data_dir);
    if config.database_url.is_none() && folder.is_in_use()? {
        let socket = socket::of_running_postgres(&folder).with_context(|| {
            format!("the server on {} is starting or stopping; try again in a moment", config.data_dir.display())
        })?;
        credentials::read_or_generate(config, &folder)?;
        return Ok((DbOptions::new(connect_options(&socket), config), None));
    }
    prepare(config).await
}

/// Whether `data_dir` holds a database yet.
pub fn exists(config: &Config) -> Result<bool> {
    Ok(Folder::at(&config.data_dir).major_version()?.is_some())
}

/// The folder of the programs that would run the embedded PostgreSQL.
pub fn find_programs(config: &Config) -> Result<std::path::PathBuf> {
    programs::find(config.postgres_bin_dir.as_deref(), &Account::for_pgdata(None)?, None)
}

fn connect_options(socket: &std::path::Path) -> PgConnectOptions {
    PgConnectOptions::new_without_pgpass()
        .socket(socket)
        .port(PORT)
        .username(NAME)
        .database(NAME)
        .ssl_mode(PgSslMode::Disable)
}

impl EmbeddedPostgres {
    fn start(config: &mut Config) -> Result<Self> {
        let folder = Folder::at(&config.data_dir);
        let server_lock = folder.claim()?;
        let version = folder.major_version()?;
        let account = Account::for_pgdata(version.map(|_| folder.pgdata()).as_deref())?;
        let bin_dir = programs::find(config.postgres_bin_dir.as_deref(), &account, version)
            .with_context(|| format!("cannot run the embedded PostgreSQL in {}", config.data_dir.display()))?;
        credentials::read_or_generate(config, &folder)?;
        let process_lock = folder.take_over_processes()?;
        if version.is_none() {
            folder.create_pgdata(&bin_dir, &account, &process_lock)?;
        }
        let socket = SocketFolder::choose(&folder, &account)?;
        tracing::info!(data_dir = %config.data_dir.display(), socket = %socket.path.display(), "starting the embedded PostgreSQL");
        let postmaster = Postmaster::start(&bin_dir, &account, folder, &socket.path, process_lock)?;
        Ok(Self { postmaster, socket, _server_lock: server_lock })
    }

    async fn wait_until_ready(&self, options: &PgConnectOptions) -> Result<()> {
        let maintenance = options.clone().database("postgres");
        let deadline = Instant::now() + START_TIMEOUT;
        let mut conn = loop {
            ensure!(!self.postmaster.has_failed(), "PostgreSQL did not start:\n{}", self.postmaster.log_tail());
            match tokio::time::timeout_at(deadline, maintenance.connect()).await {
                Ok(Ok(conn)) => break conn,
                Ok(Err(error)) if !is_starting_up(&error) || Instant::now() >= deadline => {
                    return Err(error).context("cannot connect to the embedded PostgreSQL");
                }
                Ok(Err(_)) => tokio::time::sleep(POLL).await,
                Err(_) => bail!("PostgreSQL did not start in time:\n{}", self.postmaster.log_tail()),
            }
        };
        self.postmaster.keep_running();
        let found = sqlx::query("SELECT FROM pg_database WHERE datname = $1").bind(NAME).fetch_optional(&mut conn);
        if found.await?.is_none() {
            sqlx::raw_sql("CREATE DATABASE pushcart").execute(&mut conn).await?;
        }
        Ok(conn.close().await?)
    }

    pub async fn stop(self) -> Result<()> {
        spawn_blocking(move || {
            // The lock and the socket's folder must outlast PostgreSQL.
            let Self { postmaster, socket: _socket, _server_lock } = self;
            postmaster.stop()
        })
        .await?
    }
}

fn is_starting_up(error: &sqlx::Error) -> bool {
    const CANNOT_CONNECT_NOW: &str = "57P03";
    error.as_database_error().is_none_or(|error| error.code().as_deref() == Some(CANNOT_CONNECT_NOW))
}
