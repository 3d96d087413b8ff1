//! Erases the payloads whose publisher asked for less than the retention. One that has yet to be delivered stays until it is.

use std::collections::BTreeMap;

use chrono::TimeDelta;

use crate::model::{EventId, Result, TenantId, shard::TENANT_MOVING};
use crate::store::retention::payloads::{self, Expired};
use crate::store::{Db, history::erasure};

/// A transaction is one tenant's, so a larger page makes fewer of them.
const EVENTS_PER_PAGE: usize = 5000;
const EVENTS_PER_ERASURE: usize = 200;
/// A pending event is looked at again after this part of its age. Each look rewrites its row.
const WAITS_PER_AGE: i32 = 4;
const MAX_WAIT: TimeDelta = TimeDelta::hours(6);

pub async fn erase_expired(db: &Db) -> Result<()> {
    if !payloads::is_indexed(&mut *db.main().conn().await?).await? {
        return Ok(());
    }
    // One tenant's error is reported once the others have had their pass.
    let (now, mut last, mut outcome) = (db.now(), None, Ok(()));
    loop {
        let page = payloads::expired(&mut *db.begin_on_indexes().await?, last, now, EVENTS_PER_PAGE).await?;
        for (tenant, events) in by_tenant(&page) {
            match erase_of_tenant(db, tenant, &events).await {
                Err(error) if error.code != TENANT_MOVING => {
                    db.health()?;
                    outcome = Err(error.at(format_args!("tenant {tenant}")));
                }
                // The next pass finds a moving tenant's again.
                _ => {}
            }
        }
        if page.len() < EVENTS_PER_PAGE {
            return outcome;
        }
        last = page.last().copied();
    }
}

fn by_tenant(page: &[Expired]) -> BTreeMap<TenantId, Vec<EventId>> {
    let mut events: BTreeMap<_, Vec<_>> = BTreeMap::new();
    page.iter().for_each(|expired| events.entry(expired.tenant_id).or_default().push(expired.id));
    events
}

async fn erase_of_tenant(db: &Db, tenant: TenantId, events: &[EventId]) -> Result<()> {
    for events in events.chunks(EVENTS_PER_ERASURE) {
        let (mut tx, now) = (erasure::begin(db, tenant).await?, db.now());
        let (mut finished, mut pending) = (Vec::new(), Vec::new());
        for (event, is_pending) in payloads::still_expired(&mut tx, tenant, events, now).await? {
            if is_pending { pending.push(event) } else { finished.push(event) }
        }
        if let Some(youngest) = pending.iter().max() {
            let wait = ((now - youngest.accepted_at()) / WAITS_PER_AGE).min(MAX_WAIT);
            payloads::postpone(&mut tx, tenant, &pending, now + wait).await?;
        }
        if !finished.is_empty() {
            // Their idempotency keys hold nothing of their payloads.
            erasure::erase(db, &mut tx, tenant, &finished, None).await?;
        }
        tx.commit().await?;
    }
    Ok(())
}
