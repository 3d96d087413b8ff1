//! PgBouncer. With `PUSHCART_TEST_POOLER` set, every node goes through one of its own.

use std::process::Command;

use sqlx::postgres::PgConnectOptions;
use tempfile::TempDir;

use super::process::{Process, program};
use super::{Database, free_port};

/// Each transaction gets another session, wiped clean, so that any reliance on one shows.
pub const TRANSACTION_MODE: &str = "pool_mode = transaction\nserver_round_robin = 1\nserver_reset_query_always = 1";

pub struct Pooler {
    /// By way of the pooler.
    pub database: Database,
    _process: Process,
    _folder: TempDir,
}

impl Pooler {
    pub async fn before(database: &Database, settings: &str) -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
        let user = database.url.parse::<PgConnectOptions>().unwrap().get_username().to_owned();
        // By default it takes 15 s to try again after PostgreSQL was down.
        let ini = format!(
            "[databases]\n* = host=127.0.0.1 port={} user={user}\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n\
             default_pool_size = 40\nserver_login_retry = 1\nlog_connections = 0\nlog_disconnections = 0\n{settings}\n",
            database.port
        );
        std::fs::write(folder.path().join("pgbouncer.ini"), ini).unwrap();
        let mut pgbouncer = Command::new(program("pgbouncer", &["/usr/sbin"]));
        pgbouncer.args(nix::unistd::Uid::effective().is_root().then_some("--user=nobody")).arg("pgbouncer.ini");
        let process = Process::start(&pgbouncer, folder.path(), port).await;
        Self { database: database.by_port(port), _process: process, _folder: folder }
    }
}
