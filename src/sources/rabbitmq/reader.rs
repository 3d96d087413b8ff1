//! Reads a queue as its only consumer, or a stream from the stored offset.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use async_trait::async_trait;
use lapin::options::{BasicAckOptions, BasicConsumeOptions, BasicQosOptions};
use lapin::protocol::{AMQPErrorKind, AMQPSoftError};
use lapin::{Channel, Connection, Consumer, ErrorKind, message::Delivery, types::FieldTable};

use super::RabbitMq;
use super::stream::{self, Cursor, Start};
use crate::config::sources::Address;
use crate::model::Time;
use crate::services::publish::BusMessage;
use crate::sources::bus::{Batch, Reader, Stored, gather, read_bookmark};

const REPLY_SUCCESS: u16 = 200;
/// A subscription past a stream's end is silent. After this long, the broker's count of the messages is up to date.
const LAST_READ_WAIT: Duration = Duration::from_secs(10);

struct Subscription {
    consumer: Consumer,
    channel: Channel,
    connection: Connection,
    is_stream: bool,
    /// Whether the broker keeps any later consumer waiting.
    is_single_active: bool,
}

impl Subscription {
    /// Only as the first consumer, so that an earlier reader's messages are back in the queue before any later one is
    /// read. A quorum queue ignores `exclusive`, so the consumers are counted too.
    async fn open(bus: &RabbitMq, address: &Address, start: Start) -> Result<Self> {
        let refused = || format!("cannot become the only consumer of {}", bus.queue);
        let (connection, mut channel) = bus.connect(address).await?;
        ensure!(bus.describe_queue(&channel).await?.consumer_count() == 0, "{}: it has another consumer", refused());
        let mut arguments = FieldTable::default();
        arguments.insert(stream::OFFSET.into(), start.into());

        // AMQP does not say which kind a queue is, but a refusal does. Each one closes its channel.
        let mut consumer = consume(bus, &channel, true, arguments).await;
        let is_stream = !consumer.as_ref().is_err_and(refuses_offset);
        if !is_stream {
            channel = connection.create_channel().await?;
            consumer = consume(bus, &channel, true, FieldTable::default()).await;
        }
        // A classic queue with a single active consumer refuses `exclusive` even when it has none.
        let is_single_active = !is_stream && consumer.as_ref().is_err_and(refuses_access);
        if is_single_active {
            channel = connection.create_channel().await?;
            consumer = consume(bus, &channel, false, FieldTable::default()).await;
        }
        Ok(Self { consumer: consumer.with_context(refused)?, channel, connection, is_stream, is_single_active })
    }
}

async fn consume(bus: &RabbitMq, channel: &Channel, exclusive: bool, arguments: FieldTable) -> lapin::Result<Consumer> {
    channel.basic_qos(bus.prefetch, BasicQosOptions::default()).await?;
    let options = BasicConsumeOptions { exclusive, ..Default::default() };
    channel.basic_consume(bus.queue.as_str().into(), "".into(), options, arguments).await
}

/// By its text: a stream refuses with the same code for other reasons, and read with no offset it would skip messages.
fn refuses_offset(error: &lapin::Error) -> bool {
    error.to_string().contains(&format!("invalid arg '{}'", stream::OFFSET))
}

fn refuses_access(error: &lapin::Error) -> bool {
    matches!(error.kind(), ErrorKind::ProtocolError(error)
        if matches!(error.kind(), AMQPErrorKind::Soft(AMQPSoftError::ACCESSREFUSED)))
}

/// What a stream's first message is compared with.
#[derive(Default)]
struct Beginning {
    stored: Option<Cursor>,
    /// When release 0.1.0 last stored a message, if no later release has stored anything.
    released_until: Option<Time>,
}

pub struct RabbitReader {
    bus: RabbitMq,
    address: Address,
    subscription: Subscription,
    beginning: Option<Beginning>,
    /// For a stream.
    cursor: Option<Cursor>,
    /// When the last message that was read was asked for again, until it comes.
    last_read_asked_at: Option<Instant>,
    last_tag: Option<u64>,
    idle: bool,
    consumers: u32,
}

impl RabbitReader {
    pub async fn open(bus: &RabbitMq, address: &Address, stored: &Stored) -> Result<Self> {
        let beginning = Beginning {
            stored: read_bookmark::<Cursor>(stored)?.filter(|cursor| cursor.queue == bus.queue),
            released_until: stored.last_message_at.filter(|_| stored.last_commit.is_none()),
        };
        let subscription = Subscription::open(bus, address, Start::Oldest).await?;
        Ok(Self {
            beginning: subscription.is_stream.then_some(beginning),
            subscription,
            bus: bus.clone(),
            address: address.clone(),
            cursor: None,
            last_read_asked_at: None,
            last_tag: None,
            idle: false,
            consumers: 1,
        })
    }

