//! Watches the shards: which there are, where Citus has them, and whether each takes writes.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use derive_new::new;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::model::{Error, ErrorKind, Result, ShardId};
use crate::store::{self, Db, Host, LOCKED, SHARD_MOVED, Shard, UNREACHABLE, Worker};

const REFRESH_EVERY: Duration = Duration::from_secs(2);
/// For a shard that is written to, or has a problem.
const PROBE_EVERY: Duration = Duration::from_millis(400);
/// The others are probed one after another, at this pace.
const IDLE_PROBE_PER_SHARD: Duration = Duration::from_millis(100);
/// Over that of the statement.
const PROBE_TIMEOUT: Duration = Duration::from_secs(4);
/// Longer than the locks of upkeep last.
const UNAVAILABLE_AFTER: Duration = Duration::from_millis(1500);
const TRY_DIRECT_EVERY: Duration = Duration::from_secs(10);

#[derive(new)]
pub struct ShardWatcher {
    db: Db,
}

impl ShardWatcher {
    /// With one shard it does nothing: the heartbeat covers that.
    pub async fn run(self: Arc<Self>) -> Result<()> {
        self.db.until_more_shards_than(1).await;
        let (mut watched, mut probers) = (HashSet::new(), JoinSet::new());
        loop {
            while let Some(ended) = probers.try_join_next() {
                watched.remove(&ended.map_err(Error::internal)?);
            }
            for worker in self.db.shards().iter().map(|shard| shard.worker()) {
                if watched.insert(worker.clone()) {
                    probers.spawn(HostProber::new(self.db.clone(), worker).run());
                }
            }
            sleep(REFRESH_EVERY).await;
            if let Err(error) = self.db.refresh_shards().await {
                tracing::debug!(%error, "cannot read where the shards are");
            }
        }
    }
}

/// What keeps the shard from taking writes just now.
pub async fn probe(db: &Db, shard: &Shard) -> Result<()> {
    let probed = timeout(PROBE_TIMEOUT, store::shards::probe(&db.of_shard(shard.id))).await;
    shard.set_may_have_recoveries(probed.map_err(|_| Error::unavailable(UNREACHABLE, "it does not answer"))??);
    Ok(())
}

/// In words for anyone: the cause of an internal error is for the log alone.
fn describe(error: &Error) -> String {
    match (error.code, error.kind) {
        (LOCKED, _) => "its tables are locked".into(),
        (_, ErrorKind::Internal) => "its tables cannot be used; the log has the cause".into(),
        _ => error.detail.clone(),
    }
}

/// Probes the shards of one server, on one connection.
#[derive(new)]
struct HostProber {
    db: Db,
    worker: Option<Worker>,
    #[new(default)]
    probed_at: HashMap<ShardId, Instant>,
    #[new(default)]
    failing_since: HashMap<ShardId, Instant>,
    #[new(default)]
    tried_direct_at: Option<Instant>,
    #[new(default)]
    has_warned: bool,
}

impl HostProber {
    /// Ends when the server has no shard left.
    async fn run(mut self) -> Option<Worker> {
        loop {
            let mut shards = self.db.shards();
            let idle_pause = IDLE_PROBE_PER_SHARD * shards.len() as u32;
            shards.retain(|shard| shard.worker() == self.worker);
            if shards.is_empty() {
                return self.worker;
            }
            let host = self.db.host(self.worker.as_ref());
            let direct_error = self.try_direct(&host).await;
            match self.probe_all(&shards, idle_pause).await {
                Ok(()) => self.warn_if_indirect(direct_error),
                // The heartbeat speaks for the main server.
                Err(_) if self.worker.is_none() || self.db.health().is_err() => {}
                Err(error) => {
                    host.set_direct(false);
                    self.tried_direct_at = None;
                    shards.iter().for_each(|shard| shard.set_problem(Some(describe(&error))));
                }
            }
            sleep(PROBE_EVERY).await;
        }
    }

    async fn try_direct(&mut self, host: &Host) -> Option<Error> {
        let is_due = self.tried_direct_at.is_none_or(|at| at.elapsed() > TRY_DIRECT_EVERY);
        if !host.could_be_direct() || host.is_direct() || !is_due {
            return None;
        }
        let tried = self.db.try_direct(host).await;
        self.tried_direct_at = Some(Instant::now());
        host.set_direct(tried.is_ok());
        self.has_warned &= tried.is_err();
        tried.err()
    }

    fn warn_if_indirect(&mut self, error: Option<Error>) {
        if let Some((error, Worker { host, port })) = error.zip(self.worker.as_ref())
            && !std::mem::replace(&mut self.has_warned, true)
        {
            tracing::warn!(host, port, %error, "cannot connect to a Citus worker, so its work loads the coordinator");
        }
    }

    /// Fails if the server cannot be reached.
    async fn probe_all(&mut self, shards: &[Arc<Shard>], idle_pause: Duration) -> Result<()> {
        for shard in shards {
            let is_suspect = shard.problem().is_some() || self.failing_since.contains_key(&shard.id);
            let is_due = self.probed_at.get(&shard.id).is_none_or(|at| at.elapsed() > idle_pause);
            if !(shard.take_was_written() || is_suspect || is_due) {
                continue;
            }
            let began = Instant::now();
            let mut probed = probe(&self.db, shard).await;
            // One closed connection, or a pause of this process, says nothing about the server.
            if probed.as_ref().is_err_and(|error| error.code == UNREACHABLE)
                && !(PROBE_TIMEOUT / 2..PROBE_TIMEOUT * 3 / 2).contains(&began.elapsed())
            {
                probed = probe(&self.db, shard).await;
            }
            self.probed_at.insert(shard.id, began);
            match probed {
                Ok(()) => {
                    self.failing_since.remove(&shard.id);
                    shard.set_problem(None);
                }
                Err(error) if error.code == UNREACHABLE => return Err(error),
                Err(error) if error.code == SHARD_MOVED => {}
                Err(error) if self.failing_since.entry(shard.id).or_insert(began).elapsed() > UNAVAILABLE_AFTER => {
                    if shard.problem().is_none() && error.kind == ErrorKind::Internal {
                        tracing::error!(shard = %shard.id, %error, "a shard's probe fails");
                    }
                    shard.set_problem(Some(describe(&error)));
                }
                Err(_) => {}
            }
        }
        Ok(())
    }
}
