//! The server under measurement, on an empty database, with default settings but for loopback receivers.

use std::{net::SocketAddr, process::Stdio};

use anyhow::{Context, Result, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
};

use crate::{
    Bench,
    distance::Distance,
    request::Publisher,
    support::{ADMIN_PASSWORD, Client, Database, ENCRYPTION_KEY, PATIENCE, Pooler, until},
    usage::Processes,
};

pub const GREETING: &str = "Pushcart is listening on http://";
const SETUP_CONNECTIONS: usize = 8;

pub struct Server {
    pub address: SocketAddr,
    pub admin: Client,
    pub database: Database,
    pub processes: Processes,
    process: Child,
    config: tempfile::NamedTempFile,
    _pooler: Option<Pooler>,
}

pub struct Tenant {
    pub id: String,
    pub api_key: String,
    pub secret: String,
    pub endpoints: Vec<String>,
}

impl Tenant {
    pub fn publisher(&self) -> Publisher {
        self.at("events")
    }

    /// For requests to another of the tenant's paths.
    pub fn at(&self, path: &str) -> Publisher {
        let credentials = BASE64_STANDARD.encode(format!("{}:{}", self.api_key, self.secret));
        Publisher { path: format!("/v1/tenants/{}/{path}", self.id), authorization: format!("Basic {credentials}") }
    }
}

pub fn publishers(tenants: &[Tenant]) -> Vec<Publisher> {
    tenants.iter().map(Tenant::publisher).collect()
}

impl Server {
    pub async fn start(bench: &Bench) -> Result<Self> {
        Self::start_with(bench, "").await
    }

    /// `settings` is TOML.
    pub async fn start_with(bench: &Bench, settings: &str) -> Result<Self> {
        Self::start_on(bench, bench.cluster.empty_database("pushcart").await, settings).await
    }

    pub async fn start_at(bench: &Bench, distance: &Distance) -> Result<Self> {
        let database = bench.cluster.empty_database("pushcart").await.by_port(distance.port());
        Self::start_on(bench, database, "").await
    }

    pub async fn start_on(bench: &Bench, database: Database, settings: &str) -> Result<Self> {
        Self::launch(bench, binary(bench), database, settings).await
    }

    /// Stops this process, and starts another on the same data.
    pub async fn restart_with(mut self, bench: &Bench, settings: &str) -> Result<Self> {
        let pid = nix::unistd::Pid::from_raw(self.process.id().context("the server has ended")?.cast_signed());
        nix::sys::signal::kill(pid, nix::sys::signal::Signal::SIGTERM)?;
        self.process.wait().await?;
        Self::start_on(bench, self.database, settings).await
    }

    /// `command` gets the path of the settings as its last argument.
    pub async fn launch(bench: &Bench, mut command: Command, database: Database, settings: &str) -> Result<Self> {
        let config = tempfile::NamedTempFile::new()?;
        let mut pooler = None;
        if bench.options.pooler {
            pooler = Some(Pooler::before(&database, "pool_mode = transaction").await);
        }
        let usual = format!(
            "listen = '127.0.0.1:0'\ndatabase_url = '{}'\n{}encryption_keys = ['{ENCRYPTION_KEY}']\n\
             admin.password = '{ADMIN_PASSWORD}'\ndelivery.allow_networks = ['127.0.0.0/8']\n",
            pooler.as_ref().map_or(&database, |pooler| &pooler.database).url,
            if pooler.is_some() { "database_pooler = true\n" } else { "" }
        );
        std::fs::write(&config, usual + settings)?;
        let log = tempfile::NamedTempFile::new()?;
        command.arg(config.path()).env_clear().stdin(Stdio::null()).stdout(Stdio::piped()).stderr(log.reopen()?);
        let mut process = command.kill_on_drop(true).spawn().with_context(|| format!("cannot run {command:?}"))?;

        let mut lines = BufReader::new(process.stdout.as_mut().context("no output")?).lines();
        let greeting = tokio::time::timeout(PATIENCE, lines.next_line()).await??;
        let address = greeting.as_deref().and_then(|line| line.strip_prefix(GREETING)).with_context(|| {
            format!("the server did not start:\n{}", std::fs::read_to_string(&log).unwrap_or_default())
        })?;
        let admin = Client::new(&format!("http://{address}")).basic("admin", ADMIN_PASSWORD);
        until("the server is ready", async || admin.get("/readyz").await.status == 200).await;
        let processes = Processes { server: process.id(), postgres: Some(bench.cluster.pid()) };
        Ok(Self { address: address.parse()?, admin, database, processes, process, config, _pooler: pooler })
    }

    /// Tenants whose secrets the server generates, each with these endpoints.
    pub async fn tenants(&self, prefix: &str, count: usize, endpoints: &[Value]) -> Vec<Tenant> {
        let created = stream::iter(0..count).map(|index| self.tenant(format!("{prefix}-{index}"), endpoints));
        created.buffered(SETUP_CONNECTIONS).collect().await
    }

    async fn tenant(&self, api_key: String, endpoints: &[Value]) -> Tenant {
        let text = |answer: &Value, member| answer[member].as_str().expect("a text member").to_owned();
        let created = self.admin.post("tenants", json!({"apiKey": api_key})).await.expect(201);
        let (id, secret) = (text(&created, "id"), text(&created, "apiSecret"));
        let mut tenant = Tenant { id, api_key, secret, endpoints: Vec::new() };
        for settings in endpoints {
            let created = self.admin.post(&format!("tenants/{}/endpoints", tenant.id), settings.clone()).await;
            tenant.endpoints.push(text(&created.expect(201), "id"));
        }
        tenant
    }

    /// Runs a command with this server's settings, and returns its JSON.
    pub async fn run(&self, bench: &Bench, arguments: &[&str]) -> Result<Value> {
        let mut command = Command::new(&bench.options.binary);
        command.env_clear();
        let ran = command.args(arguments).args(["--json", "--config"]).arg(self.config.path()).output().await?;
        ensure!(ran.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&ran.stderr));
        Ok(serde_json::from_slice(&ran.stdout)?)
    }

    pub async fn pending(&self) -> i64 {
        self.database.count("SELECT count(*) FROM queue").await
    }
}

fn binary(bench: &Bench) -> Command {
    let mut command = Command::new(&bench.options.binary);
    command.args(["serve", "--config"]);
    command
}
