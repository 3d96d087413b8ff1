//! What users keep on a tenant or an endpoint for their own purposes.

use serde_json::{Map, Value};

use super::{Error, Result, filter::depth};

const MAX_BYTES: usize = 4096;
/// Far below what the parser takes, since it must be read again inside stored settings.
const MAX_DEPTH: usize = 16;
/// Parsed JSON takes several times the memory of its text, and more for each member.
const BYTES_PER_VALUE: usize = 128;

pub type Metadata = Map<String, Value>;

pub fn check(metadata: &Metadata) -> Result<()> {
    if metadata.values().any(|value| depth(value) >= MAX_DEPTH) {
        return Err(Error::invalid(format!("metadata: nested deeper than the limit of {MAX_DEPTH} levels")));
    }
    if serde_json::to_vec(metadata).map_err(Error::internal)?.len() > MAX_BYTES {
        return Err(Error::invalid(format!("metadata: longer than the limit of {MAX_BYTES} bytes as JSON")));
    }
    Ok(())
}

/// Roughly its memory.
pub fn bytes(metadata: &Metadata) -> usize {
    metadata.iter().map(|(name, value)| name.len() + value_bytes(value)).sum()
}

fn value_bytes(value: &Value) -> usize {
    BYTES_PER_VALUE
        + match value {
            Value::String(text) => text.len(),
            Value::Array(items) => items.iter().map(value_bytes).sum(),
            Value::Object(members) => bytes(members),
            _ => 0,
        }
}
