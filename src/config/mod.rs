//! Settings. Flags override the environment, which overrides the file, which overrides the defaults.

pub mod console;
pub mod database_url;
pub mod environment;
mod file;
mod hosts;
mod keys;
mod layers;
mod origins;
pub mod pem;
pub mod smtp;
pub mod sources;
mod values;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::{fmt, time::Duration};

use secrecy::SecretString;
use tracing::Level;

pub use self::hosts::HostPattern;
use self::{database_url::DatabaseUrl, layers::Layers, sources::SourceSettings, values::Raw};
use crate::model::{Schedule, endpoint::MAX_TIMEOUT, limits::ENDPOINTS_PER_TENANT};

pub(crate) const DEV_USERNAME: &str = "admin";
pub(crate) const DEV_PASSWORD: &str = "password";

const DEFAULT_PORT: u16 = 8081;
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// A setting that is unknown or has a bad value. The message names it, and never shows a secret.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

/// A server's settings, all checked.
#[derive(Clone)]
pub struct Config {
    pub(crate) listen: SocketAddr,
    pub(crate) tls: Option<TlsSettings>,
    pub(crate) database_url: Option<DatabaseUrl>,
    /// `None` leaves the choice to the role's `search_path`.
    pub(crate) database_schema: Option<String>,
    pub(crate) database_pooler: bool,
    pub(crate) database_shards: usize,
    pub(crate) data_dir: PathBuf,
    /// The only folder to search for the embedded PostgreSQL's programs.
    pub(crate) postgres_bin_dir: Option<PathBuf>,
    pub(crate) dev: bool,
    pub(crate) admin: Admin,
    pub(crate) encryption_keys: Vec<SecretString>,
    pub(crate) delivery: Delivery,
    pub(crate) limits: LimitSettings,
    pub(crate) retention: Duration,
    pub(crate) plugins: PluginSettings,
    pub(crate) sources: Vec<SourceSettings>,
    pub(crate) smtp: Option<smtp::SmtpSettings>,
    pub(crate) svix: SvixSettings,
    pub(crate) otlp_endpoint: Option<url::Url>,
    /// How browsers reach this server, if not by `listen`.
    pub(crate) public_url: Option<url::Url>,
    pub(crate) cors_origins: Vec<String>,
    pub(crate) console: console::ConsoleSettings,
    pub(crate) log: LogSettings,
}

/// The listener's PEM files.
#[derive(Clone)]
pub struct TlsSettings {
    pub cert_file: PathBuf,
    pub key_file: PathBuf,
}

impl TlsSettings {
    fn from_layers(layers: &Layers) -> Result<Option<Self>, ConfigError> {
        let file = |key| layers.get_or(key, "", values::optional_path);
        match (file("tls.cert_file")?, file("tls.key_file")?) {
            (Some(cert_file), Some(key_file)) => Ok(Some(Self { cert_file, key_file })),
            (None, None) => Ok(None),
            (Some(_), None) => Err(ConfigError("tls.key_file: is required with tls.cert_file".into())),
            (None, Some(_)) => Err(ConfigError("tls.cert_file: is required with tls.key_file".into())),
        }
    }
}

#[derive(Clone)]
pub struct Admin {
    pub username: String,
    pub password: Option<SecretString>,
}

/// For the tokens that a Svix server has issued.
#[derive(Clone)]
pub struct SvixSettings {
    pub jwt_secret: Option<SecretString>,
    /// The one organization whose tokens count. `None` stands for any.
    pub org_id: Option<String>,
}

#[derive(Clone)]
pub struct Delivery {
    pub retry_schedule: Schedule,
    pub timeout: Duration,
    pub allow_networks: Vec<AllowedNetwork>,
    /// Attempts that one node runs at once.
    pub max_in_flight: usize,
    pub proxy: Option<SecretString>,
    pub no_proxy: Vec<HostPattern>,
    /// How long an endpoint may be failing. `None` is for ever.
    pub disable_after: Option<Duration>,
}

impl Delivery {
    /// A connection through the proxy passes through a socket pair in this process.
    pub fn files_per_connection(&self) -> usize {
        if self.proxy.is_some() { 3 } else { 1 }
    }

