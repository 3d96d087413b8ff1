//! Retrying and cancelling one delivery, and sending a test.

use std::sync::Arc;

use serde_json::json;

use super::{
    Action, Caller,
    deliveries::{self, DeliveryDetail, DeliveryState},
};
use crate::{
    app::App,
    engine::{self, AT_ONCE},
    error::{Error, Result},
    model::{
        delivery::Outcome,
        endpoint::{Endpoint, EndpointState},
        ids::DeliveryId,
        tenant::Tenant,
    },
    services,
    store::{
        Conn, Tx,
        history::replay::{self, Pending},
        queue, retention,
    },
};

/// Makes one extra attempt now, which uses no step of the schedule. Answers the delivery as it then is.
pub async fn retry(app: &App, caller: &Caller, tenant: &str, id: &str) -> Result<DeliveryDetail> {
    let tenant = caller.tenant(app, tenant, Action::Manage).await?;
    let id = deliveries::parse_id(id)?;
    let endpoint = match tenant.endpoint(id.endpoint) {
        Some(endpoint) if endpoint.state == EndpointState::Active => endpoint,
        other => {
            deliveries::read(app, &tenant, id).await?;
            return Err(not_active(other.map(|endpoint| endpoint.state)));
        }
    };

    let mut tx = begin(app, endpoint).await?;
    // The second look at the queue finds a delivery that another request reopened meanwhile.
    let found = hasten_pending(&mut tx, id).await?
        || reopen(&mut tx, endpoint, id).await?
        || hasten_pending(&mut tx, id).await?;
    if !found {
        return Err(Error::not_found("delivery"));
    }
    retention::note_replay(&mut tx, tenant.id, Some(id.event)).await?;
    services::audit(&mut tx, caller, Some(tenant.id), "delivery.retry", &id.to_string(), json!({})).await?;
    tx.commit().await?;
    app.dispatch.wake(tenant.id, endpoint.id, AT_ONCE);
    deliveries::read(app, &tenant, id).await
}

/// Says whether the delivery is pending.
async fn hasten_pending(tx: &mut Conn, id: DeliveryId) -> Result<bool> {
    match replay::lock_pending(tx, id).await? {
        None => return Ok(false),
        Some(Pending { parked: true, .. }) => return Err(held_back()),
        Some(Pending { extra: true, .. }) => {}
        Some(_) => replay::add_extra_attempt(tx, id, AT_ONCE).await?,
    }
    Ok(true)
}

/// Says whether the delivery was finished.
async fn reopen(tx: &mut Conn, endpoint: &Endpoint, id: DeliveryId) -> Result<bool> {
    if endpoint.settings.ordered && replay::key_is_busy(tx, endpoint.tenant_id, id).await? {
        return Err(held_back());
    }
    replay::reopen_once(tx, endpoint, id.event, AT_ONCE).await
}

/// Ends a pending delivery, or the retry of a finished one. An attempt in flight may still arrive, and is recorded.
pub async fn cancel(app: &App, caller: &Caller, tenant: &str, id: &str) -> Result<DeliveryDetail> {
    let tenant = caller.tenant(app, tenant, Action::Manage).await?;
    let id = deliveries::parse_id(id)?;
    let cancelled = match tenant.endpoint(id.endpoint) {
        Some(endpoint) => cancel_pending(app, caller, endpoint, id).await?,
        None => false,
    };
    let detail = deliveries::read(app, &tenant, id).await?;
    if cancelled || detail.delivery.state == DeliveryState::Cancelled {
        Ok(detail)
    } else {
        Err(Error::conflict("delivery_finished", "the delivery has already finished, so there is nothing to cancel"))
    }
}

async fn cancel_pending(app: &App, caller: &Caller, endpoint: &Endpoint, id: DeliveryId) -> Result<bool> {
    let (tenant, now) = (endpoint.tenant_id, app.db.now());
    let mut tx = begin(app, endpoint).await?;
    let Some(removed) = replay::cancel(&mut tx, id, "cancelled on request", now).await? else {
        return Ok(false);
    };
    retention::note_replay(&mut tx, tenant, Some(id.event)).await?;
    services::audit(&mut tx, caller, Some(tenant), "delivery.cancel", &id.to_string(), json!({})).await?;
    if let Some(key) = removed.ordering_key {
        queue::promote(&mut tx, &[(endpoint.id, key)], now).await?;
    }
    tx.commit().await?;
    app.dispatch.changed(tenant, endpoint.id);
    app.dispatch.wake(tenant, endpoint.id, now);
    if !removed.was_finished {
        app.stats.finished(tenant, endpoint.id, now, Outcome::Cancelled, 1);
        app.metrics.deliveries_finished(Outcome::Cancelled, 1);
    }
    Ok(true)
}

/// Sends a `pushcart.test` event to this endpoint alone, once, and waits for the result.
pub async fn send_test(app: &App, caller: &Caller, tenant: &str, endpoint: &str) -> Result<DeliveryDetail> {
    let tenant = caller.tenant(app, tenant, Action::Manage).await?;
    let endpoint = find_endpoint(&tenant, endpoint)?;
    let object = endpoint.id.to_string();
    services::audit(&mut *app.db.conn().await?, caller, Some(tenant.id), "endpoint.test", &object, json!({})).await?;
    let id = engine::send_test(app, &tenant, endpoint).await?;
    deliveries::read(app, &tenant, id).await
}

pub(super) fn find_endpoint<'a>(tenant: &'a Tenant, id: &str) -> Result<&'a Arc<Endpoint>> {
    id.parse().ok().and_then(|id| tenant.endpoint(id)).ok_or_else(|| Error::not_found("endpoint"))
}

/// A transaction that may move the endpoint's deliveries into or out of the queue.
pub(super) async fn begin(app: &App, endpoint: &Endpoint) -> Result<Tx> {
    let mut tx = app.db.begin_on_indexes().await?;
    retention::hold_off(&mut tx).await?;
    if endpoint.settings.ordered {
        queue::lock_order(&mut tx, &[(endpoint.tenant_id, endpoint.id)]).await?;
    }
    Ok(tx)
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
