//! An event with its id, type and time, as a batch holds it and a transform gets it.

use chrono::SecondsFormat;

use crate::model::EventId;

/// `payload` is JSON, and is copied byte for byte.
pub fn entry(id: EventId, event_type: &str, payload: &[u8]) -> Vec<u8> {
    let event_type = serde_json::Value::from(event_type);
    let timestamp = id.accepted_at().to_rfc3339_opts(SecondsFormat::Millis, true);
    let start = format!(r#"{{"id":"{id}","eventType":{event_type},"timestamp":"{timestamp}","payload":"#);
    [start.as_bytes(), payload, b"}"].concat()
}
