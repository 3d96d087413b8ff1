//! A statement as it is sent: with its shard's names and, where it needs one, in a transaction of its own.

use futures_util::TryStreamExt;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgArguments, PgQueryResult, PgRow, PgStatement};
use sqlx::{AssertSqlSafe, Either, Execute, Executor, PgConnection, Postgres, SqlStr};

use super::{conn::ends_connection, transaction::BEGIN};

pub(super) struct Statement {
    pub sql: SqlStr,
    pub arguments: Option<PgArguments>,
    /// Whether the session keeps it prepared.
    pub persistent: bool,
    /// SQL that must come first in its transaction. It also keeps the statement's parsing and execution, which are two
    /// exchanges, in one session of a pooler.
    pub preamble: Option<String>,
}

impl Statement {
    pub async fn run(mut self, pg: &mut PgConnection) -> sqlx::Result<Vec<Either<PgQueryResult, PgRow>>> {
        let Some(preamble) = self.preamble.take() else { return pg.fetch_many(self).try_collect().await };
        let output = match pg.execute(AssertSqlSafe(format!("{BEGIN}; {preamble}"))).await {
            Ok(_) => pg.fetch_many(self).try_collect().await,
            Err(error) => Err(error),
        };
        if !output.as_ref().is_err_and(ends_connection) {
            pg.execute(if output.is_ok() { "COMMIT" } else { "ROLLBACK" }).await?;
        }
        output
    }
}

impl Execute<'_, Postgres> for Statement {
    fn sql(self) -> SqlStr {
        self.sql
    }

    fn statement(&self) -> Option<&PgStatement> {
        None
    }

    fn take_arguments(&mut self) -> Result<Option<PgArguments>, BoxDynError> {
        Ok(self.arguments.take())
    }

    fn persistent(&self) -> bool {
        self.persistent
    }
}
