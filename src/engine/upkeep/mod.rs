//! Background work that keeps the database from only growing.

mod expiry;
mod layout;
mod purge;

use std::{sync::Arc, time::Duration};

use tokio::time::Instant;

use self::layout::Layout;
use super::{nodes::Nodes, supervisor::Supervisor};
use crate::model::Result;
use crate::store::Db;

/// How soon a node that has come to lead a job notices.
const LEAD_CHECK: Duration = Duration::from_secs(1);
/// A job pauses this many times as long as it worked, but for four of its periods at most.
const PAUSE_PER_WORK: u32 = 3;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);

pub struct Upkeep {
    db: Db,
    nodes: Arc<Nodes>,
    layout: Layout,
}

impl Upkeep {
    pub fn new(db: Db, nodes: Arc<Nodes>, retention: Duration) -> Self {
        Self { db, nodes, layout: Layout::new(retention) }
    }

    /// Runs once before the first event is taken.
    pub async fn prepare(&self) {
        if let Err(error) = layout::create_ahead(&self.db, self.layout).await {
            // The default partitions take events meanwhile, so this is no reason to stay down.
            tracing::warn!(%error, "could not create partitions yet");
        }
    }

    pub fn start(self: &Arc<Self>, tasks: &Supervisor) {
        let often = self.layout.period().min(Duration::from_secs(60));
        let partitions = |db, layout| async move { layout::create_ahead(&db, layout).await };
        let retention = |db, layout| async move { expiry::expire_events(&db, layout).await };
        let expiry = |db, layout| async move { expiry::expire_aged_rows(&db, layout).await };
        let purge = |db, _| async move { purge::purge_tenants(&db).await };
        self.repeat(tasks, "partitions", often, partitions);
        self.repeat(tasks, "retention", self.layout.period(), retention);
        self.repeat(tasks, "expiry", often, expiry);
        self.repeat(tasks, "purge", Duration::from_secs(2), purge);
    }

    /// Runs the job again and again, on the node that leads it.
    fn repeat<F>(self: &Arc<Self>, tasks: &Supervisor, name: &'static str, period: Duration, job: fn(Db, Layout) -> F)
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        tasks.spawn(name, self, move |upkeep| async move {
            loop {
                while !upkeep.nodes.leads(name) {
                    tokio::time::sleep(LEAD_CHECK).await;
                }
                let began = Instant::now();
                if let Err(error) = job(upkeep.db.clone(), upkeep.layout).await {
                    // The supervisor would repeat a heavy job at once.
                    tokio::time::sleep(period.min(PAUSE_AFTER_FAILURE)).await;
                    return Err(error);
                }
                tokio::time::sleep(period.max((began.elapsed() * PAUSE_PER_WORK).min(period * 4))).await;
            }
        });
    }
}
