//! Sums attempts and outcomes in memory, and writes the sums out. A crash loses those not yet written.

use std::collections::{BTreeMap, HashMap};
use std::{sync::Arc, time::Duration};

use derive_new::new;
use parking_lot::Mutex;
use tokio::{sync::Notify, time::Instant};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::nodes::Nodes;
use crate::model::{EndpointId, Outcome, Result, TenantId, Time, interval::Interval};
use crate::store::Db;
use crate::store::queue::{Record, Scan};
use crate::store::stats::rollup::{self, Key, SERVER};
use crate::store::stats::{Sums, backlog};
use crate::telemetry::Metrics;

/// About 20 MB. Only a database that stays away lets it fill, since half of it calls for a write.
const MAX_SUMS: usize = 50_000;
const SUMS_PER_STATEMENT: usize = 500;
const ENDPOINTS_PER_COUNT: usize = 1000;
/// With many busy endpoints, writes are spaced out so that they take a small share of the database's time.
const PAUSE_PER_WORK: u32 = 50;
const FLUSH_PAUSE: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));
/// The maximum pause leaves no minute without a count.
const COUNT_PAUSE: (Duration, Duration) = (Duration::from_secs(3), Duration::from_secs(45));
const COUNT_PAUSE_PER_SHARD: Duration = Duration::from_millis(400);

#[derive(new)]
pub struct StatsRecorder {
    db: Db,
    nodes: Arc<Nodes>,
    metrics: Arc<Metrics>,
    #[new(default)]
    unwritten: Mutex<Unwritten>,
    #[new(default)]
    filling: Notify,
}

#[derive(Default)]
struct Unwritten {
    minutes: HashMap<Key, Sums>,
    dropped: u64,
}

impl StatsRecorder {
    /// Adds a recorded attempt.
    pub fn attempt(&self, record: &Record) {
        let (tenant, endpoint) = (record.tenant, record.id.endpoint);
        // A transform may skip most events of a healthy endpoint.
        if !record.report.skipped {
            self.add((tenant, endpoint), record.at, |sums| {
                sums.add_attempt(record.took, record.report.result.succeeded())
            });
        }
        if let Some(outcome) = record.next.outcome() {
            self.finished(Some(tenant), endpoint, record.at, outcome, 1);
        }
    }

    /// Those of a tenant that is deleted count in the metrics alone.
    pub fn finished(&self, tenant: Option<TenantId>, endpoint: EndpointId, at: Time, outcome: Outcome, count: u64) {
        self.metrics.deliveries_finished(outcome, count);
        let Some(tenant) = tenant else { return };
        self.add((tenant, endpoint), at, |sums| {
            *match outcome {
                Outcome::Delivered => &mut sums.delivered,
                Outcome::Failed => &mut sums.failed,
                Outcome::Cancelled => &mut sums.cancelled,
                Outcome::Aborted => &mut sums.aborted,
            } += count as i64;
        });
    }

    fn add(&self, (tenant, endpoint): (TenantId, EndpointId), at: Time, change: impl FnOnce(&mut Sums)) {
        let key = Key { tenant, endpoint, seconds: Interval::Minute.seconds(), starts_at: Interval::Minute.floor(at) };
        let mut unwritten = self.unwritten.lock();
        let held = unwritten.minutes.len();
        if held >= MAX_SUMS && !unwritten.minutes.contains_key(&key) {
            unwritten.dropped += 1;
            return;
        }
        change(unwritten.minutes.entry(key).or_default());
        if held >= MAX_SUMS / 2 {
            self.filling.notify_one();
        }
    }

