use crate::model::schedule::Schedule;
use secrecy::SecretString;
use std::{net::SocketAddr, path::PathBuf, time::Duration};
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);
#[derive(Clone)]
pub struct Config {
    pub(crate) listen: SocketAddr,
    pub(crate) database_url: Option<SecretString>,
    pub(crate) data_dir: PathBuf,
    pub(crate) dev: bool,
    pub(crate) admin: Admin,
    pub(crate) encryption_keys: Vec<SecretString>,
    pub(crate) delivery: Delivery,
    pub(crate) retention: Duration,
    pub(crate) plugins: PluginSettings,
    pub(crate) sources: Vec<crate::sources::SourceSettings>,
    pub(crate) otlp_endpoint: Option<url::Url>,
    /// How browsers reach this server, if not by `listen`.
    pub(crate) public_url: Option<url::Url>,
}
#[derive(Clone)]
pub struct Admin {
    pub username: String,
    pub password: Option<SecretString>,
}
#[derive(Clone)]
pub struct Delivery {
    pub retry_schedule: Schedule,
    pub timeout: Duration,
    pub allow_networks: Vec<AllowedNetwork>,
    /// Attempts that one node runs at once. Default 2048, at least 16.
    pub max_in_flight: usize,
    pub proxy: Option<SecretString>,
}
#[derive(Clone, Debug)]
pub struct AllowedNetwork {
    pub network: ipnet::IpNet,
    pub api_key: Option<String>,
}
#[derive(Clone)]
pub struct PluginSettings {
    pub control: Vec<String>,
    pub max_failure_retry: u32,
    pub timeout: Duration,
}
impl Config {
    /// Reads settings from TOML alone, with no look at the environment.
    pub fn from_toml(text: &str) -> Result<Self, ConfigError> {
        todo!()
    }
}
