//! The body of a batch: an array with an entry for each event.

use sha2::{Digest, Sha256};

use super::cloudevents;
use crate::model::attempt::Message;
use crate::model::endpoint::Format;
use crate::model::{Endpoint, EventId, Tenant, event};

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

    pub fn max_bytes(&self) -> usize {
        self.endpoint.settings.batch.map_or(0, |batch| batch.max_bytes)
    }

    /// Returns whether there was room for it. There always is for the first.
    pub fn push(&mut self, message: &Message) -> bool {
        let entry = match self.endpoint.settings.format {
            Format::Json => event::entry(message.event_id, &message.event_type, &cloudevents::data_of(message).1),
            Format::CloudEvents => cloudevents::encode(self.endpoint, message),
        };
        if self.bytes.len() + entry.len() + ",]".len() > self.max_bytes() && !self.is_empty() {
            return false;
        }
        self.bytes.push(if self.is_empty() { b'[' } else { b',' });
        self.bytes.extend(entry);
        self.ids.push(message.event_id);
        self.highest_attempt = self.highest_attempt.max(message.attempt);
        self.has_manual |= message.manual;
        true
    }

    pub(super) fn into_message(mut self) -> Message {
        self.bytes.push(b']');
        let is_cloudevents = self.endpoint.settings.format == Format::CloudEvents;
        let headers = is_cloudevents.then(|| cloudevents::content_type(self.endpoint, cloudevents::BATCH_MEDIA_TYPE));
        let headers = headers.into_iter().flatten().collect();
        Message {
            event_id: id_of(self.ids),
            event_type: BATCH_TYPE.to_owned(),
            body: self.bytes.into(),
            headers,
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
