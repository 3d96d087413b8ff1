//! Erasing an event's payload, or a receiver's answer.

use std::{sync::Arc, time::Duration};

use derive_new::new;
use serde_json::json;

use super::{Action, Caller, audit};
use crate::engine::{Dispatcher, StatsRecorder};
use crate::fair::{Limits, Resource};
use crate::model::{DeliveryId, Error, ErrorKind, EventId, Outcome, Result, TenantId, Time, attempt_id::AttemptId};
use crate::store::history::replay::{self, Cancelled};
use crate::store::history::{attempt_search, erasure};
use crate::store::{Conn, Db, queue, retention, tenant::read_in_shard};

/// A tenant's erasures would queue on its lock anyway, and there each would hold a connection that others need.
const PERMITS: Limits = Limits {
    max_waiting: 256,
    refusal: ErrorKind::TooManyRequests,
    ..Limits::new("erasures are waiting", 4, Duration::from_secs(15))
};

#[derive(new)]
pub struct Erasure {
    db: Db,
    dispatcher: Arc<Dispatcher>,
    stats: Arc<StatsRecorder>,
    #[new(value = "Resource::one_each(PERMITS)")]
    permits: Resource,
}

impl Erasure {
    /// Cancels what is pending, and removes the body, its changed copies and the receivers' answers.
    pub async fn erase(&self, caller: &Caller, tenant: &str, id: &str) -> Result<()> {
        let tenant = caller.tenant(tenant, Action::Own).await?;
        let event: EventId = id.parse().map_err(|_| Error::not_found("event"))?;
        let _permit = self.permits.acquire(tenant.id, 1).await?;
        let id = tenant.id;
        let find_key = |db: Db| async move { erasure::find_key(&mut *db.begin_on_indexes().await?, id, event).await };
        let key = read_in_shard(&self.db, &tenant, find_key).await?;

        let (mut tx, now) = (erasure::begin(&self.db, id).await?, self.db.now());
        if erasure::is_erased(&mut tx, id, event).await?.ok_or_else(|| Error::not_found("event"))? {
            return Ok(());
        }
        let removed = cancel_pending(&mut tx, id, event, now).await?;
        erasure::erase(&self.db, &mut tx, id, &[event], key).await?;
        let details = json!({ "cancelled": removed.iter().filter(|removed| !removed.was_finished).count() });
        audit(&mut tx, caller, Some(id), "event.erase", &event.to_string(), details).await?;
        let keys = removed.iter().filter_map(|removed| Some((removed.endpoint_id, removed.ordering_key.clone()?)));
        queue::promote(&mut tx, &keys.collect::<Vec<_>>(), now).await?;
        tx.commit().await?;

        for Cancelled { endpoint_id, was_finished, .. } in removed {
            self.dispatcher.changed(id, endpoint_id);
            self.dispatcher.wake(id, endpoint_id, now);
            if !was_finished {
                self.stats.finished(Some(id), endpoint_id, now, Outcome::Cancelled, 1);
            }
        }
        Ok(())
    }

    /// Removes the answer to one attempt. The event and its deliveries stay as they are.
    pub async fn erase_answer(&self, caller: &Caller, tenant: &str, id: AttemptId) -> Result<()> {
        let tenant = caller.tenant(tenant, Action::Own).await?.id;
        let _permit = self.permits.acquire(tenant, 1).await?;
        let mut tx = erasure::begin(&self.db, tenant).await?;
        let attempt = attempt_search::find(&mut tx, tenant, id).await?;
        let position = attempt.ok_or_else(|| Error::not_found("attempt"))?.position;
        erasure::erase_answer(&self.db, &mut tx, tenant, position).await?;
        let delivery = DeliveryId { event: id.event, endpoint: position.endpoint_id }.to_string();
        audit(&mut tx, caller, Some(tenant), "attempt.erase", &delivery, json!({ "at": position.at })).await?;
        tx.commit().await
    }
}

async fn cancel_pending(tx: &mut Conn, tenant: TenantId, event: EventId, now: Time) -> Result<Vec<Cancelled>> {
    let pending = erasure::pending_at(tx, tenant, event).await?;
    if pending.is_empty() {
        return Ok(Vec::new());
    }
    let ordered = pending.iter().filter(|(_, is_ordered)| *is_ordered).map(|(endpoint, _)| (tenant, *endpoint));
    queue::lock_order(tx, &ordered.collect::<Vec<_>>()).await?;
    retention::note_replay(tx, tenant, Some(event)).await?;
    let endpoints: Vec<_> = pending.into_iter().map(|(endpoint, _)| endpoint).collect();
    replay::cancel(tx, event, &endpoints, "the event's payload was erased", now).await
}
