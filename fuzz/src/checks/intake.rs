use serde::de::IgnoredAny;
use serde_json::Value;

use crate::model::{
    event::parse::{Parsed, parse_request, payload_event},
    text::decode,
};

/// An accepted event says what a plain JSON parser reads, and its payload is the publisher's own bytes.
pub fn check(input: &[u8]) {
    if let Ok(event) = payload_event("any", input) {
        assert!(decode(input).unwrap().as_bytes() == event.body);
    }
    let Ok(published) = parse_request(input) else { return };
    let text: &str = &decode(input).unwrap();
    for Parsed { event, .. } in &published.events {
        let body = str::from_utf8(&event.body).unwrap();
        serde_json::from_str::<IgnoredAny>(body).unwrap();
        assert!(event.killbill_form || text.contains(body));
        // PostgreSQL refuses a NUL in text, which would fail every event of the same commit.
        let names = [&event.account_id, &event.object_type, &event.object_id, &event.ordering_key];
        assert!(!names.into_iter().flatten().any(|name| name.contains('\0')));
    }
    // Numbers such as 1e999 and lone surrogates pass intake, and no `Value` holds them.
    let Ok(plain) = serde_json::from_str::<Value>(text) else { return };
    let written = plain.as_array().cloned().unwrap_or_else(|| vec![plain]);
    assert_eq!(written.len(), published.events.len());
    for (written, Parsed { event, .. }) in written.iter().zip(&published.events) {
        assert_eq!(written["eventType"], event.event_type);
        let body: Value = serde_json::from_slice(&event.body).unwrap();
        if !event.killbill_form {
            assert_eq!(body, written["payload"]);
            continue;
        }
        for member in ["eventType", "accountId", "objectType", "objectId"] {
            assert_eq!(body[member], written[member]);
        }
        match &written["metaData"] {
            object @ Value::Object(_) => {
                assert_eq!(serde_json::from_str::<Value>(body["metaData"].as_str().unwrap()).unwrap(), *object)
            }
            other => assert_eq!(body["metaData"], *other),
        }
    }
}
