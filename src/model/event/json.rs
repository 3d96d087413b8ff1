//! A body where JSON is needed. Svix's `rawPayload` and a transform's result may be any text.

use std::borrow::Cow;

use serde::de::IgnoredAny;
use serde_json::{Value, value::RawValue};

use crate::model::{Error, Result};

pub fn is_json(body: &[u8]) -> bool {
    serde_json::from_slice::<IgnoredAny>(body).is_ok()
}

/// The body itself if it is JSON, and else a JSON string that holds it.
pub fn as_json(body: &[u8]) -> Cow<'_, [u8]> {
    if is_json(body) { body.into() } else { as_string(body).into() }
}

/// A JSON string that holds the body.
pub fn as_string(body: &[u8]) -> Vec<u8> {
    Value::from(String::from_utf8_lossy(body)).to_string().into_bytes()
}

/// [`as_json`] for a serializer, without the space around it.
pub fn json_value(body: &[u8]) -> Result<Box<RawValue>> {
    serde_json::from_slice(body).or_else(|_| serde_json::from_slice(&as_json(body))).map_err(Error::internal)
}
