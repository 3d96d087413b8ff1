//! A table that an application fills in its own transactions. Drained rows are deleted, so late commits need no care.

use std::collections::VecDeque;

use anyhow::{Result, anyhow, ensure};
use async_trait::async_trait;
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sqlx::{AssertSqlSafe, ConnectOptions, PgConnection};

use super::bus::{BATCH_BYTES, BATCH_MESSAGES, Batch, Bus, EXACT_LAG, IDLE_WAIT, Reader, Stored, read_bookmark};
use super::row_security::{self, Command};
use crate::config::database_url::DatabaseUrl;
use crate::config::sources::{Address, Outbox};
use crate::model::limits;
use crate::services::publish::BusMessage;

const UNDEFINED_TABLE: &str = "42P01";

impl Outbox {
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

async fn hides_rows(conn: &mut PgConnection, table: &str) -> Result<bool> {
    let query = row_security::query(table, &[Command::Select, Command::Delete]);
    Ok(sqlx::query_scalar::<_, i64>(AssertSqlSafe(query)).fetch_one(conn).await? > 0)
}

#[async_trait]
impl Bus for Outbox {
    async fn open(&self, address: &Address, stored: &Stored) -> Result<Box<dyn Reader>> {
        let (conn, table) = (self.connect(address).await?, self.table.clone());
        let mut reader = OutboxReader { conn, table, taken: VecDeque::new(), idle: false, hides_rows: false };
        if let Some(last) = read_bookmark(stored)? {
            reader.delete_if_left(&last).await?;
        }
        Ok(Box::new(reader))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        let mut conn = self.connect(address).await?;
        ensure!(!hides_rows(&mut conn, &self.table).await?, row_security::advice(&self.table));
        Ok(())
    }
}

/// An id and its event.
type Row = (i64, Vec<u8>);

/// The rows of the last batch, which may have been stored and not deleted.
#[derive(PartialEq, Serialize, Deserialize)]
struct LastBatch {
    /// Each run of ids by its first and its last.
    ids: Vec<(i64, i64)>,
    /// Tells those rows from others that got their ids after a TRUNCATE.
    digest: String,
}

impl LastBatch {
    fn of(rows: &[Row]) -> Self {
        let mut hasher = Sha256::new();
        for (_, event) in rows {
            hasher.update((event.len() as u64).to_be_bytes());
            hasher.update(event);
        }
        let runs = rows.chunk_by(|(id, _), (next, _)| id.checked_add(1) == Some(*next));
        let ids = runs.map(|run| (run[0].0, run[run.len() - 1].0)).collect();
        Self { ids, digest: STANDARD.encode(hasher.finalize()) }
    }
}

struct OutboxReader {
    conn: PgConnection,
    table: String,
    /// The ids of each batch that is read and not yet deleted, oldest first.
    taken: VecDeque<Vec<i64>>,
    idle: bool,
    hides_rows: bool,
}

impl OutboxReader {
    /// One batch of the oldest rows that meet the condition, in which `$1` stands for the ids.
    async fn select(&mut self, condition: &str, ids: &[i64]) -> Result<Vec<Row>> {
        let (table, max_bytes) = (&self.table, limits::REQUEST_BYTES + 1);
        // As bytes, so that text in a bad encoding is one reject and not a failure of every read.
        let query = sqlx::query_as(AssertSqlSafe(format!(
            "SELECT id, convert_to(
                 CASE WHEN octet_length(event) > {max_bytes} THEN substr(event, 1, {max_bytes}) ELSE event END,
                 CASE current_setting('server_encoding') WHEN 'SQL_ASCII' THEN 'SQL_ASCII' ELSE 'UTF8' END::name)
             FROM (SELECT *, sum(octet_length(event)) OVER (ORDER BY id) - octet_length(event) AS bytes_before
                   FROM (SELECT id::bigint, coalesce(event::text, '') AS event FROM {table} outbox WHERE {condition}
                         ORDER BY outbox.id LIMIT {BATCH_MESSAGES}) oldest) summed
             WHERE bytes_before < {BATCH_BYTES} ORDER BY id"
        )));
        Ok(query.bind(ids).fetch_all(&mut self.conn).await?)
    }

    async fn delete(&mut self, ids: &[i64]) -> Result<()> {
        let table = &self.table;
        let delete = sqlx::query(AssertSqlSafe(format!("DELETE FROM {table} WHERE id = ANY($1)"))).bind(ids);
        let deleted = delete.execute(&mut self.conn).await?.rows_affected();
        // Or the same rows would be read for ever, by a source that looks healthy.
        ensure!(
            deleted >= ids.len() as u64,
            "DELETE removed {deleted} of {} rows of {table}; look for row-level security, a trigger or another reader",
            ids.len()
        );
        Ok(())
    }

    async fn delete_if_left(&mut self, last: &LastBatch) -> Result<()> {
        let ids: Vec<_> = last.ids.iter().flat_map(|(first, last)| *first..=*last).take(BATCH_MESSAGES).collect();
        if LastBatch::of(&self.select("outbox.id = ANY($1)", &ids).await?) == *last {
            self.delete(&ids).await
        } else {
            Ok(())
        }
    }
}

#[async_trait]
impl Reader for OutboxReader {
    async fn read(&mut self) -> Result<Batch> {
        if self.idle {
            tokio::time::sleep(IDLE_WAIT).await;
        }
        // Not by the last id, since a late commit may have added a lower one.
        let taken: Vec<_> = self.taken.iter().flatten().copied().collect();
        let rows = self.select("outbox.id NOT IN (SELECT unnest($1::bigint[]))", &taken).await?;
        self.idle = rows.is_empty();
        self.taken.push_back(rows.iter().map(|(id, _)| *id).collect());
        let bookmark = (!self.idle).then(|| serde_json::to_string(&LastBatch::of(&rows))).transpose()?;
        let messages =
            rows.into_iter().map(|(id, event)| BusMessage { position: Some(id.to_string()), body: event.into() });
        Ok(Batch { messages: messages.collect(), bookmark, ..Batch::default() })
    }

    fn can_read_ahead(&self) -> bool {
        true
    }

    async fn acknowledge(&mut self) -> Result<()> {
        let taken = self.taken.pop_front().unwrap_or_default();
        if taken.is_empty() { Ok(()) } else { self.delete(&taken).await }
    }

    async fn lag(&mut self) -> Result<u64> {
        let table = &self.table;
        self.hides_rows = hides_rows(&mut self.conn, table).await?;
        let lag: i64 = sqlx::query_scalar(AssertSqlSafe(format!(
            "SELECT CASE WHEN count(*) < {EXACT_LAG} THEN count(*) ELSE (SELECT max(id) - min(id) + 1 FROM {table}) END
             FROM (SELECT FROM {table} ORDER BY id LIMIT {EXACT_LAG}) waiting"
        )))
        .fetch_one(&mut self.conn)
        .await?;
        Ok(lag.unsigned_abs())
    }

    /// The rows that it can see are read all the same.
    fn obstacle(&self) -> Option<String> {
        self.hides_rows.then(|| row_security::advice(&self.table))
    }
}
