//! The JSON Schemas of event types. Tenants write them, so they are bounded and can reach nothing outside themselves.

use jsonschema::error::ValidationErrorKind;
use jsonschema::{Draft, PatternOptions, ReferencingError, ValidationError, Validator};
use serde_json::{Map, Value};

use super::definitions;
use crate::model::json_schema::applies_in_place;
use crate::model::{Result, plugin::failure::fit_to_store};

const SCHEMA_BYTES: usize = 256 << 10;
/// Of a catalog's `$defs`, with the schemas that use them.
const SHARED_BYTES: usize = 8 << 20;
/// For each level of a payload, the validator's stack may grow by each reference and by what it is nested in.
const MAX_LEVELS: usize = 1000;
/// Levels of the schema times those of the payload: what a thread's stack holds, with room to spare.
const MAX_FRAMES: usize = 20_000;
const PATTERN_BYTES: usize = 1 << 20;
const PATTERN_BACKTRACKS: usize = 100_000;
/// What compiling, using and freeing a schema may need.
pub const STACK_BYTES: usize = 64 << 20;
/// A shorter schema cannot nest deeply enough to fill the stack of any thread.
const SHALLOW_BYTES: usize = 4 << 10;

pub enum Source {
    /// One type's schema.
    Alone(String),
    /// The catalog's `$defs`, and each type that uses them as one of `properties`. Thus a definition is compiled once.
    Shared(String),
}

pub struct Schema {
    validator: Validator,
    levels: usize,
    is_shared: bool,
    may_be_deep: bool,
}

/// The library frees a chain of references by recursion, and a cache may drop a schema on any thread.
impl Drop for Schema {
    fn drop(&mut self) {
        let Some(empty) = self.may_be_deep.then(|| jsonschema::validator_for(&true.into()).ok()).flatten() else {
            return;
        };
        let mut deep = Some(std::mem::replace(&mut self.validator, empty));
        std::thread::scope(|scope| {
            let freeing = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || drop(deep.take()));
            if let Err(error) = freeing {
                tracing::warn!(%error, "no thread to free a compiled schema, so it stays in memory");
            }
        });
        std::mem::forget(deep);
    }
}

impl Schema {
    /// Returns the cause in words if it is no usable schema.
    pub fn compile(source: &Source) -> Result<Self, String> {
        match source {
            Source::Alone(json) => Self::compile_alone(json),
            Source::Shared(json) => Self::compile_shared(json),
        }
        .map_err(|cause| fit_to_store(&cause))
    }

    fn compile_alone(json: &str) -> Result<Self, String> {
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
        let may_be_deep = levels > 0 && json.len() > SHALLOW_BYTES;
        Ok(Self { validator: build(&schema, |cause| cause.to_string())?, levels, is_shared: false, may_be_deep })
    }

    fn compile_shared(json: &str) -> Result<Self, String> {
        if json.len() > SHARED_BYTES {
            let limit = SHARED_BYTES >> 20;
            return Err(format!("$defs: with the schemas that use them, larger than the limit of {limit} MiB"));
        }
        let schema: Value = serde_json::from_str(json).map_err(|cause| format!("$defs: {cause}"))?;
        let (Value::Object(shared), Value::Object(types)) = (&schema["$defs"], &schema["properties"]) else {
            return Err("$defs: must be an object of schemas".into());
        };
        let levels = definitions::levels(shared, types, MAX_LEVELS)?;
        if levels > MAX_LEVELS {
            return Err(format!(
                "$defs: more than the limit of {MAX_LEVELS} references in a row, each counted once more for every allOf, anyOf or the like around it"
            ));
        }
        let with_place = |cause: &ValidationError<'_>| {
            let path = cause.instance_path().to_string();
            match (path.strip_prefix("/properties/"), path.strip_prefix('/')) {
                (Some(rest), _) => format!("the schema of {rest}: {cause}"),
                (None, rest) => format!("{}: {cause}", rest.unwrap_or("$defs")),
            }
        };
        Ok(Self { validator: build(&schema, with_place)?, levels, is_shared: true, may_be_deep: true })
    }

    /// Returns the first violation and its path. It quotes no value, since refusals are logged and kept.
    pub fn check(&self, event_type: &str, payload: &[u8]) -> Result<(), String> {
        let mut value: Value =
            serde_json::from_slice(payload).map_err(|cause| format!("cannot be checked: {cause}"))?;
        if self.levels * depth(&value) > MAX_FRAMES {
            return Err(format!("payload: this schema cannot check a nesting of over {}", MAX_FRAMES / self.levels));
        }
        if self.is_shared {
            value = Map::from_iter([(event_type.to_owned(), value)]).into();
        }
        self.validator.validate(&value).map_err(|problem| {
            let path = problem.instance_path().to_string();
            let steps = path.split('/').skip(1 + usize::from(self.is_shared));
            let path: String = steps.flat_map(|step| ["/", step]).collect();
            fit_to_store(&format!("payload{path}: {}", problem.masked()))
        })
    }
}

/// Svix's test of a schema. The references go unchecked in one that is past the limits, or that names a URL.
pub fn check_as_draft_7(schema: &Value) -> Result<(), String> {
    let is_small = schema.to_string().len() <= SCHEMA_BYTES && levels(schema, 1) <= MAX_LEVELS;
    let is_remote = |cause: &ValidationError<'_>| {
        matches!(cause.kind(), ValidationErrorKind::Referencing(ReferencingError::Unretrievable { .. }))
    };
    let checked = match is_small.then(|| jsonschema::options().offline().with_draft(Draft::Draft7).build(schema)) {
        Some(Ok(_)) => Ok(()),
        Some(Err(cause)) if !is_remote(&cause) => Err(cause.to_string()),
        _ => jsonschema::draft7::meta::validate(schema).map_err(|cause| cause.to_string()),
    };
    checked.map_err(|cause| fit_to_store(&cause))
}

fn build(schema: &Value, describe: impl Fn(&ValidationError<'_>) -> String) -> Result<Validator, String> {
    let patterns = PatternOptions::fancy_regex().backtrack_limit(PATTERN_BACKTRACKS).size_limit(PATTERN_BYTES);
    jsonschema::options().offline().with_pattern_options(patterns).build(schema).map_err(|cause| describe(&cause))
}

/// What the references in the schema weigh together, if one at its top weighs `weight`.
fn levels(schema: &Value, weight: usize) -> usize {
    let of_member = |(name, member): (&String, &Value)| {
        let own = if matches!(name.as_str(), "$ref" | "$dynamicRef" | "$recursiveRef") { weight } else { 0 };
        own + levels(member, weight + usize::from(applies_in_place(name)))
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
