//! Sends a `pushcart.test` event, apart from the queue unless the endpoint is `pull:`. Queues examples.

use std::sync::Arc;

use bytes::Bytes;
use derive_new::new;

use super::attempt::{AttemptResult, AttemptRunner};
use super::{dispatch::Dispatcher, health::HealthWriter, job::Recipient, stats::StatsRecorder};
use crate::model::attempt::Message;
use crate::model::endpoint::Health;
use crate::model::event::own;
use crate::model::plugin::call::Properties;
use crate::model::retry::{self, Disposition};
use crate::model::{DeliveryId, Endpoint, EndpointState, EventId, NewEvent, Outcome, Result, Tenant};
use crate::store::history::recoverable::EXAMPLE_OBJECT_TYPE;
use crate::store::queue::{self, Batch, EventRow, NewDelivery, Placement, Record};
use crate::store::{self, Db, moving};

#[derive(new)]
pub struct TestSender {
    db: Db,
    dispatcher: Arc<Dispatcher>,
    runner: Arc<AttemptRunner>,
    health: Arc<HealthWriter>,
    stats: Arc<StatsRecorder>,
}

impl TestSender {
    /// Refuses a tenant for which a test would be sent, and could not be recorded.
    pub async fn check(&self, tenant: &Tenant) -> Result<()> {
        tenant.check_not_held()?;
        self.db.shard(tenant.shard).await?.check()
    }

    /// Sends it once, whatever the endpoint's state, and records it.
    pub async fn send(
        &self,
        tenant: &Arc<Tenant>,
        endpoint: &Arc<Endpoint>,
        body: Option<Bytes>,
    ) -> Result<DeliveryId> {
        let id = DeliveryId { event: EventId::generate(), endpoint: endpoint.id };
        let mut event = own::test_event(tenant.id, endpoint.id, self.db.now());
        event.body = body.unwrap_or(event.body);
        if endpoint.settings.is_pull() {
            return self.queue(endpoint, id, &event).await.map(|()| id);
        }
        let message = Message {
            event_id: id.event,
            event_type: event.event_type.clone(),
            body: event.body.clone(),
            headers: Vec::new(),
            attempt: 1,
            manual: true,
            traceparent: None,
            subject: None,
            properties: Properties::default(),
        };
        let recipient = Recipient { tenant: tenant.clone(), endpoint: endpoint.clone() };
        let AttemptResult { at, took, report } = &self.runner.send(&recipient, message, None, true).await;
        let next = retry::after_manual_retry(report, Disposition::Ends(Outcome::Failed));
        let (shard, tenant, at, took) = (tenant.shard, tenant.id, *at, *took);
        let record = Record { id, tenant, token: 0, at, took, report, next, expects_manual: true, ordered: false };
        let mut tx = store::tenant::begin_in_shard(&self.db, tenant).await?;
        queue::insert_finished(&mut tx, &event, &record).await?;
        moving::note_changes(&mut tx, tenant, &[id.event]).await?;
        tx.commit().await?;
        self.stats.attempt(&record);
        if report.result.succeeded() && endpoint.health() != Health::Ok {
            self.health.mark_ok(shard, endpoint).await?;
        }
        Ok(id)
    }

    /// Whatever the endpoint subscribes to. Its object type keeps a recovery from sending it to the others.
    pub async fn queue_example(&self, endpoint: &Endpoint, event_type: &str, body: Bytes) -> Result<EventId> {
        let id = DeliveryId { event: EventId::generate(), endpoint: endpoint.id };
        let object_type = Some(EXAMPLE_OBJECT_TYPE.to_owned());
        let event = NewEvent { event_type: event_type.to_owned(), object_type, body, ..NewEvent::default() };
        self.queue(endpoint, id, &event).await.map(|()| id.event)
    }

    /// It waits for its attempt or its poller, like any other delivery.
    async fn queue(&self, endpoint: &Endpoint, id: DeliveryId, event: &NewEvent) -> Result<()> {
        let (tenant, mut tx) = (endpoint.tenant_id, store::tenant::begin_in_shard(&self.db, endpoint.tenant_id).await?);
        let placement = match (endpoint.state, endpoint.settings.ordered) {
            (EndpointState::Disabled, _) => Placement::Refused,
            (_, true) => Placement::Parked,
            (_, false) => Placement::Due,
        };
        if placement == Placement::Parked {
            queue::lock_order(&mut tx, &[(tenant, endpoint.id)]).await?;
        }
        let (of, now) = (EventRow { id: id.event, tenant, event }, self.db.now());
        let deliveries = &[NewDelivery { of, endpoint: endpoint.id, placement }];
        let inserted =
            queue::insert(&mut tx, Batch { versions: &[], events: &[of], deliveries, keys: &[] }, now).await?;
        inserted.map_err(|_| super::enqueue::stale_tenant())?;
        moving::note_changes(&mut tx, tenant, &[id.event]).await?;
        tx.commit().await?;
        self.dispatcher.wake(tenant, endpoint.id, now);
        Ok(())
    }
}
