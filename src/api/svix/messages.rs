//! Messages, as they are read and erased.

use serde::Serialize;
use serde_json::value::RawValue;

use super::{Routes, members};
use crate::model::{Error, EventId, Result, Time, svix_id};
use crate::services::events::EventView;

const WITHOUT_CONTENT: &str = "{}";
const ERASED: &str = r#"{"expired":true}"#;

pub fn routes() -> Routes {
    Vec::new()
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct MessageOut {
    pub id: String,
    event_id: Option<String>,
    event_type: String,
    channels: Option<Vec<String>>,
    payload: Box<RawValue>,
    timestamp: Time,
}

impl MessageOut {
    /// Without a payload, it shows an empty object.
    pub fn new(
        id: EventId,
        event_type: String,
        event_id: Option<String>,
        channels: &[String],
        payload: Option<Box<RawValue>>,
    ) -> Result<Self> {
        Ok(Self {
            id: svix_id::of_event(id),
            event_id,
            event_type,
            channels: members::none_if_empty(channels),
            payload: payload.map_or_else(|| json_text(WITHOUT_CONTENT), as_object)?,
            timestamp: id.accepted_at(),
        })
    }

    pub fn of_event(event: EventView, with_content: bool) -> Result<Self> {
        let payload = if event.erased { json_text(ERASED)? } else { event.payload };
        Self::new(event.id, event.event_type, event.idempotency_key, &event.channels, with_content.then_some(payload))
    }
}

/// Svix's clients can read only an object as a payload.
fn as_object(payload: Box<RawValue>) -> Result<Box<RawValue>> {
    if payload.get().starts_with('{') { Ok(payload) } else { json_text(&format!(r#"{{"raw":{payload}}}"#)) }
}

fn json_text(text: &str) -> Result<Box<RawValue>> {
    RawValue::from_string(text.to_owned()).map_err(Error::internal)
}
