//! The gauges that are read for each scrape of the metrics.

use futures_util::{StreamExt, stream};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use tokio::time::sleep;

use super::{DATABASE_TIMEOUT, Monitoring, SHARDS_AT_ONCE};
use crate::model::{Result, ShardId};
use crate::services::{Action, Caller, time_limit::read_within};
use crate::store::stats::backlog::{self, Condition};
use crate::store::{Db, email};
use crate::telemetry::metrics::{By, add};

const CONDITIONS: [&str; 5] = ["active", "pull", "down", "paused", "disabled"];

impl Monitoring {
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
        let (conditions, emails) = read_within(DATABASE_TIMEOUT, async {
            let mut conn = self.db.conn().await?;
            Ok((backlog::by_condition(&mut conn).await?, email::waiting(&mut conn).await?))
        })
        .await?;
        let age_in = |db: Db, shard: ShardId| async move {
            (
                shard,
                read_within(DATABASE_TIMEOUT, async {
                    backlog::oldest_due_age(&mut *db.begin_on_indexes().await?).await
                })
                .await,
            )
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
