//! One RabbitMQ queue, over AMQP 0-9-1.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use async_trait::async_trait;
use lapin::{
    Channel, Connection, ConnectionProperties, Consumer,
    options::{BasicAckOptions, BasicConsumeOptions, BasicQosOptions, QueueDeclareOptions},
    tcp::{OwnedIdentity, OwnedTLSConfig},
    types::FieldTable,
    uri::AMQPUri,
};

use super::{
    Address,
    bus::{BATCH_MESSAGES, Batch, Bus, Message, Reader, gather},
    settings::{Keys, TlsFiles},
};
use crate::model::limits;

/// The broker fills the next batch while one is stored.
const DEFAULT_PREFETCH: u16 = 2 * BATCH_MESSAGES as u16;
/// The broker keeps a silent reader's messages for two or three of these.
const HEARTBEAT_SECONDS: u16 = 5;

pub struct RabbitMq {
    queue: String,
    prefetch: u16,
    tls: TlsFiles,
}

impl RabbitMq {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let queue = keys.required("queue")?;
        limits::check_name("queue", &queue).map_err(|error| error.detail)?;
        let prefetch = match keys.value("prefetch") {
            None => Some(DEFAULT_PREFETCH),
            // The environment gives text.
            Some(toml::Value::String(text)) => text.parse().ok(),
            Some(other) => other.as_integer().and_then(|count| count.try_into().ok()),
        };
        let prefetch = prefetch.filter(|count| *count > 0).ok_or("prefetch: must be a number from 1 to 65535")?;
        Ok(Self { queue, prefetch, tls: keys.tls()? })
    }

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
        ready_messages(&channel, &self.queue).await?;
        Ok((connection, channel))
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

async fn ready_messages(channel: &Channel, queue: &str) -> Result<u64> {
    let passive = QueueDeclareOptions { passive: true, ..Default::default() };
    let found = channel.queue_declare(queue.into(), passive, FieldTable::default()).await;
    Ok(found.with_context(|| format!("cannot find the queue {queue}"))?.message_count().into())
}

#[async_trait]
impl Bus for RabbitMq {
    async fn open(&self, address: &Address, _bookmark: Option<&str>) -> Result<Box<dyn Reader>> {
        let (connection, channel) = self.connect(address).await?;
        channel.basic_qos(self.prefetch, BasicQosOptions::default()).await?;
        // Exclusive, so that an earlier reader's messages are back in the queue before any later one is read.
        let options = BasicConsumeOptions { exclusive: true, ..Default::default() };
        let consumer =
            channel.basic_consume(self.queue.as_str().into(), "".into(), options, FieldTable::default()).await;
        let consumer = consumer.with_context(|| format!("cannot become the only consumer of {}", self.queue))?;
        Ok(Box::new(RabbitReader {
            consumer,
            channel,
            _connection: connection,
            queue: self.queue.clone(),
            last_tag: None,
        }))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        self.connect(address).await.map(drop)
    }
}

struct RabbitReader {
    consumer: Consumer,
    channel: Channel,
    _connection: Connection,
    queue: String,
    last_tag: Option<u64>,
}

#[async_trait]
impl Reader for RabbitReader {
    async fn read(&mut self) -> Result<Batch> {
        let deliveries = gather(&mut self.consumer, |delivery| delivery.data.len()).await?;
        self.last_tag = deliveries.last().map(|delivery| delivery.delivery_tag);
        let messages = deliveries.into_iter().map(|delivery| Message {
            position: (delivery.properties.message_id().as_ref())
                .map(|id| id.as_str().escape_debug().to_string())
                .filter(|id| !id.is_empty()),
            body: delivery.data.into(),
        });
        Ok(Batch { messages: messages.collect(), bookmark: None })
    }

    async fn acknowledge(&mut self) -> Result<()> {
        if let Some(tag) = self.last_tag.take() {
            self.channel.basic_ack(tag, BasicAckOptions { multiple: true }).await?;
        }
        Ok(())
    }

    async fn lag(&mut self) -> Result<u64> {
        ready_messages(&self.channel, &self.queue).await
    }
}
