//! A few threads for work that computes: scripts, and schemas.
//!
//! Tenants are served in rotation, and each has one thread at most. Those whose last job ran out of time share half of the threads.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use tokio::sync::oneshot;

use crate::fair::{Party, Rotation, Shares};
use crate::model::plugin::failure::Failure;

const THREADS: usize = 4;
/// Address space only, until it is used. Scripts have a lower limit of their own.
const STACK_BYTES: usize = 64 << 20;
/// A tenant keeps its thread for this long, so that a script that was loaded for it serves more than one call.
const TIME_SLICE: Duration = Duration::from_millis(5);
const JOBS_PER_TENANT: usize = 4096;
const MAX_WAIT: Duration = Duration::from_secs(30);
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
    jobs: Rotation<Job<Local>>,
    /// Of the tenants that have a thread, or whose last job ran out of time.
    records: HashMap<Party, Record>,
    /// The threads for the latter.
    overrun_threads: Shares,
    threads: usize,
    idle_threads: usize,
    closed: bool,
}

#[derive(Clone, Copy, Default)]
struct Record {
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
            jobs: Rotation::default(),
            records: HashMap::new(),
            overrun_threads: Shares::new(THREADS / 2, 1),
            threads: 0,
            idle_threads: 0,
            closed: false,
        };
        Self { name, shared: Arc::new(Shared { limit, queue: Mutex::new(queue), work: Condvar::new() }) }
    }

    /// The time limit counts from when the job starts, so that it does not pay for those before it.
    pub async fn run<T: Send + 'static>(
        &self,
        party: impl Into<Party>,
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
        self.submit(party.into(), Job { queued_at, work })?;

        let timeout = self.shared.limit + GRACE;
        loop {
            let ran = started.get().map_or(Duration::ZERO, Instant::elapsed);
            if let Ok(result) = tokio::time::timeout(timeout.saturating_sub(ran), &mut result).await {
                return result.unwrap_or_else(|_| Err(Failure::new(format!("the {} thread panicked", self.name))));
            }
            match started.get() {
                Some(start) if start.elapsed() >= timeout => return Err(Failure::timed_out(self.shared.limit)),
                None if queued_at.elapsed() >= MAX_WAIT => return Err(self.busy()),
                _ => {}
            }
        }
    }

    fn submit(&self, party: Party, job: Job<Local>) -> Result<(), Failure> {
        let queue = &mut *self.shared.queue.lock();
        let running_since = queue.record(party).running_since;
        if running_since.is_some_and(|since| since.elapsed() > 2 * self.shared.limit + GRACE) {
            return Err(shed());
        }
        if queue.jobs.len_of(party) >= JOBS_PER_TENANT {
            return Err(self.busy());
        }
        if queue.threads < THREADS && (queue.idle_threads == 0 || !queue.jobs.is_empty()) {
            let shared = self.shared.clone();
            let thread = std::thread::Builder::new().name(self.name.into()).stack_size(STACK_BYTES);
            thread.spawn(move || shared.serve()).map_err(|error| Failure::local(format!("no thread: {error}")))?;
            queue.threads += 1;
        }
        queue.jobs.push(party, job);
        if running_since.is_none() {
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
        let mut queue = self.queue.lock();
        while !queue.closed {
            let Some((party, job)) = queue.next_job(None) else {
                queue.idle_threads += 1;
                self.work.wait(&mut queue);
                queue.idle_threads -= 1;
                continue;
            };
            let (slice_began, mut next) = (Instant::now(), Some(job));
            while let Some(job) = next {
                if queue.record(party).overruns >= OVERRUNS_TO_SHED && job.queued_at.elapsed() >= self.limit {
                    (job.work)(Err(shed()));
                } else {
                    queue.begin(party);
                    MutexGuard::unlocked(&mut queue, || {
                        if catch_unwind(AssertUnwindSafe(|| (job.work)(Ok(&mut local)))).is_err() {
                            local = Local::default();
                        }
                    });
                    queue.finish(party, self.limit);
                }
                next = (slice_began.elapsed() < TIME_SLICE)
                    .then(|| queue.next_job(Some(party)))
                    .flatten()
                    .map(|(_, job)| job);
            }
            // This thread takes one party, and the end of the time slice may have let two go.
            if !queue.jobs.is_empty() {
                self.work.notify_one();
            }
        }
    }
}

impl<Local> Queue<Local> {
    fn record(&self, party: Party) -> Record {
        self.records.get(&party).copied().unwrap_or_default()
    }

    fn next_job(&mut self, only: Option<Party>) -> Option<(Party, Job<Local>)> {
        let has_room = |party| {
            let may_run = |record: &Record| record.running_since.is_none() && self.overrun_threads.available(party) > 0;
            only.is_none_or(|only| only == party) && self.records.get(&party).is_none_or(may_run)
        };
        let (party, mut jobs) = self.jobs.take_turn(1, has_room)?;
        Some((party, jobs.pop()?))
    }

    fn begin(&mut self, party: Party) {
        let record = self.records.entry(party).or_default();
        record.running_since = Some(Instant::now());
        self.overrun_threads.take(party, (record.overruns > 0).into());
    }

    fn finish(&mut self, party: Party, limit: Duration) {
        let Some(Record { running_since, overruns }) = self.records.remove(&party) else { return };
        self.overrun_threads.release(party, (overruns > 0).into());
        let has_room = self.records.len() < REMEMBERED_TENANTS || self.jobs.len_of(party) > 0;
        if has_room && running_since.is_some_and(|since| since.elapsed() >= limit) {
            self.records.insert(party, Record { running_since: None, overruns: overruns.saturating_add(1) });
        }
    }
}
