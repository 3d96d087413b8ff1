//! Background work that keeps the database from only growing.

mod expiry;
mod layout;
mod purge;

use std::{sync::Arc, time::Duration};

use tokio::time::Instant;

use self::layout::Layout;
use super::{nodes::Nodes, supervisor::Supervisor};
use crate::{error::Result, store::Db};

/// How soon a node that has come to lead a job notices.
const LEAD_CHECK: Duration = Duration::from_secs(1);
/// A job rests this many times as long as it worked, but for four of its periods at most.
const REST_PER_WORK: u32 = 3;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);

pub struct Upkeep {
    db: Db,
    nodes: Arc<Nodes>,
    layout: Layout,
}

#[derive(Clone, Copy)]
enum UpkeepJob {
    Partitions,
    Retention,
    Expiry,
    Purge,
}

impl Upkeep {
    pub fn new(db: Db, nodes: Arc<Nodes>, retention: Duration) -> Self {
        Self { db, nodes, layout: Layout::new(retention) }
    }

    /// Runs once before the first event is taken.
    pub async fn prepare(&self) {
        if let Err(error) = self.run(UpkeepJob::Partitions).await {
            // The default partitions take events meanwhile, so this is no reason to stay down.
            tracing::warn!(%error, "could not create partitions yet");
        }
    }

    pub fn start(self: &Arc<Self>, tasks: &Supervisor) {
        let often = self.layout.period().min(Duration::from_secs(60));
        for (name, job, period) in [
            ("partitions", UpkeepJob::Partitions, often),
            ("retention", UpkeepJob::Retention, self.layout.period()),
            ("expiry", UpkeepJob::Expiry, often),
            ("purge", UpkeepJob::Purge, Duration::from_secs(2)),
        ] {
            tasks.spawn(name, self, move |upkeep| upkeep.repeat(name, job, period));
        }
    }

    async fn run(&self, job: UpkeepJob) -> Result<()> {
        match job {
            UpkeepJob::Partitions => layout::create_ahead(&self.db, self.layout).await,
            UpkeepJob::Retention => expiry::expire_events(&self.db, self.layout).await,
            UpkeepJob::Expiry => expiry::expire_aged_rows(&self.db, self.layout).await,
            UpkeepJob::Purge => purge::purge_tenants(&self.db).await,
        }
    }

    /// Runs it again and again, on the node that leads it.
    async fn repeat(self: Arc<Self>, name: &'static str, job: UpkeepJob, period: Duration) -> Result<()> {
        loop {
            while !self.nodes.leads(name) {
                tokio::time::sleep(LEAD_CHECK).await;
            }
            let began = Instant::now();
            if let Err(error) = self.run(job).await {
                // The supervisor would repeat a heavy job at once.
                tokio::time::sleep(period.min(PAUSE_AFTER_FAILURE)).await;
                return Err(error);
            }
            tokio::time::sleep(period.max((began.elapsed() * REST_PER_WORK).min(period * 4))).await;
        }
    }
}
