//! A table that an application fills in its own transactions. Drained rows are deleted, so late commits need no care.

use anyhow::{Result, anyhow, ensure};
use async_trait::async_trait;
use sqlx::{AssertSqlSafe, ConnectOptions, PgConnection};

use super::{
    Address,
    bus::{BATCH_BYTES, BATCH_MESSAGES, Batch, Bus, EXACT_LAG, IDLE_WAIT, Message, Reader},
    settings::Keys,
};
use crate::{database_url::DatabaseUrl, model::limits};

const UNDEFINED_TABLE: &str = "42P01";

pub struct Outbox {
    /// Quoted, and safe in SQL.
    table: String,
}

impl Outbox {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let table = keys.text("table")?.unwrap_or_else(|| "pushcart_outbox".into());
        let parts: Vec<_> = table.split('.').collect();
        let is_plain = |part: &&str| !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || "_-$".contains(c));
        if parts.len() > 2 || !parts.iter().all(is_plain) {
            return Err("table: must be `name` or `schema.name`, in letters, digits, `_`, `-` and `$`".into());
        }
        Ok(Self { table: format!("\"{}\"", parts.join("\".\"")) })
    }

    async fn connect(&self, address: &Address) -> Result<PgConnection> {
        let table = &self.table;
        let mut url = DatabaseUrl::new(address.expose().clone());
        let mut conn = url.postgres()?.disable_statement_logging().connect().await?;
        let allowed: bool =
            sqlx::query_scalar("SELECT has_table_privilege($1, 'SELECT') AND has_table_privilege($1, 'DELETE')")
                .bind(table)
                .fetch_one(&mut conn)
                .await
                .map_err(|error| match error.as_database_error().and_then(|error| error.code()).as_deref() {
                    Some(UNDEFINED_TABLE) => anyhow!(
                        "the table {table} is missing; \
                         run CREATE TABLE {table} (id bigserial PRIMARY KEY, event text NOT NULL)"
                    ),
                    _ => error.into(),
                })?;
        ensure!(allowed, "the user lacks rights; run GRANT SELECT, DELETE ON {table} TO the user");
        // An outbox is mostly empty, and a plan made then would read all of a backlog for each batch.
        sqlx::raw_sql("SET enable_seqscan = off; SET jit = off").execute(&mut conn).await?;
        sqlx::query(AssertSqlSafe(format!("SELECT id, event FROM {table} LIMIT 0"))).execute(&mut conn).await?;
        Ok(conn)
    }
}

#[async_trait]
impl Bus for Outbox {
    async fn open(&self, address: &Address, _bookmark: Option<&str>) -> Result<Box<dyn Reader>> {
        let conn = self.connect(address).await?;
        Ok(Box::new(OutboxReader { conn, table: self.table.clone(), taken: Vec::new(), idle: false }))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        self.connect(address).await.map(drop)
    }
}

struct OutboxReader {
    conn: PgConnection,
    table: String,
    taken: Vec<i64>,
    idle: bool,
}

#[async_trait]
impl Reader for OutboxReader {
    async fn read(&mut self) -> Result<Batch> {
        if self.idle {
            tokio::time::sleep(IDLE_WAIT).await;
        }
        let (table, longest) = (&self.table, limits::REQUEST_BYTES + 1);
        // As bytes, so that text in a bad encoding is one reject and not a failure of every read.
        let rows: Vec<(i64, Vec<u8>)> = sqlx::query_as(AssertSqlSafe(format!(
            "SELECT id, convert_to(
                 CASE WHEN octet_length(event) > {longest} THEN substr(event, 1, {longest}) ELSE event END,
                 CASE current_setting('server_encoding') WHEN 'SQL_ASCII' THEN 'SQL_ASCII' ELSE 'UTF8' END::name)
             FROM (SELECT *, sum(octet_length(event)) OVER (ORDER BY id) - octet_length(event) AS bytes_before
                   FROM (SELECT id::bigint, coalesce(event::text, '') AS event FROM {table} outbox
                         ORDER BY outbox.id LIMIT {BATCH_MESSAGES}) oldest) summed
             WHERE bytes_before < {BATCH_BYTES} ORDER BY id"
        )))
        .fetch_all(&mut self.conn)
        .await?;
        self.idle = rows.is_empty();
        self.taken = rows.iter().map(|(id, _)| *id).collect();
        let messages =
            rows.into_iter().map(|(id, event)| Message { position: Some(id.to_string()), body: event.into() });
        Ok(Batch { messages: messages.collect(), bookmark: None })
    }

    async fn acknowledge(&mut self) -> Result<()> {
        if self.taken.is_empty() {
            return Ok(());
        }
        let table = &self.table;
        let done = sqlx::query(AssertSqlSafe(format!("DELETE FROM {table} WHERE id = ANY($1)")))
            .bind(&self.taken)
            .execute(&mut self.conn)
            .await?;
        // Or the same rows would be read for ever, by a source that looks well.
        ensure!(
            done.rows_affected() > 0,
            "DELETE removed no row of {table}; look for a policy, trigger or other reader"
        );
        Ok(())
    }

    async fn lag(&mut self) -> Result<u64> {
        let table = &self.table;
        let lag: i64 = sqlx::query_scalar(AssertSqlSafe(format!(
            "SELECT CASE WHEN count(*) < {EXACT_LAG} THEN count(*) ELSE (SELECT max(id) - min(id) + 1 FROM {table}) END
             FROM (SELECT FROM {table} ORDER BY id LIMIT {EXACT_LAG}) waiting"
        )))
        .fetch_one(&mut self.conn)
        .await?;
        Ok(lag.unsigned_abs())
    }
}
