//! Events, and prebuilt requests. Each event holds a stamp with its number, which is all that changes between sends.

use std::ops::Range;

use serde_json::{Value, json};
use uuid::Uuid;

/// `#`, and room for the number.
pub const BLANK_STAMP: &str = "#0000000000";
const DIGITS: usize = BLANK_STAMP.len() - 1;
pub const USUAL_BYTES: usize = 280;

pub fn stamp(number: usize) -> String {
    format!("#{number:0DIGITS$}")
}

/// The numbers of the events in a body.
pub fn stamps(body: &[u8]) -> impl Iterator<Item = usize> {
    places(body).filter_map(|place| std::str::from_utf8(body.get(place)?).ok()?.parse().ok())
}

fn places(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    bytes.iter().enumerate().filter(|(_, byte)| **byte == b'#').map(|(at, _)| at + 1..at + 1 + DIGITS)
}

/// An event whose payload has this many bytes.
pub fn event(bytes: usize) -> Value {
    let mut payload = json!({"id": BLANK_STAMP, "amount": 4200, "currency": "EUR", "note": ""});
    payload["note"] = filler(bytes - payload.to_string().len()).into();
    json!({"eventType": "invoice.paid", "payload": payload})
}

/// An event in Kill Bill's form, of about the usual size.
pub fn killbill_event(event_type: &str, account: usize, stamp: &str) -> Value {
    json!({"eventType": event_type, "accountId": account_id(account), "objectType": "INVOICE", "objectId": stamp,
           "metaData": filler(130)})
}

pub fn account_id(account: usize) -> String {
    Uuid::from_u128(account as u128).to_string()
}

/// Random, so that PostgreSQL cannot compress it away.
fn filler(bytes: usize) -> String {
    (0..bytes).map(|_| char::from(rand::random_range(b'a'..=b'z'))).collect()
}

/// Where one tenant publishes.
pub struct Publisher {
    pub path: String,
    pub authorization: String,
}

impl Publisher {
    pub fn request(&self, body: &Value) -> Request {
        let body = body.to_string();
        let bytes = (self.head("POST", body.len()) + &body).into_bytes();
        Request { places: places(&bytes).collect(), bytes, key_at: None }
    }

    /// Of a request whose body has this many bytes.
    pub fn head(&self, method: &str, bytes: usize) -> String {
        let Self { path, authorization } = self;
        format!(
            "{method} {path} HTTP/1.1\r\nhost: localhost\r\nauthorization: {authorization}\r\n\
             content-type: application/json\r\ncontent-length: {bytes}\r\n\r\n"
        )
    }
}

pub struct Request {
    bytes: Vec<u8>,
    places: Vec<Range<usize>>,
    /// Where the UUID of its `Idempotency-Key` begins.
    key_at: Option<usize>,
}

impl Request {
    /// Gives each send a new `Idempotency-Key`, as Svix's clients do.
    pub fn add_key(&mut self) {
        const START: &str = "idempotency-key: auto_";
        let line = self.bytes.iter().position(|byte| *byte == b'\n').expect("a request line") + 1;
        self.bytes.splice(line..line, format!("{START}{}\r\n", Uuid::nil()).into_bytes());
        (self.places, self.key_at) = (places(&self.bytes).collect(), Some(line + START.len()));
    }

    pub fn events(&self) -> usize {
        self.places.len()
    }

    /// As it was built, with no stamp filled in.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Replaces `buffer` with this request, its events stamped with `numbers`.
    pub fn write(&self, numbers: Range<usize>, buffer: &mut Vec<u8>) {
        buffer.clone_from(&self.bytes);
        if let Some(at) = self.key_at {
            Uuid::from_u128(rand::random()).hyphenated().encode_lower(&mut buffer[at..]);
        }
        for (place, mut number) in self.places.iter().zip(numbers) {
            for digit in buffer[place.clone()].iter_mut().rev() {
                *digit = b'0' + (number % 10) as u8;
                number /= 10;
            }
        }
    }
}
