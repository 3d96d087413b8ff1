//! With `PUSHCART_TEST_CITUS_BIN`, the folder of a PostgreSQL that has Citus, each cluster is a coordinator with two workers.

use std::path::PathBuf;

use super::{Database, Link, Postgres, until};

pub const WORKERS: usize = 2;

/// Each database has a background process of its own. The statistics would go to Citus's makers.
pub const SETTINGS: &str = "
    shared_preload_libraries = 'citus'
    citus.enable_statistics_collection = off
    citus.recover_2pc_interval = '2s'
    citus.local_hostname = '127.0.0.1'
    citus.node_conninfo = 'sslmode=disable'
    wal_level = logical
    max_worker_processes = 250
";

pub fn programs() -> Option<PathBuf> {
    std::env::var_os("PUSHCART_TEST_CITUS_BIN").map(PathBuf::from)
}

impl Database {
    pub async fn become_coordinator(&self) {
        let port = self.port;
        self.execute(&format!("CREATE EXTENSION citus; SELECT citus_set_coordinator_host('127.0.0.1', {port})")).await;
    }

    /// Puts each worker behind a link. There are none without Citus.
    pub async fn links_to_workers(&self) -> Vec<Link> {
        let mut links = Vec::new();
        for group in (1..=WORKERS).filter(|_| programs().is_some()) {
            let worker = format!("FROM pg_dist_node WHERE groupid = {group}");
            let link = Link::to(self.count(&format!("SELECT nodeport::bigint {worker}")).await as u16).await;
            self.execute(&format!("SELECT citus_update_node(nodeid, nodename, {}) {worker}", link.port)).await;
            let synced = format!("SELECT count(*) {worker} AND metadatasynced");
            until("the worker knows its new address", async || self.count(&synced).await == 1).await;
            links.push(link);
        }
        links
    }

    /// `worker` is an empty database of the same name.
    pub async fn add_worker(&self, worker: &Database) {
        // Citus copies the roles, which all databases of a cluster share.
        static ONE_AT_A_TIME: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
        worker.execute("CREATE EXTENSION citus").await;
        let _turn = ONE_AT_A_TIME.lock().await;
        self.execute(&format!("SELECT citus_add_node('127.0.0.1', {})", worker.port)).await;
    }
}

impl Postgres {
    pub async fn add_worker(&mut self, database: &Database) {
        let worker = Self::start_alone();
        database.add_worker(&worker.create_database(&database.name).await).await;
        self.workers.push(worker);
    }
}
