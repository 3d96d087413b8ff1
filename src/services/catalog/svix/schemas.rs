//! Svix's `schemas`, which are by version and of draft 7, as a type's one `schema` and its `example`.

use serde_json::{Map, Value};

use crate::model::json_schema::uses_shared_definitions;
use crate::model::{Error, Result};
use crate::services::catalog::schema::{Schema, Source, check_as_draft_7};

pub const FIRST_VERSION: &str = "1";
const DRAFT_7: &str = "http://json-schema.org/draft-07/schema#";

pub type Schemas = Map<String, Value>;

pub struct CheckedSchemas {
    pub given: Schemas,
    /// The newest in a form that events can be checked against, or else why it has none.
    pub native: Result<Option<Value>, String>,
}

impl CheckedSchemas {
    /// Refuses a schema that neither Svix nor an upload would take. It may take long, and needs a large stack.
    pub fn new(given: Schemas) -> Result<Self> {
        let (newest, mut native) = (newest(&given).map(|(version, _)| version), Ok(None));
        for (version, schema) in &given {
            let usable = native_form(schema);
            if usable.is_err() {
                let refusal = |cause| Error::invalid(format!("schemas: {cause} (in version {version:?})"));
                check_as_draft_7(schema).map_err(refusal)?;
            }
            if Some(version) == newest {
                native = usable.map(Some);
            }
        }
        Ok(Self { given, native })
    }

    /// What [`Listing::schemas`](crate::services::catalog::Listing) holds, so that no schema is stored twice.
    pub fn listed(&self) -> Option<Schemas> {
        let native = self.native.as_ref().ok().and_then(Option::as_ref);
        let mut listed = self.given.clone();
        if let Some((version, _)) = newest(&self.given).filter(|(_, schema)| Some(*schema) == native) {
            if self.given.len() == 1 && version == FIRST_VERSION {
                return None;
            }
            listed.insert(version.clone(), Value::Null);
        }
        Some(listed)
    }
}

/// The first of the newest version's `examples`, else of version 1's, which is where Svix looks.
pub fn example(schemas: &Schemas) -> Option<&Value> {
    let candidates = [newest(schemas).map(|(_, schema)| schema), schemas.get(FIRST_VERSION)];
    candidates.into_iter().flatten().find_map(|schema| schema.get("examples")?.get(0))
}

/// By the numbers in the names, so that `10` follows `9`, and `v1.10` follows `v1.2`.
fn newest(schemas: &Schemas) -> Option<(&String, &Value)> {
    let numbers = |version: &str| -> Vec<u64> {
        version.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect()
    };
    schemas.iter().max_by_key(|(version, _)| (numbers(version), *version))
}

/// The schema as it is or, if only that works, marked as draft 7.
fn native_form(schema: &Value) -> Result<Value, String> {
    if uses_shared_definitions(schema) {
        return Err("it refers to $defs, and has none at its top".into());
    }
    let compiled = |schema: Value| Schema::compile(&Source::Alone(schema.to_string())).map(|_| schema);
    compiled(schema.clone()).or_else(|cause| {
        let mut marked = schema.as_object().ok_or(&cause)?.clone();
        marked.insert("$schema".into(), DRAFT_7.into());
        compiled(marked.into()).map_err(|_| cause)
    })
}
