//! Pushcart itself, as a process or inside the test.

use std::ffi::OsString;
use std::process::{ExitStatus, Stdio};

use nix::{sys::signal::Signal, unistd::Pid};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
};

use super::{Client, Database, PATIENCE, Pooler, TRANSACTION_MODE, Tenant, shards_of_tests, until};

pub const ADMIN_PASSWORD: &str = "admin-test-password";
pub const ENCRYPTION_KEY: &str = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=";

/// Cargo's build, unless `PUSHCART_TEST_BINARY` names another.
fn binary() -> OsString {
    std::env::var_os("PUSHCART_TEST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_pushcart").into())
}

/// The binary, with none of the environment's settings.
pub fn pushcart_command() -> Command {
    without_settings(Command::new(binary()))
}

fn pushcart_with_open_files(limit: u32) -> Command {
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!(r#"ulimit -n {limit}; exec "$0" "$@""#)).arg(binary());
    without_settings(shell)
}

fn without_settings(mut command: Command) -> Command {
    command.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).kill_on_drop(true).stdin(Stdio::null());
    command
}

#[derive(Clone)]
pub struct NodeBuilder {
    database: Option<Database>,
    settings: toml::Table,
    environment: Vec<(String, String)>,
    has_pooler: bool,
    open_files: Option<u32>,
}

impl NodeBuilder {
    pub fn database(self, database: &Database) -> Self {
        Self { database: Some(database.clone()), ..self }
    }

    /// Lays TOML over the settings so far, table by table.
    pub fn settings(mut self, text: &str) -> Self {
        for (key, value) in text.parse::<toml::Table>().unwrap() {
            match (self.settings.get_mut(&key), value) {
                (Some(toml::Value::Table(old)), toml::Value::Table(new)) => old.extend(new),
                (_, value) => drop(self.settings.insert(key, value)),
            }
        }
        self
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    pub fn behind_pooler(self, has_pooler: bool) -> Self {
        Self { has_pooler, ..self }
    }

    pub fn with_open_files(self, limit: u32) -> Self {
        Self { open_files: Some(limit), ..self }
    }

    async fn write_config(&mut self) -> (Setup, Database) {
        let database = match &self.database {
            Some(database) => database.clone(),
            None => Database::create().await,
        };
        self.database = Some(database.clone());
        let (mut settings, mut pooler) = (self.settings.clone(), None);
        let mut url = &database.url;
        if self.has_pooler {
            url = &pooler.insert(Pooler::before(&database, TRANSACTION_MODE).await).database.url;
            settings.insert("database_pooler".into(), true.into());
        }
        settings.insert("database_url".into(), url.clone().into());
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("pushcart.toml"), settings.to_string()).unwrap();
        (Setup { folder, _pooler: pooler }, database)
    }

    /// Runs the binary, and waits until it is ready.
    pub async fn start(self) -> Node {
        self.try_start().await.unwrap_or_else(|log| panic!("the server did not start:\n{log}"))
    }

    /// Gives the log if the server refuses to start.
    pub async fn try_start(mut self) -> Result<Node, String> {
        let (setup, database) = self.write_config().await;
        let log = setup.folder.path().join("log");
        let mut child = (self.open_files.map_or_else(pushcart_command, pushcart_with_open_files))
            .args(["serve", "--config"])
            .arg(setup.folder.path().join("pushcart.toml"))
            .envs(self.environment.clone())
            .stdout(Stdio::piped())
            .stderr(std::fs::File::create(&log).unwrap())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines();
        let Some(line) = tokio::time::timeout(PATIENCE, lines.next_line()).await.unwrap().unwrap() else {
            assert!(!child.wait().await.unwrap().success());
            return Err(std::fs::read_to_string(log).unwrap());
        };
        let url = line.strip_prefix("Pushcart is listening on ").unwrap().to_owned();
        Ok(Node::ready(url, database, setup, self, Running::Process(child)).await)
    }

