//! Choosing endpoints for a claim, and taking in what it brought.

use super::{HORIZON, Scheduler, lane::Queue, recount};
use crate::{
    dispatch::job::{Job, Target},
    fair::Served,
    model::{
        Time,
        ids::{EndpointId, TenantId},
    },
};

/// These keep one claim short, since every other endpoint's next claim waits for it.
const ENDPOINTS_PER_CLAIM: usize = 256;
const ROWS_PER_CLAIM: usize = 2000;
/// One endpoint's backlog leaves room in a claim for the others.
const ROWS_PER_ENDPOINT: usize = 500;

/// Leave to claim `count` rows that are due at `from` or later. It must come back to the scheduler.
#[derive(Clone, Copy)]
pub struct Grant {
    pub tenant: TenantId,
    pub endpoint: EndpointId,
    pub from: Time,
    pub count: usize,
}

impl Scheduler {
    pub fn plan_claim(&mut self, now: Time) -> Vec<Grant> {
        let (mut grants, mut rows, mut unserved) = (Vec::new(), 0, Vec::new());
        for queue in [Queue::Trusted, Queue::Suspect] {
            // Each rotation has its own room in the claim, so that a busy one cannot starve the other.
            let (most_grants, most_rows) = (grants.len() + ENDPOINTS_PER_CLAIM, rows + ROWS_PER_CLAIM);
            self.rotations[queue as usize].serve(|_, endpoint| {
                let no_seats =
                    !self.seats.any_free() || (queue == Queue::Suspect && self.seats.free_for_suspects() == 0);
                if self.stopping || no_seats || grants.len() >= most_grants || rows >= most_rows {
                    return Served::Stop(endpoint);
                }
                let Some(lane) = self.lanes.get_mut(&endpoint) else { return Served::Done };
                if let (Some(from), true) = (lane.next_due, lane.wants_claim(now) == Some(queue)) {
                    let wish = lane.wish();
                    match self.seats.grant(lane.tenant, wish).min(ROWS_PER_ENDPOINT) {
                        0 if wish.seats > 0 => return Served::Blocked(endpoint),
                        // Its window is full, so it asks again at its next answer.
                        0 => {}
                        count => {
                            lane.claiming = lane.next_due.take();
                            lane.reserved += count;
                            recount(&mut self.seats, lane);
                            rows += count;
                            grants.push(Grant { tenant: lane.tenant, endpoint, from, count });
                        }
                    }
                } else {
                    unserved.push(endpoint);
                }
                lane.queued[queue as usize] = false;
                Served::Done
            });
        }
        unserved.into_iter().for_each(|endpoint| self.review(endpoint, now));
        grants
    }

    /// `next_due` is a time before which the claim left no free row. Wakes that came meanwhile still count.
    pub fn claimed(
        &mut self,
        grant: Grant,
        target: Option<&Target>,
        jobs: Vec<Job>,
        next_due: Option<Time>,
        now: Time,
    ) {
        let Some(lane) = self.lanes.get_mut(&grant.endpoint) else { return };
        lane.claiming = None;
        lane.reserved -= grant.count;
        if let Some(target) = target {
            lane.observe(target, now);
        }
        for job in jobs {
            if job.extra { lane.waiting.push_front(job) } else { lane.waiting.push_back(job) }
        }
        if let Some(due) = next_due.filter(|due| *due <= now + HORIZON) {
            lane.lower_next_due(due);
        }
        self.review(grant.endpoint, now);
    }
}
