//! Runs one source: take its lease, then read, store, commit and acknowledge until the bus fails or the lease is lost.
//!
//! A failure of Pushcart's own database ends neither the connection to the bus nor the batch, which is stored later.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, anyhow, bail};
use futures_util::FutureExt;
use tokio::time::{Instant, sleep};
use tokio::try_join;
use tokio_util::sync::CancellationToken;

use super::bus::{Batch, Reader, describe, with_timeout};
use super::killbill::Follower;
use super::progress::{Health, Progress};
use super::storing::{Outcome, Storing};
use super::{Source, bus_of};
use crate::engine::process_name;
use crate::model::Result;
use crate::store::source::{self, Claim, Lease};
use crate::store::{Db, UNREACHABLE};

/// How long a dead node keeps a source from the others.
const LEASE_TERM: Duration = Duration::from_secs(5);
/// Where deliveries are counted, how long a node that cannot reach the database keeps its messages. It outlasts a
/// failover, and has an end because other nodes may reach the database, and wait for those messages.
const MAX_ISOLATION: Duration = Duration::from_secs(60);
/// Where deliveries are counted, how long after an outage of the database the last reader has to renew its lease.
const RENEWAL_GRACE: Duration = Duration::from_secs(10);
const RENEW_EVERY: Duration = Duration::from_secs(1);
const CLAIM_EVERY: Duration = Duration::from_millis(500);
const REPORT_EVERY: Duration = Duration::from_secs(1);
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const MAX_PAUSE: Duration = Duration::from_secs(3);
const LEASE_LOST: &str = "another node has taken the source over";

pub async fn run(source: Arc<Source>, stop: CancellationToken) -> Result<()> {
    let mut runner = Runner {
        source: &source,
        stop: &stop,
        reader_name: process_name(),
        claim_failed_at: None,
        pause: FIRST_PAUSE,
        last_cause: None,
        has_run: false,
    };
    loop {
        let wait = match runner.claim_and_read().await {
            Ok(()) => CLAIM_EVERY,
            Err(error) => runner.note_failure(&describe(&error)),
        };
        if stop.run_until_cancelled(sleep(wait)).await.is_none() {
            return Ok(());
        }
    }
}

struct Runner<'a> {
    source: &'a Source,
    stop: &'a CancellationToken,
    reader_name: String,
    claim_failed_at: Option<Instant>,
    pause: Duration,
    /// The failure that was logged last, until the source runs again.
    last_cause: Option<String>,
    /// Over the current connection.
    has_run: bool,
}