    /// Attempts may use a third of the limit on open files. Idle connections, clients and the database need the rest.
    pub fn files_needed_per_slot(&self) -> u64 {
        3 * self.files_per_connection() as u64
    }
}

#[derive(Clone, Debug)]
pub struct AllowedNetwork {
    pub hosts: HostPattern,
    pub api_key: Option<String>,
}

/// For tenants that have none of their own.
#[derive(Clone, Copy)]
pub struct LimitSettings {
    pub events_per_second: Option<u32>,
    pub endpoints: usize,
}

#[derive(Clone)]
pub struct PluginSettings {
    pub control: Vec<String>,
    pub max_failure_retry: u32,
    pub timeout: Duration,
}

#[derive(Clone, Copy)]
pub struct LogSettings {
    pub format: LogFormat,
    pub level: Level,
}

#[derive(Clone, Copy)]
pub enum LogFormat {
    Text,
    Json,
}

/// What the command line says, which overrides everything else.
#[derive(Clone, Default)]
pub(crate) struct Flags {
    pub file: Option<PathBuf>,
    pub listen: Option<String>,
    pub database_url: Option<String>,
    pub data_dir: Option<String>,
    pub dev: bool,
}

impl Config {
    /// Reads settings from TOML alone, with no look at the environment.
    pub fn from_toml(text: &str) -> Result<Self, ConfigError> {
        let mut layers = Layers::default();
        let text = crate::model::text::decode_file(text.as_bytes()).map_err(|error| ConfigError(error.to_string()))?;
        layers.add_toml(&text, "the settings")?;
        Self::from_layers(layers, false)
    }

    /// Reads settings as `pushcart serve` does: the environment overrides the file, which is the one
    /// given, else the one that `PUSHCART_CONFIG` names, else none.
    pub fn load(file: Option<&Path>) -> Result<Self, ConfigError> {
        Self::with_flags(&Flags { file: file.map(Path::to_path_buf), ..Flags::default() })
    }

