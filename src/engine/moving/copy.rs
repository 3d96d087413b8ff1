//! Brings the target's copy of a tenant up to date.
//!
//! An event's rows change only while it has a pending delivery, or by a transaction that notes the change. So what a
//! pass leaves is those two kinds, and the events that came after its start.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::TimeDelta;

use super::{Report, Stage, discard::count_events};
use crate::model::clock::CLOCK_SLACK;
use crate::model::{Error, EventId, Result, Time};
use crate::store::moving::{self, Move, rows, writers};
use crate::store::retention::partition::{self, Partition};
use crate::store::{Conn, Db, LOCKED, Shard, Tx, history::EventRange, queue, tenant};

const EVENTS_PER_COPY: usize = 1000;
const KEYS_PER_COPY: TimeDelta = TimeDelta::seconds(10);
/// Far more than a node's clock is ahead. Older keys of a longer life expire in that span too, and are read during the hold.
const KEYS_AHEAD: TimeDelta = TimeDelta::seconds(30);
/// Within that slack, beside the second by which a node may differ.
const MAX_CLOCK_STEP: TimeDelta = TimeDelta::milliseconds(900);
/// Under the time after which the servers end a hold.
const MAX_WAIT_FOR_WRITERS: Duration = Duration::from_secs(4);
const POLL_EVERY: Duration = Duration::from_millis(10);
/// Adding a partition gives way to any read of the target, such as a list across tenants.
const LOCK_TRIES: u32 = 20;
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(700);

pub struct Copying<'a> {
    pub source: Db,
    pub target: Arc<Shard>,
    pub run: Move,
    report: Report<'a>,
    /// Of the events, for the report.
    done: u64,
    all: u64,
    /// What was accepted before this is copied, but for the history of `unfinished`.
    copied_until: Option<Time>,
    unfinished: BTreeSet<EventId>,
}

impl<'a> Copying<'a> {
    pub async fn prepare(source: Db, target: Arc<Shard>, run: Move, report: Report<'a>) -> Result<Self> {
        let all = count_events(&source, run).await?;
        let copying =
            Self { source, target, run, report, done: 0, all, copied_until: None, unfinished: BTreeSet::new() };
        for _ in 1..LOCK_TRIES {
            match copying.add_partitions().await {
                Err(error) if error.code == LOCKED => tokio::time::sleep(PAUSE_BETWEEN_TRIES).await,
                added => return added.map(|()| copying),
            }
        }
        copying.add_partitions().await.map(|()| copying)
    }

    /// A target that is younger than the source would take the older events into its default partitions.
    async fn add_partitions(&self) -> Result<()> {
        let of_source = partition::list(&mut *self.source.conn().await?).await?;
        for older in of_source.into_iter().rev() {
            let mut tx = self.source.of_shard(self.target.id).begin().await?;
            partition::lock_layout(&mut tx).await?;
            let reach = partition::list(&mut tx).await?.first().map_or(older.to, |first| first.from);
            let lacking = Partition { to: older.to.min(reach), ..older };
            if lacking.from < lacking.to && partition::newest_in_default(&mut tx, lacking).await?.is_none() {
                partition::create(&mut tx, lacking).await?;
                tx.commit().await?;
            }
        }
        Ok(())
    }

    /// A transaction on the source that reaches the target too.
    pub async fn begin(&self) -> Result<Tx> {
        let mut tx = self.source.begin_on_indexes().await?;
        self.source.also_use_shard(&mut tx, self.target.id).await?;
        Ok(tx)
    }

    async fn begin_renewed(&self) -> Result<Tx> {
        let mut tx = self.begin().await?;
        self.renew(&mut tx).await?;
        Ok(tx)
    }

    /// Fails if the database's clock has been set, for new ids and keys could then fall into a span that is copied already.
    pub async fn renew(&self, tx: &mut Conn) -> Result<()> {
        let (earliest, began) = (self.source.now(), Instant::now());
        let reading = moving::renew(tx, self.run).await?;
        if !(earliest - MAX_CLOCK_STEP..self.source.now() + MAX_CLOCK_STEP).contains(&reading) {
            return Err(Error::unavailable("clock_changed", "the database's clock was set during the move"));
        }
        self.source.clock().adjust(reading, began.elapsed());
        Ok(())
    }

    /// After the tenant's version was raised: until no write that saw the old one can still commit.
    pub async fn wait_for_writers(&self) -> Result<()> {
        let (mut conn, began) = (self.source.conn().await?, Instant::now());
        let pause = async || {
            if began.elapsed() > MAX_WAIT_FOR_WRITERS {
                return Err(Error::unavailable("shard_busy", "a write to the tenant's shard does not end"));
            }
            tokio::time::sleep(POLL_EVERY).await;
            Ok(())
        };
        while !writers::see_version(&mut conn, self.run.tenant).await? {
            pause().await?;
        }
        let mut open = writers::open(&mut conn).await?;
        while !open.is_empty() {
            pause().await?;
            writers::keep_open(&mut open, &writers::open(&mut conn).await?);
        }
        Ok(())
    }