    async fn subscribe_again(&mut self, start: Start) -> Result<()> {
        if let Err(error) = self.subscription.connection.close(REPLY_SUCCESS, "seeking".into()).await {
            tracing::debug!(%error, "a connection to RabbitMQ did not close cleanly");
        }
        let is_last_read = matches!(start, Start::LastRead(_));
        self.subscription = Subscription::open(&self.bus, &self.address, start).await?;
        self.last_read_asked_at = is_last_read.then(Instant::now);
        Ok(())
    }

    /// Whether the stream lacks the last message that was read, if that was asked for and this is the response.
    async fn is_recreated(&self, first: Option<&Delivery>) -> Result<bool> {
        let Some((asked_at, cursor)) = self.last_read_asked_at.zip(self.cursor.as_ref()) else { return Ok(false) };
        Ok(match first {
            Some(first) => !cursor.is_last_read(first),
            None if asked_at.elapsed() < LAST_READ_WAIT => false,
            None => cursor.is_beyond(self.bus.describe_queue(&self.subscription.channel).await?.message_count()),
        })
    }

    fn message(&self, delivery: Delivery) -> BusMessage {
        let offset = self.cursor.as_ref().zip(stream::offset_of(&delivery)).map(|(cursor, at)| cursor.position(at));
        let id = delivery.properties.message_id().as_ref().map(|id| id.as_str().escape_debug().to_string());
        BusMessage { position: id.filter(|id| !id.is_empty()).or(offset), body: delivery.data.into() }
    }
}

#[async_trait]
impl Reader for RabbitReader {
    async fn read(&mut self) -> Result<Batch> {
        let deliveries = gather(&mut self.subscription.consumer, |delivery| delivery.data.len()).await?;
        self.idle = deliveries.is_empty();
        let mut batch = Batch::default();
        if self.is_recreated(deliveries.first()).await? {
            (self.beginning, self.cursor) = (Some(Beginning::default()), None);
            self.subscribe_again(Start::Oldest).await?;
            batch.warnings.push(stream::recreated_warning(&self.bus.queue));
            return Ok(batch);
        }
        let Some((first, last)) = deliveries.first().zip(deliveries.last()) else { return Ok(batch) };
        if let Some(Beginning { stored, released_until }) = self.beginning.take()
            && let Some(oldest) = Cursor::at_oldest(&self.bus.queue, first)
        {
            let (start, warning) = self.cursor.insert(oldest).resume(stored.as_ref(), released_until);
            batch.warnings.extend(warning);
            if matches!(start, Start::Time(_)) {
                // With the warning, whose commit ends the sign that release 0.1.0 ran the source.
                batch.bookmark = Some(serde_json::to_string(&self.cursor)?);
            }
            if !matches!(start, Start::Oldest) {
                self.subscribe_again(start).await?;
                return Ok(batch);
            }
        }
        self.last_tag = Some(last.delivery_tag);
        if let Some(cursor) = &mut self.cursor {
            cursor.advance(last);
        }
        let repeats = usize::from(self.last_read_asked_at.take().is_some());
        batch.messages = deliveries.into_iter().skip(repeats).map(|delivery| self.message(delivery)).collect();
        batch.bookmark = self.cursor.as_ref().map(serde_json::to_string).transpose()?;
        let status = self.subscription.channel.status().clone();
        batch.is_taken_back = Some(Box::new(move || !status.connected()));
        Ok(batch)
    }

    async fn acknowledge(&mut self) -> Result<()> {
        if let Some(tag) = self.last_tag.take() {
            self.subscription.channel.basic_ack(tag, BasicAckOptions { multiple: true }).await?;
        }
        Ok(())
    }

    async fn lag(&mut self) -> Result<u64> {
        let queue = self.bus.describe_queue(&self.subscription.channel).await?;
        self.consumers = queue.consumer_count();
        Ok(match &self.cursor {
            Some(cursor) if self.last_read_asked_at.is_some() => cursor.lag(queue.message_count()).max(1),
            // A stream counts what was read too, and some time passes before it counts what was removed.
            _ if self.subscription.is_stream && self.idle => 0,
            Some(cursor) => cursor.lag(queue.message_count()),
            None => queue.message_count().into(),
        })
    }

    fn obstacle(&self) -> Option<String> {
        (self.consumers > 1 && !self.subscription.is_single_active).then(|| {
            format!("{} has another consumer, which takes messages that Pushcart then never sees", self.bus.queue)
        })
    }
}
