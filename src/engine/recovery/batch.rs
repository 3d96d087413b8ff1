//! One step of a recovery. All kinds move along the span together, which keeps an ordered endpoint's event order.

use std::sync::Arc;

use super::Recoverer;
use crate::model::{Endpoint, EventId, Result, recovery::RecoveryKind, tenant::tenant_moving};
use crate::store::history::recoverable::{self, Entering};
use crate::store::history::recovery::{self, Recovery};
use crate::store::history::{EventRange, bulk_recovery, replay};
use crate::store::{Db, Tx, moving, queue};

const MIN_SIZE: i32 = 32;
/// Keeps a transaction to about a tenth of a second.
pub const MAX_SIZE: i32 = 2000;
/// Keeps the search for a full batch to a few seconds.
const PAGES_PER_FULL_BATCH: usize = 50;

/// Enough that the half which is left when the next is queued still fills the endpoint's slots.
pub fn min_size(endpoint: &Endpoint) -> i32 {
    let settings = &endpoint.settings;
    let in_a_second =
        settings.rate_limit.map_or(usize::MAX, |rate| rate.requests_in(std::time::Duration::from_secs(1)));
    let at_once = in_a_second.min(settings.max_in_flight as usize) * settings.batch.map_or(1, |batch| batch.max_events);
    i32::try_from(at_once.saturating_mul(2)).unwrap_or(MAX_SIZE).clamp(MIN_SIZE, MAX_SIZE)
}

/// All that a recovery takes in `range`, which is the beginning of what it has left.
pub struct Batch {
    range: EventRange,
    deliveries: Vec<(EventId, RecoveryKind)>,
}

impl Batch {
    pub fn size(&self) -> i32 {
        self.deliveries.len() as i32
    }

    fn events(&self, kind: RecoveryKind) -> Vec<EventId> {
        self.deliveries.iter().filter(|delivery| delivery.1 == kind).map(|delivery| delivery.0).collect()
    }
}

impl Recoverer {
    /// The transaction in which to queue a batch that was found in `searched`.
    pub async fn begin(&self, searched: &Db, endpoint: &Endpoint) -> Result<Tx> {
        let mut tx = replay::begin(&self.db, endpoint).await?;
        // The search may have read a copy that a move was deleting.
        if !searched.is_shard_of(&tx) {
            return Err(tenant_moving());
        }
        recovery::lock_endpoint(&mut tx, endpoint.id).await?;
        Ok(tx)
    }

    /// Takes no lock, and finds `size` deliveries at most. It reads one page of each kind, so it may find fewer
    /// than there are. `db` is of the tenant's shard.
    pub async fn find_batch(&self, db: &Db, endpoint: &Arc<Endpoint>, recovery: &Recovery, size: i32) -> Result<Batch> {
        let (mut range, size, mut deliveries) = (recovery.remaining(), size as usize, Vec::new());
        for &kind in &recovery.include {
            let page = match kind {
                RecoveryKind::Failed => {
                    let mut conn = db.begin_on_indexes().await?;
                    recoverable::failed(&mut conn, endpoint, range, recovery.failed_by, size).await?
                }
                RecoveryKind::Pending => {
                    let mut conn = db.begin_on_indexes().await?;
                    recoverable::waiting(&mut conn, endpoint, range, self.db.now(), MAX_SIZE as usize).await?
                }
                RecoveryKind::Missing => self.first_missing(db, endpoint, range).await?,
            };
            range.end = page.end;
            deliveries.extend(page.items.into_iter().map(|event| (event, kind)));
        }
        deliveries.sort_unstable();
        range.end = deliveries.get(size).map_or(range.end, |(beyond, _)| range.end.min(*beyond));
        deliveries.retain(|(event, _)| *event < range.end);
        Ok(Batch { range, deliveries })
    }

    /// Reads on until it has `size` deliveries, or the span or the bound on pages ends.
    pub async fn find_full_batch(
        &self,
        db: &Db,
        endpoint: &Arc<Endpoint>,
        recovery: &Recovery,
        size: i32,
    ) -> Result<Batch> {
        let mut batch = self.find_batch(db, endpoint, recovery, size).await?;
        for _ in 1..PAGES_PER_FULL_BATCH {
            if batch.size() >= size || batch.range.end >= recovery.end_event {
                break;
            }
            let rest = Recovery { next_event: batch.range.end, ..recovery.clone() };
            let more = self.find_batch(db, endpoint, &rest, size - batch.size()).await?;
            batch.range.end = more.range.end;
            batch.deliveries.extend(more.deliveries);
        }
        Ok(batch)
    }

    /// Commits the batch together with what is then left to do. Returns whether it is part of a bulk recovery.
    pub async fn queue(&self, batch: Batch, mut tx: Tx, endpoint: &Endpoint, recovery: Recovery) -> Result<bool> {
        let (range, now) = (batch.range, self.db.now());
        let [failed, pending, missing] = RecoveryKind::ALL.map(|kind| batch.events(kind));
        let (mut made_due, mut entered, mut keys) = (0, 0, Vec::new());
        if !pending.is_empty() {
            made_due = recoverable::make_due(&mut tx, endpoint, range, &pending, now).await?;
        }
        if !failed.is_empty() || !missing.is_empty() {
            let entering = Entering { failed: &failed, failed_by: recovery.failed_by, missing: &missing };
            (entered, keys) = recoverable::enqueue(&mut tx, endpoint, range, entering, now).await?;
            moving::note_changes(&mut tx, endpoint.tenant_id, &[failed, missing].concat()).await?;
        }
        let is_last = range.end >= recovery.end_event;
        let is_in_bulk = bulk_recovery::note_batch(&mut tx, recovery.id, made_due + entered, is_last).await?;
        if is_last {
            recovery::delete(&mut tx, recovery.id).await?;
        } else {
            recovery::save(&mut tx, &Recovery { next_event: range.end, fed_at: now, ..recovery }).await?;
        }
        queue::promote(&mut tx, &keys.into_iter().map(|key| (endpoint.id, key)).collect::<Vec<_>>(), now).await?;
        tx.commit().await?;
        self.dispatcher.wake(endpoint.tenant_id, endpoint.id, now);
        Ok(is_in_bulk)
    }
}
