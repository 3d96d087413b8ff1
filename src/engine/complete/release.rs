//! Gives back leases that saw no attempt, also when a move has taken their rows to another shard.

use std::{collections::HashSet, sync::Arc};

use tokio::time::sleep;

use super::{BATCH, Completer};
use crate::engine::progress::{PAUSE_AFTER_ERROR, Progress};
use crate::model::{ErrorKind, Result, ShardId, shard::TENANT_MOVING};
use crate::store::queue::{self, Release};
use crate::store::{Db, tenant};

/// Any beyond these run out.
const UNMATCHED_PER_TENANT: usize = 10 * BATCH;

impl Completer {
    /// `db` is of the shard that the leases were taken in.
    pub(super) async fn release(&self, db: &Db, progress: &Progress, leases: &[Release]) {
        let unmatched = loop {
            match self.release_in(db, leases).await {
                Ok(unmatched) => break unmatched,
                Err(error) if error.kind == ErrorKind::Unavailable => {
                    progress.failed(&error);
                    sleep(PAUSE_AFTER_ERROR).await;
                }
                Err(error) => return tracing::error!(%error, "cannot give leases back; they will run out"),
            }
        };
        progress.idle();
        if self.db.shard_count() > 1 {
            self.release_later(unmatched);
        }
    }

    /// Tries those again that matched no row, in the shard that their tenant has by then.
    pub async fn run_unmatched_releases(self: Arc<Self>, shard: ShardId) -> Result<()> {
        loop {
            self.unmatched[shard].serve_next(BATCH, |leases| self.release_in_current_shard(leases)).await;
        }
    }

    async fn release_in_current_shard(&self, leases: Vec<Release>) {
        let Some(tenant) = leases.first().map(|lease| lease.tenant) else { return };
        match async { self.release_in(&tenant::shard_unless_held(&self.db, tenant).await?, &leases).await }.await {
            Ok(_) => {}
            Err(error) if error.code == TENANT_MOVING => {
                sleep(PAUSE_AFTER_ERROR).await;
                self.release_later(leases);
            }
            Err(error) => tracing::warn!(%error, %tenant, "cannot give leases back; they will run out"),
        }
    }

    fn release_later(&self, leases: Vec<Release>) {
        for lease in leases {
            let waiting = &self.unmatched[lease.shard];
            if waiting.len_of(lease.tenant) < UNMATCHED_PER_TENANT {
                waiting.push(lease.tenant, lease);
            }
        }
    }

    /// Returns those whose row is locked, gone, or leased anew.
    async fn release_in(&self, db: &Db, leases: &[Release]) -> Result<Vec<Release>> {
        let mut freed = HashSet::new();
        for (tenant, id, due) in queue::release(&mut *db.writer().await?, leases).await? {
            due.into_iter().for_each(|due| self.dispatcher.wake(tenant, id.endpoint, due));
            freed.insert(id);
        }
        Ok(leases.iter().filter(|lease| !freed.contains(&lease.id)).copied().collect())
    }
}
