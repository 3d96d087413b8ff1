//! A PostgreSQL cluster set up as the server's private one is, and the baseline B.

use std::{
    os::unix::process::CommandExt,
    path::Path,
    process::{Child, Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use nix::{
    sys::signal::{Signal, kill},
    unistd::{Pid, Uid, User},
};
use sqlx::{Connection, PgConnection};

use crate::support::{Database, eventually, free_port, postgres_program};

const TUNING: &str = include_str!("../../src/store/embedded/postgresql.conf");

pub struct Cluster {
    pub version: String,
    /// On loopback, for the workloads that put a delay before it. The others use the Unix socket.
    pub port: u16,
    postmaster: Child,
    folder: tempfile::TempDir,
}

impl Cluster {
    pub async fn start(parent: &Path, more_settings: &str) -> Result<Self> {
        let folder = tempfile::TempDir::with_prefix_in("pushcart-bench-", parent)
            .with_context(|| format!("cannot create a folder in {}", parent.display()))?;
        let owner = if Uid::effective().is_root() { User::from_name("nobody")? } else { None };
        nix::unistd::chown(folder.path(), owner.as_ref().map(|user| user.uid), None)?;
        let command = |name| {
            let mut command = Command::new(postgres_program(name));
            if let Some(user) = &owner {
                command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
            }
            command.current_dir("/").arg("-D").arg(folder.path()).stdin(Stdio::null());
            command
        };
        let initdb = ["--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C", "--data-checksums"];
        let created = command("initdb").args(initdb).output().context("cannot run initdb; run scripts/setup")?;
        ensure!(created.status.success(), "initdb: {}", String::from_utf8_lossy(&created.stderr));
        let port = free_port();
        let socket = format!("listen_addresses = '127.0.0.1'\nunix_socket_directories = '{}'", folder.path().display());
        let settings = format!("{TUNING}\n{socket}\nport = {port}\nfsync = on\nsynchronous_commit = on\n");
        let settings = settings + more_settings;
        std::fs::write(folder.path().join("postgresql.auto.conf"), settings)?;

        let log = std::fs::File::create(folder.path().join("log"))?;
        let postmaster = command("postgres").stderr(log).spawn()?;
        let mut cluster = Self { version: String::new(), port, postmaster, folder };
        let url = cluster.database("postgres").url;
        let mut conn = eventually("PostgreSQL answers", async || PgConnection::connect(&url).await.ok()).await;
        let version =
            sqlx::query_scalar("SELECT 'PostgreSQL ' || split_part(current_setting('server_version'), ' ', 1)");
        cluster.version = version.fetch_one(&mut conn).await?;
        Ok(cluster)
    }

    pub fn pid(&self) -> u32 {
        self.postmaster.id()
    }

    fn database(&self, name: &str) -> Database {
        let (port, folder) = (self.port, self.folder.path().display());
        Database { url: format!("postgres:///{name}?user=postgres&port={port}&host={folder}"), name: name.into(), port }
    }

    /// Replaces the database of that name. The checkpoint keeps an earlier run's writes out of the next.
    pub async fn empty_database(&self, name: &str) -> Database {
        let admin = self.database("postgres");
        admin.execute(&format!("DROP DATABASE IF EXISTS {name} WITH (FORCE)")).await;
        admin.execute(&format!("CREATE DATABASE {name}")).await;
        admin.execute("CHECKPOINT").await;
        self.database(name)
    }

    /// Citus's servers reach each other by TCP, and Pushcart its workers.
    pub async fn empty_database_by_tcp(&self, name: &str) -> Database {
        self.empty_database(name).await.by_port(self.port)
    }

    /// B: transactions a second that each insert one 300-byte row.
    pub async fn baseline(&self, length: Duration) -> Result<f64> {
        let database = self.empty_database("pushcart").await;
        database.execute("CREATE TABLE baseline (id bigserial PRIMARY KEY, body text NOT NULL)").await;
        let script = self.folder.path().join("baseline.sql");
        std::fs::write(&script, format!("INSERT INTO baseline (body) VALUES ('{}');\n", "x".repeat(300)))?;
        let mut pgbench = tokio::process::Command::new(postgres_program("pgbench"));
        pgbench.args(["-n", "-M", "prepared", "-c", "32", "-j", "2", "-T", &length.as_secs().max(1).to_string()]);
        let output = pgbench.arg("-f").arg(script).arg(&database.url).output().await.context("cannot run pgbench")?;
        ensure!(output.status.success(), "pgbench: {}", String::from_utf8_lossy(&output.stderr));
        let text = String::from_utf8_lossy(&output.stdout);
        let rate = text.lines().find_map(|line| line.strip_prefix("tps = ")?.split(' ').next()?.parse().ok());
        rate.with_context(|| format!("pgbench gave no rate: {text}"))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Either fails only if it has gone already.
        kill(Pid::from_raw(self.pid().cast_signed()), Signal::SIGQUIT).ok();
        self.postmaster.wait().ok();
    }
}
