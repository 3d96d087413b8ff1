//! A real database with one endpoint, and the parts that every other part is built on. No task runs unless a test starts it.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use async_trait::async_trait;
use parking_lot::Mutex;

use crate::config::Config;
use crate::destinations::egress::Egress;
use crate::destinations::{Checked, Destination, Destinations, http::HttpDestination};
use crate::engine::dispatch::{CompletionQueue, HealthQueue};
use crate::engine::{AttemptRunner, Closer, Dispatcher, Enqueuer, Receipt, StatsRecorder, Supervisor, nodes::Nodes};
use crate::fair::Threads;
use crate::model::attempt::{Message, SendResult};
use crate::model::{Endpoint, EventId, NewEvent, Result, Tenant, TenantId, endpoint::Settings, event::parse};
use crate::plugins::Plugins;
use crate::store::plugin_config::PluginConfigs;
use crate::store::tenant::NewTenant;
use crate::store::{self, Db, Freshness, TenantCache, Vault, embedded};
use crate::telemetry::{Metrics, Tracer};

/// A destination that notes what it gets, and responds as it is told.
#[derive(Default)]
pub struct Receiver {
    pub responds: Mutex<SendResult>,
    pub received: Mutex<Vec<EventId>>,
}

#[async_trait]
impl Destination for Receiver {
    async fn check(&self, _: &str, _: &Settings) -> Result<Checked> {
        Ok(Checked::Allowed)
    }

    async fn send(&self, _: &Tenant, _: &Endpoint, message: &Message) -> Result<SendResult> {
        let result = self.responds.lock().clone();
        self.received.lock().push(message.event_id);
        Ok(result)
    }
}

pub struct Setup {
    pub config: Config,
    pub db: Db,
    pub tenants: Arc<TenantCache>,
    pub tenant: Arc<Tenant>,
    pub receiver: Arc<Receiver>,
    pub runner: Arc<AttemptRunner>,
    pub metrics: Arc<Metrics>,
    pub tasks: Supervisor,
}

pub struct Node {
    pub nodes: Arc<Nodes>,
    pub completions: Arc<CompletionQueue>,
    pub health_changes: Arc<HealthQueue>,
    pub dispatcher: Arc<Dispatcher>,
    pub stats: Arc<StatsRecorder>,
    pub enqueuer: Arc<Enqueuer>,
    pub closer: Arc<Closer>,
}

pub async fn with_database(test: impl AsyncFnOnce(&Setup)) {
    let (folder, mut config) = (tempfile::tempdir().unwrap(), Config::from_toml("").unwrap());
    config.data_dir = folder.path().to_owned();
    let (options, postgres) = embedded::prepare(&mut config).await.unwrap();
    let (db, vault) = (Db::open(options).await.unwrap(), Arc::new(Vault::new(&config.encryption_keys).unwrap()));

    let (id, mut tx) = (TenantId::generate(), db.begin().await.unwrap());
    store::tenant::insert(
        &db,
        &mut tx,
        &NewTenant { id, api_key: "a", secret_hash: "", external_key: None, created_at: None },
    )
    .await
    .unwrap();
    let input = serde_json::from_str(r#"{"url":"http://receiver.test"}"#).unwrap();
    store::endpoint::save(&mut tx, &vault, &Endpoint::create(id, input, db.now()).unwrap()).await.unwrap();
    tx.commit().await.unwrap();
    let tenants = part!(TenantCache(db, vault, Threads::default()));
    let tenant = tenants.by_id(id, Freshness::Current).await.unwrap().unwrap();

    let receiver = Arc::new(Receiver::default());
    let destinations = Destinations::new(receiver.clone(), receiver.clone(), receiver.clone(), receiver.clone());
    let egress = Egress::new(&config.delivery, SocketAddr::from(([127, 0, 0, 1], 0)), None).unwrap();
    let http = Arc::new(HttpDestination::new(&config, egress.clone()).unwrap());
    let configs = part!(PluginConfigs(db, vault));
    let plugins = Plugins::new(config.plugins.clone(), Default::default(), &db, vault, configs, http);
    let (plugins, metrics) = (Arc::new(plugins.unwrap()), Arc::new(Metrics::default()));
    let runner =
        part!(AttemptRunner(db, destinations, plugins, config.delivery.timeout, metrics, Arc::new(Tracer::default())));

    let setup =
        Setup { config, db, tenants, tenant, receiver, runner, tasks: Supervisor::new(metrics.clone()), metrics };
    test(&setup).await;
    setup.tasks.stop(Duration::from_secs(30)).await;
    setup.db.close().await;
    postgres.unwrap().stop().await.unwrap();
}

impl Setup {
    /// It has a writer, so it takes events.
    pub fn node(&self) -> Node {
        let (Self { db, tenants, runner, config, .. }, metrics) = (self, Arc::new(Metrics::default()));
        let (completions, health_changes) = (Arc::new(CompletionQueue::default()), Arc::new(HealthQueue::default()));
        let nodes = part!(Nodes(db));
        let stats = part!(StatsRecorder(db, nodes, metrics));
        let dispatcher = part!(Dispatcher(64, db.clock(), tenants, nodes, runner, completions, health_changes));
        let enqueuer = part!(Enqueuer(db, tenants, Threads::default(), dispatcher, stats, metrics));
        let closer =
            part!(Closer(db, tenants, enqueuer, dispatcher, stats, config.delivery.retry_schedule, config.retention));
        self.tasks.spawn_for_each_shard("writer", db, &enqueuer, Enqueuer::run_writer);
        Node { nodes, completions, health_changes, dispatcher, stats, enqueuer, closer }
    }

    pub async fn enqueue(&self, node: &Node, key: &str) -> Result<Receipt> {
        let event = NewEvent { dedupe: Some(parse::check_key("key", key.into())?), ..parse::payload_event("a", b"1")? };
        Ok(node.enqueuer.enqueue(vec![(self.tenant.clone(), event)]).await?[0])
    }

    /// Leaves a due row in the queue, and wakes nobody.
    pub async fn enqueue_unannounced(&self, key: &str) -> EventId {
        let stopping = self.node();
        stopping.nodes.leave();
        self.enqueue(&stopping, key).await.unwrap().id
    }

    pub async fn count(&self, rows: &str) -> i64 {
        let query = sqlx::query_scalar(sqlx::AssertSqlSafe(format!("SELECT count(*) FROM {rows}")));
        query.fetch_one(&mut *self.db.conn().await.unwrap()).await.unwrap()
    }
}

pub async fn until(condition: impl AsyncFn() -> bool) {
    let waiting = async {
        while !condition().await {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), waiting).await.expect("the condition comes true");
}
