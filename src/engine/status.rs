//! Whether this node really takes events and delivers them, measured on the work itself.

use std::sync::Arc;

use derive_new::new;

use super::dispatch::{CompletionQueue, Dispatcher, Load};
use super::{claim::Claimer, enqueue::Enqueuer, nodes::Nodes, progress::STALLED_AFTER};
use crate::model::{Result, ShardId};
use crate::store::{Db, Shard};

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
    /// The shards that this node cannot use, each with the cause. It fails, with the cause, if the node can use none.
    pub fn readiness(&self) -> Result<Vec<(ShardId, String)>, String> {
        self.db.health().map_err(|error| error.detail)?;
        if let Some(error) = self.db.pool_failing_for(STALLED_AFTER) {
            return Err(format!("no database connection can be had: {error}"));
        }
        if self.nodes.is_leaving() {
            return Err("the server is stopping".to_owned());
        }
        let shards = self.db.shards();
        let problems: Vec<_> = shards.iter().filter_map(|shard| Some((shard.id, self.check(shard).err()?))).collect();
        match &problems[..] {
            [(_, cause)] if shards.len() == 1 => Err(cause.clone()),
            [(id, cause), ..] if problems.len() == shards.len() => Err(format!("no shard works; shard {id}: {cause}")),
            _ => Ok(problems),
        }
    }

    /// `Ok`, or the cause.
    pub fn check(&self, shard: &Shard) -> Result<(), String> {
        shard.problem().map_or(Ok(()), Err)?;
        self.enqueuer.readiness(shard.id)?;
        self.claimer.progress[shard.id].check("claiming deliveries")?;
        self.completions.readiness(shard.id)
    }

    pub fn load(&self) -> Load {
        self.dispatcher.load()
    }
}
