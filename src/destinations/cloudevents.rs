//! CloudEvents 1.0, in the JSON format and the structured mode.

use std::borrow::Cow;

use chrono::SecondsFormat;
use hyper::header::{CONTENT_TYPE, HeaderName, HeaderValue};
use serde::Serialize;

use crate::model::{
    Endpoint, EventId,
    attempt::Message,
    event::{as_json, as_string},
};

const MEDIA_TYPE: &str = "application/cloudevents+json; charset=utf-8";
pub const BATCH_MEDIA_TYPE: &str = "application/cloudevents-batch+json; charset=utf-8";
const ATTRIBUTE_BYTES: usize = 384;

#[derive(Serialize)]
struct Attributes<'a> {
    specversion: &'static str,
    id: EventId,
    source: String,
    r#type: &'a str,
    time: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    subject: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    traceparent: Option<&'a str>,
    datacontenttype: &'a str,
}

/// The message with one CloudEvent as its body.
pub fn wrap(endpoint: &Endpoint, message: &Message) -> Message {
    let mut wrapped = Message { body: encode(endpoint, message).into(), ..message.clone() };
    wrapped.headers.retain(|(name, _)| name != CONTENT_TYPE);
    wrapped.headers.extend(content_type(endpoint, MEDIA_TYPE));
    wrapped
}

/// The header, unless the endpoint has its own.
pub fn content_type(endpoint: &Endpoint, media_type: &'static str) -> Option<(HeaderName, HeaderValue)> {
    let has_own = endpoint.settings.request_headers.iter().any(|(name, _)| name == CONTENT_TYPE);
    (!has_own).then(|| (CONTENT_TYPE, HeaderValue::from_static(media_type)))
}

/// One CloudEvent, with the message's body as its `data`: byte for byte if it is JSON, and else as a string.
pub fn encode(endpoint: &Endpoint, message: &Message) -> Vec<u8> {
    let (datacontenttype, data) = data_of(message);
    let about = message.subject.iter().flat_map(|subject| [&subject.object_id, &subject.account_id]).flatten();
    let attributes = Attributes {
        specversion: "1.0",
        id: message.event_id,
        source: format!("/tenants/{}", endpoint.tenant_id),
        r#type: &message.event_type,
        time: message.event_id.accepted_at().to_rfc3339_opts(SecondsFormat::Millis, true),
        // The specification allows neither an empty subject nor a control character.
        subject: about.map(String::as_str).find(|id| !id.is_empty() && !id.contains(char::is_control)),
        traceparent: message.traceparent.as_deref(),
        datacontenttype,
    };
    let mut event = Vec::with_capacity(ATTRIBUTE_BYTES + data.len());
    serde_json::to_writer(&mut event, &attributes).expect("text and an id are always JSON");
    // In place of the closing brace.
    event.pop();
    event.extend_from_slice(br#","data":"#);
    event.extend_from_slice(&data);
    event.push(b'}');
    event
}

/// Its media type, and the JSON value. Only a transform names a type.
pub fn data_of(message: &Message) -> (&str, Cow<'_, [u8]>) {
    let declared = message.headers.iter().find(|(name, _)| name == CONTENT_TYPE);
    let declared = declared.and_then(|(_, value)| value.to_str().ok()).filter(|value| !value.is_empty());
    if let Some(other_type) = declared.filter(|declared| !is_json_type(declared)) {
        return (other_type, as_string(&message.body).into());
    }
    match as_json(&message.body) {
        json @ Cow::Borrowed(_) => (declared.unwrap_or("application/json"), json),
        quoted => ("text/plain", quoted),
    }
}

fn is_json_type(content_type: &str) -> bool {
    let media_type = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
    media_type.ends_with("/json") || media_type.ends_with("+json")
}
