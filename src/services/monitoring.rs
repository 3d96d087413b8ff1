//! The server's readiness, its metrics, its nodes and its shards.

use std::{sync::Arc, time::Duration};

use chrono::{DateTime, Utc};
use derive_new::new;
use futures_util::{StreamExt, stream};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use serde::Serialize;
use tokio::time::{sleep, timeout};
use utoipa::ToSchema;

use super::page::{Page, PageQuery};
use super::{Action, Caller};
use crate::engine::EngineStatus;
use crate::model::{Error, NodeId, Result, ShardId};
use crate::store::stats::backlog::{self, Condition};
use crate::store::{Db, Shard, UNREACHABLE, email, shards, stats::nodes};
use crate::telemetry::Metrics;
use crate::telemetry::metrics::{By, add};

const CONDITIONS: [&str; 5] = ["active", "pull", "down", "paused", "disabled"];
/// A scrape matters most while the database is down, so it does not wait long for it.
const DATABASE_TIMEOUT: Duration = Duration::from_secs(3);
const SHARDS_AT_ONCE: usize = 3;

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

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Shard)]
pub struct ShardView {
    pub id: ShardId,
    pub tenants: i64,
    /// Of its events, deliveries and idempotency keys, with their indexes. Null if it does not answer.
    #[schema(required)]
    pub bytes: Option<i64>,
    /// The server that holds it, with its port.
    pub host: String,
    /// Why this node cannot use it.
    #[schema(required)]
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct UnavailableShard {
    pub id: ShardId,
    pub error: String,
}

#[derive(new)]
pub struct Monitoring {
    db: Db,
    engine: Arc<EngineStatus>,
    pull: Arc<super::pull::Pull>,
    metrics: Arc<Metrics>,
}

impl Monitoring {
    /// Fails, with the cause, unless at least one shard can be used.
    pub fn readiness(&self) -> Result<Vec<UnavailableShard>, String> {
        Ok(self.engine.readiness()?.into_iter().map(|(id, error)| UnavailableShard { id, error }).collect())
    }

    /// Without the database it lacks only the queue's figures.
    pub async fn scrape(&self, caller: &Caller) -> Result<String> {
        caller.require_server(Action::Metrics)?;
        let queue = self.read_queue().await;
        self.metrics.render(|gauges| {
            self.add_node_gauges(gauges, queue.as_ref().map_or(&[], |queue| &queue.unread_shards));
            let waiting = ConstGauge::new(self.pull.waiting() as i64);
            gauges.register("pollers_waiting", "Requests that wait for events of pull: endpoints", waiting);
            gauges.register("database_up", "Whether the database answered this scrape", flag(queue.is_ok()));
            match queue {
                Ok(queue) => {
                    add_queue_gauges(gauges, &queue.conditions, queue.oldest_due_age);
                    add_email_gauges(gauges, &queue.emails);
                }
                Err(error) => tracing::warn!(%error, "a scrape lacks the queue's figures"),
            }
        })
    }

    pub async fn nodes(&self, caller: &Caller, page: &PageQuery) -> Result<Page<NodeView>> {
        caller.require_server(Action::Read)?;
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

    pub async fn shards(&self, caller: &Caller, page: &PageQuery) -> Result<Page<ShardView>> {
        caller.require_server(Action::Read)?;
        let (limit, after) = (page.limit()?, page.cursor::<ShardId>()?);
        self.db.refresh_shards().await?;
        let tenants = shards::count_tenants(&mut *self.db.conn().await?).await?;
        let wanted = self.db.shards().into_iter().filter(|shard| Some(shard.id) > after).take(limit + 1);
        let views: Vec<_> = wanted.map(|shard| self.shard_view(shard, &tenants)).collect();
        Ok(Page::new(stream::iter(views).buffered(SHARDS_AT_ONCE).collect().await, limit, |shard| shard.id))
    }

    async fn shard_view(&self, shard: Arc<Shard>, tenants: &[(ShardId, i64)]) -> ShardView {
        let db = self.db.of_shard(shard.id);
        let bytes = within_timeout(async { shards::bytes(&mut *db.conn().await?).await }).await;
        ShardView {
            id: shard.id,
            tenants: tenants.iter().find(|(id, _)| *id == shard.id).map_or(0, |(_, count)| *count),
            bytes: bytes.inspect_err(|error| tracing::warn!(shard = %shard.id, %error, "cannot measure a shard")).ok(),
            host: self.db.address_of(&shard),
            error: self.engine.check(&shard).err(),
        }
    }

    fn add_node_gauges(&self, gauges: &mut Registry, unread_shards: &[ShardId]) {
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
        let up = Family::<[(&str, String); 1], Gauge>::default();
        let up = add(gauges, "shard_up", "Whether this node can use the shard", up);
        for shard in self.db.shards() {
            let is_up = self.engine.check(&shard).is_ok() && !unread_shards.contains(&shard.id);
            up.get_or_create(&[("shard", shard.id.to_string())]).set(is_up.into());
        }
    }

    async fn read_queue(&self) -> Result<QueueFigures> {
        let (conditions, emails) = within_timeout(async {
            let mut conn = self.db.conn().await?;
            Ok((backlog::by_condition(&mut conn).await?, email::waiting(&mut conn).await?))
        })
        .await?;
        let age_in = |db: Db, shard: ShardId| async move {
            (shard, within_timeout(async { backlog::oldest_due_age(&mut *db.begin_on_indexes().await?).await }).await)
        };
        let reads: Vec<_> =
            self.db.available_shards().iter().map(|it| age_in(self.db.of_shard(it.id), it.id)).collect();
        let shards = reads.len();
        let ages = stream::iter(reads).buffer_unordered(SHARDS_AT_ONCE).take_until(sleep(DATABASE_TIMEOUT * 2));
        let ages: Vec<_> = ages.collect().await;
        if ages.len() < shards {
            tracing::warn!(read = ages.len(), shards, "a scrape ran out of time before it had read every shard");
        }
        let mut figures = QueueFigures { conditions, emails, oldest_due_age: 0.0, unread_shards: Vec::new() };
        for (shard, age) in ages {
            match age {
                Ok(age) => figures.oldest_due_age = figures.oldest_due_age.max(age),
                Err(error) if self.db.shard_count() == 1 => return Err(error),
                Err(error) => {
                    tracing::warn!(%shard, %error, "a scrape lacks a shard's figures");
                    figures.unread_shards.push(shard);
                }
            }
        }
        Ok(figures)
    }
}

struct QueueFigures {
    conditions: Vec<Condition>,
    emails: email::Waiting,
    oldest_due_age: f64,
    unread_shards: Vec<ShardId>,
}

async fn within_timeout<T>(read: impl Future<Output = Result<T>>) -> Result<T> {
    let read = timeout(DATABASE_TIMEOUT, read).await;
    read.unwrap_or_else(|_| Err(Error::unavailable(UNREACHABLE, "the database is too slow")))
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

fn add_email_gauges(gauges: &mut Registry, emails: &email::Waiting) {
    gauges.register("emails_waiting", "Emails that are due, or held for the hour", ConstGauge::new(emails.messages));
    let help = "How long the most overdue email has waited";
    gauges.register("email_oldest_due_age_seconds", help, ConstGauge::new(emails.oldest_due_age));
}