impl Runner<'_> {
    /// Takes the lease and reads over one connection to the bus. Returns `Ok` if another node has the lease, or the
    /// server is stopping.
    async fn claim_and_read(&mut self) -> anyhow::Result<()> {
        let claimed = self.claim().await.inspect_err(|_| self.claim_failed_at = Some(Instant::now()))?;
        let Some(lease) = claimed else { return Ok(()) };
        let db = &self.source.db;
        let max_isolation = if bus_of(&self.source.settings).counts_deliveries() { MAX_ISOLATION } else { LEASE_TERM };
        let outcome = tokio::select! {
            outcome = self.drain(&lease) => outcome,
            lost = keep_renewing(db, &lease, max_isolation) => Err(lost),
        };
        // Also after a failure: another node may reach the bus where this one cannot.
        let released = release(db, &lease, outcome.as_ref().err().map(describe)).await;
        outcome.and(released.context("cannot give up the lease"))
    }

    async fn claim(&self) -> Result<Option<Lease>> {
        let source = &self.source.settings;
        let after_outage = self.claim_failed_at.is_some_and(|at| at.elapsed() < RENEWAL_GRACE);
        let claim = Claim {
            source: &source.name,
            kind: source.kind,
            url: &source.address.to_string(),
            reader: &self.reader_name,
            only_if_released: after_outage && bus_of(source).counts_deliveries(),
        };
        source::claim(&mut *self.source.db.conn().await?, &claim, LEASE_TERM).await
    }

    async fn drain(&mut self, lease: &Lease) -> anyhow::Result<()> {
        let (source, stop) = (&self.source.settings, self.stop);
        let opening = with_timeout("connecting", bus_of(source).open(&source.address, &lease.stored));
        let Some(reader) = stop.run_until_cancelled(opening).await else { return Ok(()) };
        let mut reader = reader?;
        let start = Batch { bookmark: reader.first_bookmark()?, ..Batch::default() };
        if !start.is_empty() && !self.store(lease, &start).await? {
            return Ok(());
        }
        let Some(follower) = stop.run_until_cancelled(Follower::open(self.source)).await else { return Ok(()) };
        let mut follower = follower?;
        let (mut progress, mut next_report) = (Progress::new(Instant::now()), Instant::now());
        let mut read_ahead = None;
        self.has_run = false;
        // A stop waits for a batch that is being stored, so that a restart repeats nothing.
        while let Some(batch) = stop.run_until_cancelled(next_batch(&mut *reader, read_ahead.take())).await {
            let batch = batch?;
            if let Some(follower) = &mut follower {
                let Some(followed) = stop.run_until_cancelled(follower.catch_up(!batch.messages.is_empty())).await
                else {
                    break;
                };
                followed?;
            }
            let has_moved = !batch.is_empty();
            if has_moved {
                let is_stored;
                let reading = stop.run_until_cancelled(read_following(&mut *reader, &batch)).map(Option::flatten);
                (read_ahead, is_stored) = try_join!(reading.map(Ok), self.store(lease, &batch))?;
                if !is_stored {
                    break;
                }
            }
            with_timeout("acknowledging", reader.acknowledge()).await?;
            if has_moved {
                progress.record(Instant::now());
            }
            if Instant::now() < next_report || stop.is_cancelled() {
                continue;
            }
            // A reader's position is already past these, and they are not stored.
            let unstored = match &read_ahead {
                Some(Ok(batch)) => batch.messages.len() as u64,
                Some(Err(_)) => continue,
                None => 0,
            };
            if self.report_health(lease, &mut *reader, &mut progress, unstored).await? {
                next_report = Instant::now() + REPORT_EVERY;
            }
        }
        Ok(())
    }

    /// `false` if it is not known yet.
    async fn report_health(
        &mut self,
        lease: &Lease,
        reader: &mut dyn Reader,
        progress: &mut Progress,
        unstored: u64,
    ) -> anyhow::Result<bool> {
        let lag = with_timeout("measuring the lag", reader.lag()).await?.max(unstored);
        match reader.obstacle().map_or_else(|| progress.health(lag, Instant::now()), Health::Failing) {
            Health::Unknown => return Ok(false),
            Health::Failing(cause) => {
                self.note_failure(&cause);
                self.report(lease, Some(lag), Some(&cause)).await;
            }
            Health::Running => {
                self.report(lease, Some(lag), None).await;
                if self.last_cause.take().is_some() || !self.has_run {
                    let source = &self.source.settings;
                    tracing::info!(source = source.name, url = %source.address, lag, "reading source");
                }
                (self.pause, self.has_run) = (FIRST_PAUSE, true);
            }
        }
        Ok(true)
    }

    /// Holds the batch until the database takes it. `false` if the server stops first.
    async fn store(&mut self, lease: &Lease, batch: &Batch) -> anyhow::Result<bool> {
        let mut storing = Storing::new(self.source, lease, batch);
        loop {
            let cause = match storing.resume().await {
                Ok(Outcome::Stored) => return Ok(true),
                Ok(Outcome::LeaseLost) => bail!(LEASE_LOST),
                Ok(Outcome::TakenBack) => bail!("the connection was lost before a batch was stored"),
                Err(error) => describe(&anyhow!(error).context("cannot store a batch, and holds it")),
            };
            let pause = self.note_failure(&cause);
            self.report(lease, None, Some(&cause)).await;
            if self.stop.run_until_cancelled(sleep(pause)).await.is_none() {
                return Ok(false);
            }
        }
    }

    /// A source whose reports do not arrive shows as stalled.
    async fn report(&self, lease: &Lease, lag: Option<u64>, cause: Option<&str>) {
        if let Err(error) = async { source::report(&mut *self.source.db.conn().await?, lease, lag, cause).await }.await
        {
            tracing::debug!(source = lease.source, %error, "cannot report on the source");
        }
    }

    /// Logs a cause once, and returns how long to wait before the next try.
    fn note_failure(&mut self, cause: &str) -> Duration {
        if self.last_cause.as_deref() != Some(cause) {
            let source = &self.source.settings;
            tracing::warn!(source = source.name, url = %source.address, cause, "source failed; it keeps trying");
            self.last_cause = Some(cause.to_owned());
        }
        self.pause = (self.pause * 2).min(MAX_PAUSE);
        self.pause
    }
}

async fn next_batch(reader: &mut dyn Reader, read_ahead: Option<anyhow::Result<Batch>>) -> anyhow::Result<Batch> {
    match read_ahead {
        Some(batch) => batch,
        None => read(reader).await,
    }
}

async fn read(reader: &mut dyn Reader) -> anyhow::Result<Batch> {
    with_timeout("reading", reader.read()).await
}

/// Reads what follows `batch` while that is stored. A failure takes effect after `batch` is acknowledged.
async fn read_following(reader: &mut dyn Reader, batch: &Batch) -> Option<anyhow::Result<Batch>> {
    if reader.can_read_ahead() && batch.suggests_backlog() { Some(read(reader).await) } else { None }
}

/// Renews the lease until it is lost. A database that refuses the renewal gives it to no other node either.
async fn keep_renewing(db: &Db, lease: &Lease, max_isolation: Duration) -> anyhow::Error {
    let mut responded_at = Instant::now();
    loop {
        sleep(RENEW_EVERY).await;
        match async { source::renew(&mut *db.conn().await?, lease, LEASE_TERM).await }.await {
            Ok(true) => responded_at = Instant::now(),
            Ok(false) => return anyhow!(LEASE_LOST),
            Err(error) => {
                if error.code != UNREACHABLE {
                    responded_at = Instant::now();
                } else if responded_at.elapsed() > max_isolation {
                    return anyhow!("cannot renew the lease: {error}");
                }
                tracing::debug!(source = lease.source, %error, "cannot renew the lease yet");
            }
        }
    }
}

async fn release(db: &Db, lease: &Lease, failure: Option<String>) -> Result<()> {
    let mut conn = db.conn().await?;
    if let Some(cause) = failure {
        source::report(&mut conn, lease, None, Some(&cause)).await?;
    }
    source::release(&mut conn, lease).await
}
