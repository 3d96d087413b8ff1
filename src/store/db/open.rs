//! The first connection: it checks the server, and migrates.

use anyhow::{Context, bail};
use sqlx::{Connection, PgConnection, migrate::MigrateError, postgres::PgConnectOptions};

use super::CONNECT_TIMEOUT;
use crate::model::Time;

const OLDEST_SUPPORTED: u32 = 150_000;

/// Gives the options for all later connections, and the database's time.
pub(super) async fn prepare(options: PgConnectOptions, must_exist: bool) -> anyhow::Result<(PgConnectOptions, Time)> {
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
    let now = sqlx::query_scalar("SELECT now()").fetch_one(&mut conn).await?;
    conn.close().await?;
    Ok((options, now))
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
