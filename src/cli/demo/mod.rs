//! `pushcart demo`: made-up tenants, receivers and traffic. The deliveries and their statistics are real.

mod product;
mod receivers;
mod tenants;
mod traffic;

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Context, Result, bail, ensure};
use tokio::net::TcpListener;
use tracing::Level;

use super::{output, serve::StopSignals};
use crate::config::{Config, DEV_PASSWORD, DEV_USERNAME, LogSettings};
use crate::server::Server;
use crate::telemetry::logs;

#[derive(clap::Args)]
pub struct Args {
    /// The loopback address to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8081")]
    listen: SocketAddr,
}

pub async fn run(Args { listen }: Args) -> Result<()> {
    ensure!(listen.ip().is_loopback(), "--listen: the demo has well-known credentials, so it listens on loopback only");
    let folder =
        tempfile::Builder::new().prefix("pushcart-demo-").tempdir().context("cannot make a temporary folder")?;
    // Not from the environment, which could lead it to a real database.
    let mut config = Config::from_toml(&format!("delivery.allow_networks = ['127.0.0.1/32']\n{}", product::BRAND))?;
    let product = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.context("cannot start the product's page")?;
    let port = product.local_addr()?.port();
    config.console.embed_origins = ["127.0.0.1", "localhost"].map(|host| format!("http://{host}:{port}")).into();
    (config.listen, config.data_dir) = (listen, folder.path().to_owned());
    (config.admin.username, config.admin.password) = (DEV_USERNAME.into(), Some(DEV_PASSWORD.into()));
    // Its receivers fail on purpose, and warnings of that would scroll the instructions away.
    logs::start(LogSettings { level: Level::ERROR, ..config.log });

    let mut signals = StopSignals::watch()?;
    output::note("Starting a throwaway database…");
    let server = Server::builder(config).start().await?;
    let outcome = tokio::select! {
        outcome = run_demo(&server, product) => outcome,
        () = signals.next() => Ok(()),
    };
    tokio::select! {
        () = server.stop() => {}
        () = signals.next() => bail!("stopped at once"),
    }
    folder.close().context("cannot remove the demo's temporary folder")?;
    outcome
}

async fn run_demo(server: &Server, product: TcpListener) -> Result<()> {
    let receivers = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.context("cannot start the receivers")?;
    tenants::create(server.services(), receivers.local_addr()?).await?;
    let keys = tenants::create_staff_keys(server.services()).await?;
    output::line(format!("The demo is running at http://{}/console", server.address()))?;
    output::line("")?;
    output::line("Sign in as one of these:")?;
    let tenants = tenants::TENANTS.iter().map(|tenant| (tenant.api_key, tenants::API_SECRET, tenant.description));
    for (user, password, description) in [(DEV_USERNAME, DEV_PASSWORD, "the whole server")].into_iter().chain(tenants) {
        output::line(format!("  {:<22}{description}", format!("{user} / {password}")))?;
    }
    output::line("")?;
    output::line("Or as staff, with one of these server keys as the password:")?;
    for (token, description) in keys {
        output::line(format!("  {token}  {description}"))?;
    }
    output::line("")?;
    output::line(format!(
        "A made-up product shows {} the portal at http://{}",
        product::CUSTOMER,
        product.local_addr()?
    ))?;
    output::line("")?;
    output::line("Made-up events flow to receivers on this machine. Ctrl-C stops it all, and removes the data.")?;
    let product_routes = product::routes(server.services().clone(), server.url());
    tokio::select! {
        ended = axum::serve(product, product_routes) => ended.context("the product's page stopped"),
        ended = axum::serve(receivers, receivers::routes()) => ended.context("the receivers stopped"),
        ended = traffic::generate(&server.services().publisher) => ended.context("cannot publish"),
    }
}
