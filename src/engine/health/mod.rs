//! Stores what attempts have shown of endpoints, in one transaction with the alerts about it.

pub mod review;

use std::{collections::BTreeMap, sync::Arc};

use derive_new::new;

use super::dispatch::{Dispatcher, HealthQueue};
use super::enqueue::{Enqueuer, Staged};
use super::schedule::{HealthChange, Observation};
use super::{closer::Closer, progress::PAUSE_AFTER_ERROR};
use crate::model::{
    Endpoint, EndpointState, ErrorKind, Result, ShardId, TenantId, Time, endpoint::Health, event::own::Alert,
};
use crate::model::{attempt::without_location, email::EmailAlert};
use crate::store::{self, Db, TenantCache};

pub const WORKERS: usize = 2;
const RECOVERED: &str = "the endpoint answers again";
const GONE: &str = "the receiver answered 410 Gone";

#[derive(new)]
pub struct HealthWriter {
    db: Db,
    tenants: Arc<TenantCache>,
    changes: Arc<HealthQueue>,
    enqueuer: Arc<Enqueuer>,
    dispatcher: Arc<Dispatcher>,
    closer: Arc<Closer>,
}

impl HealthWriter {
    /// A tenant's changes go together: each commit makes the publishes that are under way start over.
    pub async fn run(self: Arc<Self>, shard: ShardId) -> Result<()> {
        loop {
            self.changes.serve_next(shard, |changes| self.store_with_retries(changes)).await;
        }
    }

    async fn store_with_retries(&self, changes: Vec<HealthChange>) {
        let Some(tenant) = changes.first().map(|change| change.endpoint.tenant_id) else { return };
        loop {
            match self.store_changes(tenant, &changes).await {
                Ok(()) => return,
                Err(error) if error.kind == ErrorKind::NotFound => return,
                Err(error) if error.kind == ErrorKind::Unavailable => tokio::time::sleep(PAUSE_AFTER_ERROR).await,
                Err(error) => return tracing::error!(%error, %tenant, "cannot store the health of endpoints"),
            }
        }
    }

    /// For an endpoint that is failing, and accepted a test event.
    pub async fn mark_ok(&self, shard: ShardId, endpoint: &Arc<Endpoint>) -> Result<()> {
        let (observation, cause, plain_cause) = (Observation::Health(Health::Ok), String::new(), String::new());
        let change =
            HealthChange { shard, endpoint: endpoint.clone(), observation, cause, plain_cause, raises_alert: true };
        self.store_changes(endpoint.tenant_id, &[change]).await?;
        self.dispatcher.changed(endpoint.tenant_id, endpoint.id);
        Ok(())
    }

    async fn store_changes(&self, tenant_id: TenantId, changes: &[HealthChange]) -> Result<()> {
        let (mut tx, now) =
            (store::tenant::shard_unless_held(&self.db, tenant_id).await?.begin().await?, self.db.now());
        store::tenant::raise_version(&mut tx, tenant_id).await?;
        let tenant = self.tenants.uncommitted(&mut tx, tenant_id).await?;
        let (mut changed, mut alerts, mut emails) = (BTreeMap::new(), Vec::new(), BTreeMap::new());
        for change in changes {
            // What was learnt of an old URL says nothing of the new one.
            let stored =
                tenant.endpoint(change.endpoint.id).filter(|now| now.settings.url == change.endpoint.settings.url);
            let Some(stored) = stored else { continue };
            let endpoint = changed.entry(stored.id).or_insert_with(|| Endpoint::clone(stored));
            let cause = match change.observation {
                Observation::Health(Health::Ok) => RECOVERED.to_owned(),
                Observation::Gone => GONE.to_owned(),
                _ => change.cause.replace('\0', "\u{fffd}"),
            };
            // What attempts still show of a disabled endpoint is no news for its owner.
            let was_disabled = endpoint.state == EndpointState::Disabled;
            let raised = apply(endpoint, change.observation, &cause, now);
            if !raised.is_empty() && !was_disabled {
                let email = EmailAlert::after(emails.remove(&endpoint.id), endpoint, &change.plain_cause, now);
                emails.insert(endpoint.id, email);
            }
            alerts.extend(raised.iter().map(|alert| (*alert, change, cause.clone())));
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
        let emails: Vec<_> = emails.into_values().collect();
        store::email::queue(&mut tx, tenant_id, &tenant.profile.alert_emails, &emails, now).await?;
        let wanted: Vec<_> = Alert::ABOUT_ENDPOINTS.into_iter().filter(|alert| alert.is_wanted_by(&tenant)).collect();
        let raised = alerts.iter().filter(|(alert, change, _)| change.raises_alert && wanted.contains(alert));
        let events =
            raised.map(|(alert, change, cause)| alert.about_endpoint(tenant_id, change.endpoint.id, cause, now));
        let staged = self.enqueuer.raise(&mut tx, tenant_id, events.collect()).await?;
        tx.commit().await?;

        staged.into_iter().for_each(Staged::announce);
        for (alert, HealthChange { endpoint, .. }, cause) in alerts {
            let cause = without_location(&cause);
            tracing::info!(tenant = %tenant_id, endpoint = %endpoint.id, state = ?alert, cause, "an endpoint changed");
            if alert == Alert::Disabled {
                self.dispatcher.changed(tenant_id, endpoint.id);
                self.closer.push(tenant_id, endpoint.id);
            }
        }
        Ok(())
    }
}

/// Returns the alerts that the observation raises.
fn apply(endpoint: &mut Endpoint, observation: Observation, cause: &str, now: Time) -> &'static [Alert] {
    let before = endpoint.health();
    let disables = match observation {
        Observation::Health(health) => {
            endpoint.set_health(health, cause, now);
            return match (before, health) {
                (Health::Ok, Health::Failing) => &[Alert::Failing],
                (Health::Ok, Health::Down) => &[Alert::Failing, Alert::Down],
                (Health::Failing, Health::Down) => &[Alert::Down],
                (Health::Failing | Health::Down, Health::Ok) => &[Alert::Recovered],
                _ => &[],
            };
        }
        Observation::Gone => endpoint.state != EndpointState::Disabled,
        Observation::FailingSinceBefore(time) => {
            endpoint.state == EndpointState::Active && endpoint.failing_since.is_some_and(|since| since < time)
        }
    };
    if !disables {
        return &[];
    }
    (endpoint.state, endpoint.disabled_reason) = (EndpointState::Disabled, Some(cause.to_owned()));
    &[Alert::Disabled]
}
