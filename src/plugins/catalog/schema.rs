//! The JSON Schemas of event types. Tenants write them, so they are bounded and can reach nothing outside themselves.

use jsonschema::{PatternOptions, Validator};
use serde_json::Value;

use crate::plugins::failure::fit_to_store;

const SCHEMA_BYTES: usize = 256 << 10;
/// Each reference that leads to another is a level of the validator's stack.
const MOST_REFERENCES: usize = 500;
const PATTERN_BYTES: usize = 1 << 20;
const PATTERN_BACKTRACKS: usize = 100_000;

pub struct Schema(Validator);

impl Schema {
    /// Answers the cause in words if it is no usable schema.
    pub fn compile(json: &str) -> Result<Self, String> {
        if json.len() > SCHEMA_BYTES {
            return Err(format!("larger than the limit of {} KiB", SCHEMA_BYTES >> 10));
        }
        let schema: Value = serde_json::from_str(json).map_err(|cause| cause.to_string())?;
        if references(&schema) > MOST_REFERENCES {
            return Err(format!("more than the limit of {MOST_REFERENCES} references"));
        }
        let patterns = PatternOptions::fancy_regex().backtrack_limit(PATTERN_BACKTRACKS).size_limit(PATTERN_BYTES);
        let validator = jsonschema::options().offline().with_pattern_options(patterns).build(&schema);
        validator.map(Self).map_err(|cause| fit_to_store(&cause.to_string()))
    }

    /// Answers the first fault and its place. It quotes no value, since refusals are logged and kept.
    pub fn check(&self, payload: &[u8]) -> Result<(), String> {
        let payload: Value = serde_json::from_slice(payload).map_err(|cause| format!("cannot be checked: {cause}"))?;
        self.0
            .validate(&payload)
            .map_err(|fault| fit_to_store(&format!("payload{}: {}", fault.instance_path(), fault.masked())))
    }
}

fn references(schema: &Value) -> usize {
    let is_reference = |name: &str| matches!(name, "$ref" | "$dynamicRef" | "$recursiveRef");
    match schema {
        Value::Array(items) => items.iter().map(references).sum(),
        Value::Object(members) => {
            members.iter().map(|(name, member)| usize::from(is_reference(name)) + references(member)).sum()
        }
        _ => 0,
    }
}
