//! Counts what a bulk recovery would take, within a bounded time.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::BulkRecoveries;
use crate::model::{Result, ShardId, TenantId, recovery::RecoveryKind};
use crate::services::recoveries::RecoveryCount;
use crate::store::history::bulk_recovery::{self, Target};
use crate::store::history::{EventRange, recoverable};
use crate::store::{Db, Freshness};

const ENDPOINTS_PER_PAGE: i64 = 1000;
/// No further page is begun after this.
const TIME_FOR_ALL: Duration = Duration::from_secs(20);
/// Whether an endpoint wants an event is no question for SQL, so these are counted endpoint by endpoint.
const TIME_FOR_MISSING: Duration = Duration::from_secs(3);

struct Counting<'a> {
    range: EventRange,
    kinds: &'a [RecoveryKind],
    failed: u64,
    pending: u64,
    missing: u64,
    partial: bool,
    spent_on_missing: Duration,
}

impl BulkRecoveries {
    /// Across tenants, what cannot be read makes the count partial, so that it keeps no other from being recovered.
    pub(super) async fn count_kinds(
        &self,
        tenant: Option<TenantId>,
        range: EventRange,
        kinds: &[RecoveryKind],
    ) -> Result<RecoveryCount> {
        let (failed, pending, missing, partial, spent_on_missing) = Default::default();
        let mut counting = Counting { range, kinds, failed, pending, missing, partial, spent_on_missing };
        let (began, mut after) = (Instant::now(), None);
        loop {
            let page = bulk_recovery::targets(&mut *self.db.conn().await?, tenant, after, ENDPOINTS_PER_PAGE).await?;
            let Some(last) = page.last() else { break };
            after = Some(last.endpoint_id);
            let mut by_shard: BTreeMap<ShardId, Vec<Target>> = BTreeMap::new();
            page.into_iter().for_each(|target| by_shard.entry(target.shard).or_default().push(target));
            for (shard, targets) in by_shard {
                if began.elapsed() > TIME_FOR_ALL {
                    counting.partial = true;
                    return Ok(counting.result());
                }
                match self.count_in_shard(&self.db.of_shard(shard), &targets, &mut counting).await {
                    Err(error) if tenant.is_none() => {
                        tracing::warn!(%shard, %error, "a count of what to recover is partial");
                        counting.partial = true;
                    }
                    counted => counted?,
                }
            }
        }
        Ok(counting.result())
    }

    async fn count_in_shard(&self, db: &Db, targets: &[Target], counting: &mut Counting<'_>) -> Result<()> {
        let range = counting.range;
        for kind in counting.kinds {
            match kind {
                RecoveryKind::Failed => {
                    let mut conn = db.begin_on_indexes().await?;
                    counting.failed += recoverable::count_failed_at(&mut conn, targets, range).await?;
                }
                RecoveryKind::Pending => {
                    let mut conn = db.begin_on_indexes().await?;
                    counting.pending += recoverable::count_waiting_at(&mut conn, targets, range, db.now()).await?;
                }
                RecoveryKind::Missing if counting.partial && counting.spent_on_missing > TIME_FOR_MISSING => {}
                RecoveryKind::Missing => self.count_missing(db, targets, counting).await?,
            }
        }
        Ok(())
    }

    async fn count_missing(&self, db: &Db, targets: &[Target], counting: &mut Counting<'_>) -> Result<()> {
        let with_events = recoverable::with_events(&mut *db.begin_on_indexes().await?, targets, counting.range).await?;
        for target in targets.iter().filter(|target| with_events.contains(&target.tenant_id)) {
            if counting.spent_on_missing > TIME_FOR_MISSING {
                counting.partial = true;
                break;
            }
            let began = Instant::now();
            let tenant = self.tenants.by_id(target.tenant_id, Freshness::Current).await?;
            if let Some(endpoint) = tenant.as_ref().and_then(|tenant| tenant.endpoint(target.endpoint_id)) {
                let count = self.recoverer.count_missing(db, endpoint, counting.range).await?;
                counting.missing += count.found;
                counting.partial |= count.partial;
            }
            counting.spent_on_missing += began.elapsed();
        }
        Ok(())
    }
}

impl Counting<'_> {
    fn result(&self) -> RecoveryCount {
        let asked = |kind, count| self.kinds.contains(&kind).then_some(count);
        RecoveryCount {
            count: self.failed + self.pending + self.missing,
            failed: asked(RecoveryKind::Failed, self.failed),
            pending: asked(RecoveryKind::Pending, self.pending),
            missing: asked(RecoveryKind::Missing, self.missing),
            partial: self.partial.then_some(true),
        }
    }
}
