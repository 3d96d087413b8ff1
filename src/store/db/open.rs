//! The first connection: it checks the server, and migrates. `doctor` goes the same way, and rolls back.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use sqlx::{Connection, Executor, PgConnection, Row};
use tokio::time::timeout;

use super::{CONNECT_TIMEOUT, Db, DbOptions, migrate, pooler, schema};
use crate::model::Time;

const MIN_SERVER_VERSION: u32 = 150_000;
const INSPECTION_TIMEOUT: Duration = Duration::from_secs(30);
const POOLER_IN_THE_WAY: &str = "a pooler such as PgBouncer is in the way, so set database_pooler = true, or point database_url at PostgreSQL itself";

/// What a database that a server could start on is like.
pub struct Inspection {
    pub major: u32,
    pub fsync: bool,
    pub pending_migrations: usize,
    pub warnings: Vec<String>,
}

/// Returns the database's time.
pub(super) async fn prepare(options: &DbOptions, must_exist: bool) -> Result<Time> {
    let mut conn = connect(options).await?;
    let found = schema::find(&mut conn, options).await?;
    ensure!(
        found.has_tables || !must_exist,
        "the database at {} holds no data; give this command the same settings as the server",
        options.address()
    );
    for warning in found.warnings {
        tracing::warn!("{warning}");
    }
    migrate::run(&mut conn, options).await?;
    let now = conn.fetch_one("SELECT now()").await?.try_get(0)?;
    conn.close().await?;
    Ok(now)
}

fn check_not_lowered(options: &DbOptions, shards: usize) -> Result<()> {
    ensure!(
        options.shards >= shards,
        "database_shards is {}, but the database has {shards} shards, and their number cannot be lowered; \
         set database_shards = {shards}",
        options.shards
    );
    Ok(())
}

impl Db {
    /// For a server. A command works on as many shards as there are.
    pub fn check_shards_not_lowered(&self) -> Result<()> {
        check_not_lowered(&self.pool.options, self.shard_count())
    }

    /// Fails where [`Db::open`] would, in the same words, and changes nothing.
    pub async fn inspect(options: &DbOptions) -> Result<Inspection> {
        let mut conn = connect(options).await?;
        let inspected = async {
            let warnings = schema::find(&mut conn, options).await?.warnings;
            let migrate::DryRun { pending, shards } = migrate::dry_run(&mut conn, options).await?;
            check_not_lowered(options, shards)?;
            let fsync = conn.fetch_one("SELECT current_setting('fsync')::bool").await?.try_get(0)?;
            let major = conn.server_version_num().unwrap_or_default() / 10_000;
            conn.close().await?;
            Ok(Inspection { major, fsync, pending_migrations: pending, warnings })
        };
        timeout(INSPECTION_TIMEOUT, inspected).await.context("PostgreSQL does not answer; is a node migrating it?")?
    }
}

/// Outside a transaction, this connection may send only SQL with no parameters: a pooler may be in the way.
async fn connect(options: &DbOptions) -> Result<PgConnection> {
    ensure!(
        !(options.pooler && options.postgres.get_options().is_some_and(|options| options.contains("search_path"))),
        "a pooler may drop the search_path in database_url's options; remove it, and set database_schema"
    );
    let address = options.address();
    let connected = async {
        let mut conn = PgConnection::connect_with(&options.postgres).await?;
        let encoding: String = conn.fetch_one("SHOW server_encoding").await?.try_get(0)?;
        let meets_pooler = !options.pooler && pooler::is_in_the_way(&mut conn, options).await?;
        Ok((conn, encoding, meets_pooler))
    };
    let (conn, encoding, meets_pooler) = timeout(CONNECT_TIMEOUT * 3, connected)
        .await
        .with_context(|| format!("PostgreSQL at {address} does not answer; check database_url"))?
        .map_err(|error| anyhow!("cannot connect to PostgreSQL at {address}: {error}; {}", advice(&error, options)))?;
    ensure!(!meets_pooler, "connections to {address} have no session of their own; {POOLER_IN_THE_WAY}");
    if conn.server_version_num().is_some_and(|version| version < MIN_SERVER_VERSION) {
        bail!("Pushcart needs PostgreSQL 15 or later");
    }
    if !matches!(encoding.as_str(), "UTF8" | "SQL_ASCII") {
        bail!("the database's encoding is {encoding}, which cannot hold all text; create it with ENCODING 'UTF8'");
    }
    Ok(conn)
}

fn advice(error: &sqlx::Error, options: &DbOptions) -> &'static str {
    let message = error.to_string();
    if message.contains("unsupported startup parameter") {
        if options.pooler { "remove `options` from database_url, and unset PGOPTIONS" } else { POOLER_IN_THE_WAY }
    } else if message.contains("TLS") || message.contains("certificate") {
        "check the server's TLS, and what database_url and the PGSSL variables ask of it"
    } else {
        "check that it is running, and the host, port, user, password and name in database_url"
    }
}
