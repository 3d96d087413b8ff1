//! The headers that a message carries to any destination: its id, its type and its signatures.

use std::ops::Range;

use bytes::Bytes;
use hyper::HeaderMap;
use hyper::header::{CONTENT_TYPE, HeaderName, HeaderValue};

use crate::model::endpoint::{SVIX_HEADERS, SigningKeys, Target};
use crate::model::{Endpoint, EndpointId, attempt::Message, clock};

pub static JSON: HeaderValue = HeaderValue::from_static("application/json");
static KILLBILL_JSON: HeaderValue = HeaderValue::from_static("application/json; charset=UTF-8");

static ID: HeaderName = HeaderName::from_static("webhook-id");
static TIMESTAMP: HeaderName = HeaderName::from_static("webhook-timestamp");
static SIGNATURE: HeaderName = HeaderName::from_static("webhook-signature");
static SVIX: [HeaderName; 3] = {
    let [id, timestamp, signature] = SVIX_HEADERS;
    [HeaderName::from_static(id), HeaderName::from_static(timestamp), HeaderName::from_static(signature)]
};
static EVENT_TYPE: HeaderName = HeaderName::from_static("pushcart-event-type");
static ATTEMPT: HeaderName = HeaderName::from_static("pushcart-attempt");
static TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");

/// Room for all that is added here and on the way out.
const USUAL_HEADERS: usize = 12;

/// The error is the cause in words.
pub fn for_message(endpoint: &Endpoint, message: &Message) -> Result<HeaderMap, String> {
    let own = &endpoint.settings.request_headers;
    let mut headers = HeaderMap::with_capacity(USUAL_HEADERS + own.len());
    headers.insert(CONTENT_TYPE, if endpoint.killbill { &KILLBILL_JSON } else { &JSON }.clone());
    let id = &endpoint.message_id(message.event_id);
    let mut values = Values::signed(&endpoint.signing, Some(endpoint.id), id, &message.body);
    if endpoint.settings.svix && matches!(endpoint.settings.target, Target::Http(_)) {
        values.repeat_as(&SVIX);
    }
    values.add(&EVENT_TYPE, &message.event_type);
    values.add(&ATTEMPT, itoa::Buffer::new().format(message.attempt));
    if let Some(traceparent) = &message.traceparent {
        values.add(&TRACEPARENT, traceparent);
    }
    let extra = endpoint.settings.extra_signature.as_ref();
    let extra = extra.map(|extra| extra.sign(values.get(&ID), values.get(&TIMESTAMP), &message.body));
    let extra = extra.transpose().map_err(|error| error.at("extraSignature").detail)?.unwrap_or_default();
    values.insert_into(&mut headers)?;
    for (name, value) in own.iter().chain(&message.headers).chain(&extra) {
        headers.insert(name, value.clone());
    }
    Ok(headers)
}

/// For a broker that drops what it has seen. The event's id alone would also drop the message of a second endpoint on
/// the same stream, and a replay.
pub fn deduplication_id(endpoint: &Endpoint, message: &Message) -> String {
    match message.manual {
        true => format!("{}:{}:{}", message.event_id, endpoint.id, message.attempt),
        false => format!("{}:{}", message.event_id, endpoint.id),
    }
}

pub fn for_plugin(keys: &SigningKeys, body: &[u8]) -> Result<HeaderMap, String> {
    let mut headers = HeaderMap::with_capacity(USUAL_HEADERS);
    headers.insert(CONTENT_TYPE, JSON.clone());
    Values::signed(keys, None, &clock::new_id().to_string(), body).insert_into(&mut headers)?;
    Ok(headers)
}

/// Header values in one buffer. reqwest clones the headers twice, which for separate values means an allocation each.
struct Values {
    text: String,
    ranges: Vec<(&'static HeaderName, Range<usize>)>,
}

impl Values {
    fn signed(keys: &SigningKeys, endpoint: Option<EndpointId>, id: &str, body: &[u8]) -> Self {
        let now = clock::now();
        let mut values = Self { text: String::with_capacity(256), ranges: Vec::with_capacity(6) };
        let (id, timestamp) =
            (values.add(&ID, id), values.add(&TIMESTAMP, itoa::Buffer::new().format(now.timestamp())));
        values.add(&SIGNATURE, &keys.sign_for(endpoint, &values.text[id], &values.text[timestamp], body, now));
        values
    }

    fn add(&mut self, name: &'static HeaderName, value: &str) -> Range<usize> {
        let start = self.text.len();
        self.text.push_str(value);
        self.ranges.push((name, start..self.text.len()));
        start..self.text.len()
    }

    /// Gives the first values a second name each.
    fn repeat_as(&mut self, names: &'static [HeaderName]) {
        for (index, name) in names.iter().enumerate() {
            self.ranges.push((name, self.ranges[index].1.clone()));
        }
    }

    fn get(&self, name: &HeaderName) -> &str {
        let found = self.ranges.iter().find(|(added, _)| *added == name);
        found.map_or("", |(_, range)| &self.text[range.clone()])
    }

    fn insert_into(self, headers: &mut HeaderMap) -> Result<(), String> {
        let text = Bytes::from(self.text);
        for (name, range) in self.ranges {
            let invalid = |_| format!("the {name} header would hold a control character");
            headers.insert(name, HeaderValue::from_maybe_shared(text.slice(range)).map_err(invalid)?);
        }
        Ok(())
    }
}
