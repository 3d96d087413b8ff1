//! A few threads for work that computes: scripts, and schemas.
//!
//! Tenants take turns, and each has one thread at most. Those whose last job ran out of time share half of the threads.

use std::{
    collections::{HashMap, VecDeque},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex, MutexGuard};
use tokio::sync::oneshot;

use super::failure::Failure;
use crate::model::ids::TenantId;

const THREADS: usize = 4;
/// Address space only, until it is used. Scripts have a lower limit of their own.
const STACK_BYTES: usize = 64 << 20;
/// A tenant keeps its thread for this long, so that a script that was loaded for it serves more than one call.
const TURN: Duration = Duration::from_millis(5);
const JOBS_PER_TENANT: usize = 4096;
const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// A job is expected to watch the time itself, and to say more about it than the pool can.
const GRACE: Duration = Duration::from_millis(250);
/// After so many overruns in a row, a tenant's backlog fails at once. A single bad event takes no others with it.
const OVERRUNS_TO_SHED: u32 = 2;
/// Tenants with no work are remembered for their overruns until there are this many.
const REMEMBERED_TENANTS: usize = 10_000;

/// Each thread keeps a `Local` between jobs.
pub struct Pool<Local> {
    name: &'static str,
    shared: Arc<Shared<Local>>,
}

struct Shared<Local> {
    limit: Duration,
    queue: Mutex<Queue<Local>>,
    work: Condvar,
}

struct Queue<Local> {
    lanes: HashMap<TenantId, Lane<Local>>,
    /// Tenants that have jobs and no thread.
    turns: VecDeque<TenantId>,
    threads: usize,
    idle_threads: usize,
    suspects_running: usize,
    closed: bool,
}

struct Lane<Local> {
    jobs: VecDeque<Job<Local>>,
    running_since: Option<Instant>,
    overruns: u32,
}

/// Is given the thread's state, or the reason why it will not run.
type Work<Local> = Box<dyn FnOnce(Result<&mut Local, Failure>) + Send>;

struct Job<Local> {
    queued_at: Instant,
    work: Work<Local>,
}

impl<Local: Default + 'static> Pool<Local> {
    /// Starts no thread until there is work.
    pub fn new(name: &'static str, limit: Duration) -> Self {
        let queue = Queue {
            lanes: HashMap::new(),
            turns: VecDeque::new(),
            threads: 0,
            idle_threads: 0,
            suspects_running: 0,
            closed: false,
        };
        Self { name, shared: Arc::new(Shared { limit, queue: Mutex::new(queue), work: Condvar::new() }) }
    }

    /// The time limit counts from when the job starts, so that it does not pay for those before it.
    pub async fn run<T: Send + 'static>(
        &self,
        tenant: TenantId,
        job: impl FnOnce(&mut Local) -> T + Send + 'static,
    ) -> Result<T, Failure> {
        let (reply, mut result) = oneshot::channel();
        let started = Arc::new(OnceLock::new());
        let start = started.clone();
        let work: Work<Local> = Box::new(move |local| {
            if !reply.is_closed() {
                start.get_or_init(Instant::now);
                // The caller may have stopped waiting.
                let _ = reply.send(local.map(job));
            }
        });
        let queued_at = Instant::now();
        self.submit(tenant, Job { queued_at, work })?;

        let patience = self.shared.limit + GRACE;
        loop {
            let ran = started.get().map_or(Duration::ZERO, Instant::elapsed);
            if let Ok(result) = tokio::time::timeout(patience.saturating_sub(ran), &mut result).await {
                return result.unwrap_or_else(|_| Err(Failure::new(format!("the {} thread panicked", self.name))));
            }
            match started.get() {
                Some(start) if start.elapsed() >= patience => return Err(Failure::timed_out(self.shared.limit)),
                None if queued_at.elapsed() >= LONGEST_WAIT => return Err(self.busy()),
                _ => {}
            }
        }
    }

    fn submit(&self, tenant: TenantId, job: Job<Local>) -> Result<(), Failure> {
        let queue = &mut *self.shared.queue.lock();
        if queue.idle_threads <= queue.turns.len() && queue.threads < THREADS {
            let shared = self.shared.clone();
            let thread = std::thread::Builder::new().name(self.name.into()).stack_size(STACK_BYTES);
            thread.spawn(move || shared.serve()).map_err(|error| Failure::local(format!("no thread: {error}")))?;
            queue.threads += 1;
        }
        let lane =
            queue.lanes.entry(tenant).or_insert(Lane { jobs: VecDeque::new(), running_since: None, overruns: 0 });
        if lane.running_since.is_some_and(|since| since.elapsed() > 2 * self.shared.limit + GRACE) {
            return Err(shed());
        }
        if lane.jobs.len() >= JOBS_PER_TENANT {
            return Err(self.busy());
        }
        lane.jobs.push_back(job);
        if lane.jobs.len() == 1 && lane.running_since.is_none() {
            queue.turns.push_back(tenant);
            self.shared.work.notify_one();
        }
        Ok(())
    }

    fn busy(&self) -> Failure {
        Failure::local(format!("no {} thread is free", self.name))
    }
}

