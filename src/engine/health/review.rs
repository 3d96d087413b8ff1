//! Finds the endpoints that have been failing, or down, for too long.

use std::{sync::Arc, time::Duration};

use derive_new::new;
use uuid::Uuid;

use crate::engine::schedule::{HealthChange, Observation};
use crate::engine::{closer::Closer, dispatch::HealthQueue, nodes::Nodes};
use crate::model::{EndpointId, Result, Time, retry, schedule::format_duration};
use crate::store::{self, Db, Freshness, TenantCache, endpoint::Unhealthy};

const PERIOD: Duration = Duration::from_secs(30);
const PAGE: usize = 2000;

#[derive(new)]
pub struct HealthReview {
    db: Db,
    tenants: Arc<TenantCache>,
    nodes: Arc<Nodes>,
    changes: Arc<HealthQueue>,
    closer: Arc<Closer>,
    disable_after: Option<Duration>,
}

impl HealthReview {
    pub async fn run(self: Arc<Self>) -> Result<()> {
        let disable_after = self.disable_after;
        loop {
            let now = self.db.now();
            // No delivery gives up on an outage sooner, whatever its schedule.
            let down_before = now - retry::max_wait(&[]);
            let failing_before = disable_after.map(|span| now - span);
            let mut after = Some(EndpointId(Uuid::nil()));
            while let Some(last) = after {
                let before = down_before.max(failing_before.unwrap_or(down_before));
                let page = store::endpoint::unhealthy(&mut *self.db.conn().await?, before, last, PAGE).await?;
                after = page.get(PAGE - 1).map(|endpoint| endpoint.id);
                for endpoint in page.iter().filter(|endpoint| self.nodes.owns(endpoint.id)) {
                    if endpoint.down_since.is_some_and(|since| since < down_before) {
                        self.closer.push(endpoint.tenant_id, endpoint.id);
                    }
                    if let Some((span, time)) = disable_after.zip(failing_before)
                        && endpoint.failing_since.is_some_and(|since| since < time)
                        && let Err(error) = self.disable(endpoint, span, time).await
                    {
                        tracing::error!(tenant = %endpoint.tenant_id, endpoint = %endpoint.id, %error, "cannot disable an endpoint");
                    }
                }
            }
            tokio::time::sleep(disable_after.map_or(PERIOD, |span| PERIOD.min(span / 2))).await;
        }
    }

    async fn disable(&self, found: &Unhealthy, span: Duration, failing_before: Time) -> Result<()> {
        let tenant = self.tenants.by_id(found.tenant_id, Freshness::Current).await?;
        if let Some(tenant) = tenant
            && let Some(endpoint) = tenant.endpoint(found.id)
        {
            let cause = format!("no attempt has succeeded for {}", format_duration(span));
            self.changes.push(HealthChange {
                shard: tenant.shard,
                endpoint: endpoint.clone(),
                observation: Observation::FailingSinceBefore(failing_before),
                plain_cause: cause.clone(),
                cause,
                raises_alert: true,
            });
        }
        Ok(())
    }
}
