//! Real PostgreSQL clusters. `PUSHCART_TEST_PG_BIN` chooses another version's programs.

use std::{
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Child, Command},
    sync::LazyLock,
};

use nix::unistd::{Uid, User};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::{citus, free_port, process::spawn_janitor};

pub fn postgres_program(name: &str) -> PathBuf {
    if let Some(folder) = citus::programs().or_else(|| std::env::var_os("PUSHCART_TEST_PG_BIN").map(PathBuf::from)) {
        return folder.join(name);
    }
    let debian = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let installed = debian.map(|version| version.path().join("bin").join(name)).filter(|path| path.exists());
    installed.max().unwrap_or_else(|| name.into())
}

fn unprivileged(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new(program);
    if Uid::effective().is_root() {
        let user = User::from_name("nobody").unwrap().expect("the user nobody");
        command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
    }
    command.current_dir("/");
    command
}

fn run(command: &mut Command) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}; run scripts/setup"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
}

pub struct Postgres {
    pub port: u16,
    /// Of Citus.
    pub workers: Vec<Postgres>,
    folder: PathBuf,
    /// Removes the cluster when its input closes, which happens however the tests end.
    janitor: Child,
}

impl Postgres {
    /// A cluster of one's own, for a test that breaks it.
    pub fn start() -> Self {
        let mut cluster = Self::start_alone();
        if citus::programs().is_some() {
            cluster.workers = (0..citus::WORKERS).map(|_| Self::start_alone()).collect();
        }
        cluster
    }

