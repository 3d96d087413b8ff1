//! Ends the deliveries that will get no attempt: their endpoint is deleted, disabled, or down for too long.

use std::{collections::HashMap, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::{sync::Notify, time::Instant};
use uuid::Uuid;

use crate::{
    app::App,
    directory::Freshness,
    error::Result,
    intake::{self, Alert},
    model::{
        endpoint::EndpointState,
        event::{NewEvent, OWN_PREFIX},
        ids::{DeliveryId, EndpointId, EventId, TenantId},
        retry,
        tenant::Tenant,
    },
    store::queue::{self, Ended, Ending},
};

const BATCH: usize = 2000;
/// The sweep finds any beyond these again.
const MOST_WAITING: usize = 10_000;
const OUTAGE_REVIEW: Duration = Duration::from_secs(30);
const FIRST_EVENT: EventId = EventId(Uuid::nil());

/// Endpoints to look at, each with the event after which to go on.
#[derive(Default)]
pub struct Inbox {
    endpoints: Mutex<HashMap<(TenantId, EndpointId), EventId>>,
    arrived: Notify,
}

impl Inbox {
    pub fn push(&self, tenant: TenantId, endpoint: EndpointId) {
        self.resume(tenant, endpoint, FIRST_EVENT);
    }

    fn resume(&self, tenant: TenantId, endpoint: EndpointId, after: EventId) {
        let mut endpoints = self.endpoints.lock();
        if endpoints.len() < MOST_WAITING {
            endpoints.entry((tenant, endpoint)).and_modify(|known| *known = after.max(*known)).or_insert(after);
            self.arrived.notify_one();
        }
    }
}

/// After the commit that deleted or disabled an endpoint: ends its pending deliveries, a large backlog in the background.
pub async fn close_endpoint(app: &App, tenant: TenantId, endpoint: EndpointId) -> Result<()> {
    end_batch(app, tenant, endpoint, FIRST_EVENT).await
}

pub async fn run(app: App) -> Result<()> {
    let inbox = &app.dispatch.closing;
    let mut next_review = Instant::now();
    loop {
        if next_review <= Instant::now() {
            queue_down_endpoints(&app).await?;
            next_review = Instant::now() + OUTAGE_REVIEW;
        }
        let endpoints = std::mem::take(&mut *inbox.endpoints.lock());
        for ((tenant, endpoint), after) in endpoints {
            end_batch(&app, tenant, endpoint, after).await?;
        }
        tokio::time::timeout_at(next_review, inbox.arrived.notified()).await.ok();
    }
}

async fn queue_down_endpoints(app: &App) -> Result<()> {
    let mut after = EndpointId(Uuid::nil());
    loop {
        let down = queue::down_endpoints(&mut *app.db.conn().await?, after, BATCH).await?;
        let Some(last) = down.last() else { return Ok(()) };
        after = last.1;
        for (tenant, endpoint) in down.into_iter().filter(|down| app.dispatch.membership.owns(down.1)) {
            end_batch(app, tenant, endpoint, FIRST_EVENT).await?;
        }
    }
}

/// Why the endpoint's deliveries should end, if they should.
fn ending(app: &App, tenant: Option<&Tenant>, id: EndpointId) -> Option<Ending> {
    let Some((tenant, endpoint)) = tenant.and_then(|tenant| Some((tenant, tenant.endpoint(id)?))) else {
        return Some(Ending::Deleted);
    };
    match endpoint.state {
        EndpointState::Disabled => Some(Ending::Disabled),
        EndpointState::Active => {
            let schedule = tenant.schedule_for(endpoint, &app.config.delivery.retry_schedule);
            let limit = app.db.now() - retry::longest_wait(schedule.steps());
            // Time spent paused, or in a long backlog, is no wait for this outage.
            (endpoint.down_since? < limit).then_some(Ending::WaitedOut(limit))
        }
        EndpointState::Paused => None,
    }
}

/// Ends one batch, and leaves the rest to the background task.
async fn end_batch(app: &App, tenant_id: TenantId, endpoint: EndpointId, after: EventId) -> Result<()> {
    let tenant = app.directory.by_id(tenant_id, Freshness::Current).await?;
    let Some(ending) = ending(app, tenant.as_deref(), endpoint) else { return Ok(()) };
    let ordered = tenant.iter().flat_map(|tenant| &tenant.endpoints).filter(|endpoint| endpoint.settings.ordered);
    let ordered: Vec<_> = ordered.map(|endpoint| endpoint.id).chain([endpoint]).collect();

    let (mut tx, now) = (app.db.begin().await?, app.db.now());
    queue::lock_order(&mut tx, &ordered).await?;
    let ended = queue::end_pending(&mut tx, endpoint, ending, after, BATCH, now).await?;
    let Some(last) = ended.iter().map(|row| row.event_id).max() else { return tx.commit().await };
    let keys: Vec<_> = ended.iter().filter_map(|row| Some((endpoint, row.ordering_key.clone()?))).collect();
    queue::promote(&mut tx, &keys, now).await?;
    let alerts = tenant.as_ref().map(|tenant| alerts(app, tenant, endpoint, ending, &ended)).unwrap_or_default();
    let staged = intake::stage(app, &mut tx, alerts).await?;
    tx.commit().await?;

    staged.announce(app);
    app.dispatch.wake(tenant_id, endpoint, now);
    app.metrics.deliveries_finished(ending.outcome(), ended.len() as u64);
    if tenant.is_some() {
        app.stats.finished(tenant_id, endpoint, now, ending.outcome(), ended.len() as u64);
    }
    if ended.len() == BATCH {
        app.dispatch.closing.resume(tenant_id, endpoint, last);
    }
    Ok(())
}

/// Disabling raises one alert of its own, not one for each delivery.
fn alerts(
    app: &App,
    tenant: &Arc<Tenant>,
    endpoint: EndpointId,
    ending: Ending,
    ended: &[Ended],
) -> Vec<(Arc<Tenant>, NewEvent)> {
    if !matches!(ending, Ending::WaitedOut(_)) || !Alert::DeliveryFailed.is_wanted_by(tenant) {
        return Vec::new();
    }
    let alert = |row: &Ended| {
        let event_type = row.event_type.as_ref().filter(|event_type| !event_type.starts_with(OWN_PREFIX))?;
        let id = DeliveryId { event: row.event_id, endpoint };
        Some((
            tenant.clone(),
            Alert::DeliveryFailed.about_delivery(tenant.id, id, event_type, ending.cause(), app.db.now()),
        ))
    };
    ended.iter().filter_map(alert).collect()
}
