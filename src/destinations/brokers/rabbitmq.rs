//! Publishes to a RabbitMQ exchange, over AMQP 0-9-1.
//!
//! A channel carries one message at a time. The library gives a returned message to whichever confirm comes next, so
//! with two on a channel the lost one could count as delivered. And an error that closes a channel fails no other.

use std::io;

use bytes::Bytes;
use hyper::header::CONTENT_TYPE;
use lapin::options::{BasicPublishOptions, ConfirmSelectOptions};
use lapin::types::{AMQPValue, FieldTable};
use lapin::uri::{AMQPUri, AMQPUserInfo};
use lapin::{AsyncTcpStream, BasicProperties, Channel, Confirmation, ConnectionProperties, ErrorKind};
use parking_lot::Mutex;
use tokio::sync::Semaphore;

use super::relay::{self, Relay, Remote, no_loopback};
use super::{Connection, Outgoing, Route};
use crate::destinations::egress::{Egress, Tunnel, failure::Failure};
use crate::fair::Permit;
use crate::model::endpoint::{Exchange, Login, Origin};
use crate::model::{attempt::Verdict, clock};
use crate::telemetry::logs::printable;

const MAX_CHANNELS: u16 = 256;
/// RabbitMQ's own default. The library's buffers grow to it.
const FRAME_BYTES: u32 = 128 << 10;
const HEARTBEAT_SECONDS: u16 = 30;
const PERSISTENT: u8 = 2;

pub struct RabbitMq {
    idle: Mutex<Vec<Channel>>,
    channels: Semaphore,
    connection: lapin::Connection,
    relay: Relay,
}

impl Connection for RabbitMq {
    type Address = Exchange;

    async fn open(egress: &Egress, route: &Route, permit: Permit) -> Result<Self, Failure> {
        let remote = relay::reach(egress, route, |server, tunnel| encrypt(egress, route, server, tunnel)).await?;
        let runtime = lapin::runtime::default_runtime().map_err(|error| no_loopback(io::Error::other(error)))?;
        let listener = relay::listen().await?;
        let pairing = async {
            let stream = AsyncTcpStream::connect(&runtime, listener.local_addr()?).await?;
            let (local, peer) = listener.accept().await?;
            match &stream {
                AsyncTcpStream::Plain(own) if own.get_ref().local_addr()? == peer => Ok((local, stream)),
                _ => Err(io::Error::other("another process connected to the socket")),
            }
        };
        let (local, stream) = pairing.await.map_err(no_loopback)?;
        drop(listener);
        let (relay, stream) = (Relay::start(local, remote, permit), Mutex::new(Some(stream)));

        let connect =
            async move |_, _| stream.lock().take().ok_or_else(|| io::Error::from(io::ErrorKind::NotConnected).into());
        let properties = ConnectionProperties::default().with_connection_name("pushcart".into());
        let connection = lapin::Connection::connector(uri(route), runtime, connect, properties).await;
        let connection = connection.map_err(|error| {
            let advice = if error.is_amqp_error() { "" } else { "; check the vhost, and whether the port wants TLS" };
            Failure::new(
                Verdict::Unavailable,
                format!("cannot log in to RabbitMQ: {}{advice}", explain(&error, &relay)),
            )
        })?;
        // Half, since a channel that is closing still counts.
        let channels =
            Semaphore::new(connection.configuration().channel_max().div_ceil(2).clamp(1, MAX_CHANNELS).into());
        Ok(Self { idle: Mutex::default(), channels, connection, relay })
    }

    fn is_usable(&self) -> bool {
        self.relay.is_usable() && self.connection.status().connected()
    }

