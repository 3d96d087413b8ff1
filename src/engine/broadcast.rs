//! Hands each stored broadcast to its tenants, a batch at a time, with a task for each shard.
//!
//! One transaction stores a batch's events and takes its tenants off the list. That alone gives each the event once.

use std::sync::Arc;
use std::time::{Duration, Instant};

use derive_new::new;

use super::enqueue::{Enqueuer, STALE_TENANT};
use super::nodes::Nodes;
use super::pace::{Pacer, UnderWay};
use crate::model::{Error, NewEvent, Result, ShardId, Tenant, shard::TENANT_MOVING};
use crate::store::broadcast::{self, Broadcast, Number, Recipient};
use crate::store::{Db, Freshness, TenantCache, remaining, tenant_cache::Lookup};

const JOB: &str = "broadcast";
const TENANTS_PER_BATCH: i64 = 100;
const BYTES_PER_BATCH: usize = 2 << 20;
const DELIVERIES_PER_BATCH: usize = 1000;
/// Most deliveries of a broadcast open a connection, which costs more than storing them.
const MIN_REST_PER_DELIVERY: Duration = Duration::from_micros(500);
/// A batch holds the order locks of many tenants while it waits for one more.
const LOCK_WAIT: Duration = Duration::from_millis(100);
const LOCK_WAIT_ALONE: Duration = Duration::from_millis(500);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(3);
const STALLED_AFTER: Duration = Duration::from_secs(5);
const WARN_EVERY: Duration = Duration::from_secs(60);

#[derive(new)]
pub struct Broadcaster {
    db: Db,
    tenants: Arc<TenantCache>,
    nodes: Arc<Nodes>,
    enqueuer: Arc<Enqueuer>,
    pacer: Arc<Pacer>,
    #[new(default)]
    pub under_way: UnderWay,
}

/// How far the oldest broadcast had come, and when to warn if it comes no further.
struct Watched {
    progress: (Number, u64),
    warn_at: Instant,
}

impl Broadcaster {
    /// Looks for broadcasts, reports a stall, and ends those whose last batch was followed by a crash.
    pub(super) async fn watch(self: Arc<Self>) -> Result<()> {
        let mut watched = None;
        loop {
            if self.db.health().is_ok() {
                let oldest = broadcast::oldest_under_way(&mut *self.db.reader().await?).await?;
                self.under_way.set(oldest.is_some());
                if let Some(oldest) = oldest.filter(|_| self.nodes.leads(JOB)) {
                    broadcast::finish(&mut *self.db.conn().await?, None).await?;
                    self.warn_if_stalled(&oldest, &mut watched).await?;
                }
            }
            self.under_way.until_next_look().await;
        }
    }

    async fn warn_if_stalled(&self, oldest: &Broadcast, watched: &mut Option<Watched>) -> Result<()> {
        let parts = broadcast::remaining(&mut *self.db.conn().await?, oldest.number).await?;
        let (remaining, now) = (remaining::total(&parts), Instant::now());
        let progress = (oldest.number, remaining);
        match watched {
            Some(watched) if watched.progress == progress => {
                if now >= watched.warn_at {
                    let causes = remaining::delays(&self.db, &parts).join("; ");
                    tracing::warn!(broadcast = %oldest.id, remaining, causes, "a broadcast is stalled");
                    watched.warn_at = now + WARN_EVERY;
                }
            }
            _ => *watched = Some(Watched { progress, warn_at: now + STALLED_AFTER }),
        }
        Ok(())
    }

    pub(super) async fn run(self: Arc<Self>, shard: ShardId) -> Result<()> {
        let (state, mut any, mut was_available) = (self.db.shard(shard).await?, self.under_way.subscribe(), true);
        loop {
            while *any.borrow_and_update() && self.nodes.leads_in(JOB, shard) {
                let is_available = state.check().is_ok();
                if was_available && !is_available {
                    // Tenants that have just left it need not wait for it.
                    broadcast::follow_moves(&mut *self.db.conn().await?, shard).await?;
                }
                was_available = is_available;
                if !is_available || !self.round(shard).await? {
                    break;
                }
            }
            any.changed().await.map_err(Error::internal)?;
        }
    }

