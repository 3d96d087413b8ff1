//! The shards that this node knows, the servers that they are on, and connections to them.

mod citus;
mod host;
pub(super) mod migrate;
mod names;
mod state;

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use tokio::sync::watch;

pub use self::host::Host;
use self::host::{ConnectionKind, Pools};
pub use self::state::{Shard, Worker};
pub(super) use self::{names::names_a_shard, state::Route};
use super::pool::{Pool, Pooled};
use super::{Conn, Db};
use crate::fair::Party;
use crate::model::{Error, Result, ShardId};

pub(super) struct Shards {
    /// By id.
    known: watch::Sender<Vec<Arc<Shard>>>,
    main: Arc<Host>,
    workers: Mutex<HashMap<Worker, Arc<Host>>>,
}

impl Shards {
    pub fn new(pool: &Arc<Pool>) -> Self {
        let known = watch::Sender::new(vec![Arc::new(Shard::new(ShardId::FIRST, None))]);
        Self { known, main: Arc::new(Host::main(pool)), workers: Mutex::default() }
    }

    pub fn hosts(&self) -> Vec<Arc<Host>> {
        self.workers.lock().values().chain([&self.main]).cloned().collect()
    }
}

impl Db {
    /// The same database, with connections on which `shard.` names this shard's tables.
    pub fn of_shard(&self, shard: ShardId) -> Self {
        Self { shard: Some(shard), ..self.clone() }
    }

    /// The same with no shard chosen.
    pub fn main(&self) -> Self {
        Self { shard: None, ..self.clone() }
    }

    pub fn is_shard_of(&self, conn: &Conn) -> bool {
        self.shard == conn.shard_id().ok()
    }

    pub fn shard_count(&self) -> usize {
        self.shards.known.borrow().len()
    }

    pub fn shards(&self) -> Vec<Arc<Shard>> {
        self.shards.known.borrow().clone()
    }

    pub fn available_shards(&self) -> Vec<Arc<Shard>> {
        self.shards.known.borrow().iter().filter(|shard| shard.check().is_ok()).cloned().collect()
    }

    pub async fn until_more_shards_than(&self, count: usize) {
        // It fails only once the database itself is dropped.
        self.shards.known.subscribe().wait_for(|known| known.len() > count).await.ok();
    }

    /// Another node may have just added it.
    pub async fn shard(&self, id: ShardId) -> Result<Arc<Shard>> {
        if self.known_shard(id).is_none() {
            Box::pin(self.refresh_shards()).await?;
        }
        self.known_shard(id).ok_or_else(|| Error::not_found("shard"))
    }

    pub fn known_shard(&self, id: ShardId) -> Option<Arc<Shard>> {
        self.shards.known.borrow().get(id.index()).cloned()
    }

    /// Reads which shards there are, and where Citus has them.
    pub async fn refresh_shards(&self) -> Result<()> {
        let mut conn = self.shards.main.through_main.of(ConnectionKind::Reader).take(Party::Server).await?;
        let sql = "SELECT id, schema_name, to_regclass('pg_dist_schema') IS NOT NULL FROM shard ORDER BY id";
        let stored: Vec<(ShardId, String, bool)> = sqlx::query_as(sql).fetch_all(&mut *conn).await?;
        let mut placements = HashMap::new();
        if stored.iter().any(|(.., has_citus)| *has_citus) {
            placements = citus::placements(&mut conn).await?;
        }
        self.shards.known.send_if_modified(|known| {
            let before = known.len();
            let added = stored.into_iter().skip(before - 1);
            known.extend(added.map(|(id, schema, _)| Arc::new(Shard::new(id, Some(schema)))));
            for shard in known.iter() {
                shard.set_placement(shard.schema.as_ref().and_then(|name| placements.remove(name)).unwrap_or_default());
            }
            self.shards.workers.lock().retain(|worker, _| known.iter().any(|it| it.worker().as_ref() == Some(worker)));
            known.len() > before
        });
        Ok(())
    }

    /// `None` stands for the server of `database_url`.
    pub fn host(&self, worker: Option<&Worker>) -> Arc<Host> {
        let Some(worker) = worker else { return self.shards.main.clone() };
        let mut workers = self.shards.workers.lock();
        workers.entry(worker.clone()).or_insert_with(|| Arc::new(Host::worker(&self.pool, worker))).clone()
    }

    pub fn address_of(&self, shard: &Shard) -> String {
        shard.worker().map_or_else(|| self.pool.options.address(), |Worker { host, port }| format!("{host}:{port}"))
    }

