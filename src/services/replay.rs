//! Retrying and cancelling one delivery, and sending a test.

use std::sync::Arc;

use bytes::Bytes;
use derive_new::new;
use serde_json::json;

use super::catalog::Catalogs;
use super::deliveries::{self, Deliveries, DeliveryDetail, DeliveryState};
use super::{Action, Caller, audit};
use crate::engine::{Dispatcher, StatsRecorder, TestSender};
use crate::model::{DeliveryId, Endpoint, EndpointState, Error, EventId, Outcome, Result, Time, retry::AT_ONCE};
pub use crate::store::history::replay::DURING_AN_ATTEMPT;
use crate::store::history::replay::{self, Cancelled, Pending};
use crate::store::history::{erasure, recovery};
use crate::store::{Conn, Db, moving, queue, retention};

pub const EVENT_ERASED: &str = "event_erased";

pub struct Cancellation {
    pub detail: DeliveryDetail,
    /// An attempt was in flight.
    pub may_arrive: bool,
}

#[derive(new)]
pub struct Replay {
    db: Db,
    deliveries: Arc<Deliveries>,
    dispatcher: Arc<Dispatcher>,
    test_sender: Arc<TestSender>,
    stats: Arc<StatsRecorder>,
    catalogs: Arc<Catalogs>,
}

impl Replay {
    /// Makes one manual retry now, which uses no step of the schedule. Returns the delivery as it then is.
    pub async fn retry(&self, caller: &Caller, tenant: &str, id: &str) -> Result<DeliveryDetail> {
        let tenant = caller.tenant(tenant, Action::Support).await?;
        let id = deliveries::parse_id(id)?;
        let endpoint = match tenant.endpoint(id.endpoint) {
            Some(endpoint) if endpoint.state == EndpointState::Active => endpoint,
            other => {
                self.deliveries.read(&tenant, id).await?;
                return Err(not_active(other.map(|endpoint| endpoint.state)));
            }
        };

        self.queue_retry(caller, endpoint, id, false).await?;
        self.deliveries.read(&tenant, id).await
    }

    /// The same, but an endpoint that never had a delivery of the event gets it too, whatever it subscribes to.
    pub async fn resend(&self, caller: &Caller, tenant: &str, id: DeliveryId) -> Result<()> {
        let tenant = caller.tenant(tenant, Action::Support).await?;
        match tenant.endpoint(id.endpoint) {
            Some(endpoint) if endpoint.state == EndpointState::Active => {
                self.queue_retry(caller, endpoint, id, true).await
            }
            other => Err(not_active(other.map(|endpoint| endpoint.state))),
        }
    }

    async fn queue_retry(&self, caller: &Caller, endpoint: &Endpoint, id: DeliveryId, may_be_new: bool) -> Result<()> {
        let (tenant, mut tx) = (endpoint.tenant_id, replay::begin(&self.db, endpoint).await?);
        if erasure::is_erased(&mut tx, tenant, id.event).await? == Some(true) {
            return Err(Error::conflict(
                EVENT_ERASED,
                "the event's payload has been erased, so it cannot be sent again",
            ));
        }
        // The second look at the queue finds a delivery that another request reopened meanwhile.
        let found = retry_pending(&mut tx, id).await?
            || reopen(&mut tx, endpoint, id, self.db.now()).await?
            || (may_be_new && open(&mut tx, endpoint, id, self.db.now()).await?)
            || retry_pending(&mut tx, id).await?;
        if !found {
            return Err(Error::not_found("delivery"));
        }
        retention::note_replay(&mut tx, tenant, Some(id.event)).await?;
        moving::note_changes(&mut tx, tenant, &[id.event]).await?;
        audit(&mut tx, caller, Some(tenant), "delivery.retry", &id.to_string(), json!({})).await?;
        tx.commit().await?;
        self.dispatcher.wake(tenant, endpoint.id, AT_ONCE);
        Ok(())
    }

    /// Ends a pending delivery, or the retry of a finished one. An attempt in flight may still arrive, and is recorded.
    pub async fn cancel(&self, caller: &Caller, tenant: &str, id: &str) -> Result<Cancellation> {
        let tenant = caller.tenant(tenant, Action::Support).await?;
        let id = deliveries::parse_id(id)?;
        let cancelled = match tenant.endpoint(id.endpoint) {
            Some(endpoint) => self.cancel_pending(caller, endpoint, id).await?,
            None => None,
        };
        let detail = self.deliveries.read(&tenant, id).await?;
        if cancelled.is_none() && detail.delivery.state != DeliveryState::Cancelled {
            let cause = "the delivery has already finished, so there is nothing to cancel";
            return Err(Error::conflict("delivery_finished", cause));
        }
        Ok(Cancellation { detail, may_arrive: cancelled.is_some_and(|removed| removed.was_sending) })
    }

