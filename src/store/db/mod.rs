//! Connections to PostgreSQL. sqlx's own never leave this module, so no statement can be sent without a deadline.

mod clock;
mod conn;
mod dedicated;
mod errors;
mod indexes;
mod listener;
mod migrate;
mod open;
mod options;
mod pool;
mod pooler;
mod schema;
mod shards;
mod statement;
mod transaction;
mod watchdog;

use std::{sync::Arc, time::Duration};

pub use self::errors::{ALREADY_STORED, LOCKED, SHARD_MOVED, UNREACHABLE, no_response};
use self::pool::{Pool, Pooled, REQUESTS};
use self::shards::Shards;
pub use self::shards::{Host, Shard, Worker};
use self::transaction::{BEGIN, BEGIN_ON_ONE_SNAPSHOT, ON_INDEXES};
pub use self::{clock::Clock, conn::Conn, dedicated::DedicatedConn, options::DbOptions, transaction::Tx};
use self::{listener::Listener, watchdog::Watchdog};
use crate::fair::Party;
use crate::model::{Error, Result, ShardId, Time};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);

#[derive(Clone)]
pub struct Db {
    pool: Arc<Pool>,
    clock: Arc<Clock>,
    watchdog: Arc<Watchdog>,
    shards: Arc<Shards>,
    /// The one that `shard.` names on this handle's connections.
    shard: Option<ShardId>,
}

impl Db {
    /// Connects and migrates.
    pub async fn open(options: DbOptions) -> anyhow::Result<Self> {
        Self::connect(options, false).await
    }

    /// For work that would seem to succeed on the wrong, empty database.
    pub async fn open_existing(options: DbOptions) -> anyhow::Result<Self> {
        Self::connect(options, true).await
    }

    async fn connect(options: DbOptions, must_exist: bool) -> anyhow::Result<Self> {
        let now = open::prepare(&options, must_exist).await?;
        let watchdog = Arc::<Watchdog>::default();
        let pool = Arc::new(Pool::new(options, watchdog.clone(), REQUESTS, Vec::new()));
        let (shards, clock) = (Arc::new(Shards::new(&pool)), Arc::new(Clock::new(now)));
        let db = Self { pool, clock, watchdog, shards, shard: None };
        db.refresh_shards().await?;
        Ok(db)
    }

    /// A pooled connection, from the share of [`Party::current`]. Never wait for a second while holding one.
    pub async fn conn(&self) -> Result<Pooled> {
        self.conn_for(Party::current()).await
    }

    pub async fn conn_for(&self, party: impl Into<Party>) -> Result<Pooled> {
        // Boxed, or its size would be copied with every request that might need the database.
        match self.shard {
            Some(shard) => Box::pin(self.conn_to_shard(shard, party.into())).await,
            None => Box::pin(self.pool.take(party.into())).await,
        }
    }

    /// A pooled connection inside a transaction.
    pub async fn begin(&self) -> Result<Tx> {
        Tx::begin(self.conn().await?, BEGIN, "").await
    }

    /// A transaction whose statements walk an index in order, and stop at their limit. Statistics lag behind a burst,
    /// and a planner that expects one row would fetch a million and sort them. One that only reads needs no commit.
    pub async fn begin_on_indexes(&self) -> Result<Tx> {
        Tx::begin(self.conn().await?, BEGIN, ON_INDEXES).await
    }

    /// The same, for reads that must all see one state of the database.
    pub async fn begin_on_one_snapshot(&self) -> Result<Tx> {
        Tx::begin(self.conn().await?, BEGIN_ON_ONE_SNAPSHOT, ON_INDEXES).await
    }

    /// A connection of its own for a task that writes all the time.
    pub fn dedicated(&self) -> DedicatedConn {
        DedicatedConn::new(self.pool.options.clone(), self.watchdog.clone())
    }

    /// A pooler would pass the session that listens on to other clients.
    pub fn can_listen(&self) -> bool {
        !self.pool.options.pooler
    }

    pub async fn listen(&self, channel: &str) -> Result<Listener> {
        Listener::open(self.pool.options.postgres.clone(), channel).await
    }

    /// The database's clock, with no query. All nodes compute due times and leases by it.
    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub fn clock(&self) -> Arc<Clock> {
        self.clock.clone()
    }

    /// Takes the result of the periodic write that shows whether the database works.
    pub fn record_probe(&self, result: Result<Time>, round_trip: Duration) {
        if let Ok(time) = result {
            self.clock.adjust(time, round_trip);
        }
        self.watchdog.record_probe(result.err());
        self.pools().iter().for_each(|pool| pool.drop_outdated());
    }

    /// `Ok` while the database takes writes.
    pub fn health(&self) -> Result<()> {
        self.watchdog.error().map_or(Ok(()), Err)
    }

    /// The cause, if the pool has had no connection to give for this long.
    pub fn pool_failing_for(&self, span: Duration) -> Option<Error> {
        self.pool.failing_for(span)
    }

    fn pools(&self) -> Vec<Arc<Pool>> {
        self.shards.hosts().iter().flat_map(|host| host.pools()).cloned().collect()
    }

    pub async fn close(&self) {
        let pools = self.pools();
        let closing = futures_util::future::join_all(pools.iter().map(|pool| pool.close()));
        if tokio::time::timeout(CONNECT_TIMEOUT, closing).await.is_err() {
            tracing::warn!("gave up waiting for database connections to close");
        }
    }
}