    async fn publish(&self, exchange: &Exchange, outgoing: Outgoing<'_>) -> Result<Bytes, Failure> {
        // It is never closed.
        let _turn = self.channels.acquire().await;
        let channel = self.channel().await.map_err(|error| self.not_published(&error))?;
        let message = outgoing.message;
        let key = exchange.routing_key.as_deref().unwrap_or(&message.event_type);
        let options = BasicPublishOptions { mandatory: true, immediate: false };

        // A message that no queue takes comes back whole.
        let size = message.body.len() as i64;
        self.relay.allow(size);
        let publishing = channel.basic_publish(
            exchange.name.as_str().into(),
            key.into(),
            options,
            &message.body,
            properties(&outgoing),
        );
        let confirmation = async { publishing.await?.await }.await;
        if !matches!(confirmation, Ok(Confirmation::Ack(Some(_)))) {
            self.relay.allow(-size);
        }
        let confirmation = confirmation.map_err(|error| self.not_published(&error))?;
        self.idle.lock().push(channel);
        match confirmation {
            Confirmation::Ack(None) => Ok(Bytes::new()),
            Confirmation::Ack(Some(_)) => {
                Err(Failure::new(Verdict::Failed, "RabbitMQ returned the message: no queue takes its routing key"))
            }
            Confirmation::Nack(_) | Confirmation::NotRequested => {
                Err(Failure::new(Verdict::SlowDown, "RabbitMQ rejected the message: a queue is full, or is down"))
            }
        }
    }

    fn give_up(&self, is_ordered: bool) -> Option<String> {
        let is_blocked = self.connection.status().blocked();
        self.relay.give_up(is_ordered);
        is_blocked.then(|| "RabbitMQ blocks publishers, since it is short of memory or disk space".into())
    }
}

impl RabbitMq {
    async fn channel(&self) -> lapin::Result<Channel> {
        let idle = std::iter::from_fn(|| self.idle.lock().pop()).find(|channel| channel.status().connected());
        if let Some(channel) = idle {
            return Ok(channel);
        }
        let channel = self.connection.create_channel().await?;
        channel.confirm_select(ConfirmSelectOptions::default()).await?;
        Ok(channel)
    }

    fn not_published(&self, error: &lapin::Error) -> Failure {
        let cause = explain(error, &self.relay);
        if error.is_amqp_soft_error() || matches!(error.kind(), ErrorKind::SerialisationError(_)) {
            return Failure::new(Verdict::Failed, format!("RabbitMQ refused the message: {cause}"));
        }
        self.relay.retire();
        Failure::new(Verdict::Unavailable, format!("cannot publish to RabbitMQ: {cause}"))
    }
}

async fn encrypt(egress: &Egress, route: &Route, server: &Origin, tunnel: Tunnel) -> Result<Remote, Failure> {
    if !server.https {
        return Ok(Box::new(tunnel));
    }
    Ok(Box::new(egress.tls.handshake(route.tls.as_ref(), &server.host, tunnel).await?))
}

/// The library connects nowhere, so it needs no host. With no login it is `guest`, as AMQP's URLs have it.
fn uri(route: &Route) -> AMQPUri {
    let mut uri = AMQPUri { vhost: route.broker.vhost.clone(), ..AMQPUri::default() };
    if let Some(Login::Password { user, password }) = route.broker.login.clone() {
        uri.authority.userinfo = AMQPUserInfo { username: user, password };
    }
    uri.query.frame_max = Some(FRAME_BYTES);
    uri.query.channel_max = Some(2 * MAX_CHANNELS);
    uri.query.heartbeat = Some(HEARTBEAT_SECONDS);
    uri
}

fn properties(Outgoing { message, headers, .. }: &Outgoing) -> BasicProperties {
    let mut table = FieldTable::default();
    for (name, value) in headers {
        table.insert(name.as_str().into(), AMQPValue::LongString(value.as_bytes().into()));
    }
    let content_type = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    // A longer one is only among the headers.
    let content_type = content_type.filter(|text| text.len() <= u8::MAX.into()).unwrap_or_default();
    BasicProperties::default()
        .with_delivery_mode(PERSISTENT)
        .with_message_id(message.event_id.to_string().into())
        .with_type(message.event_type.as_str().into())
        .with_content_type(content_type.into())
        .with_timestamp(clock::now().timestamp().unsigned_abs())
        .with_headers(table)
}

/// In the broker's words, if it gave any.
fn explain(error: &lapin::Error, relay: &Relay) -> String {
    match (error.kind(), relay.ended()) {
        (ErrorKind::ProtocolError(said), _) => printable(said.get_message().as_str()),
        (_, Some(ended)) => ended.cause,
        (_, None) => printable(&error.to_string()),
    }
}
