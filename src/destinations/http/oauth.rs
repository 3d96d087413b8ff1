//! Access tokens by OAuth2's client credentials grant (RFC 6749, section 4.4).

use std::time::Duration;

use bytes::Bytes;
use hyper::HeaderMap;
use hyper::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderValue, USER_AGENT};
use serde_json::Value;
use tokio::time::Instant;
use url::form_urlencoded;

use super::request::OUR_AGENT;
use super::transport::{Call, Transport};
use super::{failure::Failure, response::HttpResponse};
use crate::destinations::headers::JSON;
use crate::model::attempt::{SendResult, Verdict};
use crate::model::endpoint::{ClientAuth, HttpTarget, Method, OAuth2, basic_authorization};

const RESPONSE_BYTES: usize = 32 << 10;
/// For a token that does not say. A 401 ends it sooner.
const ASSUMED_LIFE: Duration = Duration::from_secs(3600);
const MAX_LIFE: Duration = Duration::from_secs(86_400);
/// A token is replaced this long before it expires, or at half of a short life.
const MARGIN: Duration = Duration::from_secs(30);

pub struct Grant {
    pub header: HeaderValue,
    pub renew_at: Instant,
}

#[derive(Clone)]
pub struct NoToken {
    pub failure: Failure,
    /// Until the token server may be asked again.
    pub wait: Duration,
}

impl From<Failure> for NoToken {
    fn from(Failure { verdict, cause }: Failure) -> Self {
        Self { failure: Failure::new(verdict, format!("no OAuth2 token could be had: {cause}")), wait: Duration::ZERO }
    }
}

impl From<NoToken> for SendResult {
    fn from(NoToken { failure, wait }: NoToken) -> Self {
        Self { retry_after: Some(wait).filter(|wait| !wait.is_zero()), ..failure.into() }
    }
}

fn unusable(cause: impl std::fmt::Display) -> Failure {
    Failure::new(Verdict::NotSent, cause.to_string())
}

/// Without a token the receiver is out of reach, so this counts towards its outage.
fn bad_response(cause: impl std::fmt::Display) -> Failure {
    Failure::new(Verdict::Unavailable, cause.to_string())
}

/// The request is guarded and timed like the `attempt`.
pub async fn fetch(http: &Transport, attempt: &Call<'_>, client: &OAuth2) -> Result<Grant, NoToken> {
    let target = HttpTarget::parse(&client.token_url).map_err(unusable)?;
    let (headers, form) = token_request(client)?;
    let call = Call { method: Method::Post, target: &target, max_bytes: RESPONSE_BYTES, ..*attempt };
    let reply = http.post(&call, || Ok(headers.clone()), &form).await?;
    let wait = reply.retry_after.unwrap_or_default();
    read_grant(reply).map_err(|failure| NoToken { wait, ..failure.into() })
}

fn token_request(client: &OAuth2) -> Result<(HeaderMap, Bytes), Failure> {
    let mut headers = HeaderMap::from_iter([
        (USER_AGENT, OUR_AGENT.clone()),
        (ACCEPT, JSON.clone()),
        (CONTENT_TYPE, HeaderValue::from_static("application/x-www-form-urlencoded")),
    ]);
    let mut form = form_urlencoded::Serializer::new(String::new());
    form.append_pair("grant_type", "client_credentials");
    form.extend_pairs(client.scope.iter().map(|scope| ("scope", scope)));
    form.extend_pairs(client.audience.iter().map(|audience| ("audience", audience)));
    form.extend_pairs(client.parameters.iter().flatten());
    if client.client_auth == Some(ClientAuth::Body) {
        form.append_pair("client_id", &client.client_id).append_pair("client_secret", &client.client_secret);
    } else {
        // Section 2.3.1 has both form-encoded first.
        let encoded = |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>().into_bytes();
        let basic = basic_authorization(&encoded(&client.client_id), &encoded(&client.client_secret));
        headers.insert(AUTHORIZATION, basic.map_err(unusable)?);
    }
    Ok((headers, form.finish().into()))
}

fn read_grant(reply: HttpResponse) -> Result<Grant, Failure> {
    let json: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
    if !reply.status.is_success() {
        // Only a code such as `invalid_client`: free text might repeat the credentials.
        let is_code = |code: &&str| code.len() <= 40 && code.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
        let code = json["error"].as_str().filter(is_code).map(|code| format!(" ({code})")).unwrap_or_default();
        return Err(bad_response(format_args!("the token server answered {}{code}", reply.status.as_u16())));
    }
    if let Some(cause) = reply.cut_short {
        return Err(bad_response(cause));
    }
    let token = json["access_token"].as_str().filter(|token| !token.is_empty());
    let header = token
        .and_then(|token| HeaderValue::try_from(format!("Bearer {token}")).ok())
        .ok_or_else(|| bad_response("the token server's response is not JSON with a usable access_token"))?;
    // Some servers send the number as text.
    let seconds = json["expires_in"].as_f64().or_else(|| json["expires_in"].as_str()?.parse().ok());
    let life = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).unwrap_or(ASSUMED_LIFE);
    let life = life.min(MAX_LIFE);
    Ok(Grant { header, renew_at: Instant::now() + life - MARGIN.min(life / 2) })
}