    async fn cancel_pending(&self, caller: &Caller, endpoint: &Endpoint, id: DeliveryId) -> Result<Option<Cancelled>> {
        let (tenant, now) = (endpoint.tenant_id, self.db.now());
        let mut tx = replay::begin(&self.db, endpoint).await?;
        let removed = replay::cancel(&mut tx, id.event, &[id.endpoint], "cancelled on request", now).await?.pop();
        let Some(removed) = removed else { return Ok(None) };
        retention::note_replay(&mut tx, tenant, Some(id.event)).await?;
        audit(&mut tx, caller, Some(tenant), "delivery.cancel", &id.to_string(), json!({})).await?;
        if let Some(key) = removed.ordering_key.clone() {
            queue::promote(&mut tx, &[(endpoint.id, key)], now).await?;
        }
        tx.commit().await?;
        self.dispatcher.changed(tenant, endpoint.id);
        self.dispatcher.wake(tenant, endpoint.id, now);
        if !removed.was_finished {
            self.stats.finished(Some(tenant), endpoint.id, now, Outcome::Cancelled, 1);
        }
        Ok(Some(removed))
    }

    /// Sends a `pushcart.test` event to this endpoint alone, once, and waits for the result.
    /// `example` names the type whose example is the body.
    pub async fn send_test(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: &str,
        example: Option<String>,
    ) -> Result<DeliveryDetail> {
        let tenant = caller.tenant(tenant, Action::Support).await?;
        let endpoint = tenant.endpoint_named(endpoint)?;
        let object = endpoint.id.to_string();
        let (body, details) = match example {
            Some(name) => {
                (Some(self.catalogs.example(caller, &tenant.api_key, name.clone()).await?), json!({"example": name}))
            }
            None => (None, json!({})),
        };
        self.test_sender.check(&tenant).await?;
        audit(&mut *self.db.conn().await?, caller, Some(tenant.id), "endpoint.test", &object, details).await?;
        let id = self.test_sender.send(&tenant, endpoint, body).await?;
        self.deliveries.read(&tenant, id).await
    }

    /// Queues an example for this endpoint alone. Unlike a test it has the type that it shows, and is retried.
    pub async fn queue_example(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: &str,
        event_type: &str,
        body: Bytes,
    ) -> Result<EventId> {
        let tenant = caller.tenant(tenant, Action::Support).await?;
        let endpoint = tenant.endpoint_named(endpoint)?;
        let (object, details) = (endpoint.id.to_string(), json!({ "example": event_type }));
        self.test_sender.check(&tenant).await?;
        audit(&mut *self.db.conn().await?, caller, Some(tenant.id), "endpoint.test", &object, details).await?;
        self.test_sender.queue_example(endpoint, event_type, body).await
    }
}

/// Returns whether the delivery is pending.
async fn retry_pending(tx: &mut Conn, id: DeliveryId) -> Result<bool> {
    match replay::lock_pending(tx, id).await? {
        None => return Ok(false),
        Some(Pending { parked: true, .. }) => return Err(held_back()),
        Some(Pending { manual: true, .. }) => {}
        Some(_) => replay::add_manual_retry(tx, id, AT_ONCE).await?,
    }
    Ok(true)
}

/// Returns whether the delivery was finished.
async fn reopen(tx: &mut Conn, endpoint: &Endpoint, id: DeliveryId, now: Time) -> Result<bool> {
    if endpoint.settings.ordered && replay::key_is_busy(tx, endpoint.tenant_id, id).await? {
        return Err(held_back());
    }
    replay::reopen_once(tx, endpoint, id.event, AT_ONCE, now).await
}

/// Returns whether the endpoint had no delivery of the event.
async fn open(tx: &mut Conn, endpoint: &Endpoint, id: DeliveryId, now: Time) -> Result<bool> {
    recovery::lock_endpoint(tx, endpoint.id).await?;
    replay::open_once(tx, endpoint, id.event, AT_ONCE, now).await
}

/// `None` stands for a deleted endpoint.
pub(super) fn not_active(state: Option<EndpointState>) -> Error {
    let detail = match state {
        None => "the endpoint has been deleted",
        Some(EndpointState::Paused) => "the endpoint is paused: set its state to active first",
        Some(_) => "the endpoint is disabled: set its state to active first",
    };
    Error::conflict("endpoint_not_active", detail)
}

fn held_back() -> Error {
    Error::conflict("held_by_order", "another delivery with the same ordering key is pending, and must finish first")
}
