//! CloudEvents 1.0, in the JSON format and the structured mode.

use std::borrow::Cow;

use chrono::SecondsFormat;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use serde::{Serialize, de::IgnoredAny};

use crate::model::{Endpoint, Error, EventId, Result, attempt::Message};

static MEDIA_TYPE: HeaderValue = HeaderValue::from_static("application/cloudevents+json; charset=utf-8");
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

/// The message with one CloudEvent as its body. The endpoint's own `Content-Type` still counts.
pub fn wrap(endpoint: &Endpoint, message: &Message) -> Result<Message> {
    let mut wrapped = Message { body: encode(endpoint, message)?.into(), ..message.clone() };
    wrapped.headers.retain(|(name, _)| name != CONTENT_TYPE);
    if !endpoint.settings.request_headers.iter().any(|(name, _)| name == CONTENT_TYPE) {
        wrapped.headers.push((CONTENT_TYPE, MEDIA_TYPE.clone()));
    }
    Ok(wrapped)
}

/// One CloudEvent, with the message's body as its `data`: byte for byte if it is JSON, and else as a string.
pub fn encode(endpoint: &Endpoint, message: &Message) -> Result<Vec<u8>> {
    let (datacontenttype, data) = data_of(endpoint, message)?;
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
    serde_json::to_writer(&mut event, &attributes).map_err(Error::internal)?;
    // In place of the closing brace.
    event.pop();
    event.extend_from_slice(br#","data":"#);
    event.extend_from_slice(&data);
    event.push(b'}');
    Ok(event)
}

/// Its media type, and the JSON value. Only a transform makes a body that is not JSON, or names a type.
fn data_of<'a>(endpoint: &Endpoint, message: &'a Message) -> Result<(&'a str, Cow<'a, [u8]>)> {
    let declared = message.headers.iter().find(|(name, _)| name == CONTENT_TYPE);
    let declared = declared.and_then(|(_, value)| value.to_str().ok()).filter(|value| !value.is_empty());
    let other_type = declared.filter(|declared| !is_json_type(declared));
    let is_json =
        || endpoint.settings.transform.is_none() || serde_json::from_slice::<IgnoredAny>(&message.body).is_ok();
    if other_type.is_none() && is_json() {
        return Ok((declared.unwrap_or("application/json"), Cow::Borrowed(&message.body)));
    }
    let quoted = serde_json::to_vec(&String::from_utf8_lossy(&message.body)).map_err(Error::internal)?;
    Ok((other_type.unwrap_or("text/plain"), quoted.into()))
}

fn is_json_type(content_type: &str) -> bool {
    let media_type = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
    media_type.ends_with("/json") || media_type.ends_with("+json")
}
