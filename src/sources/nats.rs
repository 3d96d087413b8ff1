//! A durable JetStream pull consumer.
//!
//! JetStream hands out new messages before those that a dead reader left unacknowledged. To keep the order, a new
//! reader first fetches those from the stream itself. Their redelivery is then a duplicate, and is acknowledged.

use std::{ops::RangeInclusive, path::PathBuf, time::Duration};

use anyhow::{Context, Result, anyhow, ensure};
use async_nats::{
    Client, ConnectOptions, Subject,
    connection::State,
    jetstream::{
        self,
        consumer::{AckPolicy, PullConsumer, pull},
        stream::{RawMessageErrorKind, Stream},
    },
};
use async_trait::async_trait;
use bytes::Bytes;

use super::{
    Address,
    bus::{BATCH_BYTES, BATCH_MESSAGES, Batch, Bus, Message, Reader, gather},
    settings::{Keys, TlsFiles},
};

const ACK_WAIT: Duration = Duration::from_secs(10);
/// Room for what several dead readers left, so that a take-over need not wait for `ACK_WAIT`.
const MOST_UNACKNOWLEDGED: i64 = 20_000;
/// Each takes a round trip.
const LEFTOVERS_PER_BATCH: usize = 100;

pub struct Nats {
    stream: String,
    subject: Option<String>,
    consumer: String,
    credentials_file: Option<PathBuf>,
    tls: TlsFiles,
}

impl Nats {
    pub fn from_keys(keys: &Keys) -> Result<Self, String> {
        let stream = keys.required("stream")?;
        let consumer = keys.text("consumer")?.unwrap_or(format!("pushcart-{}", keys.required("name")?));
        for (key, name) in [("stream", &stream), ("consumer", &consumer)] {
            if name.contains(|c: char| c.is_whitespace() || ".*>/\\".contains(c)) {
                return Err(format!("{key}: must not hold spaces, `.`, `*`, `>` or slashes"));
            }
        }
        let (subject, credentials_file) = (keys.text("subject")?, keys.file("credentials_file")?);
        Ok(Self { stream, subject, consumer, credentials_file, tls: keys.tls()? })
    }

    async fn connect(&self, address: &Address) -> Result<(Client, Stream)> {
        let mut options = ConnectOptions::new().name("pushcart").max_reconnects(1).require_tls(self.tls.is_set());
        options = match (address.user(), address.password()) {
            (Some(user), Some(password)) => options.user_and_password(user, password),
            (Some(token), None) => options.token(token),
            (None, _) => options,
        };
        if let Some(path) = &self.credentials_file {
            options = options.credentials_file(path).await.context("credentials_file")?;
        }
        if let Some(ca) = &self.tls.ca {
            options = options.add_root_certificates(ca.clone());
        }
        if let Some((certificate, key)) = &self.tls.identity {
            options = options.add_client_certificate(certificate.clone(), key.clone());
        }
        let servers: Vec<_> =
            address.servers().iter().map(|server| format!("{}://{server}", address.scheme())).collect();
        let client = options.connect(servers).await.context("cannot connect")?;
        let stream = jetstream::new(client.clone()).get_stream(&self.stream).await;
        let stream = stream.with_context(|| format!("cannot find the JetStream stream {}", self.stream))?;
        Ok((client, stream))
    }

    async fn consumer(&self, stream: &Stream) -> Result<PullConsumer> {
        let name = &self.consumer;
        let subject = self.subject.clone().unwrap_or_default();
        let config = pull::Config {
            durable_name: Some(name.clone()),
            filter_subject: subject.clone(),
            ack_policy: AckPolicy::Explicit,
            ack_wait: ACK_WAIT,
            max_ack_pending: MOST_UNACKNOWLEDGED,
            ..Default::default()
        };
        let consumer = stream.get_or_create_consumer(name, config).await;
        let consumer: PullConsumer = consumer.with_context(|| format!("cannot use the consumer {name}"))?;
        let found = &consumer.cached_info().config;
        ensure!(
            found.ack_policy == AckPolicy::Explicit && found.max_deliver <= 0 && !found.headers_only,
            "the consumer {name} could lose messages; it needs explicit acknowledgement, no max_deliver and full bodies"
        );
        ensure!(
            found.filter_subjects.is_empty(),
            "the consumer {name} has a list of subjects, which a take-over cannot follow; give it one subject or none"
        );
        ensure!(
            self.subject.is_none() || found.filter_subject == subject,
            "the consumer {name} reads {:?}, not {subject:?}; edit it, or name another with `consumer`",
            found.filter_subject
        );
        Ok(consumer)
    }
}

