//! For commands that work from the server's settings, and on its database.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use tracing::Level;

use crate::config::{Config, Flags, LogSettings};
use crate::store::embedded::{self, EmbeddedPostgres};
use crate::store::{Db, Vault, secrets};
use crate::telemetry::logs;

#[derive(clap::Args)]
#[command(next_help_heading = "Server settings")]
pub struct SettingsArgs {
    /// A TOML file of settings [env: PUSHCART_CONFIG]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Pushcart's PostgreSQL database. With none, it runs an embedded PostgreSQL
    #[arg(long, value_name = "URL")]
    database_url: Option<String>,
    /// Where the embedded PostgreSQL and generated credentials are kept
    #[arg(long, value_name = "DIR")]
    data_dir: Option<String>,
    /// Development mode: loopback only, well-known credentials, a data folder of its own
    #[arg(long)]
    dev: bool,
}

impl SettingsArgs {
    pub fn flags(&self) -> Flags {
        Flags {
            file: self.config.clone(),
            listen: None,
            database_url: self.database_url.clone(),
            data_dir: self.data_dir.clone(),
            dev: self.dev,
        }
    }

    /// Loads the settings, and starts a log of warnings only.
    pub fn load(&self) -> Result<Config> {
        let config = Config::with_flags(&self.flags())?;
        logs::start(LogSettings { level: Level::WARN, ..config.log });
        Ok(config)
    }

    pub async fn open_database(&self) -> Result<Database> {
        Self::open(self.load()?, false).await
    }

    /// For work that makes no sense on a new, empty database.
    pub async fn open_existing_database(&self) -> Result<Database> {
        Self::open(self.load_for_existing_data()?, true).await
    }

    pub fn load_for_existing_data(&self) -> Result<Config> {
        let config = self.load()?;
        ensure!(
            config.database_url.is_some() || embedded::exists(&config)?,
            "{} holds no data; give this command the same settings as the server",
            config.data_dir.display()
        );
        Ok(config)
    }

    async fn open(mut config: Config, must_exist: bool) -> Result<Database> {
        for warning in config.warnings() {
            tracing::warn!("{warning}");
        }
        let (options, postgres) = embedded::attach(&mut config).await?;
        let vault = Vault::new(&config.encryption_keys)?;
        let db = if must_exist { Db::open_existing(options).await? } else { Db::open(options).await? };
        secrets::check_keys(&db, &vault).await?;
        Ok(Database { config, db, vault, postgres })
    }
}

/// The server's database, migrated and with its keys checked, whether or not a server is running.
pub struct Database {
    pub config: Config,
    pub db: Db,
    pub vault: Vault,
    postgres: Option<EmbeddedPostgres>,
}

impl Database {
    /// Stops the embedded PostgreSQL, if this command started it.
    pub async fn close(self) -> Result<()> {
        self.db.close().await;
        match self.postgres {
            Some(postgres) => postgres.stop().await,
            None => Ok(()),
        }
    }
}
