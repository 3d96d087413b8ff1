//! What a database is like, learned without changing it.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use sqlx::{ConnectOptions, Connection, postgres::PgConnectOptions};

use super::programs::OLDEST_MAJOR;

const PATIENCE: Duration = Duration::from_secs(10);

#[derive(sqlx::FromRow)]
pub struct Inspection {
    pub major: i32,
    pub encoding: String,
    pub fsync: bool,
    pub read_only: bool,
    pub may_create_tables: bool,
    has_migrations: bool,
    #[sqlx(skip)]
    pub pending_migrations: usize,
}

impl Inspection {
    pub async fn of(options: &PgConnectOptions) -> Result<Self> {
        let inspected = tokio::time::timeout(PATIENCE, Self::query(options)).await;
        inspected.context("PostgreSQL does not answer")?.map_err(|error| anyhow!("{error}"))
    }

    pub fn is_too_old(&self) -> bool {
        self.major < OLDEST_MAJOR as i32
    }

    async fn query(options: &PgConnectOptions) -> sqlx::Result<Self> {
        let mut conn = options.connect().await?;
        let mut inspection: Self = sqlx::query_as(
            "SELECT current_setting('server_version_num')::int / 10000 AS major,
                    current_setting('server_encoding') AS encoding,
                    current_setting('fsync')::bool AS fsync,
                    current_setting('transaction_read_only')::bool AS read_only,
                    coalesce(has_schema_privilege(current_schema(), 'CREATE'), false) AS may_create_tables,
                    to_regclass('_sqlx_migrations') IS NOT NULL AS has_migrations",
        )
        .fetch_one(&mut conn)
        .await?;
        let mut applied: Vec<i64> = Vec::new();
        if inspection.has_migrations {
            applied = sqlx::query_scalar("SELECT version FROM _sqlx_migrations").fetch_all(&mut conn).await?;
        }
        inspection.pending_migrations =
            sqlx::migrate!().iter().filter(|known| !applied.contains(&known.version)).count();
        conn.close().await?;
        Ok(inspection)
    }
}
