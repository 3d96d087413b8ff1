//! What it takes to go through a transaction pooler, and how to tell that one is there.

use std::sync::Arc;

use futures_util::TryStreamExt;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgArguments, PgQueryResult, PgRow, PgStatement};
use sqlx::{AssertSqlSafe, Connection, Either, Execute, Executor, PgConnection, Postgres, Row, SqlStr};

use super::{DbOptions, conn::ends_connection, transaction::BEGIN};

pub(super) type Output = Vec<Either<PgQueryResult, PgRow>>;

/// With `settings`, in a transaction of its own: that carries them, and keeps the statement's parsing and
/// execution, which are two exchanges, in one session.
pub(super) async fn run<'q>(
    pg: &mut PgConnection,
    settings: Option<Arc<str>>,
    query: impl 'q + Execute<'q, Postgres>,
) -> sqlx::Result<Output> {
    let Some(settings) = settings else { return pg.fetch_many(Unnamed(query)).try_collect().await };
    let output = match pg.execute(AssertSqlSafe(format!("{BEGIN}; {settings}"))).await {
        Ok(_) => pg.fetch_many(Unnamed(query)).try_collect().await,
        Err(error) => Err(error),
    };
    if !output.as_ref().is_err_and(ends_connection) {
        pg.execute(if output.is_ok() { "COMMIT" } else { "ROLLBACK" }).await?;
    }
    output
}

/// A statement that leaves nothing in the session.
struct Unnamed<E>(E);

impl<'q, E: Execute<'q, Postgres>> Execute<'q, Postgres> for Unnamed<E> {
    fn sql(self) -> SqlStr {
        self.0.sql()
    }

    fn statement(&self) -> Option<&PgStatement> {
        self.0.statement()
    }

    fn take_arguments(&mut self) -> Result<Option<PgArguments>, BoxDynError> {
        self.0.take_arguments()
    }

    fn persistent(&self) -> bool {
        false
    }
}

/// Whether `first` and a second connection share a session, or either changes its own.
pub(super) async fn is_in_the_way(first: &mut PgConnection, options: &DbOptions) -> sqlx::Result<bool> {
    let mut second = PgConnection::connect_with(&options.postgres).await?;
    // Twice in a row, or a pooler that takes two sessions in turn would pass.
    let of_first = [session_of(first).await?, session_of(first).await?];
    let of_second = [session_of(&mut second).await?, session_of(&mut second).await?];
    let is_stable =
        of_first[0] == of_first[1] && of_second[0] == of_second[1] && session_of(first).await? == of_first[0];
    second.close().await?;
    Ok(!is_stable || of_first[0] == of_second[0])
}

async fn session_of(conn: &mut PgConnection) -> sqlx::Result<i32> {
    conn.fetch_one("SELECT pg_backend_pid()").await?.try_get(0)
}
