//! Migrations. Each has a transaction of its own that holds all settings and locks, so that they pass a pooler.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use sqlx::migrate::{Migrate, MigrateError, Migrator};
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection, Postgres, Transaction};
use tokio::time::sleep;

use super::options::{DbOptions, Setting};
use super::{CONNECT_TIMEOUT, schema, shards, transaction::BEGIN};

/// The writes of running nodes queue behind a migration that waits for a table, so it gives up at once and tries again.
const LOCK_TIMEOUT: Setting = ("lock_timeout", "'200ms'");
/// The main tables stay on the coordinator, whatever its default for new schemas is.
const LOCAL_SCHEMAS: Setting = ("citus.enable_schema_based_sharding", "off");
/// A timeout, and a deadlock. Citus can find one with a running node before the timeout does.
const LOCK_CONFLICTS: [&str; 2] = ["55P03", "40P01"];
const MAX_WAIT_FOR_LOCKS: Duration = Duration::from_hours(1);
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(800);
/// The key of the advisory lock by which nodes migrate one at a time.
const MIGRATION_LOCK: i64 = i64::from_be_bytes(*b"pc:migra");
const USE_OWN_DATABASE: &str = "give Pushcart a database or a schema of its own";

pub(super) async fn run(conn: &mut PgConnection, options: &DbOptions) -> Result<()> {
    let (began, mut warned) = (Instant::now(), false);
    loop {
        match apply_next(conn, options).await {
            Ok(true) => continue,
            Ok(false) => return Ok(()),
            Err(error)
                if LOCK_CONFLICTS.contains(&state_of(&error).as_str()) && began.elapsed() < MAX_WAIT_FOR_LOCKS => {}
            Err(error) => return Err(cannot_migrate(error, options)),
        }
        // Sends the rollback, which would otherwise wait for the next statement.
        conn.ping().await?;
        if began.elapsed() > CONNECT_TIMEOUT && !std::mem::replace(&mut warned, true) {
            tracing::warn!("the migration waits for another node's, or for a long transaction such as a dump");
        }
        sleep(PAUSE_BETWEEN_TRIES).await;
    }
}

/// `false` if none was left. Those applied before are checked either way.
async fn apply_next(conn: &mut PgConnection, options: &DbOptions) -> Result<bool, MigrateError> {
    let mut tx = begin(conn, options, &[LOCK_TIMEOUT, LOCAL_SCHEMAS]).await?;
    sqlx::query("SELECT pg_advisory_xact_lock($1)").bind(MIGRATION_LOCK).execute(&mut *tx).await?;
    let next = pending(&mut tx, options).await?.first().copied();
    migrator().run_direct(next, &mut *tx, false).await?;
    let steps = if next.is_none() { shards::migrate::pending(&mut tx, options.shards).await?.1 } else { Vec::new() };
    if let Some(step) = steps.first() {
        shards::migrate::apply(&mut tx, step).await?;
    }
    tx.commit().await?;
    Ok(next.is_some() || !steps.is_empty())
}

pub(super) struct DryRun {
    /// Migrations, and steps for shards.
    pub pending: usize,
    pub shards: usize,
}

/// Runs the migrator in a transaction that is rolled back.
pub(super) async fn dry_run(conn: &mut PgConnection, options: &DbOptions) -> Result<DryRun> {
    let tried = async {
        let (mut tx, migrator) = (begin(conn, options, &[LOCAL_SCHEMAS]).await?, migrator());
        let pending = pending(&mut tx, options).await?;
        // On tables that are in use, a migration would hold up the servers.
        let last_applied = pending.first().filter(|_| pending.len() < migrator.iter().len()).map(|next| next - 1);
        migrator.run_direct(last_applied, &mut *tx, false).await?;
        let (mut shards, mut steps) = (1, Vec::new());
        if last_applied.is_none() {
            (shards, steps) = shards::migrate::pending(&mut tx, options.shards).await?;
        }
        if options.shards > shards {
            tx.execute("CREATE SCHEMA pushcart_trial_of_rights").await?;
        }
        tx.rollback().await?;
        Ok(DryRun { pending: pending.len() + steps.len(), shards })
    };
    tried.await.map_err(|error| cannot_migrate(error, options))
}

pub(super) fn latest() -> i64 {
    migrator().iter().map(|migration| migration.version).max().unwrap_or_default()
}

fn migrator() -> Migrator {
    let mut migrator = sqlx::migrate!();
    // Its own lock belongs to the session.
    migrator.set_locking(false);
    migrator
}

async fn begin<'a>(
    conn: &'a mut PgConnection,
    options: &DbOptions,
    settings: &[Setting],
) -> sqlx::Result<Transaction<'a, Postgres>> {
    conn.begin_with(AssertSqlSafe(format!("{BEGIN}; {}", options.for_transaction(settings)))).await
}

/// The versions, in order.
async fn pending(tx: &mut PgConnection, options: &DbOptions) -> Result<Vec<i64>, MigrateError> {
    let migrator = migrator();
    schema::create_if_missing(tx, options).await?;
    tx.ensure_migrations_table(&migrator.table_name).await?;
    let applied = tx.list_applied_migrations(&migrator.table_name).await?;
    let known = migrator.iter().map(|known| known.version);
    Ok(known.filter(|version| applied.iter().all(|applied| applied.version != *version)).collect())
}

fn state_of(error: &MigrateError) -> String {
    let (MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _)) = error else { return String::new() };
    cause.as_database_error().and_then(|cause| cause.code()).unwrap_or_default().into_owned()
}

fn cannot_migrate(error: MigrateError, options: &DbOptions) -> anyhow::Error {
    let advice = match (&error, state_of(&error).as_str(), &options.schema) {
        (MigrateError::VersionMissing(version), ..) => {
            return anyhow!(
                "_sqlx_migrations holds migration {version}, from a later release or another program; \
                 upgrade Pushcart, or {USE_OWN_DATABASE}"
            );
        }
        (MigrateError::VersionMismatch(version) | MigrateError::Dirty(version), ..) => {
            return anyhow!("migration {version} in _sqlx_migrations is from another program; {USE_OWN_DATABASE}");
        }
        (_, "25006", _) => "; it is read-only, so point database_url at the primary".into(),
        (_, "42501", _) if options.shards > 1 && error.to_string().contains("for database") => {
            "; each shard is a schema, so for database_shards the role needs CREATE on the database".into()
        }
        (_, "42P06", _) => "; a shard needs that name, so drop or rename the schema, or set database_schema".into(),
        (_, "42501" | "3F000", Some(name)) => {
            format!("; the role needs USAGE and CREATE on the schema {name}, or to make it, CREATE on the database")
        }
        (_, "42501", _) => "; make the user the database's owner, or GRANT CREATE on the schema".into(),
        (_, "3F000", _) => "; create the schema that search_path names".into(),
        (_, "42P07" | "42710" | "42703", _) => format!("; another program's tables are there, so {USE_OWN_DATABASE}"),
        _ => String::new(),
    };
    anyhow!("cannot migrate the database: {error}{advice}")
}
