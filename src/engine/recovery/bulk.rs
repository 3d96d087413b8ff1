//! Starts the endpoints of bulk recoveries, a few at a time. After its first batch, each is an ordinary recovery.

use std::sync::Arc;
use std::time::Instant;

use futures_util::future::join_all;

use super::{JOB, PAUSE_AFTER_ERROR, RECOVERIES_PER_ENDPOINT, Recoverer, batch};
use crate::model::{EndpointState, Result, ShardId, Tenant, recovery::RecoveryKind, retry::AT_ONCE};
use crate::store::history::bulk_recovery::{self, Waiting};
use crate::store::history::recoverable;
use crate::store::history::recovery::{self, Recovery};
use crate::store::{Db, Freshness, remaining, retention};

/// Most may have nothing to recover, which one statement finds out for all of them.
const LOOKED_AT_PER_ROUND: i64 = 200;
/// A start is mostly round trips to the database. The server's share of a shard's connections allows this many.
const STARTS_AT_ONCE: usize = 3;

impl Recoverer {
    /// Looks for bulk recoveries, and sums up their progress.
    pub async fn watch_bulk(self: Arc<Self>) -> Result<()> {
        loop {
            if self.db.health().is_ok() {
                let any = bulk_recovery::any_under_way(&mut *self.db.reader().await?).await?;
                if any && self.nodes.leads(JOB) {
                    let began = Instant::now();
                    bulk_recovery::tidy(&mut *self.db.conn().await?).await?;
                    self.pacer.rest(began.elapsed()).await;
                }
                self.bulk.set(any);
            }
            self.bulk.until_next_look().await;
        }
    }

    /// Starts up to `limit` endpoints, and returns whether any was waiting.
    pub(super) async fn start_bulk_parts(&self, shard: ShardId, limit: usize) -> Result<bool> {
        let (db, began) = (&self.db.of_shard(shard), Instant::now());
        let waiting =
            bulk_recovery::next_waiting(&mut *db.begin_on_indexes().await?, shard, LOOKED_AT_PER_ROUND).await?;
        if waiting.is_empty() {
            return Ok(false);
        }
        let parts = end_empty(db, &waiting).await?;
        self.pacer.rest(began.elapsed()).await;

        // A tenant's errors may be slow ones, so they hold up one group a round at most.
        let mut failing = Vec::new();
        for group in parts[..limit.min(parts.len())].chunks(STARTS_AT_ONCE) {
            let began = Instant::now();
            let group: Vec<_> = group.iter().filter(|part| !failing.contains(&part.tenant_id)).collect();
            let results = join_all(group.iter().map(|part| self.start_or_postpone(db, part))).await;
            for (part, started) in group.into_iter().zip(results) {
                failing.extend((!started?).then_some(part.tenant_id));
            }
            self.pacer.rest(began.elapsed()).await;
        }
        Ok(true)
    }

    /// False if it was postponed.
    async fn start_or_postpone(&self, db: &Db, part: &Waiting) -> Result<bool> {
        let tenant = part.tenant_id;
        let (error, only) = match self.tenants.by_id(tenant, Freshness::Current).await {
            Err(error) => (error, None),
            Ok(loaded) => match self.start(db, loaded.as_deref(), part).await {
                Err(error) => (error, Some(part.id)),
                Ok(()) => return Ok(true),
            },
        };
        tracing::warn!(%tenant, recovery = %part.bulk_id, %error, "a recovery is delayed");
        let delay = format!("tenant {tenant}: {}", remaining::describe(&error));
        let until = self.db.now() + PAUSE_AFTER_ERROR;
        bulk_recovery::postpone(&mut *db.conn().await?, tenant, only, until, &delay).await?;
        Ok(false)
    }

    async fn start(&self, db: &Db, tenant: Option<&Tenant>, part: &Waiting) -> Result<()> {
        let endpoint = tenant.and_then(|tenant| tenant.endpoint(part.endpoint_id));
        let Some(endpoint) = endpoint.filter(|endpoint| endpoint.state != EndpointState::Disabled) else {
            return bulk_recovery::skip(&mut *db.conn().await?, part.id).await;
        };
        let recovery = Recovery {
            id: part.id,
            tenant_id: part.tenant_id,
            endpoint_id: part.endpoint_id,
            include: part.scope.include.clone(),
            next_event: part.scope.first_event,
            end_event: part.scope.end_event,
            failed_by: part.scope.failed_by,
            fed_at: self.db.now(),
            batch: batch::min_size(endpoint),
        };
        let first = self.find_batch(db, endpoint, &recovery, recovery.batch).await?;

        let mut tx = self.begin(db, endpoint).await?;
        if !bulk_recovery::start(&mut tx, part.id).await? {
            return Ok(());
        }
        if recovery::count_at(&mut tx, endpoint.id).await? >= RECOVERIES_PER_ENDPOINT {
            tracing::warn!(endpoint = %endpoint.id, recovery = %part.bulk_id, "skipped: it has too many recoveries");
            bulk_recovery::skip(&mut tx, part.id).await?;
            return tx.commit().await;
        }
        retention::note_replay(&mut tx, part.tenant_id, None).await?;
        self.queue(first, tx, endpoint, recovery).await?;
        if part.scope.include.contains(&RecoveryKind::Pending) {
            // An endpoint that is down need not wait for its next probe either.
            self.dispatcher.wake(part.tenant_id, endpoint.id, AT_ONCE);
        }
        Ok(())
    }
}

/// Ends the parts that surely have nothing to recover, and returns the others.
async fn end_empty<'a>(db: &Db, parts: &'a [Waiting]) -> Result<Vec<&'a Waiting>> {
    let found = recoverable::may_have_any(&mut *db.begin_on_indexes().await?, parts).await?;
    let (others, empty): (Vec<_>, Vec<_>) = parts.iter().partition(|part| found.contains(&part.id));
    if !empty.is_empty() {
        bulk_recovery::end_empty(&mut *db.conn().await?, &empty).await?;
    }
    Ok(others)
}
