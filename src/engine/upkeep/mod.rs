//! Background work that keeps the database from only growing.

mod expiry;
mod layout;
mod payloads;
mod purge;

use std::{collections::HashMap, sync::Arc, time::Duration};

use tokio::time::Instant;

use self::layout::Layout;
use super::{moving::discard, nodes::Nodes, supervisor::Supervisor};
use crate::model::{Result, ShardId};
use crate::store::Db;
use crate::telemetry::Metrics;

/// How soon a node that has come to lead a job notices.
const LEAD_CHECK: Duration = Duration::from_secs(1);
/// A job pauses this many times as long as it worked, but for four of its periods at most.
const PAUSE_PER_WORK: u32 = 3;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);
const MAX_PREPARATION: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    /// One after another, so that upkeep takes few connections.
    EachShard,
    Main,
    /// Only in a database that has several.
    MainWithShards,
}

pub struct Upkeep {
    db: Db,
    nodes: Arc<Nodes>,
    metrics: Arc<Metrics>,
    layout: Layout,
}

impl Upkeep {
    pub fn new(db: Db, nodes: Arc<Nodes>, metrics: Arc<Metrics>, retention: Duration) -> Self {
        Self { db, nodes, metrics, layout: Layout::new(retention) }
    }

    /// Runs once before the first event is taken. The default partitions take events meanwhile, so no failure here is a
    /// reason to stay down, and nor is a shard that does not answer.
    pub async fn prepare(&self) {
        let creating = async {
            for shard in self.db.shards() {
                if let Err(error) = layout::create_ahead(&self.db.of_shard(shard.id), self.layout).await {
                    tracing::warn!(shard = %shard.id, %error, "could not create partitions yet");
                }
            }
        };
        if tokio::time::timeout(MAX_PREPARATION, creating).await.is_err() {
            tracing::info!("the remaining partitions are created in the background");
        }
    }

    pub fn start(self: &Arc<Self>, tasks: &Supervisor) {
        use Scope::{EachShard, Main, MainWithShards};
        let (often, soon) = (self.layout.period().min(Duration::from_secs(60)), Duration::from_secs(2));
        let partitions = |db, layout| async move { layout::create_ahead(&db, layout).await };
        let retention = |db, layout| async move { expiry::expire_events(&db, layout).await };
        let keys = |db, _| async move { expiry::expire_keys(&db).await };
        let payloads = |db, _| async move { payloads::erase_expired(&db).await };
        let expiry = |db, layout| async move { expiry::expire_aged_rows(&db, layout).await };
        let purge = |db, _| async move { purge::purge_tenants(&db).await };
        let indexes = |db: Db, _| async move { db.build_missing_indexes().await };
        let holds = |db, _| async move { discard::release_abandoned_holds(&db).await };
        let moves = |db, _| async move { discard::end_abandoned_moves(&db).await };
        self.repeat(tasks, "partitions", often, EachShard, partitions);
        self.repeat(tasks, "retention", self.layout.period(), EachShard, retention);
        self.repeat(tasks, "key expiry", often, EachShard, keys);
        self.repeat(tasks, "payload expiry", often, EachShard, payloads);
        self.repeat(tasks, "expiry", often, Main, expiry);
        self.repeat(tasks, "purge", soon, Main, purge);
        self.repeat(tasks, "indexes", often, Main, indexes);
        self.repeat(tasks, "holds", soon, MainWithShards, holds);
        self.repeat(tasks, "moves", soon, MainWithShards, moves);
    }

    /// Runs the job again and again, on the node that leads it.
    fn repeat<F>(
        self: &Arc<Self>,
        tasks: &Supervisor,
        name: &'static str,
        period: Duration,
        scope: Scope,
        job: fn(Db, Layout) -> F,
    ) where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        tasks.spawn(name, self, move |upkeep| async move {
            let mut due = HashMap::new();
            loop {
                for (shard, db) in upkeep.parts(scope) {
                    let began = Instant::now();
                    if due.get(&shard).is_some_and(|due| began < *due) || !upkeep.nodes.leads_in(name, shard) {
                        continue;
                    }
                    let pause = match job(db, upkeep.layout).await {
                        Ok(()) => period.max((began.elapsed() * PAUSE_PER_WORK).min(period * 4)),
                        Err(error) => {
                            tracing::warn!(task = name, %shard, %error, "task failed; starting it again");
                            upkeep.metrics.task_restarted(name);
                            period.min(PAUSE_AFTER_FAILURE)
                        }
                    };
                    due.insert(shard, Instant::now() + pause);
                }
                let next = due.values().copied().filter(|due| *due > Instant::now());
                tokio::time::sleep_until(next.fold(Instant::now() + LEAD_CHECK, Instant::min)).await;
            }
        });
    }

    fn parts(&self, scope: Scope) -> Vec<(ShardId, Db)> {
        match scope {
            Scope::EachShard => self.db.available_shards().iter().map(|it| (it.id, self.db.of_shard(it.id))).collect(),
            Scope::MainWithShards if self.db.shard_count() == 1 => Vec::new(),
            Scope::Main | Scope::MainWithShards => vec![(ShardId::FIRST, self.db.clone())],
        }
    }
}
