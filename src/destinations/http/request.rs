//! The headers of a signed request.

use hyper::HeaderMap;
use hyper::header::{AUTHORIZATION, HeaderValue, USER_AGENT};

use super::failure::Failure;
use crate::destinations::headers;
use crate::model::Endpoint;
use crate::model::attempt::{Message, Verdict};
use crate::model::endpoint::{HttpTarget, SigningKeys};

pub static OUR_AGENT: HeaderValue = HeaderValue::from_static(concat!("Pushcart/", env!("CARGO_PKG_VERSION")));
static KILLBILL_AGENT: HeaderValue = HeaderValue::from_static("KillBill/1.0");

pub fn for_attempt(endpoint: &Endpoint, message: &Message) -> Result<HeaderMap, Failure> {
    let mut headers = headers::for_message(endpoint, message).map_err(not_sent)?;
    let agent = if endpoint.killbill { &KILLBILL_AGENT } else { &OUR_AGENT };
    headers.entry(USER_AGENT).or_insert_with(|| agent.clone());
    Ok(headers)
}

pub fn for_plugin(target: &HttpTarget, keys: &SigningKeys, body: &[u8]) -> Result<HeaderMap, Failure> {
    let mut headers = headers::for_plugin(keys, body).map_err(not_sent)?;
    headers.insert(USER_AGENT, OUR_AGENT.clone());
    headers.extend(target.authorization.clone().map(|value| (AUTHORIZATION, value)));
    Ok(headers)
}

fn not_sent(cause: String) -> Failure {
    Failure::new(Verdict::NotSent, cause)
}
