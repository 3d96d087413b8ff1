//! What the dispatcher leaves for the parts that write to the database.

use std::mem;

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::engine::{job::FinishedAttempt, progress::Progress, schedule::HealthChange};
use crate::fair::{Rotation, Served, WorkQueue};
use crate::model::{Result, ShardId, limits::ENDPOINTS_PER_TENANT, shard::PerShard};
use crate::store::queue::Release;

const CHANGES_PER_TENANT: usize = 10 * ENDPOINTS_PER_TENANT;

/// Finished attempts and released leases. The scheduler bounds how many a tenant has here.
#[derive(Default)]
pub struct CompletionQueue(pub PerShard<ShardQueues>);

#[derive(Default)]
pub struct ShardQueues {
    pub unordered: SharedQueue,
    /// Apart, because the next attempt of each waits for it.
    pub ordered: SharedQueue,
    pub per_tenant: WorkQueue<FinishedAttempt>,
}

#[derive(Default)]
pub struct SharedQueue {
    pub waiting: Mutex<Waiting>,
    pub arrived: Notify,
    pub progress: Progress,
}

#[derive(Default)]
pub struct Waiting {
    attempts: Rotation<FinishedAttempt>,
    count: usize,
    releases: Vec<Release>,
}

impl CompletionQueue {
    pub fn push(&self, attempt: FinishedAttempt) {
        let (tenant, is_ordered) = (attempt.job.tenant_id(), attempt.job.ordering_key.is_some());
        let queues = &self.0[attempt.job.shard()];
        if attempt.job.manual {
            return queues.per_tenant.push(tenant, attempt);
        }
        let queue = if is_ordered { &queues.ordered } else { &queues.unordered };
        let mut waiting = queue.waiting.lock();
        waiting.attempts.push(tenant.into(), attempt);
        waiting.count += 1;
        if waiting.count == 1 {
            queue.arrived.notify_one();
        }
    }

    pub fn release(&self, leases: Vec<Release>) {
        for alike in leases.chunk_by(|one, next| one.shard == next.shard) {
            let queue = &self.0[alike[0].shard].unordered;
            queue.waiting.lock().releases.extend(alike);
            queue.arrived.notify_one();
        }
    }

    pub fn readiness(&self, shard: ShardId) -> Result<(), String> {
        let ShardQueues { unordered, ordered, .. } = &self.0[shard];
        [unordered, ordered].into_iter().try_for_each(|queue| queue.progress.check("recording attempts"))
    }
}

impl Waiting {
    pub fn lengths(&self) -> (usize, usize) {
        (self.count, self.releases.len())
    }

    pub fn take_batch(&mut self, max: usize) -> (Vec<FinishedAttempt>, Vec<Release>) {
        let mut batch = Vec::with_capacity(self.count.min(max));
        self.attempts.serve(|_, attempt| {
            if batch.len() == max {
                return Served::Stop(attempt);
            }
            batch.push(attempt);
            Served::Done
        });
        self.count -= batch.len();
        (batch, mem::take(&mut self.releases))
    }
}

#[derive(Default)]
pub struct HealthQueue(PerShard<WorkQueue<HealthChange>>);

impl HealthQueue {
    pub fn push(&self, change: HealthChange) {
        let queue = &self.0[change.shard];
        if queue.len_of(change.endpoint.tenant_id) < CHANGES_PER_TENANT {
            queue.push(change.endpoint.tenant_id, change);
        } else {
            tracing::warn!(endpoint = %change.endpoint.id, "too many changes of health wait to be stored; this one is not");
        }
    }

    /// Waits for the next tenant that has changes, and runs `work` on all of its changes.
    pub async fn serve_next<Work: Future<Output = ()>>(
        &self,
        shard: ShardId,
        work: impl FnOnce(Vec<HealthChange>) -> Work,
    ) {
        self.0[shard].serve_next(CHANGES_PER_TENANT, work).await;
    }

    pub fn is_idle(&self) -> bool {
        self.0.in_use().all(WorkQueue::is_idle)
    }
}
