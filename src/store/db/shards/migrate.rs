//! Adding shards, migrating them, and handing them to Citus. One step takes one transaction.

use sqlx::migrate::Migrator;
use sqlx::{AssertSqlSafe, Executor, PgConnection, Row};

use super::{citus, names::qualify, state::prefix_of};
use crate::store::db::options::apart;

/// Nodes without this migration would store every tenant's events in the first shard.
const REFUSE_OLDER_NODES: &str = "SELECT require_migration(12)";
/// Leaves room for the rest of a name, which has 63 bytes at most.
const NAME_BYTES: usize = 50;

pub enum Step {
    Add { id: usize },
    Migrate { schema: String, after: i64 },
    Distribute { schema: String },
}

fn migrator() -> Migrator {
    sqlx::migrate!("migrations/shard")
}

/// How many shards there are, and what is left to do for there to be `wanted` or more.
pub async fn pending(tx: &mut PgConnection, wanted: usize) -> sqlx::Result<(usize, Vec<Step>)> {
    let latest = migrator().iter().map(|migration| migration.version).max().unwrap_or_default();
    let stored = tx.fetch_all("SELECT schema_name, migration FROM shard ORDER BY id").await?;
    let mut steps = Vec::new();
    for row in &stored {
        let (schema, after) = (row.try_get(0)?, row.try_get(1)?);
        steps.extend((after < latest).then_some(Step::Migrate { schema, after }));
    }
    // Before the next is added: tenants may soon use a new shard, and an empty one is distributed at once.
    steps.extend(citus::undistributed(tx).await?.into_iter().map(|schema| Step::Distribute { schema }));
    steps.extend((stored.len() + 1..wanted).map(|id| Step::Add { id }));
    Ok((stored.len() + 1, steps))
}

pub async fn apply(tx: &mut PgConnection, step: &Step) -> sqlx::Result<()> {
    match step {
        Step::Add { id } => add(tx, *id).await,
        Step::Migrate { schema, after } => migrate(tx, schema, *after).await,
        Step::Distribute { schema } => citus::distribute(tx, schema).await,
    }
}

async fn add(tx: &mut PgConnection, id: usize) -> sqlx::Result<()> {
    let main: String = tx.fetch_one("SELECT current_schema()::text").await?.try_get(0)?;
    let main = if main == "public" { "pushcart" } else { &main };
    let plain = main.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' });
    let schema = format!("{}_shard_{id}", plain.take(NAME_BYTES).collect::<String>());
    if id == 1 {
        tx.execute(REFUSE_OLDER_NODES).await?;
    }
    let sql = format!("CREATE SCHEMA \"{schema}\"; INSERT INTO shard VALUES ({id}, '{schema}', 0)");
    tx.execute(AssertSqlSafe(sql)).await?;
    migrate(tx, &schema, 0).await
}

async fn migrate(tx: &mut PgConnection, schema: &str, after: i64) -> sqlx::Result<()> {
    for migration in migrator().iter().filter(|migration| migration.version > after) {
        tx.execute(AssertSqlSafe(apart(&qualify(migration.sql.as_str(), &prefix_of(schema), None)))).await?;
        let record = format!("UPDATE shard SET migration = {} WHERE schema_name = '{schema}'", migration.version);
        tx.execute(AssertSqlSafe(record)).await?;
    }
    Ok(())
}
