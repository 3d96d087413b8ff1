//! The JSON Schemas of event types. Tenants write them, so they are bounded and can reach nothing outside themselves.

use jsonschema::{PatternOptions, Validator};
use serde_json::Value;

use crate::model::{Result, plugin::failure::fit_to_store};

const SCHEMA_BYTES: usize = 256 << 10;
/// For each level of a payload, the validator's stack may grow by each reference and by what it is nested in.
const MAX_LEVELS: usize = 1000;
/// Levels of the schema times those of the payload: what a thread's stack holds, with room to spare.
const MAX_FRAMES: usize = 20_000;
const IN_PLACE: [&str; 9] =
    ["allOf", "anyOf", "oneOf", "not", "if", "then", "else", "dependentSchemas", "dependencies"];
const PATTERN_BYTES: usize = 1 << 20;
const PATTERN_BACKTRACKS: usize = 100_000;

pub struct Schema {
    validator: Validator,
    levels: usize,
}

impl Schema {
    /// Returns the cause in words if it is no usable schema.
    pub fn compile(json: &str) -> Result<Self, String> {
        if json.len() > SCHEMA_BYTES {
            return Err(format!("larger than the limit of {} KiB", SCHEMA_BYTES >> 10));
        }
        let schema: Value = serde_json::from_str(json).map_err(|cause| cause.to_string())?;
        let levels = levels(&schema, 1);
        if levels > MAX_LEVELS {
            return Err(format!(
                "more than the limit of {MAX_LEVELS} references, each counted once more for every allOf, anyOf or the like around it"
            ));
        }
        let patterns = PatternOptions::fancy_regex().backtrack_limit(PATTERN_BACKTRACKS).size_limit(PATTERN_BYTES);
        let validator = jsonschema::options().offline().with_pattern_options(patterns).build(&schema);
        validator.map(|validator| Self { validator, levels }).map_err(|cause| fit_to_store(&cause.to_string()))
    }

    /// Returns the first violation and its path. It quotes no value, since refusals are logged and kept.
    pub fn check(&self, payload: &[u8]) -> Result<(), String> {
        let payload: Value = serde_json::from_slice(payload).map_err(|cause| format!("cannot be checked: {cause}"))?;
        if self.levels * depth(&payload) > MAX_FRAMES {
            return Err(format!("payload: this schema cannot check a nesting of over {}", MAX_FRAMES / self.levels));
        }
        self.validator
            .validate(&payload)
            .map_err(|problem| fit_to_store(&format!("payload{}: {}", problem.instance_path(), problem.masked())))
    }
}

/// What the references in the schema weigh together, if one at its top weighs `weight`.
fn levels(schema: &Value, weight: usize) -> usize {
    let of_member = |(name, member): (&String, &Value)| {
        let own = if matches!(name.as_str(), "$ref" | "$dynamicRef" | "$recursiveRef") { weight } else { 0 };
        own + levels(member, weight + usize::from(IN_PLACE.contains(&name.as_str())))
    };
    match schema {
        Value::Array(items) => items.iter().map(|item| levels(item, weight)).sum(),
        Value::Object(members) => members.iter().map(of_member).sum(),
        _ => 0,
    }
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
