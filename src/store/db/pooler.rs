//! How to tell that a transaction pooler is in the way.

use sqlx::{Connection, Executor, PgConnection, Row};

use super::DbOptions;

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
