//! A durable JetStream pull consumer.

mod connection;
mod cursor;
mod reader;

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use async_nats::jetstream::consumer::{self, AckPolicy, PullConsumer, pull};
use async_nats::jetstream::stream::{ConsumerError, ConsumerErrorKind, Stream};
use async_nats::jetstream::{ErrorCode, context::ConsumerInfoErrorKind};
use async_trait::async_trait;

use self::{connection::Connection, reader::NatsReader};
use super::bus::{Bus, Reader, Stored};
use crate::config::sources::{Address, Nats};

const ACK_WAIT: Duration = Duration::from_secs(10);
/// Room for what several dead readers left, so that a take-over need not wait for `ACK_WAIT`.
const MAX_UNACKNOWLEDGED: i64 = 20_000;

impl Nats {
    async fn get_or_create_consumer(&self, stream: &Stream) -> Result<PullConsumer> {
        let name = &self.consumer;
        let mut config = pull::Config {
            durable_name: Some(name.clone()),
            filter_subject: self.subject.clone().unwrap_or_default(),
            ack_policy: AckPolicy::Explicit,
            ack_wait: ACK_WAIT,
            max_ack_pending: MAX_UNACKNOWLEDGED,
            ..Default::default()
        };
        loop {
            match stream.get_or_create_consumer(name, config.clone()).await {
                // The server, the account and the stream may each set a limit.
                Err(error) if is_over_ack_limit(&error) && config.max_ack_pending > 1 => config.max_ack_pending /= 2,
                outcome => return outcome.with_context(|| format!("cannot use the consumer {name}")),
            }
        }
    }

    fn check_consumer(&self, found: &consumer::Config) -> Result<()> {
        let name = &self.consumer;
        ensure!(found.deliver_subject.is_none(), "the consumer {name} pushes; name a pull consumer with `consumer`");
        ensure!(
            found.ack_policy == AckPolicy::Explicit && found.max_deliver <= 0 && !found.headers_only,
            "the consumer {name} could lose messages; it needs explicit acknowledgement, no max_deliver and full bodies"
        );
        ensure!(
            found.filter_subjects.is_empty(),
            "the consumer {name} has a list of subjects, which a take-over cannot follow; give it one subject or none"
        );
        if let Some(subject) = &self.subject {
            ensure!(
                found.filter_subject == *subject,
                "the consumer {name} reads {:?}, not {subject:?}; edit it, or name another with `consumer`",
                found.filter_subject
            );
        }
        Ok(())
    }
}

fn is_over_ack_limit(error: &ConsumerError) -> bool {
    matches!(error.kind(), ConsumerErrorKind::JetStream(error)
        if error.error_code() == ErrorCode::CONSUMER_MAX_PENDING_ACK_EXCESS)
}

#[async_trait]
impl Bus for Nats {
    async fn open(&self, address: &Address, stored: &Stored) -> Result<Box<dyn Reader>> {
        let connection = Connection::open(self, address).await?;
        let refusals = connection.refusals.clone();
        let opening = async {
            let consumer = self.get_or_create_consumer(&connection.stream).await?;
            self.check_consumer(&consumer.cached_info().config)?;
            connection.probe_rights(&self.consumer).await;
            NatsReader::open(connection, consumer, stored).await
        };
        Ok(Box::new(refusals.watch(opening).await?))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        let connection = Connection::open(self, address).await?;
        let checking = async {
            match connection.stream.consumer_info(&self.consumer).await {
                Ok(found) => self.check_consumer(&found.config)?,
                Err(error) if error.kind() == ConsumerInfoErrorKind::NotFound => {}
                Err(error) => return Err(error).with_context(|| format!("cannot use the consumer {}", self.consumer)),
            }
            connection.probe_rights(&self.consumer).await;
            // Only a take-over needs this right, so its lack would show at the worst time.
            connection.fetch("", connection.stream.cached_info().state.last_sequence + 1).await.map(drop)
        };
        connection.refusals.clone().watch(checking).await
    }
}