fn shed() -> Failure {
    Failure::new("not run, because this tenant's earlier calls timed out")
}

impl<Local> Drop for Pool<Local> {
    fn drop(&mut self) {
        self.shared.queue.lock().closed = true;
        self.shared.work.notify_all();
    }
}

impl<Local: Default> Shared<Local> {
    fn serve(&self) {
        let mut local = Local::default();
        let mut turn_began = None;
        let mut queue = self.queue.lock();
        while !queue.closed {
            let Some((tenant, job)) = queue.begin() else {
                queue.idle_threads += 1;
                self.work.wait(&mut queue);
                queue.idle_threads -= 1;
                continue;
            };
            if !queue.turns.is_empty() {
                self.work.notify_one();
            }
            let began = turn_began.unwrap_or_else(Instant::now);
            MutexGuard::unlocked(&mut queue, || {
                if catch_unwind(AssertUnwindSafe(|| (job.work)(Ok(&mut local)))).is_err() {
                    local = Local::default();
                }
            });
            let has_more = queue.finish(tenant, self.limit);
            turn_began = (has_more && began.elapsed() < TURN).then_some(began);
            if turn_began.is_some() {
                queue.turns.push_front(tenant);
            } else if has_more {
                queue.turns.push_back(tenant);
            }
        }
    }
}

impl<Local> Queue<Local> {
    fn begin(&mut self) -> Option<(TenantId, Job<Local>)> {
        let room_for_suspects = self.suspects_running < THREADS / 2;
        let turn = self.turns.iter().position(|tenant| room_for_suspects || self.lanes[tenant].overruns == 0)?;
        let tenant = self.turns.remove(turn)?;
        let lane = self.lanes.get_mut(&tenant)?;
        let job = lane.jobs.pop_front()?;
        lane.running_since = Some(Instant::now());
        self.suspects_running += usize::from(lane.overruns > 0);
        Some((tenant, job))
    }

    /// Says whether the tenant has more jobs.
    fn finish(&mut self, tenant: TenantId, limit: Duration) -> bool {
        let crowded = self.lanes.len() > REMEMBERED_TENANTS;
        let Some(lane) = self.lanes.get_mut(&tenant) else { return false };
        self.suspects_running -= usize::from(lane.overruns > 0);
        let overran = lane.running_since.take().is_some_and(|since| since.elapsed() >= limit);
        lane.overruns = if overran { lane.overruns.saturating_add(1) } else { 0 };
        if lane.overruns >= OVERRUNS_TO_SHED {
            while let Some(job) = lane.jobs.pop_front_if(|job| job.queued_at.elapsed() >= limit) {
                (job.work)(Err(shed()));
            }
        }
        let has_more = !lane.jobs.is_empty();
        if !has_more && (lane.overruns == 0 || crowded) {
            self.lanes.remove(&tenant);
        }
        has_more
    }
}