    /// Runs the library inside the test, for what only an embedding program can set.
    pub async fn embed(mut self, customise: impl FnOnce(pushcart::ServerBuilder) -> pushcart::ServerBuilder) -> Node {
        let (setup, database) = self.write_config().await;
        let config =
            pushcart::Config::from_toml(&std::fs::read_to_string(setup.folder.path().join("pushcart.toml")).unwrap())
                .unwrap();
        let server = customise(pushcart::Server::builder(config)).start().await.unwrap();
        Node::ready(server.url(), database, setup, self, Running::Embedded(Some(server))).await
    }
}

struct Setup {
    folder: tempfile::TempDir,
    _pooler: Option<Pooler>,
}

enum Running {
    Process(Child),
    Embedded(Option<pushcart::Server>),
}

pub struct Node {
    pub url: String,
    pub admin: Client,
    pub anonymous: Client,
    pub database: Database,
    recipe: NodeBuilder,
    running: Running,
    setup: Setup,
}

impl Node {
    /// On a new database, with loopback receivers allowed.
    pub fn builder() -> NodeBuilder {
        let (has_pooler, shards) = (std::env::var_os("PUSHCART_TEST_POOLER").is_some(), shards_of_tests());
        NodeBuilder {
            database: None,
            settings: toml::Table::new(),
            environment: Vec::new(),
            has_pooler,
            open_files: None,
        }
        .settings(&format!(
            r#"
            listen = "127.0.0.1:0"
            database_shards = {shards}
            encryption_keys = ["{ENCRYPTION_KEY}"]
            admin.password = "{ADMIN_PASSWORD}"
            delivery.allow_networks = ["127.0.0.0/8"]
            "#
        ))
    }

    pub async fn start() -> Self {
        Self::builder().start().await
    }

    async fn ready(url: String, database: Database, setup: Setup, recipe: NodeBuilder, running: Running) -> Self {
        let anonymous = Client::new(&url);
        let admin = anonymous.basic("admin", ADMIN_PASSWORD);
        let node = Self { url, admin, anonymous, database, setup, recipe, running };
        node.wait_until_ready(true).await;
        node
    }

    pub async fn wait_until_ready(&self, ready: bool) {
        let what = format!("readiness is {ready}");
        until(&what, async || (self.anonymous.get("/readyz").await.status == 200) == ready).await;
    }

    /// For another node with the same settings and database.
    pub fn recipe(&self) -> NodeBuilder {
        self.recipe.clone()
    }

    pub fn config_file(&self) -> std::path::PathBuf {
        self.setup.folder.path().join("pushcart.toml")
    }

    /// `pushcart shards move`, with this node's settings.
    pub fn move_command(&self, tenant: &str, shard: i64) -> Command {
        let mut command = pushcart_command();
        command.args(["shards", "move", tenant, &shard.to_string(), "--json", "--config"]).arg(self.config_file());
        command
    }

    pub async fn tenant(&self, api_key: &str) -> Tenant {
        self.admin.create_tenant(api_key).await
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.setup.folder.path().join("log")).unwrap_or_default()
    }

    fn child(&mut self) -> &mut Child {
        let Running::Process(child) = &mut self.running else { panic!("this node is not a process") };
        child
    }

    pub fn pid(&mut self) -> i32 {
        self.child().id().expect("a running node").try_into().unwrap()
    }

    pub fn signal(&mut self, signal: Signal) {
        nix::sys::signal::kill(Pid::from_raw(self.pid()), signal).unwrap();
    }

    pub async fn exited(&mut self) -> ExitStatus {
        tokio::time::timeout(PATIENCE, self.child().wait()).await.expect("the node exits").unwrap()
    }

    /// `kill -9`.
    pub async fn kill(&mut self) {
        self.child().kill().await.unwrap();
    }

    /// Stops in good order.
    pub async fn stop(&mut self) {
        if let Running::Embedded(server) = &mut self.running {
            return server.take().unwrap().stop().await;
        }
        self.signal(Signal::SIGTERM);
        assert!(self.exited().await.success());
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            let (earlier, last) = lines.split_at(lines.len().saturating_sub(30));
            let errors = earlier.iter().filter(|line| line.contains("ERROR")).take(10);
            let shown: Vec<_> = errors.chain(last).copied().collect();
            eprintln!("The first errors and the end of the log of {}:\n{}", self.url, shown.join("\n"));
        }
    }
}
