//! The body of a batch: an array with an entry for each event.

use chrono::SecondsFormat;
use serde::de::IgnoredAny;
use sha2::{Digest, Sha256};

use crate::model::attempt::Message;
use crate::model::endpoint::{BATCH_BYTES, Target, sqs};
use crate::model::{Endpoint, EventId, Tenant};

/// In place of an event's type, in the request's headers.
const BATCH_TYPE: &str = "pushcart.batch";

pub struct BatchBody<'a> {
    pub(super) tenant: &'a Tenant,
    pub(super) endpoint: &'a Endpoint,
    /// Without the closing bracket.
    bytes: Vec<u8>,
    ids: Vec<EventId>,
    highest_attempt: u32,
    has_manual: bool,
}

impl<'a> BatchBody<'a> {
    pub fn new(tenant: &'a Tenant, endpoint: &'a Endpoint) -> Self {
        Self { tenant, endpoint, bytes: Vec::new(), ids: Vec::new(), highest_attempt: 1, has_manual: false }
    }

    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// Returns whether there was room for it. There always is for the first.
    pub fn push(&mut self, message: &Message) -> bool {
        let start = self.bytes.len();
        self.bytes.push(if self.is_empty() { b'[' } else { b',' });
        self.write_entry(message);
        let is_sqs = matches!(self.endpoint.settings.target, Target::Sqs(_));
        if self.bytes.len() >= if is_sqs { sqs::MAX_BATCH_BYTES } else { BATCH_BYTES } && !self.is_empty() {
            self.bytes.truncate(start);
            return false;
        }
        self.ids.push(message.event_id);
        self.highest_attempt = self.highest_attempt.max(message.attempt);
        self.has_manual |= message.manual;
        true
    }

    fn write_entry(&mut self, message: &Message) {
        let (id, event_type) = (message.event_id, serde_json::Value::from(message.event_type.as_str()));
        let timestamp = id.accepted_at().to_rfc3339_opts(SecondsFormat::Millis, true);
        self.bytes
            .extend(format!(r#"{{"id":"{id}","eventType":{event_type},"timestamp":"{timestamp}","payload":"#).bytes());
        // Only a transform can make a body that is not JSON.
        if self.endpoint.settings.transform.is_none() || serde_json::from_slice::<IgnoredAny>(&message.body).is_ok() {
            self.bytes.extend_from_slice(&message.body);
        } else {
            self.bytes.extend(serde_json::Value::from(String::from_utf8_lossy(&message.body)).to_string().bytes());
        }
        self.bytes.push(b'}');
    }

    pub(super) fn into_message(mut self) -> Message {
        self.bytes.push(b']');
        Message {
            event_id: id_of(self.ids),
            event_type: BATCH_TYPE.to_owned(),
            body: self.bytes.into(),
            headers: Vec::new(),
            attempt: self.highest_attempt,
            manual: self.has_manual,
            traceparent: None,
            subject: None,
            properties: Default::default(),
        }
    }
}

/// The same for the same events, in any order.
fn id_of(mut ids: Vec<EventId>) -> EventId {
    ids.sort_unstable();
    let digest = ids.iter().fold(Sha256::new(), |digest, id| digest.chain_update(id.0.as_bytes())).finalize();
    EventId(uuid::Builder::from_custom_bytes(std::array::from_fn(|index| digest[index])).into_uuid())
}
