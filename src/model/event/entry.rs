//! An event with its id, type and time, as a batch holds it and a poller or a transform gets it.

use chrono::SecondsFormat;

use crate::model::EventId;

/// `payload` is JSON, and is copied byte for byte.
pub fn entry(id: EventId, event_type: &str, payload: &[u8]) -> Vec<u8> {
    const MEMBER_BYTES: usize = 128;
    let mut json = Vec::with_capacity(MEMBER_BYTES + event_type.len() + payload.len());
    push_open_entry(&mut json, id, event_type, payload);
    json.push(b'}');
    json
}

/// Appends it without the closing brace, so that more members can follow.
pub fn push_open_entry(json: &mut Vec<u8>, id: EventId, event_type: &str, payload: &[u8]) {
    let event_type = serde_json::Value::from(event_type);
    let timestamp = id.accepted_at().to_rfc3339_opts(SecondsFormat::Millis, true);
    let start = format!(r#"{{"id":"{id}","eventType":{event_type},"timestamp":"{timestamp}","payload":"#);
    json.extend_from_slice(start.as_bytes());
    json.extend_from_slice(payload);
}
