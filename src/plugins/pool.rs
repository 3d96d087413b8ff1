//! A few threads for work that computes: scripts, and schemas.
//!
//! Tenants are served in rotation, and each has one thread at most. Those whose last job ran out of time share half of the threads.
//! A pool for untrusted code also keeps to that half those with a slow job of late, and replaces a thread that is stuck.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use tokio::sync::oneshot;

use super::priority::ThreadHandle;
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
/// An untrusted job is slow if it takes the limit divided by this.
const SLOW_DIVISOR: u32 = 8;
/// Its tenant then counts as slow for this many times as long as it took, so quick jobs in between do not clear it.
const SLOW_FOR: u32 = 10;
/// One built-in operation of a script cannot be interrupted, and some last for hours.
const MAX_STUCK_THREADS: usize = 8;

/// Each thread keeps a `Local` between jobs.
pub struct Pool<Local> {
    name: &'static str,
    shared: Arc<Shared<Local>>,
}

struct Shared<Local> {
    limit: Duration,
    is_untrusted: bool,
    queue: Mutex<Queue<Local>>,
    work: Condvar,
}

struct Queue<Local> {
    jobs: Rotation<Job<Local>>,
    /// Of the tenants that have a thread, or are slow.
    records: HashMap<Party, Record>,
    /// The threads for the latter.
    slow_threads: Shares,
    /// The tenants that have a thread which is not stuck.
    running: HashMap<Party, ThreadHandle>,
    /// Without those that are stuck.
    threads: usize,
    stuck_threads: usize,
    idle_threads: usize,
    closed: bool,
}

#[derive(Clone, Copy, Default)]
struct Record {
    running_since: Option<Instant>,
    overruns: u32,
    slow_until: Option<Instant>,
    has_slow_thread: bool,
}

impl Record {
    fn is_slow(&self) -> bool {
        self.overruns > 0 || self.slow_until.is_some_and(|until| Instant::now() < until)
    }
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
        Self::build(name, limit, false)
    }

    pub fn for_untrusted(name: &'static str, limit: Duration) -> Self {
        Self::build(name, limit, true)
    }

    fn build(name: &'static str, limit: Duration, is_untrusted: bool) -> Self {
        let queue = Queue {
            jobs: Rotation::default(),
            records: HashMap::new(),
            slow_threads: Shares::new(THREADS / 2, 1),
            running: HashMap::new(),
            threads: 0,
            stuck_threads: 0,
            idle_threads: 0,
            closed: false,
        };
        Self { name, shared: Arc::new(Shared { limit, is_untrusted, queue: Mutex::new(queue), work: Condvar::new() }) }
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
            if self.shared.is_untrusted {
                self.replace_stuck_threads()?;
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
            self.add_thread(queue)?;
        }
        queue.jobs.push(party, job);
        if running_since.is_none() {
            self.shared.work.notify_one();
        }
        Ok(())
    }

    fn add_thread(&self, queue: &mut Queue<Local>) -> Result<(), Failure> {
        let shared = self.shared.clone();
        let thread = std::thread::Builder::new().name(self.name.into()).stack_size(STACK_BYTES);
        thread.spawn(move || shared.serve()).map_err(|error| Failure::local(format!("no thread: {error}")))?;
        queue.threads += 1;
        Ok(())
    }

    /// A stuck thread ends with its job. Until then its tenant gets no other.
    fn replace_stuck_threads(&self) -> Result<(), Failure> {
        let queue = &mut *self.shared.queue.lock();
        let is_overdue = |since: Instant| since.elapsed() >= self.shared.limit + GRACE;
        while queue.stuck_threads < MAX_STUCK_THREADS
            && let Some((&party, &thread)) =
                queue.running.iter().find(|(party, _)| queue.record(**party).running_since.is_some_and(is_overdue))
        {
            tracing::warn!(?party, "a {} thread cannot be interrupted, and is replaced", self.name);
            if let Err(error) = thread.lower_priority() {
                tracing::warn!(%error, "cannot lower the priority of a thread");
            }
            queue.release_thread(party);
            (queue.threads, queue.stuck_threads) = (queue.threads - 1, queue.stuck_threads + 1);
            self.add_thread(queue)?;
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
        let (mut local, thread) = (Local::default(), ThreadHandle::current());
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
                    queue.begin(party, thread);
                    MutexGuard::unlocked(&mut queue, || {
                        if catch_unwind(AssertUnwindSafe(|| (job.work)(Ok(&mut local)))).is_err() {
                            local = Local::default();
                        }
                    });
                    let was_replaced = !queue.running.contains_key(&party);
                    queue.finish(party, self.limit, self.is_untrusted);
                    if was_replaced {
                        queue.stuck_threads -= 1;
                        self.work.notify_one();
                        return;
                    }
                }
                next = (queue.jobs.len_of(party) > 0 && slice_began.elapsed() < TIME_SLICE)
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
            let may_run = |record: &Record| {
                record.running_since.is_none() && (self.slow_threads.available(party) > 0 || !record.is_slow())
            };
            only.is_none_or(|only| only == party) && self.records.get(&party).is_none_or(may_run)
        };
        let (party, mut jobs) = self.jobs.take_turn(1, has_room)?;
        Some((party, jobs.pop()?))
    }

    fn begin(&mut self, party: Party, thread: ThreadHandle) {
        let record = self.records.entry(party).or_default();
        record.running_since = Some(Instant::now());
        record.has_slow_thread = record.is_slow();
        self.slow_threads.take(party, record.has_slow_thread.into());
        self.running.insert(party, thread);
    }

    fn release_thread(&mut self, party: Party) {
        self.running.remove(&party);
        if let Some(record) = self.records.get_mut(&party) {
            self.slow_threads.release(party, std::mem::take(&mut record.has_slow_thread).into());
        }
    }

    fn finish(&mut self, party: Party, limit: Duration, is_untrusted: bool) {
        self.release_thread(party);
        let Some(mut record) = self.records.remove(&party) else { return };
        let took = record.running_since.take().map_or(Duration::ZERO, |since| since.elapsed());
        record.overruns = if took >= limit { record.overruns.saturating_add(1) } else { 0 };
        if is_untrusted && took >= limit / SLOW_DIVISOR {
            record.slow_until = record.slow_until.max(Some(Instant::now() + took.min(limit) * SLOW_FOR));
        }
        if record.is_slow() && (self.records.len() < REMEMBERED_TENANTS || self.jobs.len_of(party) > 0) {
            self.records.insert(party, record);
        }
    }
}
