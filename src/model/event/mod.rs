mod entry;
pub mod format;
mod json;
pub mod own;
pub mod parse;

use std::time::Duration;

use bytes::Bytes;

pub use self::entry::{entry, push_open_entry};
pub use self::json::{as_json, as_string, is_json, json_value};

/// Begins the type of each event that Pushcart raises about itself.
pub const OWN_PREFIX: &str = "pushcart.";

/// [`NewEvent::own`] for a stored event. A config event from a Kill Bill is stored just as one of ours, and counts as one.
pub fn is_own(event_type: &str, object_type: Option<&str>, killbill_form: bool) -> bool {
    event_type.starts_with(OWN_PREFIX)
        || (killbill_form && event_type.starts_with("TENANT_CONFIG_") && object_type == Some("TENANT_KVS"))
}

/// An entry of an endpoint's `eventTypes`.
#[derive(Clone, Copy, Hash)]
pub enum TypePattern<'a> {
    Name(&'a str),
    Prefix(&'a str),
    /// A lone `*` is the empty one.
    Suffix(&'a str),
}

impl<'a> TypePattern<'a> {
    pub fn of(entry: &'a str) -> Self {
        let suffix = entry.strip_prefix('*').map(Self::Suffix);
        suffix.or(entry.strip_suffix('*').map(Self::Prefix)).unwrap_or(Self::Name(entry))
    }
}

/// Whether an entry of an endpoint's `eventTypes` takes this type. A leading `*` never takes an own event.
pub fn pattern_matches(pattern: &str, event_type: &str, own: bool) -> bool {
    match TypePattern::of(pattern) {
        TypePattern::Name(name) => name == event_type,
        TypePattern::Prefix(prefix) => event_type.starts_with(prefix),
        TypePattern::Suffix(suffix) => !own && event_type.ends_with(suffix),
    }
}

/// An event that has passed validation and is not stored yet.
#[derive(Clone, Debug, Default)]
pub struct NewEvent {
    pub event_type: String,
    pub account_id: Option<String>,
    pub object_type: Option<String>,
    pub object_id: Option<String>,
    pub ordering_key: Option<String>,
    pub channels: Vec<String>,
    /// Exactly what receivers get. It is text, and need not be JSON: see [`as_json`].
    pub body: Bytes,
    /// The body is erased so long after the event was accepted.
    pub payload_life: Option<Duration>,
    /// Whether the body is Kill Bill's five fields, not a payload of the publisher's.
    pub killbill_form: bool,
    pub dedupe: Option<Dedupe>,
    pub traceparent: Option<String>,
    /// Encrypted; each delivery starts with a copy.
    pub plugin_state: Option<Vec<u8>>,
    /// Raised by Pushcart itself, so sent only to endpoints that ask for it by name.
    pub own: bool,
    /// That of the server's catalog by which it was let in. The insert refuses it if there is a later one.
    pub catalog_revision: Option<i64>,
}

impl NewEvent {
    /// Ordered endpoints get the events of one key one at a time.
    pub fn order_key(&self) -> &str {
        self.ordering_key.as_deref().or(self.account_id.as_deref()).unwrap_or_default()
    }

    pub fn idempotency_key(&self) -> Option<&str> {
        if let Some(Dedupe::Key(key) | Dedupe::Unique { key, .. }) = &self.dedupe { Some(key) } else { None }
    }
}

/// What makes a repeat of an event recognisable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Dedupe {
    /// The publisher's key. A repeat with other content is a conflict.
    Key(String),
    /// A message's identity on its bus. Buses reuse these after a reset, so a repeat with
    /// other content is another event.
    Position { source: String, position: String },
    /// A repeat is the same request, whatever it holds.
    Request(RequestDigest),
    /// The publisher's key, which is taken for `life` at least. Any use but by the same request is a conflict.
    Unique { key: String, request: Option<RequestDigest>, life: Duration },
}

/// Of a request's token and its `Idempotency-Key`.
pub type RequestDigest = [u8; 32];
