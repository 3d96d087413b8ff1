//! `pushcart health`: a probe for images that have no curl.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::{path::PathBuf, time::Duration};

use anyhow::{Result, anyhow, ensure};
use url::Url;

use super::client::{http_builder, http_client, server_url};
use super::output;
use crate::{api::Address, config::Config};

const TIMEOUT: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
pub struct Args {
    /// The server [default: the `listen` of the settings]
    #[arg(long, env = "PUSHCART_URL", hide_env_values = true)]
    url: Option<String>,
    /// A PEM file of the CAs to trust for --url, in place of the system's
    #[arg(long, env = "PUSHCART_CACERT", value_name = "FILE")]
    cacert: Option<String>,
    /// A TOML file of settings [env: PUSHCART_CONFIG]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Ask only whether the process is alive, not whether it can deliver
    #[arg(long)]
    live: bool,
}

/// Every failure exits with 1, because Docker gives other codes other meanings.
pub async fn run(args: Args) -> Result<()> {
    let probe = match &args.url {
        Some(url) => Probe::of_url(url, args.cacert.as_deref()).map_err(|error| anyhow!("{error:#}"))?,
        None => Probe::of_listener(&Config::load(args.config.as_deref())?)?,
    };
    let health = probe.check(if args.live { "healthz" } else { "readyz" }).await?;
    output::line(if args.live { "alive" } else { "ready" })?;
    for shard in health["unavailableShards"].as_array().into_iter().flatten() {
        output::line(format!("shard {} is unavailable: {}", shard["id"], shard["error"].as_str().unwrap_or_default()))?;
    }
    Ok(())
}

pub struct Probe {
    server: Url,
    http: reqwest::Client,
}

impl Probe {
    fn of_url(url: &str, cacert: Option<&str>) -> Result<Self> {
        let server = server_url(url)?;
        Ok(Self { http: http_client(&server, cacert, TIMEOUT)?, server })
    }

    /// For the server that runs on this machine with these settings.
    pub fn of_listener(config: &Config) -> Result<Self> {
        let mut listen = config.listen;
        match listen.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => listen.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => listen.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        // Its certificate seldom names this address, and a probe sends no credentials.
        let http = http_builder(TIMEOUT).no_proxy().tls_danger_accept_invalid_certs(true).build()?;
        Ok(Self { server: format!("{}://{listen}", Address::new(config).scheme()).parse()?, http })
    }

    pub async fn check(&self, route: &str) -> Result<serde_json::Value> {
        let mut url = self.server.clone();
        url.set_path(&format!("{}/{route}", self.server.path().trim_end_matches('/')));
        let shown = self.server.origin().ascii_serialization();
        let response = self.http.get(url).send().await;
        let response = response
            .map_err(|error| anyhow!("no answer from {shown}: {}", anyhow!(error.without_url()).root_cause()))?;
        ensure!(response.status() == 200, "{shown} responds to /{route} with {}", response.status());
        // The status is the verdict; a proxy may answer with any body.
        Ok(serde_json::from_slice(&response.bytes().await?).unwrap_or_default())
    }
}
