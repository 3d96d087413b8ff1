//! Requests that leave the server: signed attempts, token requests and calls to plugins, all on reqwest.

mod clients;
mod connect;
pub mod destination;
mod dns;
mod failure;
mod guard;
mod handshake;
mod oauth;
mod progress;
mod proxy;
mod request;
mod response;
mod retry_after;
mod tls;
mod tokens;
mod transport;
mod upload;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use bytes::Bytes;
use hyper::{StatusCode, header::AUTHORIZATION};
use nix::sys::resource::{Resource, getrlimit};

pub use self::dns::Resolver;
use self::{
    clients::Clients,
    connect::Connector,
    failure::Failure,
    guard::Clearance,
    oauth::NoToken,
    response::Reply,
    tokens::{Token, Tokens},
    transport::{Call, Deadline, Transport},
};
use crate::{
    config::Config,
    error::Result,
    model::{
        attempt::{Exchange, Message, Verdict},
        endpoint::{Auth, Endpoint, HttpTarget, OAuth2, Settings, SigningKeys, Target},
        limits::RESPONSE_BYTES,
        tenant::Tenant,
    },
};

const MOST_IDLE_CONNECTIONS: usize = 1024;

pub struct Outbound {
    transport: Transport,
    tokens: Tokens,
    default_timeout: Duration,
}

impl Outbound {
    pub fn new(config: &Config, own_listener: SocketAddr, resolver: Option<Arc<dyn Resolver>>) -> Result<Self> {
        let connector = Arc::new(Connector::new(&config.delivery, own_listener, resolver)?);
        let descriptors = getrlimit(Resource::RLIMIT_NOFILE).map_or(usize::MAX, |(soft, _)| soft as usize);
        // A connection through the proxy takes three.
        let affordable = descriptors / 4 / if connector.proxy.is_some() { 3 } else { 1 };
        let clients = Clients::start(MOST_IDLE_CONNECTIONS.min(config.delivery.max_in_flight).min(affordable));
        Ok(Self {
            transport: Transport { connector, clients },
            tokens: Tokens::new(),
            default_timeout: config.delivery.timeout,
        })
    }

    /// The egress guard's verdict on every URL in the settings, and whether their TLS material loads.
    pub async fn check(&self, api_key: &str, settings: &Settings) -> Result<()> {
        let Target::Http(target) = &settings.target else { return Ok(()) };
        let connector = &self.transport.connector;
        let clearance = connector.guard.clearance(api_key);
        connector.tls.context(settings.tls.as_ref())?;
        connector.check(clearance, &target.origin).await.map_err(|error| error.at("url"))?;
        if let Some(Auth::OAuth2(client)) = settings.auth.as_deref() {
            let origin = HttpTarget::parse(&client.token_url)?.origin;
            connector.check(clearance, &origin).await.map_err(|error| error.at("auth.tokenUrl"))?;
        }
        Ok(())
    }

    /// One signed attempt, over within the endpoint's timeout.
    pub async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Exchange {
        let settings = &endpoint.settings;
        let Target::Http(target) = &settings.target else {
            return Exchange::failed(Verdict::NotSent, "the endpoint is a handler, which takes no HTTP request");
        };
        let call = Call {
            clearance: self.transport.connector.guard.clearance(&tenant.api_key),
            target,
            tls: settings.tls.as_ref(),
            deadline: Deadline::after(settings.timeout.unwrap_or(self.default_timeout)),
            most_bytes: RESPONSE_BYTES,
        };
        let reply = match settings.auth.as_deref() {
            // Boxed, so that the far more common attempt does not carry its size.
            Some(Auth::OAuth2(client)) => {
                return Box::pin(self.send_with_token(&call, client, endpoint, message)).await;
            }
            _ => self.transport.post(&call, || request::for_attempt(endpoint, message), &message.body).await,
        };
        reply.map_or_else(Exchange::from, Exchange::from)
    }

    async fn send_with_token(
        &self,
        call: &Call<'_>,
        client: &OAuth2,
        endpoint: &Endpoint,
        message: &Message,
    ) -> Exchange {
        let post = |token: Arc<Token>| async move {
            let headers = || {
                let mut headers = request::for_attempt(endpoint, message)?;
                headers.insert(AUTHORIZATION, token.header.clone());
                Ok(headers)
            };
            self.transport.post(call, headers, &message.body).await.inspect(|reply| token.note_response(reply.status))
        };
        let token = match self.tokens.get(&self.transport, call, endpoint.id, client, None).await {
            Ok(token) => token,
            Err(failure) => return failure.into(),
        };
        let refusal = match post(token.clone()).await {
            Ok(reply) if reply.status == StatusCode::UNAUTHORIZED => reply,
            other => return other.map_or_else(Exchange::from, Exchange::from),
        };
        match self.tokens.get(&self.transport, call, endpoint.id, client, Some(&token)).await {
            Ok(token) => post(token).await.map_or_else(Exchange::from, Exchange::from),
            Err(none) if none.failure.fault == Verdict::LocalFault => none.into(),
            Err(NoToken { failure, .. }) => {
                let error = format!("{}, and then {}", status_in_words(&refusal), failure.cause);
                Exchange { error: Some(error), ..refusal.into() }
            }
        }
    }

    /// A signed POST to a URL that the admin set. Answers the status and the body, or the cause in words.
    pub async fn call_plugin(
        &self,
        url: &str,
        keys: &SigningKeys,
        body: Bytes,
        timeout: Duration,
        most_bytes: usize,
    ) -> Result<(u16, Bytes), String> {
        let target = HttpTarget::parse(url).map_err(|error| error.at("url").detail)?;
        let call = Call {
            clearance: Clearance::Admin,
            target: &target,
            tls: None,
            deadline: Deadline::after(timeout),
            most_bytes,
        };
        let reply = self.transport.post(&call, || request::for_plugin(&target, keys, &body), &body).await;
        match reply {
            Ok(Reply { status, body, cut_short: None, .. }) => Ok((status.as_u16(), body.into())),
            Ok(Reply { cut_short: Some(cause), .. }) | Err(Failure { cause, .. }) => Err(cause),
        }
    }
}

/// The status alone decides, whatever became of the body.
impl From<Reply> for Exchange {
    fn from(reply: Reply) -> Self {
        Self {
            status: Some(reply.status.as_u16()),
            verdict: match reply.status.as_u16() {
                200..300 => Verdict::Done,
                410 => Verdict::Gone,
                429 => Verdict::SlowDown,
                502..=504 => Verdict::Unavailable,
                _ => Verdict::Failed,
            },
            retry_schedule: None,
            error: (!reply.status.is_success()).then(|| status_in_words(&reply)),
            response: reply.body.into(),
            retry_after: reply.retry_after,
        }
    }
}

fn status_in_words(Reply { status, location, .. }: &Reply) -> String {
    let reason = status.canonical_reason().map(|reason| format!(" {reason}")).unwrap_or_default();
    let note = if status.is_redirection() { "; redirects are not followed" } else { "" };
    let location = location.as_ref().map(|url| format!(", and this one points to {url}")).unwrap_or_default();
    format!("the receiver answered {}{reason}{note}{location}", status.as_u16())
}