    /// Writes the sums about once a second, and a last time at the stop.
    pub async fn write_out(self: Arc<Self>, stop: CancellationToken) -> Result<()> {
        let mut pause = FLUSH_PAUSE.0;
        loop {
            let stopping = tokio::select! {
                () = stop.cancelled() => true,
                () = self.filling.notified() => false,
                () = tokio::time::sleep(pause) => false,
            };
            let (began, sums) = (Instant::now(), self.unwritten.lock().minutes.len());
            self.flush().await?;
            if stopping {
                return Ok(());
            }
            // A few rows that took long met a slow disk; they were little work.
            let work = began.elapsed().min(Duration::from_micros(200) * sums as u32);
            pause = (work * PAUSE_PER_WORK).clamp(FLUSH_PAUSE.0, FLUSH_PAUSE.1);
        }
    }

    async fn flush(&self) -> Result<()> {
        let Unwritten { minutes, dropped } = std::mem::take(&mut *self.unwritten.lock());
        if dropped > 0 {
            tracing::warn!(dropped, "statistics lack figures that could not be written in time");
        }
        let mut minutes = minutes.into_iter().peekable();
        while minutes.peek().is_some() {
            let batch: Vec<_> = minutes.by_ref().take(SUMS_PER_STATEMENT).collect();
            let written = async { rollup::add(&mut *self.db.conn().await?, &roll_up(&batch)).await }.await;
            if written.is_err() {
                for (key, sums) in batch.into_iter().chain(minutes) {
                    self.add((key.tenant, key.endpoint), key.starts_at, |held| held.add(&sums));
                }
                return written;
            }
        }
        Ok(())
    }

    /// Counts the queue for statistics and metrics: every few seconds, and less often the longer it is.
    pub async fn count_backlog(self: Arc<Self>) -> Result<()> {
        let mut pause = COUNT_PAUSE.0;
        loop {
            tokio::time::sleep(pause).await;
            if !self.nodes.leads("backlog") {
                continue;
            }
            let began = Instant::now();
            let (mut total, mut has_read_a_table) = (0, false);
            for shard in self.db.available_shards() {
                match self.count_shard(&self.db.of_shard(shard.id)).await {
                    Ok((pending, scan)) => {
                        total += pending;
                        has_read_a_table |= scan == Scan::WholeTable;
                    }
                    Err(error) => tracing::warn!(shard = %shard.id, %error, "cannot count the queue"),
                }
            }
            if total > 0 {
                self.add(SERVER, self.db.now(), |sums| sums.backlog = sums.backlog.max(total));
            }
            // By index, a few rows that took long met a slow disk; they were little work.
            let most_work =
                if has_read_a_table { Duration::MAX } else { Duration::from_micros(10 * total.unsigned_abs()) };
            let work = began.elapsed().min(most_work);
            let for_shards = COUNT_PAUSE_PER_SHARD * self.db.shard_count() as u32;
            pause = (work * PAUSE_PER_WORK).max(for_shards).clamp(COUNT_PAUSE.0, COUNT_PAUSE.1);
        }
    }

    async fn count_shard(&self, db: &Db) -> Result<(i64, Scan)> {
        let scan = Scan::choose(&mut *db.conn().await?).await?;
        let (mut total, mut next) = (0, Some(EndpointId(Uuid::nil())));
        while let Some(after) = next {
            let now = db.now();
            let intervals = Interval::ALL.map(|interval| (interval.seconds(), interval.floor(now)));
            let counted = backlog::count(&mut *db.conn().await?, scan, after, ENDPOINTS_PER_COUNT, &intervals).await?;
            total += counted.pending;
            next = counted.last;
        }
        Ok((total, scan))
    }
}

/// Each minute's sums also go to its hour and its day, and to the server's rows.
fn roll_up(minutes: &[(Key, Sums)]) -> Vec<(Key, Sums)> {
    let mut rows = BTreeMap::<Key, Sums>::new();
    for (minute, sums) in minutes {
        for interval in Interval::ALL {
            let key = Key { seconds: interval.seconds(), starts_at: interval.floor(minute.starts_at), ..*minute };
            let server = Key { tenant: SERVER.0, endpoint: SERVER.1, ..key };
            rows.entry(key).or_default().add(sums);
            if key != server {
                rows.entry(server).or_default().add(sums);
            }
        }
    }
    rows.into_iter().collect()
}
