//! JSON Merge Patch (RFC 7396).

use serde::{Deserialize, Deserializer, de::DeserializeOwned};
use serde_json::{Map, Value};

use super::{Error, Result};

pub fn merge(target: &mut Value, patch: Value) {
    let Value::Object(changes) = patch else {
        *target = patch;
        return;
    };
    let mut members = match target.take() {
        Value::Object(members) => members,
        _ => Map::new(),
    };
    for (name, change) in changes {
        if change.is_null() {
            members.shift_remove(&name);
        } else {
            merge(members.entry(name).or_insert(Value::Null), change);
        }
    }
    *target = Value::Object(members);
}

/// Removing an unknown member would do nothing, and so hide a misspelling.
pub fn check_members(document: &Value, patch: &Map<String, Value>) -> Result<()> {
    match patch.keys().find(|name| document.get(name).is_none()) {
        Some(name) => Err(Error::invalid(format!("{}: unknown field", name.escape_debug()))),
        None => Ok(()),
    }
}

/// With `#[serde(default)]`, tells an absent member from a null.
pub fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(member: D) -> Result<Option<T>, D::Error> {
    T::deserialize(member).map(Some)
}

/// Its error names the member.
pub fn read<T: DeserializeOwned>(document: Value) -> Result<T> {
    serde_path_to_error::deserialize(document)
        .map_err(|error| Error::invalid(format!("{}: {}", error.path(), error.inner())))
}
