//! Publishes to a JetStream stream.

use std::{io, sync::Arc};

use async_nats::jetstream::{publish::PublishAck, response::Response};
use async_nats::{Client, ConnectError, ConnectErrorKind, ConnectOptions, Event, HeaderMap, HeaderName, HeaderValue};
use async_nats::{Request, RequestError, RequestErrorKind, ServerError, header::NATS_MESSAGE_ID};
use bytes::Bytes;
use serde_json::{Map, Value};
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{oneshot, watch};
use tokio_util::task::AbortOnDropHandle;
use uuid::Uuid;

use super::relay::{self, Relay, Remote, broke, no_loopback};
use super::{Connection, Outgoing, Route};
use crate::destinations::egress::{Egress, Tunnel, failure::Failure};
use crate::destinations::headers::deduplication_id;
use crate::fair::Permit;
use crate::model::endpoint::{Login, Origin};
use crate::model::{attempt::Verdict, limits::RESPONSE_BYTES};
use crate::telemetry::logs::printable;

/// Of each side's first line.
const LINE_BYTES: u64 = 64 << 10;
const MAX_REFUSALS: usize = 64;
/// Messages that wait for the library's writer.
const QUEUED_MESSAGES: usize = 256;

pub struct Nats {
    client: Client,
    relay: Relay,
    /// A server does not respond to a message that the user has no right to publish, but sends an error event.
    refusals: watch::Receiver<Vec<String>>,
}

/// The text of an event which says that the user lacks a right.
pub fn refusal(event: Event) -> Option<String> {
    match event {
        Event::ServerError(ServerError::Other(text)) if text.to_lowercase().contains("permissions violation") => {
            Some(text)
        }
        _ => None,
    }
}

impl Connection for Nats {
    type Address = str;

    async fn open(egress: &Egress, route: &Route, permit: Permit) -> Result<Self, Failure> {
        let (remote, info) = relay::reach(egress, route, |server, tunnel| greet(egress, route, server, tunnel)).await?;
        let listener = relay::listen().await?;
        let address = listener.local_addr().map_err(no_loopback)?;
        let name = format!("pushcart-{}", Uuid::new_v4().simple());
        let (join, mut joined) = oneshot::channel();
        let listening = tokio::spawn(serve_library(listener, remote, info, name.clone(), permit, join));
        let (listening, (refuse, refusals)) = (Arc::new(AbortOnDropHandle::new(listening)), watch::channel(Vec::new()));

        let options = match route.broker.login.clone() {
            Some(Login::Password { user, password }) => ConnectOptions::with_user_and_password(user, password),
            Some(Login::Token(token)) => ConnectOptions::with_token(token),
            None => ConnectOptions::new(),
        };
        let options = options.name(name).ignore_discovered_servers().max_reconnects(1).client_capacity(QUEUED_MESSAGES);
        let options = options.connection_timeout(route.timeout).request_timeout(None).event_callback(move |event| {
            // The library drops this once it has stopped, so the port is never another's while it may connect again.
            let _listening = &listening;
            if let Some(text) = refusal(event).map(|text| printable(&text)) {
                refuse.send_if_modified(|known| {
                    let is_new = known.len() < MAX_REFUSALS && !known.contains(&text);
                    known.extend(is_new.then_some(text));
                    is_new
                });
            }
            std::future::ready(())
        });
        match options.connect(format!("nats://{address}")).await {
            Ok(client) => {
                let relay = joined.await.unwrap_or_else(|_| Err(no_loopback(io::ErrorKind::BrokenPipe.into())))?;
                Ok(Self { client, relay, refusals })
            }
            Err(error) => Err(not_connected(&error, joined.try_recv().ok())),
        }
    }

    /// After a refusal a new connection tries again, since the rights may have changed.
    fn is_usable(&self) -> bool {
        self.relay.is_usable() && self.refusals.borrow().is_empty()
    }

    async fn publish(&self, subject: &str, outgoing: Outgoing<'_>) -> Result<Bytes, Failure> {
        let request = Request::new().headers(headers(&outgoing)?).payload(outgoing.message.body.clone());
        let reply = tokio::select! {
            biased;
            reply = self.client.send_request(subject.to_owned(), request) => reply,
            refusal = self.refusal_of(subject) => {
                return Err(Failure::new(Verdict::Failed, format!("the NATS user lacks rights: {refusal}")));
            }
        };
        let reply = reply.map_err(|error| self.not_published(&error))?.payload;
        self.relay.renew_allowance();
        match serde_json::from_slice::<Response<PublishAck>>(&reply) {
            // Some clustered servers say this of a message that they have seen and not stored.
            Ok(Response::Ok(PublishAck { sequence: 0, .. })) => {
                Err(Failure::new(Verdict::Unavailable, "JetStream acknowledged the message with no sequence number"))
            }
            // A copy, which does not keep the library's buffer alive.
            Ok(Response::Ok(_)) => Ok(Bytes::copy_from_slice(&reply[..reply.len().min(RESPONSE_BYTES)])),
            Ok(Response::Err { error }) => {
                let verdict = match error.code() {
                    429 => Verdict::SlowDown,
                    503 => Verdict::Unavailable,
                    _ => Verdict::Failed,
                };
                Err(Failure::new(verdict, format!("JetStream refused the message: {}", printable(&error.to_string()))))
            }
            Err(_) => Err(Failure::new(Verdict::Failed, "the subject's answer is not that of a JetStream stream")),
        }
    }

