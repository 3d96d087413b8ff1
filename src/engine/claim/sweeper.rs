//! Covers for lost wakes: finds due rows, ended leases and closed endpoints by reading the queue.

use std::sync::Arc;
use std::time::{Duration, Instant};

use derive_new::new;
use uuid::Uuid;

use crate::engine::{closer::Closer, dispatch::Dispatcher, nodes::Nodes, pull::LeaseExpiry, schedule::HORIZON};
use crate::model::{EndpointId, EndpointState, Result, ShardId, Time, retry::AT_ONCE};
use crate::store::queue::{self, Scan, Waiting};
use crate::store::{Db, TenantCache};

const PERIOD: Duration = Duration::from_secs(2);
/// A sweep that is slow, over very many endpoints or dead rows, pauses this many times as long as it took.
const PAUSE_PER_WORK: u32 = 50;
/// How often all rows of a pull endpoint are searched for a lease that has run out behind free rows.
const SEARCH_EVERY: Duration = Duration::from_secs(60);
const PAGE: usize = 2000;

#[derive(new)]
pub struct Sweeper {
    db: Db,
    tenants: Arc<TenantCache>,
    nodes: Arc<Nodes>,
    dispatcher: Arc<Dispatcher>,
    closer: Arc<Closer>,
    expiry: Arc<LeaseExpiry>,
    retention: Duration,
}

impl Sweeper {
    pub async fn run(self: Arc<Self>, shard: ShardId) -> Result<()> {
        let (Self { nodes, dispatcher, .. }, db) = (&*self, &self.db.of_shard(shard));
        let (mut dead_leases, mut sweep_now) = (DeadNodeLeases::default(), nodes.sweep_now.subscribe());
        let state = db.shard(shard).await?;
        let mut searched_at = Instant::now();
        loop {
            let began = Instant::now();
            let searches = began - searched_at > SEARCH_EVERY;
            searched_at = if searches { began } else { searched_at };
            if shard == ShardId::FIRST {
                dispatcher.schedule(|scheduler, now| scheduler.keep_only(|endpoint| nodes.owns(endpoint), now));
            }
            if state.check().is_ok() {
                self.sweep(db, shard, searches).await?;
            }
            let mut pause = (began.elapsed() * PAUSE_PER_WORK).clamp(PERIOD, HORIZON / 2);
            if pause > PERIOD && dead_leases.remain(db, nodes).await? {
                pause = PERIOD;
            }
            tokio::time::timeout(pause, sweep_now.changed()).await.ok();
        }
    }

    async fn sweep(&self, db: &Db, shard: ShardId, searches: bool) -> Result<()> {
        let Self { nodes, dispatcher, closer, .. } = self;
        let scan = Scan::choose(&mut *db.reader().await?).await?;
        let (limit, mut after) = (scan.page(PAGE), Some(EndpointId(Uuid::nil())));
        while let Some(last) = after {
            let (mut conn, now) = (db.reader().await?, db.now());
            let page = queue::waiting(&mut conn, scan, last, limit, now).await?;
            drop(conn);
            after = page.get(limit - 1).map(|waiting| waiting.endpoint_id);
            for waiting in page.into_iter().filter(|waiting| nodes.owns(waiting.endpoint_id)) {
                self.tenants.forget_unless_in(waiting.tenant_id, shard);
                match waiting.state {
                    Some(EndpointState::Active | EndpointState::Paused) if waiting.pull => {
                        self.sweep_pull(&waiting, searches, now)
                    }
                    Some(EndpointState::Active) => {
                        dispatcher.wake_owner(waiting.tenant_id, waiting.endpoint_id, waiting.due_at)
                    }
                    Some(EndpointState::Paused) => {}
                    Some(EndpointState::Disabled) | None => closer.push(waiting.tenant_id, waiting.endpoint_id),
                }
            }
        }
        Ok(())
    }

    fn sweep_pull(&self, first: &Waiting, searches: bool, now: Time) {
        let (tenant, endpoint) = (first.tenant_id, first.endpoint_id);
        if searches || first.lease_until.is_some() {
            self.expiry.search(tenant, endpoint);
        }
        if first.state == Some(EndpointState::Active) && first.due_at < now + HORIZON {
            self.nodes.wake_pollers(endpoint, first.due_at);
            // A manual retry comes first, and says nothing of the age of the rest.
            if first.started_at < now - self.retention || (searches && first.due_at == AT_ONCE) {
                self.closer.push(tenant, endpoint);
            }
        }
    }
}

/// A dead node's leases end one by one, and no wake says when. Until the last has, sweeps keep their period.
#[derive(Default)]
struct DeadNodeLeases {
    nodes_changed_at: Option<Instant>,
    last_lease_ends: Option<Time>,
}

impl DeadNodeLeases {
    async fn remain(&mut self, db: &Db, nodes: &Nodes) -> Result<bool> {
        let changed_at = Some(nodes.changed_at());
        if self.nodes_changed_at != changed_at {
            let last_lease_ends = queue::last_lease_end(&mut *db.conn().await?).await?;
            *self = Self { nodes_changed_at: changed_at, last_lease_ends };
        }
        Ok(self.last_lease_ends.is_some_and(|end| end + PERIOD > db.now()))
    }
}
