//! Transactions, which may not idle for over 5 s.

use std::ops::{Deref, DerefMut};

use sqlx::{AssertSqlSafe, SqlStr};

use super::{Conn, pool::Pooled};
use crate::model::Result;

/// A transaction that owns its pooled connection.
pub type Tx = Transaction<Pooled>;

/// Rolls back when dropped.
pub struct Transaction<C: DerefMut<Target = Conn>> {
    conn: C,
    open: bool,
}

/// The queue swings between empty and huge faster than its statistics follow, and so does history after a burst.
pub(super) const ON_INDEXES: &str =
    "SET LOCAL enable_sort = off; SET LOCAL enable_bitmapscan = off; SET LOCAL enable_seqscan = off";

impl<C: DerefMut<Target = Conn>> Transaction<C> {
    pub(super) async fn begin(conn: C, settings: &'static str) -> Result<Self> {
        let sql = format!("{}; {settings}", conn.pooler_begin.as_ref().map_or("BEGIN", SqlStr::as_str));
        let mut tx = Self { conn, open: true };
        tx.in_transaction = true;
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut *tx).await?;
        Ok(tx)
    }

    pub async fn commit(self) -> Result<()> {
        self.end("COMMIT").await
    }

    pub async fn rollback(self) -> Result<()> {
        self.end("ROLLBACK").await
    }

    async fn end(mut self, sql: &'static str) -> Result<()> {
        sqlx::raw_sql(sql).execute(&mut *self).await?;
        self.open = false;
        Ok(())
    }
}

impl Conn {
    pub async fn begin(&mut self) -> Result<Transaction<&mut Self>> {
        Transaction::begin(self, "").await
    }
}

impl<C: DerefMut<Target = Conn>> Drop for Transaction<C> {
    fn drop(&mut self) {
        self.conn.must_roll_back |= self.open;
        self.conn.in_transaction = false;
    }
}

impl<C: DerefMut<Target = Conn>> Deref for Transaction<C> {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        &self.conn
    }
}

impl<C: DerefMut<Target = Conn>> DerefMut for Transaction<C> {
    fn deref_mut(&mut self) -> &mut Conn {
        &mut self.conn
    }
}
