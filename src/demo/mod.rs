//! Made-up tenants, receivers and traffic for `pushcart demo`. The deliveries and their statistics are real.

mod receivers;
mod tenants;
mod traffic;

use std::net::Ipv4Addr;

use anyhow::Context;
use tokio::net::TcpListener;

pub use self::tenants::{API_SECRET, TENANTS};
use crate::app::App;

pub struct Demo {
    app: App,
    receivers: TcpListener,
}

impl Demo {
    pub async fn set_up(app: &App) -> anyhow::Result<Self> {
        let receivers = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.context("cannot start the receivers")?;
        tenants::create(app, receivers.local_addr()?).await?;
        Ok(Self { app: app.clone(), receivers })
    }

    /// Ends only with an error.
    pub async fn run(self) -> anyhow::Result<()> {
        tokio::select! {
            ended = axum::serve(self.receivers, receivers::routes()) => ended.context("the receivers stopped"),
            ended = traffic::flow(&self.app) => ended.context("cannot publish"),
        }
    }
}
