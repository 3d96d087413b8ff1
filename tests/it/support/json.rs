//! Reading the members of an answer.

use serde_json::Value;

#[track_caller]
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text"))
}

#[track_caller]
pub fn owned_text(value: &Value) -> String {
    text(value).to_owned()
}