    fn give_up(&self, is_ordered: bool) -> Option<String> {
        self.relay.give_up(is_ordered);
        None
    }
}

impl Nats {
    async fn refusal_of(&self, subject: &str) -> String {
        let (mut refusals, mut found) = (self.refusals.clone(), None);
        // With no right to its inbox, the client gets no acknowledgement at all.
        let applies = |text: &&String| text.contains(&format!("\"{subject}\"")) || text.contains("\"_INBOX.");
        let search = |known: &Vec<String>| {
            found = known.iter().find(applies).cloned();
            found.is_some()
        };
        if refusals.wait_for(search).await.is_err() {
            // The library has stopped, which ends the request too.
            std::future::pending::<()>().await;
        }
        found.unwrap_or_default()
    }

    fn not_published(&self, error: &RequestError) -> Failure {
        match error.kind() {
            RequestErrorKind::NoResponders => Failure::new(Verdict::Failed, "no JetStream stream takes the subject"),
            RequestErrorKind::MaxPayloadExceeded | RequestErrorKind::InvalidSubject => {
                Failure::new(Verdict::Failed, format!("NATS cannot take the message: {error}"))
            }
            _ => {
                self.relay.retire();
                self.relay.ended().unwrap_or_else(|| broke(&io::ErrorKind::BrokenPipe.into()))
            }
        }
    }
}

fn headers(Outgoing { endpoint, message, headers }: &Outgoing) -> Result<HeaderMap, Failure> {
    let unfit = |name: &str| Failure::new(Verdict::NotSent, format!("NATS cannot carry the header {name}"));
    let value = |name, text: &str| text.parse::<HeaderValue>().map_err(|_| unfit(name));
    let mut converted = HeaderMap::new();
    for (name, bytes) in headers {
        let (name, text) = (name.as_str(), String::from_utf8_lossy(bytes.as_bytes()));
        converted.append(name.parse::<HeaderName>().map_err(|_| unfit(name))?, value(name, &text)?);
    }
    converted.insert(NATS_MESSAGE_ID, value("Nats-Msg-Id", &deduplication_id(endpoint, message))?);
    Ok(converted)
}

/// A server speaks first, and TLS begins after that. Returns its greeting as the library is to see it.
async fn greet(
    egress: &Egress,
    route: &Route,
    server: &Origin,
    mut tunnel: Tunnel,
) -> Result<(Remote, String), Failure> {
    let unavailable = |cause| Failure::new(Verdict::Unavailable, cause);
    let line = first_line(&mut tunnel).await.map_err(|error| broke(&error))?;
    let info = line.strip_prefix(b"INFO ").and_then(|json| serde_json::from_slice::<Map<String, Value>>(json).ok());
    let mut info = info.ok_or_else(|| unavailable("the server does not greet as NATS does"))?;
    let [is_required, is_offered] =
        ["tls_required", "tls_available"].map(|name| info.remove(name) == Some(true.into()));
    let remote: Remote = match (server.https || route.tls.is_some() || is_required, is_required || is_offered) {
        (false, _) => Box::new(tunnel),
        (true, true) => Box::new(egress.tls.handshake(route.tls.as_ref(), &server.host, tunnel).await?),
        (true, false) => return Err(unavailable("the NATS server does not offer TLS")),
    };
    Ok((remote, format!("INFO {}\r\n", Value::Object(info))))
}

/// Joins the library's first connection to the broker, and closes every later one.
async fn serve_library(
    listener: TcpListener,
    mut remote: Remote,
    info: String,
    name: String,
    permit: Permit,
    join: oneshot::Sender<Result<Relay, Failure>>,
) {
    let joining = async {
        let (local, login) = accept_library(&listener, &info, &name).await.map_err(no_loopback)?;
        remote.write_all(&login).await.map_err(|error| broke(&error))?;
        Ok(Relay::start(local, remote, permit))
    };
    // Fails only if the opening has timed out.
    join.send(joining.await).ok();
    while listener.accept().await.is_ok() {}
}

/// Returns what the library has sent. Only it knows `name`, so no other process gets the connection.
async fn accept_library(listener: &TcpListener, info: &str, name: &str) -> io::Result<(TcpStream, Vec<u8>)> {
    let mut local = BufReader::new(listener.accept().await?.0);
    local.write_all(info.as_bytes()).await?;
    let mut login = first_line(&mut local).await?;
    if !String::from_utf8_lossy(&login).contains(name) {
        return Err(io::Error::other("another process connected to the socket"));
    }
    login.extend_from_slice(local.buffer());
    Ok((local.into_inner(), login))
}

async fn first_line(stream: &mut (impl AsyncBufRead + Unpin)) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    match stream.take(LINE_BYTES).read_until(b'\n', &mut line).await? {
        0 => Err(io::ErrorKind::UnexpectedEof.into()),
        _ => Ok(line),
    }
}

fn not_connected(error: &ConnectError, joined: Option<Result<Relay, Failure>>) -> Failure {
    if error.kind() == ConnectErrorKind::AuthorizationViolation {
        return Failure::new(Verdict::Unavailable, "NATS refused the credentials");
    }
    let said = printable(&error.to_string());
    match joined.and_then(|relay| relay.map_or_else(Some, |relay| relay.ended())) {
        Some(Failure { verdict, cause }) => Failure::new(verdict, format!("cannot log in to NATS ({said}): {cause}")),
        None => Failure::new(Verdict::Unavailable, format!("cannot log in to NATS: {said}")),
    }
}
