//! From an accepted event to a recorded attempt. This file only joins the parts, starts them and stops them.
//!
//! `enqueue` commits events. `schedule` decides which endpoint may have how many jobs, and `dispatch` runs what it
//! decides. Jobs come straight from a commit or from the queue (`claim`), run as an `attempt`, and are recorded by
//! `complete`. `health` stores endpoints' health, and `closer` ends the deliveries that will get no attempt.
//! Endpoints whose receiver asks for its deliveries are served by `pull`.

mod attempt;
mod broadcast;
mod claim;
mod closer;
mod complete;
mod dispatch;
mod email;
mod enqueue;
mod health;
mod job;
pub mod moving;
mod nodes;
mod pace;
mod progress;
mod pull;
pub mod recovery;
mod schedule;
pub mod shards;
mod stats;
mod status;
mod supervisor;
mod test_event;
#[cfg(test)]
mod tests;
mod upkeep;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use self::attempt::AttemptRunner;
pub use self::broadcast::Broadcaster;
use self::claim::Claimer;
use self::claim::sweeper::Sweeper;
pub use self::closer::Closer;
use self::complete::Completer;
pub use self::dispatch::Dispatcher;
use self::dispatch::{CompletionQueue, HealthQueue};
pub use self::email::Mailer;
pub use self::enqueue::{Enqueuer, IdempotencyKey, Receipt, STALE_TENANT, Staged, stale_tenant};
use self::health::HealthWriter;
use self::health::review::HealthReview;
pub use self::job::Recipient;
use self::nodes::Nodes;
pub use self::nodes::process_name;
use self::pace::Pacer;
use self::pull::LeaseExpiry;
pub use self::pull::{Poller, Pulled, Puller, Received};
use self::recovery::Recoverer;
use self::shards::ShardWatcher;
pub use self::stats::StatsRecorder;
pub use self::status::EngineStatus;
pub use self::supervisor::Supervisor;
pub use self::test_event::TestSender;
use self::upkeep::Upkeep;
use crate::config::Config;
use crate::fair::Threads;
use crate::model::Result;
use crate::store::{Db, TenantCache};
use crate::telemetry::Metrics;

/// An attempt ends by its own timeout, of five minutes at most.
const ATTEMPTS_TIMEOUT: Duration = Duration::from_mins(6);
const DATABASE_TIMEOUT: Duration = Duration::from_secs(10);
const BACKGROUND_TIMEOUT: Duration = Duration::from_secs(30);

/// The parts that services are built on.
pub struct Engine {
    pub enqueuer: Arc<Enqueuer>,
    pub dispatcher: Arc<Dispatcher>,
    pub closer: Arc<Closer>,
    pub recoverer: Arc<Recoverer>,
    pub broadcaster: Arc<Broadcaster>,
    pub puller: Arc<Puller>,
    pub test_sender: Arc<TestSender>,
    pub stats: Arc<StatsRecorder>,
    pub status: Arc<EngineStatus>,
    /// For tasks that the others rely on until their end.
    pub background: Supervisor,
    delivering: Supervisor,
    nodes: Arc<Nodes>,
    health_changes: Arc<HealthQueue>,
}