    pub async fn pass(&mut self) -> Result<()> {
        let (tenant, until) = (self.run.tenant, self.source.now() - CLOCK_SLACK);
        // A publisher that is under way starts again, with new ids. So no older event can be added after this.
        tenant::raise_version(&mut *self.source.conn().await?, tenant).await?;
        self.wait_for_writers().await?;

        // In this order, or a delivery that is reopened between the two would be in neither.
        let mut tx = self.begin_renewed().await?;
        self.unfinished.extend(moving::take_changes(&mut tx, tenant).await?);
        tx.commit().await?;
        let pending = rows::pending(&mut *self.source.begin_on_indexes().await?, tenant).await?;
        let pending: BTreeSet<_> = pending.into_values().flatten().collect();
        let finished =
            |events: &[EventId]| events.iter().copied().filter(|id| !pending.contains(id)).collect::<Vec<_>>();

        let mut left = EventRange { end: EventId::first_at(until), ..self.new_events() };
        let again: Vec<_> = self.unfinished.range(..left.first).filter(|id| !pending.contains(id)).copied().collect();
        let mut again = again.chunks(EVENTS_PER_COPY);
        loop {
            let mut tx = self.begin_renewed().await?;
            let events = match again.next() {
                Some(events) => events.to_vec(),
                None => self.next_new(&mut tx, &mut left).await?,
            };
            if events.is_empty() {
                break;
            }
            rows::copy_events(&mut tx, tenant, &events, &self.target).await?;
            rows::copy_history(&mut tx, tenant, &finished(&events), &self.target).await?;
            tx.commit().await?;
            (self.report)(Stage::Copying, self.done, self.all.max(self.done));
        }
        self.copy_keys(until).await?;
        (self.copied_until, self.unfinished) = (Some(until), pending);
        Ok(())
    }

    fn new_events(&self) -> EventRange {
        EventRange { first: self.copied_until.map_or(EventRange::ALL.first, EventId::first_at), ..EventRange::ALL }
    }

    async fn next_new(&mut self, tx: &mut Conn, left: &mut EventRange) -> Result<Vec<EventId>> {
        let events = rows::events(tx, self.run.tenant, *left, EVENTS_PER_COPY).await?;
        *left = events.last().map_or(*left, |last| left.after(*last));
        self.done += events.len() as u64;
        Ok(events)
    }

    async fn copy_keys(&self, until: Time) -> Result<()> {
        let (mut first_key, mut from) =
            (self.copied_until.is_none().then(Vec::new), self.copied_until.unwrap_or(until));
        while first_key.is_some() || from < until {
            let mut tx = self.begin_renewed().await?;
            if let Some(first) = first_key {
                first_key = rows::copy_keys(&mut tx, self.run.tenant, &first, &self.target).await?;
            } else {
                rows::copy_new_keys(&mut tx, self.run.tenant, from..from + KEYS_PER_COPY, &self.target).await?;
                from += KEYS_PER_COPY;
            }
            tx.commit().await?;
        }
        Ok(())
    }

    /// The tenant is held and locked. Attempts may still be recorded, until their rows have left the queue.
    pub async fn take_rest(&mut self, tx: &mut Conn) -> Result<()> {
        let tenant = self.run.tenant;
        let pending = rows::pending(tx, tenant).await?;
        queue::lock_order(tx, &pending.keys().map(|endpoint| (tenant, *endpoint)).collect::<Vec<_>>()).await?;
        for (endpoint, events) in pending {
            rows::move_queue(tx, endpoint, &events, &self.target).await?;
            self.unfinished.extend(events);
        }
        self.unfinished.extend(moving::take_changes(tx, tenant).await?);
        let mut left = self.new_events();
        while let new @ [_, ..] = &self.next_new(tx, &mut left).await?[..] {
            self.unfinished.extend(new);
        }
        let rest: Vec<_> = self.unfinished.iter().copied().collect();
        for (index, events) in rest.chunks(EVENTS_PER_COPY).enumerate() {
            (self.report)(Stage::Switching, (index * EVENTS_PER_COPY) as u64, rest.len() as u64);
            rows::copy_events(tx, tenant, events, &self.target).await?;
            rows::copy_history(tx, tenant, events, &self.target).await?;
        }
        let span = self.copied_until.unwrap_or_default()..self.source.now() + KEYS_AHEAD;
        rows::copy_new_keys(tx, tenant, span, &self.target).await
    }
}