    /// Lets a connection to the main tables reach this shard's too, in place of any other's.
    pub async fn use_shard(&self, conn: &mut Conn, id: ShardId) -> Result<()> {
        if conn.shard_id().ok() == Some(id) {
            return Ok(());
        }
        let shard = self.shard(id).await?;
        shard.check()?;
        conn.bind(shard.route_from_main(), shard);
        conn.include_shard_in_transaction("").await
    }

    /// Lets a transaction name the tables of a second shard, by their prefix.
    pub async fn also_use_shard(&self, tx: &mut Conn, id: ShardId) -> Result<()> {
        let own = tx.shard_id()?;
        self.use_shard(tx, id).await?;
        self.use_shard(tx, own).await
    }

    /// A pooled connection that reaches both the main tables and the shard's.
    pub(super) async fn conn_to_shard(&self, id: ShardId, party: Party) -> Result<Pooled> {
        let shard = self.shard(id).await?;
        self.take_for(party, &self.pool, shard.route_from_main(), shard).await
    }

    /// For batches of writes to the shard's own tables. A statement gives up on a lock, with [`LOCKED`](super::LOCKED).
    pub async fn writer(&self) -> Result<Pooled> {
        let shard = self.own_shard().await?;
        shard.check()?;
        shard.note_write();
        self.take_nearest(shard, ConnectionKind::Writer).await
    }

    /// For claims and sweeps of the shard's own tables or, with no shard, for the engine's reads of the main ones.
    pub async fn reader(&self) -> Result<Pooled> {
        if self.shard.is_none() {
            return self.shards.main.through_main.of(ConnectionKind::Reader).take(Party::Server).await;
        }
        let shard = self.own_shard().await?;
        shard.check()?;
        self.take_nearest(shard, ConnectionKind::Reader).await
    }

    /// For one request's writes to the shard's own tables.
    pub async fn request_writer(&self, party: Party) -> Result<Pooled> {
        let shard = self.own_shard().await?;
        shard.note_write();
        let (pool, route) = self.nearest(&shard, ConnectionKind::Request);
        self.take_for(party, &pool, route, shard).await
    }

    /// For the leases of one tenant's pollers.
    pub async fn for_poller(&self, party: Party) -> Result<Pooled> {
        let shard = self.own_shard().await?;
        let (pool, route) = self.nearest(&shard, ConnectionKind::Poller);
        self.take_for(party, &pool, route, shard).await
    }

    /// Also for a shard that is thought to be unavailable.
    pub async fn prober(&self) -> Result<Pooled> {
        let mut conn = self.take_nearest(self.own_shard().await?, ConnectionKind::Probe).await?;
        conn.heeds_shard_problems = false;
        Ok(conn)
    }

    /// Whether this worker, which is not in direct use, could be.
    pub async fn try_direct(&self, host: &Host) -> Result<()> {
        let pools: &Pools = host.direct_untried().ok_or_else(|| Error::internal("the host is no worker"))?;
        sqlx::query("SELECT").execute(&mut *pools.of(ConnectionKind::Probe).take(Party::Server).await?).await?;
        Ok(())
    }

    async fn own_shard(&self) -> Result<Arc<Shard>> {
        self.shard(self.shard.ok_or_else(|| Error::internal("no shard was chosen"))?).await
    }

    fn nearest(&self, shard: &Shard, purpose: ConnectionKind) -> (Arc<Pool>, Route) {
        let placement = shard.placement();
        let host = self.host(placement.worker.as_ref());
        match (host.direct().zip(placement.tables), placement.worker) {
            (Some((pools, tables)), _) => (pools.of(purpose).clone(), Route::Worker(tables)),
            (None, Some(_)) => (host.through_main.of(purpose).clone(), Route::Coordinator),
            (None, None) => (host.through_main.of(purpose).clone(), Route::Local),
        }
    }

    async fn take_nearest(&self, shard: Arc<Shard>, purpose: ConnectionKind) -> Result<Pooled> {
        let (pool, route) = self.nearest(&shard, purpose);
        // Boxed, or its size would be copied with every batch.
        let mut conn = Box::pin(pool.take(Party::Shard(shard.id))).await?;
        conn.bind(route, shard);
        Ok(conn)
    }

    /// The tenants of a slow shard could take the whole pool between them, so they share their shard's part of it.
    async fn take_for(&self, party: Party, pool: &Arc<Pool>, route: Route, shard: Arc<Shard>) -> Result<Pooled> {
        shard.check()?;
        let mut conn = if self.shard_count() == 1 {
            pool.take(party).await?
        } else {
            let taking = async {
                let permit = shard.permits.acquire(party, 1).await?;
                pool.take(Party::Shard(shard.id)).await.map(|conn| conn.holding(permit))
            };
            tokio::select! {
                conn = taking => conn?,
                error = shard.found_unavailable() => return Err(error),
            }
        };
        conn.bind(route, shard);
        Ok(conn)
    }
}