    /// Returns whether any tenant was ready.
    async fn round(&self, shard: ShardId) -> Result<bool> {
        let (db, mut began) = (self.db.of_shard(shard), Instant::now());
        let mut tx = db.begin_on_indexes().await?;
        let recipients = broadcast::next_recipients(&mut tx, shard, TENANTS_PER_BATCH).await?;
        let Some(first) = recipients.first() else { return Ok(false) };
        let Some(event) = broadcast::event(&mut tx, first.broadcast).await? else { return Ok(false) };
        drop(tx);

        let mut batches: Vec<_> = recipients.chunks((BYTES_PER_BATCH / event.body.len().max(1)).max(1)).collect();
        while let Some(batch) = batches.pop() {
            let mut rest = Duration::ZERO;
            match self.hand_out(shard, &event, batch).await {
                Ok(BatchSize { recipients, deliveries }) => {
                    batches.extend(Some(&batch[recipients..]).filter(|left| !left.is_empty()));
                    rest = MIN_REST_PER_DELIVERY * deliveries as u32;
                }
                Err(error) => {
                    self.db.health()?;
                    if self.db.shard(shard).await?.check().is_err() {
                        return Ok(true);
                    }
                    // Halving finds the tenant that is the cause, and lets the others through.
                    match batch {
                        [alone] => self.postpone(*alone, &error).await?,
                        _ => batches.extend(batch.chunks(batch.len().div_ceil(2))),
                    }
                }
            }
            self.pacer.rest(rest.max(began.elapsed())).await;
            began = Instant::now();
        }
        Ok(true)
    }

    async fn postpone(&self, recipient: Recipient, error: &Error) -> Result<()> {
        if ![TENANT_MOVING, STALE_TENANT].contains(&error.code) {
            tracing::warn!(tenant = %recipient.tenant_id, %error, "a tenant's broadcast is delayed");
        }
        let delay = format!("tenant {}: {}", recipient.tenant_id, remaining::describe(error));
        broadcast::postpone(&mut *self.db.conn().await?, recipient, self.db.now() + PAUSE_AFTER_ERROR, &delay).await
    }

    /// Takes the recipients from the first, as many as fit one transaction.
    async fn hand_out(&self, shard: ShardId, event: &NewEvent, batch: &[Recipient]) -> Result<BatchSize> {
        let (db, number) = (self.db.of_shard(shard), batch[0].broadcast);
        let (mut tenants, handed) = self.look_up(&db, batch).await?;
        let mut listed: Vec<_> = batch[..handed.recipients].iter().map(|recipient| recipient.tenant_id).collect();
        let moved: Vec<_> = tenants.extract_if(.., |tenant| tenant.shard != shard).map(|tenant| tenant.id).collect();
        if !moved.is_empty() {
            listed.retain(|tenant| !moved.contains(tenant));
            broadcast::follow_moves(&mut *db.conn().await?, shard).await?;
        }

        let mut tx = db.begin_on_indexes().await?;
        let patience = if batch.len() == 1 { LOCK_WAIT_ALONE } else { LOCK_WAIT };
        let taken = broadcast::take(&mut tx, number, &listed, patience).await?;
        tenants.retain(|tenant| taken.contains(&tenant.id));
        // Here, so that the body goes with the last event. Where two shards end at once, it goes right after.
        broadcast::finish(&mut tx, Some(number)).await?;
        self.enqueuer.commit_with(tx, tenants.into_iter().map(|tenant| (tenant, event.clone())).collect()).await?;
        if self.db.shard_count() > 1 {
            broadcast::finish(&mut *db.conn().await?, Some(number)).await?;
        }
        Ok(handed)
    }

    /// The tenants as they are now, without those that were deleted.
    async fn look_up(&self, db: &Db, batch: &[Recipient]) -> Result<(Vec<Arc<Tenant>>, BatchSize)> {
        let ids: Vec<_> = batch.iter().map(|recipient| recipient.tenant_id).collect();
        let mut found = self.tenants.current(&mut *db.conn().await?, &ids).await?;
        let (mut tenants, mut handed) = (Vec::new(), BatchSize { recipients: 0, deliveries: 0 });
        for recipient in batch {
            if handed.deliveries >= DELIVERIES_PER_BATCH {
                break;
            }
            let tenant = match found.remove(&recipient.tenant_id) {
                Some(Lookup::Found(tenant)) => Some(tenant),
                Some(Lookup::Large) => self.tenants.by_id(recipient.tenant_id, Freshness::Current).await?,
                Some(Lookup::Damaged(error)) => return Err(error),
                None => None,
            };
            handed.recipients += 1;
            if let Some(tenant) = tenant.filter(|tenant| tenant.created_at == recipient.tenant_created_at) {
                handed.deliveries += tenant.endpoints.len();
                tenants.push(tenant);
            }
        }
        Ok((tenants, handed))
    }
}

struct BatchSize {
    recipients: usize,
    /// At most: an endpoint may not want the event.
    deliveries: usize,
}