impl Engine {
    /// `slots` is how many attempts may run at once.
    pub async fn start(
        config: &Config,
        slots: usize,
        db: &Db,
        tenants: &Arc<TenantCache>,
        threads: &Threads,
        runner: Arc<AttemptRunner>,
        metrics: &Arc<Metrics>,
    ) -> Result<Self> {
        let (schedule, disable_after) = (&config.delivery.retry_schedule, config.delivery.disable_after);
        let (completions, health_changes) = (Arc::new(CompletionQueue::default()), Arc::new(HealthQueue::default()));
        let nodes = part!(Nodes(db));
        let stats = part!(StatsRecorder(db, nodes, metrics));
        let dispatcher = part!(Dispatcher(slots, db.clock(), tenants, nodes, runner, completions, health_changes));
        let enqueuer = part!(Enqueuer(db, tenants, threads, dispatcher, stats, metrics));
        let closer = part!(Closer(db, tenants, enqueuer, dispatcher, stats, schedule, config.retention));
        let claimer = part!(Claimer(db, tenants, nodes, dispatcher, runner));
        let completer = part!(Completer(db, tenants, completions, dispatcher, enqueuer, stats, schedule));
        let expiry = part!(LeaseExpiry(db, tenants, nodes, dispatcher, completer, metrics));
        let puller = part!(Puller(db, nodes, dispatcher, runner, expiry, stats, metrics));
        let health = part!(HealthWriter(db, tenants, health_changes, enqueuer, dispatcher, closer));
        let review = part!(HealthReview(db, tenants, nodes, health_changes, closer, disable_after));
        let pacer = Arc::new(Pacer::default());
        let recoverer = part!(Recoverer(db, tenants, threads, nodes, dispatcher, pacer));
        let broadcaster = part!(Broadcaster(db, tenants, nodes, enqueuer, pacer));
        let upkeep = part!(Upkeep(db, nodes, metrics, config.retention));
        let test_sender = part!(TestSender(db, dispatcher, runner, health, stats));
        let status = part!(EngineStatus(db, nodes, enqueuer, claimer, dispatcher, completions));

        upkeep.prepare().await;
        nodes.announce().await?;
        // Their names label a metric.
        let delivering = Supervisor::new(metrics.clone());
        delivering.spawn("heartbeat", &nodes, Nodes::heartbeat);
        delivering.spawn("notice listener", &dispatcher, Dispatcher::listen);
        delivering.spawn("notice sender", &nodes, Nodes::send_notices);
        delivering.spawn("timers", &dispatcher, Dispatcher::run_timers);
        delivering.spawn("shards", &part!(ShardWatcher(db)), ShardWatcher::run);
        let sweeper = part!(Sweeper(db, tenants, nodes, dispatcher, closer, expiry, config.retention));
        delivering.spawn_for_each_shard("sweeper", db, &sweeper, Sweeper::run);
        delivering.spawn("claimer", &claimer, Claimer::run);
        delivering.spawn_for_each_shard("settler", db, &completer, Completer::run_unordered);
        delivering.spawn_for_each_shard("settler", db, &completer, Completer::run_ordered);
        delivering.spawn_for_each_shard("settler", db, &completer, Completer::run_unmatched_releases);
        (0..complete::PER_TENANT_WORKERS)
            .for_each(|_| delivering.spawn_for_each_shard("settler", db, &completer, Completer::run_per_tenant));
        (0..health::WORKERS).for_each(|_| delivering.spawn_for_each_shard("alerts", db, &health, HealthWriter::run));
        (0..closer::WORKERS).for_each(|_| delivering.spawn("closer", &closer, Closer::run));
        delivering.spawn("pull leases", &expiry, LeaseExpiry::run_timers);
        (0..pull::EXPIRY_WORKERS).for_each(|_| delivering.spawn("pull leases", &expiry, LeaseExpiry::run));
        delivering.spawn("review", &review, HealthReview::run);

        let background = Supervisor::new(metrics.clone());
        (0..enqueue::WRITERS)
            .for_each(|_| background.spawn_for_each_shard("intake", db, &enqueuer, Enqueuer::run_writer));
        background.spawn_graceful("stats", &stats, StatsRecorder::write_out);
        background.spawn("backlog", &stats, StatsRecorder::count_backlog);
        background.spawn_for_each_shard("recovery", db, &recoverer, Recoverer::run);
        background.spawn("recovery", &recoverer, Recoverer::watch_bulk);
        background.spawn_for_each_shard("broadcast", db, &broadcaster, Broadcaster::run);
        background.spawn("broadcast", &broadcaster, Broadcaster::watch);
        upkeep.start(&background);
        Ok(Self {
            enqueuer,
            dispatcher,
            closer,
            recoverer,
            broadcaster,
            puller,
            test_sender,
            stats,
            status,
            background,
            delivering,
            nodes,
            health_changes,
        })
    }

    /// Starts no more attempts, and hands all waiting work to the other nodes.
    pub fn hand_off(&self) {
        self.nodes.leave();
        self.puller.stopping.cancel();
        self.dispatcher.schedule(|scheduler, now| scheduler.stop(now));
    }

    /// Waits for the attempts in flight, records them, and stops every task.
    pub async fn finish(self) {
        let load = || self.dispatcher.load();
        wait_until(ATTEMPTS_TIMEOUT, || load().in_flight == 0).await;
        if let Err(error) = self.nodes.announce().await {
            tracing::warn!(%error, "cannot tell the other nodes that this one stops");
        }
        let is_done = || load().unrecorded == 0 && self.health_changes.is_idle() && self.nodes.has_sent_all();
        wait_until(DATABASE_TIMEOUT, is_done).await;
        let load = load();
        if load.in_flight + load.unrecorded > 0 {
            tracing::warn!(
                load.in_flight,
                load.unrecorded,
                "stopping with attempts unrecorded; they will be made again"
            );
        }
        self.delivering.stop(DATABASE_TIMEOUT).await;
        self.background.stop(BACKGROUND_TIMEOUT).await;
    }
}

async fn wait_until(timeout: Duration, condition: impl Fn() -> bool) {
    let deadline = Instant::now() + timeout;
    while !condition() && Instant::now() < deadline {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}