    pub(crate) fn with_flags(flags: &Flags) -> Result<Self, ConfigError> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let mut layers = Layers::default();
        // Often set for some other program, so it is only a default, and one that development never takes.
        if let Some(url) = variable("DATABASE_URL").filter(|_| !flags.dev) {
            layers.set("database_url", url.to_string_lossy().as_ref(), "DATABASE_URL");
        }
        if let Some(path) = flags.file.clone().or_else(|| variable("PUSHCART_CONFIG").map(PathBuf::from)) {
            let unreadable = |cause| ConfigError(format!("cannot read the settings in {}: {cause}", path.display()));
            let text = file::read(&path).map_err(unreadable)?;
            layers.add_toml(&text, &path.display().to_string())?;
        }
        environment::add(&mut layers, std::env::vars_os())?;
        for (key, flag, value) in [
            ("listen", "--listen", &flags.listen),
            ("database_url", "--database-url", &flags.database_url),
            ("data_dir", "--data-dir", &flags.data_dir),
        ] {
            if let Some(value) = value {
                layers.set(key, value.as_str(), flag);
            }
        }
        Self::from_layers(layers, flags.dev)
    }

    fn from_layers(layers: Layers, dev: bool) -> Result<Self, ConfigError> {
        let millis = Duration::from_millis;
        let config = Self {
            listen: layers.get("listen", values::address)?.unwrap_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into()),
            tls: TlsSettings::from_layers(&layers)?,
            database_url: layers.get("database_url", values::database_url)?,
            database_schema: layers.get_or("database_schema", "", values::schema)?,
            database_pooler: layers.get_or("database_pooler", "false", values::boolean)?,
            database_shards: layers.get_or(
                "database_shards",
                "1",
                values::number(1, crate::model::shard::MAX_SHARDS),
            )?,
            data_dir: layers.get("data_dir", values::path)?.unwrap_or_else(|| default_data_dir(dev)),
            postgres_bin_dir: layers.get("postgres_bin_dir", values::path)?,
            dev,
            admin: Admin {
                username: layers.get("admin.username", values::username)?.unwrap_or_else(|| "admin".into()),
                password: layers.get("admin.password", values::password)?,
            },
            encryption_keys: layers.get("encryption_keys", values::encryption_keys)?.unwrap_or_default(),
            delivery: Delivery {
                retry_schedule: layers.get_or("delivery.retry_schedule", "15m,30m,2h,12h,1d", values::schedule)?,
                timeout: layers.get_or("delivery.timeout", "15s", values::duration(millis(10), MAX_TIMEOUT))?,
                allow_networks: layers.get_or("delivery.allow_networks", "", values::networks)?,
                max_in_flight: layers.get_or("delivery.max_in_flight", "6144", values::number(16, 1_000_000))?,
                proxy: layers.get_or("delivery.proxy", "", values::proxy)?,
                no_proxy: layers.get_or("delivery.no_proxy", "", values::hosts)?,
                disable_after: layers.get_or("delivery.disable_after", "never", values::duration_or_never)?,
            },
            limits: LimitSettings {
                events_per_second: layers.get_or("limits.events_per_second", "none", values::rate_or_none)?,
                endpoints: layers.get_or("limits.endpoints", "1000", values::number(0, ENDPOINTS_PER_TENANT))?,
            },
            retention: layers.get_or("retention", "30d", values::duration(millis(1000), DAY * 36_500))?,
            plugins: PluginSettings {
                control: layers.get_or("plugins.control", "", Raw::list)?,
                max_failure_retry: layers.get_or("plugins.max_failure_retry", "3", values::number(0, 100))?,
                timeout: layers.get_or("plugins.timeout", "2s", values::duration(millis(10), millis(60_000)))?,
            },
            smtp: smtp::SmtpSettings::from_layers(&layers)?,
            svix: SvixSettings {
                jwt_secret: layers.get("svix.jwt_secret", values::password)?,
                org_id: layers.get("svix.org_id", values::svix_organization)?,
            },
            otlp_endpoint: layers.get_or("otlp_endpoint", "", values::http_url)?,
            public_url: layers.get_or("public_url", "", values::http_url)?,
            cors_origins: layers.get_or("cors_origins", "", origins::list)?,
            console: console::ConsoleSettings::from_layers(&layers)?,
            log: LogSettings {
                format: layers.get_or("log.format", "text", values::log_format)?,
                level: layers.get_or("log.level", "info", values::log_level)?,
            },
            sources: SourceSettings::from_tables(layers.sources).map_err(ConfigError)?,
        };
        if dev { config.for_development() } else { Ok(config) }
    }

    /// What in the settings has no effect, or less than it seems to.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let own = self.database_url.iter().map(|url| ("database_url".to_owned(), url.warnings()));
        let of_sources = self.sources.iter().map(|it| (format!("the url of source {}", it.name), it.url_warnings()));
        let prefixed =
            |(setting, all): (String, Vec<String>)| all.into_iter().map(move |it| format!("{setting}: {it}"));
        let links = (self.smtp.is_some() && self.public_url.is_none())
            .then(|| "public_url: is not set, so emails have no link that works from another network".to_owned());
        let is_plain = self.public_url.as_ref().is_some_and(|url| url.scheme() == "http");
        let frames = (is_plain && !self.console.embed_origins.is_empty()).then(|| {
            "console.embed_origins: public_url is not HTTPS, so only pages of its own site can embed the portal"
                .to_owned()
        });
        own.chain(of_sources).flat_map(prefixed).chain(links).chain(frames).collect()
    }

    fn for_development(mut self) -> Result<Self, ConfigError> {
        if !self.listen.ip().is_loopback() {
            return Err(ConfigError(format!(
                "listen: --dev has well-known credentials, so it listens on loopback only, not on {}",
                self.listen
            )));
        }
        self.admin = Admin { username: DEV_USERNAME.into(), password: Some(DEV_PASSWORD.into()) };
        let loopback = values::networks(&Raw::from("127.0.0.0/8, ::1")).map_err(ConfigError)?;
        self.delivery.allow_networks.extend(loopback);
        Ok(self)
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config").field("listen", &self.listen).field("data_dir", &self.data_dir).finish_non_exhaustive()
    }
}

fn default_data_dir(dev: bool) -> PathBuf {
    // Service accounts often have no home.
    let base = directories::BaseDirs::new().map_or_else(|| "/var/lib".into(), |dirs| dirs.data_dir().to_path_buf());
    base.join(if dev { "pushcart-dev" } else { "pushcart" })
}
