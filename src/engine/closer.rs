//! Ends the deliveries that will get no attempt: their endpoint is deleted, disabled, or down for too long, or no poller
//! has asked for them.

use std::{collections::HashMap, sync::Arc, time::Duration};

use derive_new::new;
use parking_lot::Mutex;
use uuid::Uuid;

use super::{dispatch::Dispatcher, enqueue::Enqueuer, stats::StatsRecorder};
use crate::fair::WorkQueue;
use crate::model::event::OWN_PREFIX;
use crate::model::event::own::Alert;
use crate::model::{
    DeliveryId, EndpointId, EndpointState, EventId, NewEvent, Result, Schedule, Tenant, TenantId, retry,
};
use crate::store::queue::{self, Ended, Ending};
use crate::store::{Db, Freshness, TenantCache, tenant};

pub const WORKERS: usize = 2;
const BATCH: usize = 2000;
/// The sweep finds any beyond these again.
const MAX_WAITING: usize = 100_000;
const FIRST_EVENT: EventId = EventId(Uuid::nil());

#[derive(new)]
pub struct Closer {
    db: Db,
    tenants: Arc<TenantCache>,
    enqueuer: Arc<Enqueuer>,
    dispatcher: Arc<Dispatcher>,
    stats: Arc<StatsRecorder>,
    default_schedule: Schedule,
    retention: Duration,
    /// Endpoints to look at.
    #[new(default)]
    waiting: WorkQueue<(TenantId, EndpointId)>,
    /// For each that waits, the event after which to go on.
    #[new(default)]
    positions: Mutex<HashMap<EndpointId, EventId>>,
}

impl Closer {
    pub(super) fn push(&self, tenant: TenantId, endpoint: EndpointId) {
        self.resume(tenant, endpoint, FIRST_EVENT);
    }

    fn resume(&self, tenant: TenantId, endpoint: EndpointId, after: EventId) {
        let mut positions = self.positions.lock();
        if let Some(known) = positions.get_mut(&endpoint) {
            *known = after.max(*known);
        } else if positions.len() < MAX_WAITING {
            positions.insert(endpoint, after);
            self.waiting.push(tenant, (tenant, endpoint));
        }
    }

    /// After the commit that deleted or disabled an endpoint: ends its pending deliveries, a large backlog in the background.
    pub async fn close_endpoint(&self, tenant: TenantId, endpoint: EndpointId) {
        self.close(tenant, endpoint, FIRST_EVENT).await;
    }

    pub async fn run(self: Arc<Self>) -> Result<()> {
        loop {
            self.waiting.serve_next(1, |endpoints| self.close_some(endpoints)).await;
        }
    }

    async fn close_some(&self, endpoints: Vec<(TenantId, EndpointId)>) {
        for (tenant, endpoint) in endpoints {
            let after = self.positions.lock().remove(&endpoint).unwrap_or(FIRST_EVENT);
            self.close(tenant, endpoint, after).await;
        }
    }

    /// What fails here is found again by the next sweep or review.
    async fn close(&self, tenant: TenantId, endpoint: EndpointId, after: EventId) {
        if let Err(error) = self.end_batch(tenant, endpoint, after).await {
            tracing::warn!(%tenant, %endpoint, %error, "cannot end the endpoint's pending deliveries yet");
        }
    }

    /// Why the endpoint's deliveries should end, if they should.
    fn ending(&self, tenant: Option<&Tenant>, id: EndpointId) -> Option<Ending> {
        let Some((tenant, endpoint)) = tenant.and_then(|tenant| Some((tenant, tenant.endpoint(id)?))) else {
            return Some(Ending::Deleted);
        };
        match endpoint.state {
            EndpointState::Disabled => Some(Ending::Disabled),
            EndpointState::Active if endpoint.settings.is_pull() => {
                Some(Ending::NotPulled(self.db.now() - self.retention))
            }
            EndpointState::Active => {
                let schedule = tenant.schedule_for(endpoint, &self.default_schedule);
                let limit = self.db.now() - retry::max_wait(schedule.steps());
                // Time spent paused, or in a long backlog, is no wait for this outage.
                (endpoint.down_since? < limit).then_some(Ending::Expired(limit))
            }
            EndpointState::Paused => None,
        }
    }

    /// Ends one batch, and leaves the rest to the background task.
    async fn end_batch(&self, tenant_id: TenantId, endpoint: EndpointId, after: EventId) -> Result<()> {
        let tenant = self.tenants.by_id(tenant_id, Freshness::Current).await?;
        let Some(ending) = self.ending(tenant.as_deref(), endpoint) else { return Ok(()) };
        let ordered = tenant.iter().flat_map(|tenant| &tenant.endpoints).filter(|endpoint| endpoint.settings.ordered);
        let ordered: Vec<_> = ordered.map(|endpoint| endpoint.id).chain([endpoint]).map(|id| (tenant_id, id)).collect();

        let (mut tx, now) = (tenant::begin_in_shard(&self.db, tenant_id).await?, self.db.now());
        queue::lock_order(&mut tx, &ordered).await?;
        let ended = queue::end_pending(&mut tx, endpoint, ending, after, BATCH, now).await?;
        let Some(last) = ended.iter().map(|row| row.event_id).max() else { return tx.commit().await };
        let keys: Vec<_> = ended.iter().filter_map(|row| Some((endpoint, row.ordering_key.clone()?))).collect();
        queue::promote(&mut tx, &keys, now).await?;
        let alerts = tenant.as_ref().map(|tenant| self.alerts(tenant, endpoint, ending, &ended)).unwrap_or_default();
        self.enqueuer.commit_with(tx, alerts).await?;

        self.dispatcher.wake(tenant_id, endpoint, now);
        let live_tenant = tenant.map(|tenant| tenant.id);
        for alike in ended.chunk_by(|one, next| one.outcome == next.outcome) {
            self.stats.finished(live_tenant, endpoint, now, alike[0].outcome, alike.len() as u64);
        }
        if ended.len() == BATCH {
            self.resume(tenant_id, endpoint, last);
        }
        Ok(())
    }

    /// Disabling raises one alert of its own, not one for each delivery.
    fn alerts(
        &self,
        tenant: &Arc<Tenant>,
        endpoint: EndpointId,
        ending: Ending,
        ended: &[Ended],
    ) -> Vec<(Arc<Tenant>, NewEvent)> {
        if !matches!(ending, Ending::Expired(_) | Ending::NotPulled(_)) || !Alert::DeliveryFailed.is_wanted_by(tenant) {
            return Vec::new();
        }
        let alert = |row: &Ended| {
            let event_type = row.event_type.as_ref().filter(|event_type| !event_type.starts_with(OWN_PREFIX))?;
            let id = DeliveryId { event: row.event_id, endpoint };
            let event = Alert::DeliveryFailed.about_delivery(tenant.id, id, event_type, ending.cause(), self.db.now());
            Some((tenant.clone(), event))
        };
        ended.iter().filter_map(alert).collect()
    }
}
