//! Turns a message's bytes into an event, and finds the tenant that it names.

use std::collections::HashMap;

use serde_json::value::RawValue;

use super::Dedupe;
use super::parse::{self, Parsed, UnknownMembers};
use crate::model::{Error, Result, json_error, limits, text};

#[derive(Clone)]
pub enum Format {
    /// An event as the API takes it.
    Event,
    /// Kill Bill's, whose later releases may add members.
    KillBill,
    /// Any JSON, which is the payload.
    Pointers { event_type: Pointer, tenant: Option<Pointer>, id: Option<Pointer> },
}

impl Format {
    pub fn parse(&self, body: &[u8]) -> Result<Parsed> {
        if body.len() > limits::REQUEST_BYTES {
            let limit = limits::REQUEST_BYTES;
            return Err(Error::too_large(format!("message: over the limit of {limit} bytes; only its start is kept")));
        }
        let text = text::decode(body)?;
        let body = text.as_bytes();
        match self {
            Self::Event => parse::parse_event(body, UnknownMembers::Refuse),
            Self::KillBill => parse::parse_event(body, UnknownMembers::Ignore),
            Self::Pointers { event_type, tenant, id } => {
                let json: &RawValue = serde_json::from_slice(body).map_err(|error| {
                    Error::invalid(format!("message: not JSON: {}", json_error::describe(body, &error)))
                })?;
                let find = |pointer: &Option<Pointer>| pointer.as_ref().map_or(Ok(None), |pointer| pointer.find(json));
                let event_type = event_type.find(json)?.ok_or_else(|| event_type.error("finds nothing"))?;
                let mut event = parse::payload_event(&event_type, body)?;
                event.dedupe = find(id)?.map(Dedupe::Key);
                Ok(Parsed { tenant: find(tenant)?, event })
            }
        }
    }
}

/// A JSON pointer (RFC 6901) to a string or a number.
#[derive(Clone)]
pub struct Pointer {
    /// The setting and its value, for errors.
    label: String,
    steps: Vec<String>,
}

impl Pointer {
    pub fn parse(key: &str, text: String) -> Result<Self, String> {
        let path = text.strip_prefix('/').ok_or_else(|| format!("{key}: a JSON pointer starts with `/`"))?;
        let steps = path.split('/').map(|step| step.replace("~1", "/").replace("~0", "~")).collect();
        Ok(Self { label: format!("{key} ({text})"), steps })
    }

    /// Walks the text itself: parsing it to values would round long numeric ids into one another.
    fn find(&self, json: &RawValue) -> Result<Option<String>> {
        let Some(found) = self.steps.iter().try_fold(json, |json, step| child(json, step)) else { return Ok(None) };
        let text = match found.get().bytes().next() {
            Some(b'n') => return Ok(None),
            Some(b'"') => serde_json::from_str(found.get()).map_err(|_| self.error("finds invalid Unicode"))?,
            Some(b'-' | b'0'..=b'9') => found.get().to_owned(),
            _ => return Err(self.error("finds neither a string nor a number")),
        };
        limits::check_name(&self.label, &text)?;
        Ok(Some(text).filter(|text| !text.is_empty()))
    }

    fn error(&self, what: &str) -> Error {
        Error::invalid(format!("{}: {what} in the message", self.label))
    }
}

fn child<'a>(json: &'a RawValue, step: &str) -> Option<&'a RawValue> {
    if json.get().starts_with('[') {
        serde_json::from_str::<Vec<&RawValue>>(json.get()).ok()?.get(step.parse::<usize>().ok()?).copied()
    } else {
        serde_json::from_str::<HashMap<String, &RawValue>>(json.get()).ok()?.remove(step)
    }
}
