use crate::error::{Error, Result};
use sqlx::{PgConnection, postgres::PgConnectOptions};
#[derive(Clone)]
pub struct Db;
/// Derefs to `PgConnection`.
pub struct Tx(PgConnection);
impl std::ops::Deref for Tx {
    type Target = PgConnection;
    fn deref(&self) -> &PgConnection {
        &self.0
    }
}
impl std::ops::DerefMut for Tx {
    fn deref_mut(&mut self) -> &mut PgConnection {
        &mut self.0
    }
}
impl Tx {
    pub async fn commit(self) -> Result<()> {
        todo!()
    }
}
pub type Conn = Tx;
impl Db {
    /// Connects and migrates.
    pub async fn open(options: PgConnectOptions) -> anyhow::Result<Self> {
        todo!()
    }
    /// A pooled connection; pass `&mut conn` to store functions. Its socket is cut if it is held for over 20 s or the database hangs.
    pub async fn conn(&self) -> Result<Conn> {
        todo!()
    }
    /// The same, inside a transaction, which may not idle for over 5 s.
    pub async fn begin(&self) -> Result<Tx> {
        todo!()
    }
    /// The database's clock, with no query.
    pub fn now(&self) -> crate::model::Time {
        todo!()
    }
}
impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        todo!()
    }
}
