//! The server's readiness, its metrics, and the nodes that share the database.

use std::{sync::Arc, time::Duration};

use chrono::{DateTime, Utc};
use derive_new::new;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use serde::Serialize;
use utoipa::ToSchema;

use super::Caller;
use super::page::{Page, PageQuery};
use crate::engine::EngineStatus;
use crate::model::{Error, NodeId, Result};
use crate::store::stats::backlog::{self, Condition};
use crate::store::{Db, UNREACHABLE, stats::nodes};
use crate::telemetry::Metrics;
use crate::telemetry::metrics::{By, add};

const CONDITIONS: [&str; 4] = ["active", "down", "paused", "disabled"];
/// A scrape matters most while the database is down, so it does not wait long for it.
const DATABASE_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Node)]
pub struct NodeView {
    pub id: NodeId,
    pub name: String,
    pub version: String,
    pub started_at: DateTime<Utc>,
    /// Its latest heartbeat.
    pub seen_at: DateTime<Utc>,
}

#[derive(new)]
pub struct Monitoring {
    db: Db,
    engine: Arc<EngineStatus>,
    metrics: Arc<Metrics>,
}

impl Monitoring {
    /// `Ok`, or the cause.
    pub fn readiness(&self) -> Result<(), String> {
        self.engine.readiness()
    }

    /// Without the database it lacks only the queue's figures.
    pub async fn scrape(&self, caller: &Caller) -> Result<String> {
        caller.require_admin()?;
        let queue = tokio::time::timeout(DATABASE_TIMEOUT, self.read_queue()).await;
        let queue = queue.unwrap_or_else(|_| Err(Error::unavailable(UNREACHABLE, "the database is too slow")));
        self.metrics.render(|gauges| {
            self.add_node_gauges(gauges);
            gauges.register("database_up", "Whether the database answered this scrape", flag(queue.is_ok()));
            match queue {
                Ok((conditions, oldest_due_age)) => add_queue_gauges(gauges, &conditions, oldest_due_age),
                Err(error) => tracing::warn!(%error, "a scrape lacks the queue's figures"),
            }
        })
    }

    pub async fn nodes(&self, caller: &Caller, page: &PageQuery) -> Result<Page<NodeView>> {
        caller.require_admin()?;
        let (limit, before) = (page.limit()?, page.cursor()?);
        let rows = nodes::list(&mut *self.db.conn().await?, before, limit + 1).await?;
        let views = rows.into_iter().map(|row| NodeView {
            id: row.id,
            name: row.name,
            version: row.version,
            started_at: row.started_at,
            seen_at: row.seen_at,
        });
        Ok(Page::new(views.collect(), limit, |node| node.id))
    }

    fn add_node_gauges(&self, gauges: &mut Registry) {
        let load = self.engine.load();
        gauges.register("ready", "Whether this node passes its readiness check", flag(self.readiness().is_ok()));
        for (name, help, value) in [
            ("nodes", "Live nodes, as this one sees them", load.nodes),
            ("attempts_in_flight", "Attempts that this node is making", load.in_flight),
            ("attempts_in_flight_limit", "Attempts that this node may make at once", load.slots),
            ("attempts_unrecorded", "Finished attempts that wait to be written", load.unrecorded),
        ] {
            gauges.register(name, help, ConstGauge::new(value as i64));
        }
    }

    async fn read_queue(&self) -> Result<(Vec<Condition>, f64)> {
        let conditions = backlog::by_condition(&mut *self.db.conn().await?).await?;
        Ok((conditions, backlog::oldest_due_age(&mut *self.db.begin_on_indexes().await?).await?))
    }
}

fn flag(value: bool) -> ConstGauge {
    ConstGauge::new(value.into())
}

fn add_queue_gauges(gauges: &mut Registry, conditions: &[Condition], oldest_due_age: f64) {
    let endpoints = add(gauges, "endpoints", "Endpoints of all tenants, by state", By::<Gauge>::default());
    let pending = add(gauges, "backlog", "Pending deliveries, by their endpoint's state", By::<Gauge>::default());
    for name in CONDITIONS {
        let found = conditions.iter().find(|condition| condition.name == name);
        endpoints.get_or_create(&[("state", name)]).set(found.map_or(0, |condition| condition.endpoints));
        pending.get_or_create(&[("state", name)]).set(found.map_or(0, |condition| condition.pending));
    }
    let failing: i64 = conditions.iter().map(|condition| condition.failing).sum();
    gauges.register("endpoints_failing", "Active endpoints that are failing or down", ConstGauge::new(failing));
    let help = "How long the most overdue delivery has waited, among endpoints that are active and up";
    gauges.register("oldest_due_age_seconds", help, ConstGauge::new(oldest_due_age));
}
