//! Requests that leave the server: signed attempts, token requests and calls to plugins, all on reqwest.

mod clients;
mod connect;
#[cfg(feature = "sqs")]
mod exchange;
mod failure;
mod handshake;
mod oauth;
mod progress;
mod relay;
pub(super) mod request;
mod response;
mod retry_after;
mod tokens;
mod transport;
mod upload;

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use hyper::{StatusCode, header::AUTHORIZATION};
use nix::sys::resource::{Resource, getrlimit};

use self::clients::Clients;
use self::clients::HeaderCase;
use self::connect::Connector;
use self::failure::Failure;
use self::oauth::NoToken;
use self::response::HttpResponse;
use self::tokens::{Token, Tokens};
use self::transport::{Call, Deadline, Transport};
use super::egress::{Clearance, Egress};
use super::{Checked, Destination};
use crate::config::Config;
use crate::model::attempt::{BEFORE_LOCATION, Message, SendResult, Verdict};
use crate::model::endpoint::{Auth, HttpTarget, Method, OAuth2, Settings, SigningKeys, Target};
use crate::model::{Endpoint, Error, Result, Tenant, limits::RESPONSE_BYTES};

const MAX_IDLE_CONNECTIONS: usize = 1024;

pub struct HttpDestination {
    transport: Transport,
    tokens: Tokens,
    default_timeout: Duration,
}

impl HttpDestination {
    pub fn new(config: &Config, egress: Arc<Egress>) -> Result<Self> {
        let connector = Arc::new(Connector::new(egress)?);
        let descriptors = getrlimit(Resource::RLIMIT_NOFILE).map_or(usize::MAX, |(soft, _)| soft as usize);
        let affordable = descriptors / 4 / config.delivery.files_per_connection();
        let clients = Clients::start(MAX_IDLE_CONNECTIONS.min(config.delivery.max_in_flight).min(affordable));
        Ok(Self {
            transport: Transport { connector, clients },
            tokens: Tokens::new(),
            default_timeout: config.delivery.timeout,
        })
    }

    async fn send_with_token(
        &self,
        call: &Call<'_>,
        client: &OAuth2,
        endpoint: &Endpoint,
        message: &Message,
    ) -> SendResult {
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
            other => return other.map_or_else(SendResult::from, SendResult::from),
        };
        match self.tokens.get(&self.transport, call, endpoint.id, client, Some(&token)).await {
            Ok(token) => post(token).await.map_or_else(SendResult::from, SendResult::from),
            Err(none) if none.failure.verdict == Verdict::LocalError => none.into(),
            Err(NoToken { failure, .. }) => {
                let error = format!("{}, and then {}", describe_status(&refusal), failure.cause);
                SendResult { error: Some(error), ..refusal.into() }
            }
        }
    }

    /// A signed POST to a URL that the admin set. Returns the status and the body, or the cause in words.
    pub async fn call_plugin(
        &self,
        url: &str,
        keys: &SigningKeys,
        body: Bytes,
        timeout: Duration,
        max_bytes: usize,
    ) -> Result<(u16, Bytes), String> {
        let target = HttpTarget::parse(url).map_err(|error| error.at("url").detail)?;
        let call = Call {
            clearance: Clearance::Admin,
            method: Method::Post,
            header_case: HeaderCase::Title,
            target: &target,
            tls: None,
            deadline: Deadline::after(timeout),
            max_bytes,
        };
        let reply = self.transport.post(&call, || request::for_plugin(&target, keys, &body), &body).await;
        match reply {
            Ok(HttpResponse { status, body, cut_short: None, .. }) => Ok((status.as_u16(), body.into())),
            Ok(HttpResponse { cut_short: Some(cause), .. }) | Err(Failure { cause, .. }) => Err(cause),
        }
    }
}

#[async_trait]
impl Destination for HttpDestination {
    /// Asks the egress guard about every URL in the settings, and loads their TLS material.
    async fn check(&self, api_key: &str, settings: &Settings) -> Result<Checked> {
        let Target::Http(target) = &settings.target else { return Ok(Checked::Allowed) };
        let egress = &self.transport.connector.egress;
        let clearance = egress.guard.clearance(api_key);
        egress.tls.context(settings.tls.as_ref())?;
        let checked = egress.check(clearance, &target.origin).await.map_err(|error| error.at("url"))?;
        if let Some(Auth::OAuth2(client)) = settings.auth.as_deref() {
            let origin = HttpTarget::parse(&client.token_url)?.origin;
            egress.check(clearance, &origin).await.map_err(|error| error.at("auth.tokenUrl"))?;
        }
        Ok(checked)
    }

    async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Result<SendResult> {
        let settings = &endpoint.settings;
        let Target::Http(target) = &settings.target else {
            return Err(Error::internal("the endpoint has no HTTP URL"));
        };
        let call = Call {
            clearance: self.transport.connector.egress.guard.clearance(&tenant.api_key),
            method: settings.method,
            header_case: if settings.svix { HeaderCase::Lower } else { HeaderCase::Title },
            target,
            tls: settings.tls.as_ref(),
            deadline: Deadline::after(settings.timeout.unwrap_or(self.default_timeout)),
            max_bytes: RESPONSE_BYTES,
        };
        let reply = match settings.auth.as_deref() {
            // Boxed, so that the far more common attempt does not carry its size.
            Some(Auth::OAuth2(client)) => {
                return Ok(Box::pin(self.send_with_token(&call, client, endpoint, message)).await);
            }
            _ => self.transport.post(&call, || request::for_attempt(endpoint, message), &message.body).await,
        };
        Ok(reply.map_or_else(SendResult::from, SendResult::from))
    }
}

/// The status alone decides, whatever became of the body.
impl From<HttpResponse> for SendResult {
    fn from(reply: HttpResponse) -> Self {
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
            error: (!reply.status.is_success()).then(|| describe_status(&reply)),
            response: reply.body.into(),
            retry_after: reply.retry_after,
        }
    }
}

fn describe_status(HttpResponse { status, location, .. }: &HttpResponse) -> String {
    let reason = status.canonical_reason().map(|reason| format!(" {reason}")).unwrap_or_default();
    let note = if status.is_redirection() { "; redirects are not followed" } else { "" };
    let location = location.as_ref().map(|url| format!("{BEFORE_LOCATION}{url}")).unwrap_or_default();
    format!("the receiver answered {}{reason}{note}{location}", status.as_u16())
}
