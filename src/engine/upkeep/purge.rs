//! Removes what deleted tenants left behind.

use chrono::TimeDelta;

use crate::model::{Result, TenantId};
use crate::store::retention::purge::{self, Purge};
use crate::store::{Db, history::EventRange};

const TENANTS_PER_ROUND: i64 = 100;
const EVENTS_PER_DELETE: i64 = 500;
const ROWS_PER_DELETE: i64 = 5000;
/// Attempts in flight and statistics in memory are still written after a deletion. Passes are repeated, ever further
/// apart, until one begins this long after it.
const LATE_WRITERS: TimeDelta = TimeDelta::minutes(6);

pub async fn purge_tenants(db: &Db) -> Result<()> {
    let due = purge::due(&mut *db.conn().await?, TENANTS_PER_ROUND).await?;
    // One tenant's error is reported once the others have had their pass.
    let mut outcome = Ok(());
    for deletion in due {
        if let Err(error) = pass(db, &deletion).await {
            db.health()?;
            outcome = Err(error.at(format_args!("tenant {}", deletion.tenant_id)));
        }
    }
    outcome
}

async fn pass(db: &Db, deletion: &Purge) -> Result<()> {
    let began = db.now();
    for shard in &deletion.shards {
        empty(&db.of_shard(*shard), deletion.tenant_id).await?;
    }
    let mut conn = db.conn().await?;
    purge::mark_emptied(&mut conn, deletion, began).await?;
    if began - deletion.deleted_at > LATE_WRITERS {
        purge::forget(&mut conn, deletion).await?;
    }
    Ok(())
}

async fn empty(db: &Db, tenant: TenantId) -> Result<()> {
    let end = purge::old_before(&mut *db.conn().await?, tenant).await?;
    let endpoints = purge::queued_endpoints(&mut *db.conn().await?, tenant, end).await?;
    for endpoint in endpoints {
        let mut deleted = true;
        while deleted {
            let mut tx = db.begin_on_indexes().await?;
            deleted = purge::delete_queued(&mut tx, endpoint, ROWS_PER_DELETE).await? > 0;
            tx.commit().await?;
        }
    }
    let mut left = EventRange { end, ..EventRange::ALL };
    while left.first < left.end {
        let mut tx = db.begin_on_indexes().await?;
        let batch = purge::next_events(&mut tx, tenant, left, EVENTS_PER_DELETE).await?;
        purge::delete_events(&mut tx, tenant, batch).await?;
        tx.commit().await?;
        left.first = batch.end;
    }
    while purge::delete_keys_and_stats(&mut *db.conn().await?, tenant, end, ROWS_PER_DELETE).await? > 0 {}
    Ok(())
}
