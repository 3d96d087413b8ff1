//! Builds the parts, starts them, and stops them in the order in which an event passes through.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::Context;
use nix::sys::resource::{Resource, getrlimit};
use tokio::net::{TcpListener, TcpSocket};

use crate::{
    Config, Resolver, api,
    app::{App, Parts},
    destinations::http::{self, Outbound},
    engine::{
        self, Dispatch,
        enqueue::{self, Intake},
        supervisor::Supervisor,
        upkeep,
    },
    fair::Threads,
    plugin::Registry,
    plugins::{self, Plugins},
    services::{self, Authenticator, recorder::StatsRecorder, recover},
    sources,
    store::{
        self, Db,
        embedded::{self, PrivateCluster},
        secrets::Vault,
        tenant_cache::Directory,
    },
    telemetry::{Metrics, Tracer},
};

const STOP_PATIENCE: Duration = Duration::from_secs(30);
const LISTEN_BACKLOG: u32 = 4096;

/// Why a server could not start, in words that say what to do.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct StartError(anyhow::Error);

/// A server that has not started yet.
#[must_use]
pub struct ServerBuilder {
    config: Config,
    resolver: Option<Arc<dyn Resolver>>,
    plugins: Registry,
}

/// A running server. [`Server::stop`] ends it in good order. Dropping it is as a crash: nothing
/// is lost, but attempts in flight are made again.
pub struct Server {
    address: SocketAddr,
    app: App,
    /// The listener and the sources.
    entrances: Supervisor,
    dispatch: engine::Running,
    /// What the others rely on until their end.
    services: Supervisor,
    cluster: Option<PrivateCluster>,
}

impl ServerBuilder {
    /// Looks up receivers' host names with this, in place of the system's resolver.
    pub fn resolver(self, resolver: Arc<dyn Resolver>) -> Self {
        Self { resolver: Some(resolver), ..self }
    }

    /// Adds plugins that are written in Rust.
    pub fn plugins(self, plugins: Registry) -> Self {
        Self { plugins, ..self }
    }

    /// Opens and migrates the database, and returns once the server takes requests.
    pub async fn start(self) -> Result<Server, StartError> {
        self.try_start().await.map_err(StartError)
    }

    async fn try_start(self) -> anyhow::Result<Server> {
        let Self { mut config, resolver, plugins } = self;
        http::install_tls_provider();
        for warning in config.warnings() {
            tracing::warn!("{warning}");
        }
        let (options, cluster) = embedded::prepare(&mut config).await?;
        let listener = bind(config.listen)
            .with_context(|| format!("cannot listen on {}; choose another address with --listen", config.listen))?;
        let address = listener.local_addr()?;
        let vault = Arc::new(Vault::new(&config.encryption_keys)?);
        let db = Db::open(options).await?;
        store::secrets::check_keys(&db, &vault).await?;
        let threads = Threads::default();
        let app = Arc::new(Parts {
            directory: Directory::new(db.clone(), vault.clone(), threads.clone()),
            authenticator: Authenticator::new(&config, api::connection_cap()),
            tenant_changes: services::tenant_changes(),
            intake: Intake::default(),
            dispatch: Dispatch::new(slots(config.delivery.max_in_flight)?),
            outbound: Outbound::new(&config, address, resolver)?,
            plugins: Plugins::new(&config, plugins)?,
            recovery_pages: recover::pages(),
            stats: StatsRecorder::default(),
            metrics: Metrics::default(),
            tracer: Tracer::new(&config)?,
            config,
            db,
            threads,
            vault,
        });

        let services = Supervisor::new(&app);
        upkeep::prepare(&app).await?;
        plugins::start(&app, &services).await?;
        if app.config.dev {
            services::create_dev_tenant(&app).await?;
        }
        let dispatch = engine::Running::start(&app).await?;
        enqueue::start(&services);
        upkeep::start(&app, &services);
        let (entrances, listener) = (Supervisor::new(&app), Arc::new(listener));
        entrances.spawn_graceful("listener", move |app, stop| api::serve(app, listener.clone(), stop));
        sources::start(&app, &entrances);
        Ok(Server { address, app, entrances, dispatch, services, cluster })
    }
}

fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(LISTEN_BACKLOG)
}

/// Attempts may use a third of the file descriptors. Idle connections, clients and the database need the rest.
fn slots(wanted: usize) -> anyhow::Result<usize> {
    let (descriptors, _) = getrlimit(Resource::RLIMIT_NOFILE).context("cannot read the limit on open files")?;
    let slots = wanted.min(usize::try_from(descriptors / 3).unwrap_or(usize::MAX).max(16));
    if slots < wanted {
        tracing::warn!(descriptors, slots, "the limit on open files allows fewer attempts than delivery.max_in_flight");
    }
    Ok(slots)
}

impl Server {
    /// Begins to set up a server with these settings.
    pub fn builder(config: Config) -> ServerBuilder {
        ServerBuilder { config, resolver: None, plugins: Registry::default() }
    }

    /// Where it listens, which tells the port if `listen` asked for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub(crate) fn app(&self) -> &App {
        &self.app
    }

    /// Stops taking events, lets the attempts in flight finish, and records them.
    pub async fn stop(self) {
        self.dispatch.hand_off();
        self.entrances.stop(STOP_PATIENCE).await;
        self.dispatch.finish().await;
        self.services.stop(STOP_PATIENCE).await;
        self.app.tracer.shutdown().await;
        self.app.db.close().await;
        if let Some(cluster) = self.cluster
            && let Err(error) = cluster.stop().await
        {
            tracing::error!(error = format!("{error:#}"), "the private cluster did not stop cleanly");
        }
    }
}
