//! Builds the indexes that a migration has given to a partitioned table alone, on each partition that lacks them.

use std::time::Duration;

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tokio::time::timeout;

use super::{CONNECT_TIMEOUT, Db, errors, no_response};
use crate::model::Result;

const MAX_BUILD: Duration = Duration::from_hours(6);

/// Newest partition first. One on which a build is under way, perhaps another node's, is left for later.
const MISSING: &str = "
    SELECT format('%I.%I', nspname, parent.relname) AS parent, format('%I.%I', nspname, part.relname) AS partition,
           quote_ident(name) AS name, format('%I.%I', nspname, name) AS qualified,
           substring(pg_get_indexdef(parent.oid) FROM ' USING .*') AS definition,
           (SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass(format('%I.%I', nspname, name))) AS is_built
    FROM pg_index whole JOIN pg_class parent ON parent.oid = indexrelid JOIN pg_namespace ON pg_namespace.oid = relnamespace
    JOIN pg_inherits ON inhparent = indrelid JOIN pg_class part ON part.oid = inhrelid,
    LATERAL (SELECT part.relname || '_' || parent.relname) AS own (name)
    WHERE indrelid IN ('event'::regclass, 'history'::regclass) AND NOT indisvalid
      AND NOT EXISTS (
          SELECT FROM pg_inherits JOIN pg_index ON indexrelid = inhrelid WHERE inhparent = parent.oid AND indrelid = part.oid
      ) AND NOT EXISTS (SELECT FROM pg_stat_progress_create_index WHERE relid = part.oid AND datname = current_database())
    ORDER BY part.oid DESC LIMIT 1";

/// The names are quoted for SQL.
#[derive(sqlx::FromRow)]
struct Missing {
    parent: String,
    partition: String,
    name: String,
    qualified: String,
    definition: String,
    /// `false` if a build was interrupted.
    is_built: Option<bool>,
}

impl Db {
    /// Only the first shard can have partitions from before a migration that leaves them out.
    pub async fn build_missing_indexes(&self) -> Result<()> {
        loop {
            let missing = sqlx::query_as(MISSING).fetch_optional(&mut *self.conn().await?).await?;
            let Some(Missing { parent, partition, name, qualified, definition, is_built }) = missing else {
                return Ok(());
            };
            if is_built != Some(true) {
                tracing::info!(index = qualified, "building an index");
                let drop = format!("DROP INDEX CONCURRENTLY IF EXISTS {qualified}");
                self.run_long([drop, format!("CREATE INDEX CONCURRENTLY {name} ON {partition}{definition}")]).await?;
            }
            let mut tx = self.begin().await?;
            // Writes queue behind it.
            let attach = format!("SET LOCAL lock_timeout = '200ms'; ALTER INDEX {parent} ATTACH PARTITION {qualified}");
            sqlx::raw_sql(AssertSqlSafe(attach)).execute(&mut *tx).await?;
            tx.commit().await?;
        }
    }

    /// Outside any transaction, on a connection of its own that has none of the usual limits.
    async fn run_long(&self, statements: [String; 2]) -> Result<()> {
        let options = &self.pool.options;
        let connecting = timeout(CONNECT_TIMEOUT, PgConnection::connect_with(&options.postgres));
        let mut pg = connecting.await.map_err(|_| no_response())?.map_err(errors::not_connected)?;
        // A pooler would pass the setting on to other clients.
        let unlimited = (!options.pooler).then(|| "SET statement_timeout = 0; SET lock_timeout = 0".to_owned());
        for sql in unlimited.into_iter().chain(statements) {
            timeout(MAX_BUILD, pg.execute(AssertSqlSafe(sql))).await.map_err(|_| no_response())??;
        }
        Ok(pg.close().await?)
    }
}
