//! `pushcart health`: a probe for images that have no curl.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::{path::PathBuf, time::Duration};

use anyhow::{Result, anyhow, ensure};
use url::Url;

use super::client::{http_client, server_url};
use super::output;
use crate::config::Config;

const TIMEOUT: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
pub struct Args {
    /// The server [default: the `listen` of the settings]
    #[arg(long, env = "PUSHCART_URL", hide_env_values = true)]
    url: Option<String>,
    /// A TOML file of settings [env: PUSHCART_CONFIG]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Ask only whether the process is alive, not whether it can deliver
    #[arg(long)]
    live: bool,
}

/// Every failure exits with 1, because Docker gives other codes other meanings.
pub async fn run(args: Args) -> Result<()> {
    let server = match &args.url {
        Some(url) => server_url(url).map_err(|usage| anyhow!("{usage}"))?,
        None => own_url(Config::load(args.config.as_deref())?.listen)?,
    };
    probe(&server, if args.live { "healthz" } else { "readyz" }).await?;
    output::line(if args.live { "alive" } else { "ready" })
}

/// How this machine reaches a server that listens on the address.
pub fn own_url(mut listen: SocketAddr) -> Result<Url> {
    match listen.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => listen.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => listen.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    Ok(format!("http://{listen}").parse()?)
}

pub async fn probe(server: &Url, route: &str) -> Result<()> {
    let mut url = server.clone();
    url.set_path(&format!("{}/{route}", server.path().trim_end_matches('/')));
    let shown = server.origin().ascii_serialization();
    let response = http_client(server, TIMEOUT)?.get(url).send().await;
    let response =
        response.map_err(|error| anyhow!("no answer from {shown}: {}", anyhow!(error.without_url()).root_cause()))?;
    ensure!(response.status() == 200, "{shown} responds to /{route} with {}", response.status());
    Ok(())
}
