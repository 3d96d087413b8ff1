//! Transactions, which may not idle for over 5 s.

use std::ops::{Deref, DerefMut};

use sqlx::AssertSqlSafe;

use super::{Conn, pool::Pooled};
use crate::model::Result;

/// A transaction that owns its pooled connection.
pub type Tx = Transaction<Pooled>;

/// Rolls back when dropped.
pub struct Transaction<C: DerefMut<Target = Conn>> {
    conn: C,
    open: bool,
}

pub(super) const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED";
pub(super) const BEGIN_ON_ONE_SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ";
/// The queue swings between empty and huge faster than its statistics follow, and so does history after a burst.
pub(super) const ON_INDEXES: &str =
    "SET LOCAL enable_sort = off; SET LOCAL enable_bitmapscan = off; SET LOCAL enable_seqscan = off;";

impl<C: DerefMut<Target = Conn>> Transaction<C> {
    pub(super) async fn begin(conn: C, begin: &'static str, settings: &'static str) -> Result<Self> {
        let mut tx = Self { conn, open: true };
        (tx.in_transaction, tx.reaches_workers) = (true, false);
        // Citus passes on only the settings that follow its preamble.
        let (first, last) = if tx.goes_through_citus() { ("", settings) } else { (settings, "") };
        let sql = format!("{begin}; {}; {first}", tx.preamble(!tx.goes_through_citus()).unwrap_or_default());
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut *tx).await?;
        tx.include_shard_in_transaction(last).await?;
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
        Transaction::begin(self, BEGIN, "").await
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
