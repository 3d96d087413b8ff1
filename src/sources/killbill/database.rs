//! A read-only connection to a Kill Bill's database, on either engine.

use anyhow::{Context, Result, ensure};
use chrono::NaiveDateTime;
use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, ColumnIndex, ConnectOptions, Decode, MySqlConnection, PgConnection, Type};

use crate::config::{database_url::DatabaseUrl, sources::Address};
use crate::model::Time;
use crate::sources::bus::BATCH_BYTES;
use crate::sources::row_security::{self, Command};

pub enum Database {
    Postgres(PgConnection),
    MySql(MySqlConnection),
}

impl Database {
    pub async fn connect(address: &Address) -> Result<Self> {
        let mut url = DatabaseUrl::new(address.expose().clone());
        let mut database = if address.scheme().starts_with("postgres") {
            let options = url.postgres()?.disable_statement_logging();
            Self::Postgres(options.connect().await.context("cannot connect")?)
        } else {
            let options = url.mysql()?.disable_statement_logging();
            Self::MySql(options.connect().await.context("cannot connect")?)
        };
        match database {
            Self::Postgres(_) => database.query("SET jit = off".into()).await?,
            // Whatever the server's defaults are, each statement must see what is committed now, and nothing else.
            Self::MySql(_) => {
                database.query("SET autocommit = 1".into()).await?;
                database.query("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED".into()).await?
            }
        };
        Ok(database)
    }

    /// Runs SQL that is made of constants and integers alone. The result ends with the row that fills a batch.
    ///
    /// Values come as text, because their types differ between the engines and between Kill Bill's releases.
    pub async fn query(&mut self, sql: String) -> Result<Vec<Row>> {
        let query = sqlx::raw_sql(AssertSqlSafe(sql));
        let rows = match self {
            Self::Postgres(conn) => collect(query.fetch(conn)).await,
            Self::MySql(conn) => collect(query.fetch(conn)).await,
        };
        rows.map_err(|error| {
            let advice = match error.as_database_error().and_then(|error| error.code()).as_deref() {
                Some("42P01" | "42S02" | "3D000") => "a table is missing; the URL must name Kill Bill's database",
                Some("42501" | "42000") => "the user lacks rights; GRANT SELECT on the table",
                _ => "cannot read Kill Bill's database",
            };
            anyhow::Error::new(error).context(advice)
        })
    }

    pub async fn refuse_hidden_rows(&mut self, table: &str) -> Result<()> {
        if let Self::Postgres(_) = self {
            let hides_rows = self.number(row_security::query(table, &[Command::Select])).await? > 0;
            ensure!(!hides_rows, row_security::advice(table));
        }
        Ok(())
    }

    /// The first value of a query that gives one row. NULL counts as 0.
    pub async fn number(&mut self, sql: String) -> Result<i64> {
        let rows = self.query(sql).await?;
        rows.first().filter(|row| row.optional(0).is_some()).map_or(Ok(0), |row| row.number(0))
    }
}

async fn collect<R>(mut stream: futures_util::stream::BoxStream<'_, sqlx::Result<R>>) -> sqlx::Result<Vec<Row>>
where
    R: sqlx::Row,
    usize: ColumnIndex<R>,
    String: for<'r> Decode<'r, R::Database> + Type<R::Database>,
{
    let (mut rows, mut bytes) = (Vec::new(), 0);
    while let Some(row) = stream.try_next().await? {
        if bytes < BATCH_BYTES {
            let values: Vec<Option<String>> =
                (0..row.len()).map(|column| row.try_get_unchecked(column)).collect::<sqlx::Result<_>>()?;
            bytes += values.iter().flatten().map(String::len).sum::<usize>();
            rows.push(Row(values));
        }
    }
    Ok(rows)
}

pub struct Row(Vec<Option<String>>);

impl Row {
    pub fn optional(&self, column: usize) -> Option<&str> {
        self.0.get(column)?.as_deref()
    }

    /// NULL counts as empty.
    pub fn text(&self, column: usize) -> &str {
        self.optional(column).unwrap_or_default()
    }

    pub fn number(&self, column: usize) -> Result<i64> {
        let text = self.text(column);
        text.parse().with_context(|| format!("{text:?} is not a number"))
    }

    /// Kill Bill stores UTC, without saying so.
    pub fn time(&self, column: usize) -> Option<Time> {
        let (time, _zone) = NaiveDateTime::parse_and_remainder(self.text(column), "%Y-%m-%d %H:%M:%S%.f").ok()?;
        Some(time.and_utc())
    }
}
