//! One RabbitMQ queue or stream, over AMQP 0-9-1.

mod reader;
mod stream;

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use async_trait::async_trait;
use lapin::options::QueueDeclareOptions;
use lapin::tcp::{OwnedIdentity, OwnedTLSConfig};
use lapin::types::FieldTable;
use lapin::uri::AMQPUri;
use lapin::{Channel, Connection, ConnectionProperties, Queue};

use self::reader::RabbitReader;
use super::bus::{Bus, Reader, Stored};
use crate::config::sources::{Address, RabbitMq};

/// The broker keeps a silent reader's messages for two or three of these.
const HEARTBEAT_SECONDS: u16 = 5;

impl RabbitMq {
    async fn connect(&self, address: &Address) -> Result<(Connection, Channel)> {
        ensure!(address.scheme() == "amqps" || !self.tls.is_set(), "TLS files are set, so the url must be amqps://");
        // The library's own text would repeat the password.
        let mut uri: AMQPUri =
            address.expose().as_str().parse().map_err(|_| anyhow!("the url is not valid for AMQP"))?;
        uri.query.heartbeat.get_or_insert(HEARTBEAT_SECONDS);
        if uri.vhost.is_empty() {
            uri.vhost = "/".into();
        }
        let properties = ConnectionProperties::default().with_connection_name("pushcart".into());
        let runtime = lapin::runtime::default_runtime()?;
        let connection = Connection::connect_uri_with_config(uri, properties, self.tls_config().await?, runtime).await;
        let connection = connection.context("cannot connect")?;
        let channel = connection.create_channel().await?;
        Ok((connection, channel))
    }

    async fn describe_queue(&self, channel: &Channel) -> Result<Queue> {
        let passive = QueueDeclareOptions { passive: true, ..Default::default() };
        let found = channel.queue_declare(self.queue.as_str().into(), passive, FieldTable::default()).await;
        found.with_context(|| format!("cannot find the queue {}", self.queue))
    }

    async fn tls_config(&self) -> Result<OwnedTLSConfig> {
        async fn read(path: &Path) -> Result<String> {
            tokio::fs::read_to_string(path).await.with_context(|| format!("cannot read {}", path.display()))
        }
        let mut config = OwnedTLSConfig::default();
        if let Some(ca) = &self.tls.ca {
            config.cert_chain = Some(read(ca).await?);
        }
        if let Some((certificate, key)) = &self.tls.identity {
            let (pem, key) = (read(certificate).await?.into(), read(key).await?.into());
            config.identity = Some(OwnedIdentity::PKCS8 { pem, key });
        }
        Ok(config)
    }
}

#[async_trait]
impl Bus for RabbitMq {
    async fn open(&self, address: &Address, stored: &Stored) -> Result<Box<dyn Reader>> {
        Ok(Box::new(RabbitReader::open(self, address, stored).await?))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        let (_connection, channel) = self.connect(address).await?;
        self.describe_queue(&channel).await.map(drop)
    }

    /// A quorum queue does, and AMQP does not say which kind a queue is.
    fn counts_deliveries(&self) -> bool {
        true
    }
}
