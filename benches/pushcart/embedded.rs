//! The library inside this program, with a handler in place of HTTP. It runs as a process of its own.

use std::{net::SocketAddr, path::Path};

use anyhow::Result;
use pushcart::plugin::{Call, DeliveryContext, HandlerError, NotificationPlugin, Registry, async_trait};
use tokio::{process::Command, sync::mpsc};

use crate::{
    Bench,
    request::{stamp, stamps},
    server::{GREETING, Server},
    wire::Wire,
};

pub const HANDLER_URL: &str = "handler:count";
const REPORTS_EVERY: std::time::Duration = std::time::Duration::from_millis(10);
const MOST_UNREPORTED: usize = 100_000;

/// The handler's events count as arrivals at the receiver's first endpoint.
pub async fn start(bench: &Bench, receiver: SocketAddr) -> Result<Server> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["--embedded-receiver", &receiver.to_string(), "--embedded-server"]);
    Server::launch(bench, command, bench.cluster.empty_database("pushcart").await, "").await
}

struct Count(mpsc::Sender<usize>);

#[async_trait]
impl NotificationPlugin for Count {
    async fn on_event(&self, call: Call<DeliveryContext>) -> Result<(), HandlerError> {
        let number = stamps(call.context.payload.get().as_bytes()).next().ok_or("the event has no stamp")?;
        Ok(self.0.send(number).await?)
    }
}

#[tokio::main]
pub async fn serve(config: &Path, receiver: SocketAddr) -> Result<()> {
    let config = pushcart::Config::from_toml(&std::fs::read_to_string(config)?)?;
    let (sender, mut handled) = mpsc::channel(MOST_UNREPORTED);
    let plugins = Registry::default().notification("count", Count(sender));
    let server = pushcart::Server::builder(config).plugins(plugins).start().await?;
    println!("{GREETING}{}", server.address());

    let (mut wire, mut numbers) = (Wire::connect(receiver).await?, Vec::new());
    while handled.recv_many(&mut numbers, MOST_UNREPORTED).await > 0 {
        let body: String = numbers.drain(..).map(stamp).collect();
        let report = format!("POST /handled/0 HTTP/1.1\r\ncontent-length: {}\r\n\r\n{body}", body.len());
        wire.exchange(report.as_bytes()).await?;
        tokio::time::sleep(REPORTS_EVERY).await;
    }
    Ok(())
}
