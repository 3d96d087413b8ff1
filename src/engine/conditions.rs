//! Stores what attempts have shown of endpoints, in one transaction with the alerts about it.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    PAUSE_AFTER_FAULT, enqueue,
    scheduler::{Change, Finding},
};
use crate::{
    app::App,
    error::{ErrorKind, Result},
    fair::WorkQueue,
    model::{
        Time,
        endpoint::{Endpoint, EndpointState, Health},
        event::own::Alert,
        ids::TenantId,
        limits::ENDPOINTS_PER_TENANT,
    },
    store,
};

pub const WORKERS: usize = 2;
/// Of one tenant.
const MOST_WAITING: usize = 10 * ENDPOINTS_PER_TENANT;
const ANSWERS_AGAIN: &str = "the endpoint answers again";
const GONE: &str = "the receiver answered 410 Gone";

#[derive(Default)]
pub struct Inbox(WorkQueue<Change>);

impl Inbox {
    pub fn push(&self, change: Change) {
        if self.0.len_of(change.endpoint.tenant_id) < MOST_WAITING {
            self.0.push(change.endpoint.tenant_id, change);
        } else {
            tracing::warn!(endpoint = %change.endpoint.id, "too many changes of health wait to be stored; this one is not");
        }
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_idle()
    }
}

/// A tenant's changes go together: each commit makes the publishes that are under way start over.
pub async fn run(app: App) -> Result<()> {
    loop {
        app.dispatch.changes.0.serve_next(MOST_WAITING, |changes| store_patiently(&app, changes)).await;
    }
}

async fn store_patiently(app: &App, changes: Vec<Change>) {
    let Some(tenant) = changes.first().map(|change| change.endpoint.tenant_id) else { return };
    loop {
        match store_changes(app, tenant, &changes).await {
            Ok(()) => return,
            Err(error) if error.kind == ErrorKind::NotFound => return,
            Err(error) if error.kind == ErrorKind::Unavailable => tokio::time::sleep(PAUSE_AFTER_FAULT).await,
            Err(error) => return tracing::error!(%error, %tenant, "cannot store the health of endpoints"),
        }
    }
}

/// For an endpoint that is failing, and answered a test event.
pub async fn mark_ok(app: &App, endpoint: &Arc<Endpoint>) -> Result<()> {
    let finding = Finding::Health(Health::Ok);
    let change = Change { endpoint: endpoint.clone(), finding, cause: String::new(), raises_alert: true };
    store_changes(app, endpoint.tenant_id, &[change]).await?;
    app.dispatch.changed(endpoint.tenant_id, endpoint.id);
    Ok(())
}

async fn store_changes(app: &App, tenant_id: TenantId, changes: &[Change]) -> Result<()> {
    let (mut tx, now) = (app.db.begin().await?, app.db.now());
    store::tenant::raise_version(&mut tx, tenant_id).await?;
    let tenant = app.directory.uncommitted(&mut tx, tenant_id).await?;
    let (mut changed, mut alerts) = (BTreeMap::new(), Vec::new());
    for change in changes {
        // What was learnt of an old URL says nothing of the new one.
        let stored = tenant.endpoint(change.endpoint.id).filter(|now| now.settings.url == change.endpoint.settings.url);
        let Some(stored) = stored else { continue };
        let endpoint = changed.entry(stored.id).or_insert_with(|| Endpoint::clone(stored));
        let cause = match change.finding {
            Finding::Health(Health::Ok) => ANSWERS_AGAIN.to_owned(),
            Finding::Gone => GONE.to_owned(),
            _ => change.cause.replace('\0', "\u{fffd}"),
        };
        alerts.extend(apply(endpoint, change.finding, &cause, now).iter().map(|alert| (*alert, change, cause.clone())));
    }
    let is_as_stored = |new: &Endpoint| {
        let condition = |endpoint: &Endpoint| (endpoint.state, endpoint.failing_since, endpoint.down_since);
        tenant.endpoint(new.id).is_some_and(|old| condition(old) == condition(new))
    };
    let changed: Vec<_> = changed.into_values().filter(|endpoint| !is_as_stored(endpoint)).collect();
    if changed.is_empty() && alerts.is_empty() {
        return tx.rollback().await;
    }
    store::endpoint::save_conditions(&mut tx, &changed).await?;
    let wanted: Vec<_> = Alert::ABOUT_ENDPOINTS.into_iter().filter(|alert| alert.is_wanted_by(&tenant)).collect();
    let raised = alerts.iter().filter(|(alert, change, _)| change.raises_alert && wanted.contains(alert));
    let events: Vec<_> =
        raised.map(|(alert, change, cause)| alert.about_endpoint(tenant_id, change.endpoint.id, cause, now)).collect();
    let staged = enqueue::raise(app, &mut tx, tenant_id, events).await?;
    tx.commit().await?;

    staged.into_iter().for_each(|staged| staged.announce(app));
    for (alert, Change { endpoint, .. }, cause) in alerts {
        tracing::info!(tenant = %tenant_id, endpoint = %endpoint.id, state = ?alert, cause, "an endpoint changed");
        if alert == Alert::Disabled {
            app.dispatch.changed(tenant_id, endpoint.id);
            app.dispatch.closing.push(tenant_id, endpoint.id);
        }
    }
    Ok(())
}

/// Gives the alerts that the finding raises.
fn apply(endpoint: &mut Endpoint, finding: Finding, cause: &str, now: Time) -> &'static [Alert] {
    let before = endpoint.health();
    let disables = match finding {
        Finding::Health(health) => {
            endpoint.set_health(health, cause, now);
            return match (before, health) {
                (Health::Ok, Health::Failing) => &[Alert::Failing],
                (Health::Ok, Health::Down) => &[Alert::Failing, Alert::Down],
                (Health::Failing, Health::Down) => &[Alert::Down],
                (Health::Failing | Health::Down, Health::Ok) => &[Alert::Recovered],
                _ => &[],
            };
        }
        Finding::Gone => endpoint.state != EndpointState::Disabled,
        Finding::FailingSinceBefore(time) => {
            endpoint.state == EndpointState::Active && endpoint.failing_since.is_some_and(|since| since < time)
        }
    };
    if !disables {
        return &[];
    }
    (endpoint.state, endpoint.disabled_reason) = (EndpointState::Disabled, Some(cause.to_owned()));
    &[Alert::Disabled]
}
