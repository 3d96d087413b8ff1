//! One Kafka topic. The lease already picks one reader, so it takes every partition without joining the group. That
//! spares a take-over the wait for a rebalance.

mod certificate;
mod client;
mod cursor;
mod fetch;
mod native;
mod reader;
mod transactions;

use anyhow::{Result, bail};
use async_trait::async_trait;
use rdkafka::ClientConfig;

use self::{client::Client, reader::KafkaReader};
use super::bus::{BATCH_MESSAGES, Bus, Reader, Stored};
use crate::config::sources::Address;
use crate::config::sources::kafka::{FIXED, Kafka};
use crate::destinations::brokers::kafka::connect_with;

impl Kafka {
    fn client(&self, address: &Address) -> Result<Client> {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", address.servers().join(","))
            .set("group.id", &self.group)
            .set("client.id", "pushcart")
            .set("queued.max.messages.kbytes", "16384")
            // The default of 100,000 lets small records take far more memory than that.
            .set("queued.min.messages", (5 * BATCH_MESSAGES).to_string())
            // A partition's end is known only once a fetch has come back empty.
            .set("fetch.wait.max.ms", "100")
            // The default of a second would idle the reader whenever its queue was full.
            .set("fetch.queue.backoff.ms", "10");
        let encrypted = address.scheme() == "kafkas" || self.tls.is_set();
        let (user, password) = (address.user(), address.password().unwrap_or_default());
        connect_with(&mut config, encrypted, user.as_deref().map(|user| (user, password.as_str())));
        if let Some(ca) = &self.tls.ca {
            config.set("ssl.ca.location", ca.to_string_lossy());
        }
        if let Some((certificate, key)) = &self.tls.identity {
            config.set("ssl.certificate.location", certificate.to_string_lossy());
            config.set("ssl.key.location", key.to_string_lossy());
        }
        for (key, value) in &self.options {
            // Two names for one property would be applied in no set order.
            config.set(if key == "sasl.mechanism" { "sasl.mechanisms" } else { key }, value);
        }
        for (key, value) in FIXED {
            config.set(key, value);
        }
        Client::new(config, self.topic.clone())
    }
}

#[async_trait]
impl Bus for Kafka {
    async fn open(&self, address: &Address, stored: &Stored) -> Result<Box<dyn Reader>> {
        Ok(Box::new(KafkaReader::open(self.client(address)?, stored).await?))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        let client = self.client(address)?;
        let partitions = client.call(|topic| topic.id().and_then(|_| topic.partitions())).await?;
        if let Some(first) = partitions.leaderless.first() {
            bail!("partition {first} has no leader");
        }
        client.call(move |topic| topic.bounds(&partitions.led)).await.map(drop)
    }
}
