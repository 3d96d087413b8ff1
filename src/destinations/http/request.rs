//! The headers of a signed request.

use hyper::{
    HeaderMap,
    header::{AUTHORIZATION, CONTENT_TYPE, HeaderName, HeaderValue, USER_AGENT},
};
use uuid::Uuid;

use super::failure::Failure;
use crate::model::{
    attempt::{Message, Verdict},
    clock,
    endpoint::{Endpoint, HttpTarget, SigningKeys},
    ids::EndpointId,
};

pub static OUR_AGENT: HeaderValue = HeaderValue::from_static(concat!("Pushcart/", env!("CARGO_PKG_VERSION")));
pub static JSON: HeaderValue = HeaderValue::from_static("application/json");
static KILLBILL_AGENT: HeaderValue = HeaderValue::from_static("KillBill/1.0");
static KILLBILL_JSON: HeaderValue = HeaderValue::from_static("application/json; charset=UTF-8");

static ID: HeaderName = HeaderName::from_static("webhook-id");
static TIMESTAMP: HeaderName = HeaderName::from_static("webhook-timestamp");
static SIGNATURE: HeaderName = HeaderName::from_static("webhook-signature");
static EVENT_TYPE: HeaderName = HeaderName::from_static("pushcart-event-type");
static ATTEMPT: HeaderName = HeaderName::from_static("pushcart-attempt");
static TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");

/// Room for all that is added here and on the way out.
const USUAL_HEADERS: usize = 11;

pub fn for_attempt(endpoint: &Endpoint, message: &Message) -> Result<HeaderMap, Failure> {
    let own = &endpoint.settings.request_headers;
    let mut headers = HeaderMap::with_capacity(USUAL_HEADERS + own.len());
    let (agent, content_type) = if endpoint.killbill { (&KILLBILL_AGENT, &KILLBILL_JSON) } else { (&OUR_AGENT, &JSON) };
    headers.insert(USER_AGENT, agent.clone());
    headers.insert(CONTENT_TYPE, content_type.clone());
    sign(&mut headers, &endpoint.signing, Some(endpoint.id), message.event_id.0, &message.body)?;
    insert_text(&mut headers, &EVENT_TYPE, &message.event_type)?;
    headers.insert(&ATTEMPT, message.attempt.into());
    if let Some(traceparent) = &message.traceparent {
        insert_text(&mut headers, &TRACEPARENT, traceparent)?;
    }
    for (name, value) in own {
        headers.insert(name, value.clone());
    }
    Ok(headers)
}

pub fn for_plugin(target: &HttpTarget, keys: &SigningKeys, body: &[u8]) -> Result<HeaderMap, Failure> {
    let mut headers = HeaderMap::with_capacity(USUAL_HEADERS);
    headers.insert(USER_AGENT, OUR_AGENT.clone());
    headers.insert(CONTENT_TYPE, JSON.clone());
    headers.extend(target.authorization.clone().map(|value| (AUTHORIZATION, value)));
    sign(&mut headers, keys, None, clock::new_id(), body)?;
    Ok(headers)
}

fn sign(
    headers: &mut HeaderMap,
    keys: &SigningKeys,
    endpoint: Option<EndpointId>,
    id: Uuid,
    body: &[u8],
) -> Result<(), Failure> {
    let now = clock::now();
    let mut buffer = Uuid::encode_buffer();
    let id = id.hyphenated().encode_lower(&mut buffer);
    let timestamp = now.timestamp().to_string();
    insert_text(headers, &ID, id)?;
    insert_text(headers, &TIMESTAMP, &timestamp)?;
    insert_text(headers, &SIGNATURE, &keys.sign_for(endpoint, id, &timestamp, body, now))
}

fn insert_text(headers: &mut HeaderMap, name: &HeaderName, text: &str) -> Result<(), Failure> {
    let value = HeaderValue::from_str(text)
        .map_err(|_| Failure::new(Verdict::NotSent, format!("the {name} header would hold a control character")))?;
    headers.insert(name, value);
    Ok(())
}