    pub(super) fn start_alone() -> Self {
        let cluster = Self::empty();
        run(unprivileged(postgres_program("initdb"))
            .args(["--no-sync", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C"])
            .arg(&cluster.folder));
        if citus::programs().is_some() {
            // Some tests make a table fail by a trigger.
            let settings = format!("{}citus.enable_unsafe_triggers = on\n", citus::SETTINGS);
            std::fs::write(cluster.folder.join("postgresql.auto.conf"), settings).unwrap();
        }
        cluster.resume();
        cluster
    }

    /// A streaming copy of this cluster, which each commit then waits for.
    pub async fn synchronous_standby(&self) -> Self {
        let standby = Self::empty();
        run(unprivileged(postgres_program("pg_basebackup"))
            .args(["--no-sync", "--write-recovery-conf", "--checkpoint=fast", "--dbname", &self.url("postgres")])
            .arg("--pgdata")
            .arg(&standby.folder));
        standby.resume();
        let admin = Database { url: self.url("postgres"), name: "postgres".into(), port: self.port };
        admin.execute("ALTER SYSTEM SET synchronous_standby_names = '*'").await;
        admin.execute("SELECT pg_reload_conf()").await;
        super::until("the standby is synchronous", async || {
            admin.count("SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync'").await == 1
        })
        .await;
        standby
    }

    fn empty() -> Self {
        let folder = std::env::temp_dir().join(format!("pushcart-test-{}", uuid::Uuid::new_v4().simple()));
        let script = r#"read -r _; "$0" stop -s -m immediate -D "$1"; rm -rf "$1""#;
        let janitor =
            spawn_janitor(unprivileged("sh").args(["-c", script]).arg(postgres_program("pg_ctl")).arg(&folder));
        Self { port: free_port(), workers: Vec::new(), folder, janitor }
    }

    fn control(&self, arguments: &[&str]) {
        run(unprivileged(postgres_program("pg_ctl")).arg("-D").arg(&self.folder).args(arguments));
    }

    /// Starts the cluster after [`Self::crash`].
    pub fn resume(&self) {
        // Tests crash processes, not the machine, and what a process wrote outlives it without fsync.
        let options = format!(
            "-p {} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c max_connections=600 -c fsync=off",
            self.port
        );
        self.control(&["start", "-w", "-o", &options, "-l", self.folder.join("log").to_str().unwrap()]);
    }

    /// Stops without a checkpoint, so that the next start runs crash recovery.
    pub fn crash(&self) {
        self.control(&["stop", "-m", "immediate"]);
    }

    pub fn promote(&self) {
        self.control(&["promote", "-w"]);
    }

    fn url(&self, database: &str) -> String {
        format!("postgres://postgres@127.0.0.1:{}/{database}", self.port)
    }

    pub async fn database(&self) -> Database {
        let name = format!("test_{}", uuid::Uuid::new_v4().simple());
        let database = self.create_database(&name).await;
        if !self.workers.is_empty() {
            database.become_coordinator().await;
        }
        for worker in &self.workers {
            database.add_worker(&worker.create_database(&name).await).await;
        }
        database
    }

    pub(super) async fn create_database(&self, name: &str) -> Database {
        let admin = Database { url: self.url("postgres"), name: "postgres".into(), port: self.port };
        admin.execute(&format!("CREATE DATABASE {name}")).await;
        Database { url: self.url(name), name: name.into(), port: self.port }
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.janitor.wait().unwrap();
    }
}

#[derive(Clone)]
pub struct Database {
    pub url: String,
    pub name: String,
    pub port: u16,
}

impl Database {
    /// An empty database in the cluster that all tests share.
    pub async fn create() -> Self {
        static SHARED: LazyLock<Postgres> = LazyLock::new(Postgres::start);
        SHARED.database().await
    }

    /// The same database by way of another port, such as a [`super::Link`]'s.
    pub fn by_port(&self, port: u16) -> Self {
        Self { url: format!("postgres://postgres@127.0.0.1:{port}/{}", self.name), name: self.name.clone(), port }
    }

    /// A new role that may connect and nothing else, and this database as that role.
    pub async fn role(&self) -> (String, Self) {
        let (name, role) = (&self.name, format!("{}_role", self.name));
        self.execute(&format!(
            "CREATE ROLE {role} LOGIN; REVOKE ALL ON DATABASE {name} FROM PUBLIC; REVOKE ALL ON SCHEMA public FROM PUBLIC;
             GRANT CONNECT ON DATABASE {name} TO {role}"
        ))
        .await;
        let url = self.url.replace("postgres@", &format!("{role}@"));
        (role, Self { url, ..self.clone() })
    }

    pub async fn connect(&self) -> PgConnection {
        PgConnection::connect(&self.url).await.unwrap()
    }

    pub async fn execute(&self, sql: &str) {
        // Citus cannot pass on statements that come several in one text.
        let is_ddl_in_shard = self.url.contains("search_path") && sql.trim_start().starts_with("CREATE");
        let sql = if is_ddl_in_shard { format!("DO $all$ BEGIN {sql}; END $all$") } else { sql.into() };
        // Or a database with shards would take the test for a node of an older release.
        let mut conn = self.connect().await;
        sqlx::raw_sql("SET pushcart.migration = 9999").execute(&mut conn).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(&*sql)).execute(&mut conn).await.unwrap_or_else(|error| panic!("{sql}: {error}"));
    }

    /// Of an index, by all sessions so far. It ends them, since only then is each sure to have reported its figures.
    pub async fn entries_read(&self, index: &str) -> usize {
        let end_others = "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
                          WHERE datname = current_database() AND pid <> pg_backend_pid()";
        super::until("the sessions have ended", async || self.count(end_others).await == 0).await;
        let read = sqlx::query_scalar::<_, i64>("SELECT pg_stat_get_tuples_returned($1::text::regclass)").bind(index);
        read.fetch_one(&mut self.connect().await).await.unwrap().try_into().unwrap()
    }

    pub async fn count(&self, sql: &str) -> i64 {
        sqlx::query_scalar(AssertSqlSafe(self.over_all_shards(sql).await))
            .fetch_one(&mut self.connect().await)
            .await
            .unwrap()
    }
}
