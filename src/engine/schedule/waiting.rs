//! The jobs of one endpoint that are leased and have not started, and when they make a batch.

use std::{collections::VecDeque, time::Duration};

use crate::engine::job::{Job, MAX_WAIT};
use crate::model::{Time, endpoint::Batch};

/// How long after its lease an overdue job waits for more of the backlog, so that a backlog goes in full batches.
const WAIT_FOR_CLAIMS: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Waiting {
    jobs: VecDeque<Job>,
    memory_bytes: usize,
    /// When the first `maxWait` of them ends.
    send_at: Option<Time>,
    /// Rows that could follow them in a batch, as of the last claim.
    pub followers: usize,
}

impl Waiting {
    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    pub fn front(&self) -> Option<&Job> {
        self.jobs.front()
    }

    pub fn push(&mut self, job: Job) {
        self.memory_bytes += job.memory_bytes();
        self.send_at = self.send_at.into_iter().chain(send_at(&job)).min();
        if job.manual { self.jobs.push_front(job) } else { self.jobs.push_back(job) }
    }

    pub fn pop(&mut self) -> Option<Job> {
        let job = self.jobs.pop_front()?;
        self.memory_bytes -= job.memory_bytes();
        self.send_at = self.send_at.filter(|_| !self.jobs.is_empty());
        Some(job)
    }

    /// As many as fit in one request and were leased under the same settings.
    pub fn pop_batch(&mut self, Batch { max_events, max_bytes, .. }: Batch) -> Vec<Job> {
        let (version, mut bytes) = (self.front().map(|job| job.recipient.tenant.version), 0);
        let fits = |job: &&Job| {
            bytes += job.memory_bytes();
            bytes <= max_bytes && Some(job.recipient.tenant.version) == version
        };
        let count = self.jobs.iter().take(max_events).take_while(fits).count().max(1);
        let batch: Vec<_> = (0..count).filter_map(|_| self.pop()).collect();
        self.send_at = self.jobs.iter().take(max_events).filter_map(send_at).min();
        batch
    }

    /// Until when they wait for more, if they are a batch that is not full.
    pub fn fills_until(&self, has_backlog: bool) -> Option<Time> {
        let front = self.front()?;
        let batch = front.batch()?;
        let has_room = self.len() + self.followers < batch.max_events && self.memory_bytes < batch.max_bytes;
        let send_at = self.send_at.filter(|_| has_room)?;
        let leased_at = front.start_by - MAX_WAIT - batch.max_wait;
        Some(if has_backlog { send_at.max(leased_at + WAIT_FOR_CLAIMS) } else { send_at })
    }

    pub fn stop_filling(&mut self) {
        self.send_at = self.send_at.map(|_| Time::UNIX_EPOCH);
    }

    /// Idle queues may be very many.
    pub fn free_memory(&mut self) {
        if self.jobs.is_empty() {
            self.jobs.shrink_to_fit();
        }
    }
}

/// `maxWait` counts from the event's acceptance, so that no delivery waits twice.
fn send_at(job: &Job) -> Option<Time> {
    let max_wait = job.batch()?.max_wait;
    Some(if job.manual {
        Time::UNIX_EPOCH
    } else {
        (job.event_id.accepted_at() + max_wait).min(job.start_by - MAX_WAIT)
    })
}
