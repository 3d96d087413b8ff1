//! Access tokens by OAuth2's client credentials grant (RFC 6749, section 4.4).

use std::{convert::Infallible, sync::Arc, time::Duration};

use bytes::Bytes;
use hyper::{
    HeaderMap,
    header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderValue, USER_AGENT},
};
use quick_cache::sync::Cache;
use serde_json::Value;
use tokio::{sync::Mutex, time::Instant};
use url::form_urlencoded;

use super::{
    client::{Call, Client},
    connection::Reply,
    failure::Failure,
    request::{JSON, OUR_AGENT},
};
use crate::model::{
    attempt::Fault,
    endpoint::{ClientAuth, HttpTarget, OAuth2, basic_authorization},
    ids::EndpointId,
};

const CACHED_TOKENS: usize = 2048;
const ANSWER_BYTES: usize = 32 << 10;
/// For a token that does not say. A 401 ends it sooner.
const ASSUMED_LIFE: Duration = Duration::from_secs(3600);
const LONGEST_LIFE: Duration = Duration::from_secs(86_400);
/// A token is replaced this long before it expires, or at half of a short life.
const MARGIN: Duration = Duration::from_secs(30);

pub struct Token {
    pub header: HeaderValue,
    renew_at: Instant,
}

/// The lock lets one attempt ask the token server while the endpoint's others wait for its answer.
pub struct Tokens(Cache<EndpointId, Arc<Mutex<Option<Fetched>>>>);

struct Fetched {
    with: OAuth2,
    at: Instant,
    outcome: Result<Arc<Token>, Failure>,
}

impl Tokens {
    pub fn new() -> Self {
        Self(Cache::new(CACHED_TOKENS))
    }

    /// A token other than `rejected`. The request for it is guarded and timed like the attempt's `call`.
    pub async fn get(
        &self,
        http: &Client,
        call: &Call<'_>,
        endpoint: EndpointId,
        client: &OAuth2,
        rejected: Option<&Arc<Token>>,
    ) -> Result<Arc<Token>, Failure> {
        let asked_at = Instant::now();
        let Ok(slot) = self.0.get_or_insert_with(&endpoint, || Ok::<_, Infallible>(Arc::default()));
        let waiting = call.deadline.run("waiting for the token server", async { Ok(slot.lock().await) });
        let mut last = waiting.await.map_err(no_token)?;
        if let Some(last) = last.as_ref().filter(|last| last.with == *client) {
            let still_holds = match &last.outcome {
                Ok(token) => {
                    asked_at < token.renew_at && !rejected.is_some_and(|rejected| Arc::ptr_eq(rejected, token))
                }
                // Those who waited for a request share its failure.
                Err(_) => asked_at < last.at,
            };
            if still_holds {
                return last.outcome.clone();
            }
        }
        let outcome = fetch(http, call, client).await.map(Arc::new).map_err(no_token);
        *last = Some(Fetched { with: client.clone(), at: Instant::now(), outcome: outcome.clone() });
        outcome
    }
}

/// Trouble with the token server says nothing of the receiver.
fn no_token(failure: Failure) -> Failure {
    let fault = if failure.fault == Fault::Local { Fault::Local } else { Fault::NotSent };
    Failure::new(fault, format!("no OAuth2 token could be had: {}", failure.cause))
}

fn unusable(cause: impl std::fmt::Display) -> Failure {
    Failure::new(Fault::NotSent, cause.to_string())
}

async fn fetch(http: &Client, attempt: &Call<'_>, client: &OAuth2) -> Result<Token, Failure> {
    let target = HttpTarget::parse(&client.token_url).map_err(unusable)?;
    let (headers, form) = token_request(client)?;
    let call = Call { target: &target, most_bytes: ANSWER_BYTES, ..*attempt };
    read_token(http.post(&call, || Ok(headers.clone()), &form).await?)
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

fn read_token(reply: Reply) -> Result<Token, Failure> {
    let answer: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
    if !reply.status.is_success() {
        // Only a code such as `invalid_client`: free text might repeat the credentials.
        let is_code = |code: &&str| code.len() <= 40 && code.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
        let code = answer["error"].as_str().filter(is_code).map(|code| format!(" ({code})")).unwrap_or_default();
        return Err(unusable(format_args!("the token server answered {}{code}", reply.status.as_u16())));
    }
    if let Some(cause) = reply.cut_short {
        return Err(unusable(cause));
    }
    let token = answer["access_token"].as_str().filter(|token| !token.is_empty());
    let header = token
        .and_then(|token| HeaderValue::try_from(format!("Bearer {token}")).ok())
        .ok_or_else(|| unusable("the token server's answer is not JSON with a usable access_token"))?;
    // Some servers send the number as text.
    let seconds = answer["expires_in"].as_f64().or_else(|| answer["expires_in"].as_str()?.parse().ok());
    let life = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).unwrap_or(ASSUMED_LIFE);
    let life = life.min(LONGEST_LIFE);
    Ok(Token { header, renew_at: Instant::now() + life - MARGIN.min(life / 2) })
}
