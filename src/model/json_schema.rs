//! Where a JSON Schema holds other schemas. Anywhere else, as in `const` or an example, a `$ref` is plain data.

use serde_json::{Map, Value};

/// Begins a reference to one of a catalog's shared definitions.
pub const DEFINITIONS: &str = "#/$defs/";

#[derive(Clone, Copy)]
pub enum Holds {
    /// One, or an array of them.
    Schemas,
    SchemasByName,
}

pub fn holds(keyword: &str) -> Option<Holds> {
    match keyword {
        "allOf" | "anyOf" | "oneOf" | "not" | "if" | "then" | "else" => Some(Holds::Schemas),
        "items" | "prefixItems" | "additionalItems" | "unevaluatedItems" | "contains" => Some(Holds::Schemas),
        "additionalProperties" | "unevaluatedProperties" | "propertyNames" | "contentSchema" => Some(Holds::Schemas),
        "properties" | "patternProperties" | "dependentSchemas" | "dependencies" => Some(Holds::SchemasByName),
        "$defs" | "definitions" => Some(Holds::SchemasByName),
        _ => None,
    }
}

/// Whether the keyword's schemas apply to the value itself, and not to a part of it.
pub fn applies_in_place(keyword: &str) -> bool {
    matches!(
        keyword,
        "allOf" | "anyOf" | "oneOf" | "not" | "if" | "then" | "else" | "dependentSchemas" | "dependencies"
    )
}

pub struct Subschema<'a> {
    pub members: &'a Map<String, Value>,
    /// How many schemas are around it.
    pub depth: usize,
    /// How many `allOf`, `anyOf` and the like are around it.
    pub wrappers: usize,
    /// It applies to the same value as the whole schema.
    pub in_place: bool,
}

/// The schema and all that are nested in it.
pub fn subschemas(schema: &Value) -> impl Iterator<Item = Subschema<'_>> {
    let mut open = vec![(schema, 0, 0, true)];
    std::iter::from_fn(move || {
        loop {
            let (Value::Object(members), depth, wrappers, in_place) = open.pop()? else { continue };
            for (keyword, value) in members.iter().rev() {
                let wraps = applies_in_place(keyword);
                let nested = |inner| (inner, depth + 1, wrappers + usize::from(wraps), in_place && wraps);
                match (holds(keyword), value) {
                    (Some(Holds::Schemas), Value::Array(items)) => open.extend(items.iter().rev().map(nested)),
                    (Some(Holds::Schemas), _) => open.push(nested(value)),
                    (Some(Holds::SchemasByName), Value::Object(named)) => open.extend(named.values().rev().map(nested)),
                    _ => {}
                }
            }
            return Some(Subschema { members, depth, wrappers, in_place });
        }
    })
}

fn definitions_named_in(schema: &Value) -> impl Iterator<Item = &str> {
    subschemas(schema).filter_map(|each| each.members.get("$ref")?.as_str()?.strip_prefix(DEFINITIONS))
}

/// Whether the `#/$defs/…` of an event type's schema are its catalog's.
pub fn uses_shared_definitions(schema: &Value) -> bool {
    schema.get("$defs").is_none() && definitions_named_in(schema).next().is_some()
}

/// An event type's schema with the shared definitions that it reaches, nearest first, so that it stands alone.
pub fn standalone(mut schema: Value, shared: &Map<String, Value>) -> Value {
    if !uses_shared_definitions(&schema) {
        return schema;
    }
    let mut wanted: std::collections::VecDeque<_> = definitions_named_in(&schema).map(str::to_owned).collect();
    let mut reached = Map::new();
    while let Some(name) = wanted.pop_front() {
        if let Some(definition) = shared.get(&name).filter(|_| !reached.contains_key(&name)) {
            wanted.extend(definitions_named_in(definition).map(str::to_owned));
            reached.insert(name, definition.clone());
        }
    }
    schema["$defs"] = reached.into();
    schema
}

/// Such a name needs no escape in a reference.
pub fn is_definition_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-')
}
