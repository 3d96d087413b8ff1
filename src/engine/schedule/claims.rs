//! Choosing endpoints for a claim, and taking in what it brought.

use super::{HORIZON, Scheduler, endpoint_queue::ClaimClass, recount};
use crate::engine::job::{Job, Recipient, large_bytes, memory_bytes};
use crate::fair::{Served, Shares};
use crate::model::{EndpointId, ShardId, TenantId, Time};
use crate::store::queue::Release;

/// These keep one claim short, since every other endpoint's next claim waits for it.
const ENDPOINTS_PER_CLAIM: usize = 256;
/// Each row counts once more for so many bytes of a large body.
const ROWS_PER_CLAIM: usize = 2800;
const BYTES_PER_ROW: usize = 8 << 10;
/// One endpoint's backlog leaves room in a claim for its tenant's others.
const ROWS_PER_ENDPOINT: usize = 500;

/// Permission to claim `count` rows that are due at `from` or later. It must come back to the scheduler.
#[derive(Clone, Copy)]
pub struct ClaimRequest {
    pub tenant: TenantId,
    pub endpoint: EndpointId,
    pub from: Time,
    pub count: usize,
    /// The largest body that there is room for.
    pub body_bytes: usize,
    /// What is reserved for all of its rows.
    pub memory_bytes: usize,
}

/// What a claim found of one endpoint.
#[derive(Default)]
pub struct ClaimResult {
    /// `None` unless the endpoint is active and this node's.
    pub recipient: Option<Recipient>,
    pub jobs: Vec<Job>,
    /// Rows that were leased but whose body is larger than the request allows, with its size.
    pub oversized: Vec<(Release, usize)>,
    /// The claim left no free row that is due before this.
    pub next_due: Option<Time>,
    /// At an ordered endpoint with batches, the rows behind the heads of their keys.
    pub followers: usize,
}

impl ClaimResult {
    /// No claim was made, so the endpoint is to ask again.
    pub fn nothing(request: &ClaimRequest) -> Self {
        Self { next_due: Some(request.from), ..Self::default() }
    }
}

impl Scheduler {
    /// The tenants of a shard that is not free keep their turns. One whose shard is not known is planned all the same.
    pub fn plan_claim(
        &mut self,
        now: Time,
        shard_of: impl Fn(TenantId) -> Option<ShardId>,
        is_free: impl Fn(ShardId) -> bool,
    ) -> Vec<ClaimRequest> {
        let (mut requests, mut unserved) = (Vec::new(), Vec::new());
        for class in ClaimClass::ALL {
            // Each claim class has its own room in the claim, so that a busy one cannot starve the others.
            let (max_requests, mut rows) = (requests.len() + ENDPOINTS_PER_CLAIM, Shares::new(ROWS_PER_CLAIM, 16));
            self.rotations[class as usize].serve(|party, endpoint| {
                let is_full = self.capacity.is_full(class == ClaimClass::Unhealthy) || rows.is_full();
                if self.stopping || is_full || requests.len() >= max_requests {
                    return Served::Stop(endpoint);
                }
                let Some(queue) = self.queues.get_mut(&endpoint) else { return Served::Done };
                if let (Some(from), true) = (queue.next_due, queue.wants_claim(now) == Some(class)) {
                    let (body_bytes, shard) = (queue.body_bytes(now), shard_of(queue.tenant));
                    if shard.is_some_and(|shard| !is_free(shard)) {
                        return Served::Blocked(endpoint);
                    }
                    let weight = 1 + large_bytes(body_bytes) / BYTES_PER_ROW;
                    let room = (rows.available(party) / weight).max((rows.held_by(party) == 0).into());
                    let most = ROWS_PER_ENDPOINT.max(queue.batch().map_or(0, |batch| batch.max_events));
                    match self.capacity.jobs_allowed(shard, party, queue.demand(), body_bytes).min(most) {
                        // It asks again when one of its own jobs ends, and meanwhile keeps no other endpoint waiting.
                        0 if queue.held() > 0 => {}
                        count if count == 0 || room == 0 => return Served::Blocked(endpoint),
                        count => {
                            let count = count.min(room);
                            queue.claiming = queue.next_due.take();
                            queue.reserved += count;
                            let memory_bytes = count * memory_bytes(queue.batch().is_some(), body_bytes);
                            queue.memory_bytes += memory_bytes;
                            recount(&mut self.capacity, queue);
                            rows.take(party, count * weight);
                            requests.push(ClaimRequest {
                                tenant: queue.tenant,
                                endpoint,
                                from,
                                count,
                                body_bytes,
                                memory_bytes,
                            });
                        }
                    }
                } else {
                    unserved.push(endpoint);
                }
                queue.queued[class as usize] = false;
                Served::Done
            });
        }
        unserved.into_iter().for_each(|endpoint| self.update(endpoint, now));
        requests
    }

    /// Wakes that came during the claim still count.
    pub fn claimed(&mut self, request: ClaimRequest, result: ClaimResult, now: Time) {
        let Some(queue) = self.queues.get_mut(&request.endpoint) else { return };
        queue.claiming = None;
        queue.reserved -= request.count;
        queue.memory_bytes -= request.memory_bytes;
        queue.waiting.followers = result.followers;
        if let Some(recipient) = &result.recipient {
            queue.observe(recipient, now);
        }
        // A claim with outdated settings leases nothing.
        queue.must_read_settings &= result.jobs.is_empty();
        result.jobs.into_iter().for_each(|job| queue.enqueue(job, now));
        for (release, size) in result.oversized {
            queue.note_body(size, now);
            self.effects.release.push(release);
        }
        if let Some(due) = result.next_due.filter(|due| *due <= now + HORIZON) {
            queue.lower_next_due(due);
        }
        self.update(request.endpoint, now);
    }
}
