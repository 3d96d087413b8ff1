//! Whether this node really takes events and delivers them, measured on the work itself.

use std::sync::Arc;

use derive_new::new;

use super::dispatch::{CompletionQueue, Dispatcher, Load};
use super::{claim::Claimer, enqueue::Enqueuer, nodes::Nodes, progress::STALLED_AFTER};
use crate::model::Result;
use crate::store::Db;

#[derive(new)]
pub struct EngineStatus {
    db: Db,
    nodes: Arc<Nodes>,
    enqueuer: Arc<Enqueuer>,
    claimer: Arc<Claimer>,
    dispatcher: Arc<Dispatcher>,
    completions: Arc<CompletionQueue>,
}

impl EngineStatus {
    /// `Ok`, or the cause.
    pub fn readiness(&self) -> Result<(), String> {
        self.db.health().map_err(|error| error.detail)?;
        if let Some(error) = self.db.pool_failing_for(STALLED_AFTER) {
            return Err(format!("no database connection can be had: {error}"));
        }
        self.enqueuer.progress.check("storing events")?;
        if self.nodes.is_leaving() {
            return Err("the server is stopping".to_owned());
        }
        self.claimer.progress.check("claiming deliveries")?;
        self.completions.readiness()
    }

    pub fn load(&self) -> Load {
        self.dispatcher.load()
    }
}
