//! Builds the parts, starts them, and stops them in the order in which an event passes through.

mod services;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::Context;
use nix::sys::resource::{Resource, getrlimit};
use tokio::net::{TcpListener, TcpSocket};

use self::services::Dependencies;
use crate::api::state::WebState;
use crate::api::{self, Tls};
use crate::config::{Config, Delivery, database_url::DatabaseUrl};
use crate::console;
use crate::destinations::brokers::Brokers;
use crate::destinations::egress::{Egress, Resolver};
use crate::destinations::http::HttpDestination;
use crate::destinations::sqs::SqsDestination;
use crate::destinations::{Destinations, handler::Handlers, smtp::Smtp};
use crate::engine::{AttemptRunner, Engine, Mailer, Supervisor};
use crate::fair::Threads;
use crate::model::Result;
use crate::plugins::{Plugins, cache::PluginCache, embedding::Registry};
use crate::services::{killbill::follow::FollowedTenants, rejects::Rejects, sources::Sources};
use crate::sources::{self, Source};
use crate::store::embedded::{self, EmbeddedPostgres};
use crate::store::{Db, TenantCache, Vault, plugin_config::PluginConfigs, secrets};
use crate::telemetry::{Metrics, Tracer};

const STOP_TIMEOUT: Duration = Duration::from_secs(30);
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

/// A running server. [`Server::stop`] shuts it down gracefully. Dropping it is like a crash: nothing
/// is lost, but attempts in flight are made again.
pub struct Server {
    address: SocketAddr,
    state: WebState,
    /// The listener and the sources.
    inputs: Supervisor,
    engine: Engine,
    tracer: Arc<Tracer>,
    db: Db,
    postgres: Option<EmbeddedPostgres>,
    /// It holds the TLS tunnel to the database, if there is one.
    _database_url: Option<Box<DatabaseUrl>>,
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
        for warning in config.warnings() {
            tracing::warn!("{warning}");
        }
        let tls = match &config.tls {
            Some(settings) => Some(Tls::load(settings).await?),
            None => None,
        };
        let smtp = config.smtp.as_ref().map(Smtp::new).transpose()?.map(Arc::new);
        let (options, postgres) = embedded::prepare(&mut config).await?;
        let listener = bind(config.listen)
            .with_context(|| format!("cannot listen on {}; choose another address with --listen", config.listen))?;
        let address = listener.local_addr()?;
        let vault = Arc::new(Vault::new(&config.encryption_keys)?);
        let db = Db::open(options).await?;
        db.check_shards_not_lowered()?;
        secrets::check_keys(&db, &vault).await?;
        let threads = Threads::default();
        let metrics = Arc::new(Metrics::default());
        let tracer = Arc::new(Tracer::new(&config)?);
        let tenants = part!(TenantCache(db, vault, threads));

        let configs = part!(PluginConfigs(db, vault));
        let egress = Egress::new(&config.delivery, address, resolver)?;
        let http = Arc::new(HttpDestination::new(&config, egress.clone())?);
        let handlers = Arc::new(Handlers::new(plugins.handlers(), configs.clone(), config.plugins.timeout)?);
        let brokers = Arc::new(Brokers::new(egress.clone(), config.delivery.timeout));
        let sqs = Arc::new(SqsDestination::new(http.clone()));
        let destinations = Destinations::new(http.clone(), handlers, brokers, sqs);
        let plugins = Plugins::new(config.plugins.clone(), plugins, &db, vault.clone(), configs, http.clone());
        let plugins = Arc::new(plugins?);
        plugins.load().await?;

        let runner = part!(AttemptRunner(db, destinations, plugins, config.delivery.timeout, metrics, tracer));
        let slots = slots(&config.delivery)?;
        let engine = Engine::start(&config, slots, &db, &tenants, &threads, runner, &metrics).await?;
        engine.background.spawn("plugins", &plugins.cache, PluginCache::keep_fresh);
        if let Some(smtp) = smtp {
            let base_url = api::Address::new(&config).for_emails(address);
            part!(Mailer(db, tenants, smtp, base_url, metrics)).start(&engine.background);
        }

        let dependencies = Dependencies { db, vault, tenants, threads, destinations, plugins, metrics, tracer };
        let state = services::build(&config, &engine, &dependencies);
        let Dependencies { db, vault, metrics, tracer, .. } = dependencies;
        if config.dev {
            state.tenants.create_dev_tenant().await?;
        }

        let inputs = Supervisor::new(metrics.clone());
        let router = api::router(state.clone(), &config.cors_origins, console::routes(&state))?;
        if let Some(tls) = &tls {
            inputs.spawn("certificate", tls, Tls::keep_fresh);
        }
        inputs.spawn_graceful("listener", &Arc::new(listener), move |listener, stop| {
            api::serve(router.clone(), listener, tls.clone(), stop)
        });
        let followed = part!(FollowedTenants(db, vault, http, engine.dispatcher, config.admin.username));
        for settings in &config.sources {
            let source = part!(Source(settings, db, state.messages, followed, metrics));
            inputs.spawn_graceful("source", &source, sources::run);
        }
        if !config.sources.is_empty() {
            inputs.spawn("source metrics", &state.sources, Sources::export_metrics);
        }
        // Also without sources: one that was removed may have left rejects.
        inputs.spawn("reject expiry", &state.rejects, Rejects::expire);
        Ok(Server {
            address,
            state,
            inputs,
            engine,
            tracer,
            db,
            postgres,
            _database_url: config.database_url.map(Box::new),
        })
    }
}

fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(LISTEN_BACKLOG)
}

fn slots(delivery: &Delivery) -> anyhow::Result<usize> {
    let wanted = delivery.max_in_flight;
    let (descriptors, _) = getrlimit(Resource::RLIMIT_NOFILE).context("cannot read the limit on open files")?;
    let slots =
        wanted.min(usize::try_from(descriptors / delivery.files_needed_per_slot()).unwrap_or(usize::MAX).max(16));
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

    /// The address as a URL, which begins with `https` if `tls` is set.
    pub fn url(&self) -> String {
        format!("{}://{}", self.state.address.scheme(), self.address)
    }

    pub(crate) fn services(&self) -> &WebState {
        &self.state
    }

    /// Stops taking events, lets the attempts in flight finish, and records them.
    pub async fn stop(self) {
        self.engine.hand_off();
        self.inputs.stop(STOP_TIMEOUT).await;
        self.engine.finish().await;
        self.tracer.shutdown().await;
        self.db.close().await;
        if let Some(postgres) = self.postgres
            && let Err(error) = postgres.stop().await
        {
            tracing::error!(error = format!("{error:#}"), "the embedded PostgreSQL did not stop cleanly");
        }
    }
}