#[async_trait]
impl Bus for Nats {
    async fn open(&self, address: &Address, bookmark: Option<&str>) -> Result<Box<dyn Reader>> {
        let (client, stream) = self.connect(address).await?;
        let consumer = self.consumer(&stream).await?;
        let info = consumer.cached_info();
        let prefix = format!("{}/", info.created.unix_timestamp_nanos());
        let stored = bookmark.and_then(|bookmark| bookmark.strip_prefix(&prefix)?.parse().ok()).unwrap_or(0);
        let settled = if info.num_ack_pending == 0 { info.delivered } else { info.ack_floor }.stream_sequence;
        Ok(Box::new(NatsReader {
            leftovers: stored.max(settled) + 1..=info.delivered.stream_sequence,
            deliveries: info.delivered.consumer_sequence,
            client,
            stream,
            consumer,
            messages: None,
            replies: Vec::new(),
            prefix,
            stored,
        }))
    }

    async fn check(&self, address: &Address) -> Result<()> {
        self.connect(address).await.map(drop)
    }
}

struct NatsReader {
    client: Client,
    stream: Stream,
    consumer: PullConsumer,
    /// Started once the leftovers are stored.
    messages: Option<pull::Stream>,
    /// Stream sequences that went to an earlier reader, and may not be stored.
    leftovers: RangeInclusive<u64>,
    /// The consumer's count of deliveries. If it jumps, some went astray.
    deliveries: u64,
    replies: Vec<Subject>,
    /// Starts the bookmark, and tells this consumer from an earlier one of its name.
    prefix: String,
    /// The highest stream sequence that was read.
    stored: u64,
}

impl NatsReader {
    /// The time tells a message from one with its sequence in a stream that was deleted and made again.
    fn take(&mut self, sequence: u64, published_nanos: i128, body: Bytes) -> Message {
        self.stored = self.stored.max(sequence);
        Message { position: Some(format!("{sequence}@{published_nanos}")), body }
    }

    async fn read_leftovers(&mut self) -> Result<Vec<Message>> {
        let filter = &self.consumer.cached_info().config.filter_subject;
        let subject = if filter.is_empty() { ">".to_owned() } else { filter.clone() };
        let (mut messages, mut bytes) = (Vec::new(), 0);
        while !self.leftovers.is_empty() && messages.len() < LEFTOVERS_PER_BATCH && bytes < BATCH_BYTES {
            let (first, last) = self.leftovers.clone().into_inner();
            let found = match self.stream.get_first_raw_message_by_subject(&subject, first).await {
                Ok(found) => Some(found).filter(|found| found.sequence <= last),
                Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => None,
                Err(error) => return Err(error).context("cannot fetch an unacknowledged message from the stream"),
            };
            self.leftovers = found.as_ref().map_or(last, |found| found.sequence) + 1..=last;
            if let Some(found) = found {
                bytes += found.payload.len();
                messages.push(self.take(found.sequence, found.time.unix_timestamp_nanos(), found.payload));
            }
        }
        Ok(messages)
    }

    async fn read_new(&mut self) -> Result<Vec<Message>> {
        let subscription = match &mut self.messages {
            Some(subscription) => subscription,
            unstarted => {
                // The server sends nothing while the next message is larger than the request allows.
                let most_bytes = (2 * BATCH_BYTES).max(4 * self.client.server_info().max_payload);
                let pulling = self.consumer.stream().max_messages_per_batch(2 * BATCH_MESSAGES);
                unstarted.insert(pulling.max_bytes_per_batch(most_bytes).expires(ACK_WAIT).messages().await?)
            }
        };
        let mut messages = Vec::new();
        for delivered in gather(subscription, |message| message.payload.len()).await? {
            let info = delivered.info().map_err(|error| anyhow!(error))?;
            self.deliveries += 1;
            ensure!(info.consumer_sequence == self.deliveries, "some messages went astray, or to another reader");
            messages.push(self.take(
                info.stream_sequence,
                info.published.unix_timestamp_nanos(),
                delivered.payload.clone(),
            ));
            self.replies.extend(delivered.message.reply);
        }
        Ok(messages)
    }
}

#[async_trait]
impl Reader for NatsReader {
    async fn read(&mut self) -> Result<Batch> {
        ensure!(self.client.connection_state() == State::Connected, "the connection was lost");
        let messages = if self.leftovers.is_empty() { self.read_new().await? } else { self.read_leftovers().await? };
        let bookmark = (!messages.is_empty()).then(|| format!("{}{}", self.prefix, self.stored));
        Ok(Batch { messages, bookmark })
    }

    async fn acknowledge(&mut self) -> Result<()> {
        if self.replies.is_empty() {
            return Ok(());
        }
        for reply in self.replies.drain(..) {
            self.client.publish(reply, Bytes::new()).await?;
        }
        Ok(self.client.flush().await?)
    }

    async fn lag(&mut self) -> Result<u64> {
        let info = self.consumer.get_info().await.context("cannot read the consumer's state")?;
        Ok(info.num_pending + info.num_ack_pending as u64)
    }
}
