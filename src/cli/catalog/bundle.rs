//! Copies schemas out of their files as draft 2020-12. What they refer to is copied once, into the catalog's `$defs`.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use serde_json::{Map, Value};

use super::files::Weight;
use super::references::{Place, Resolver};
use crate::model::json_schema::{DEFINITIONS, Holds, holds, is_definition_name_char};
use crate::model::limits::REQUEST_BYTES;

/// They name or hold what references lead to, and mean nothing once those are resolved.
const LEFT_OUT: [&str; 10] = [
    "$id",
    "id",
    "$schema",
    "$vocabulary",
    "$anchor",
    "$dynamicAnchor",
    "$recursiveAnchor",
    "$defs",
    "definitions",
    "discriminator",
];

pub struct Bundle {
    pub resolver: Resolver,
    /// The first schema with OpenAPI 3.0's `nullable`.
    pub nullable: Option<Place>,
    names: HashMap<(PathBuf, String), String>,
    taken_names: HashSet<String>,
    to_copy: VecDeque<(String, Place)>,
    /// References could make a small file into a huge catalog.
    copied: Weight,
}

impl Bundle {
    pub fn new(resolver: Resolver) -> Self {
        let (names, taken_names, to_copy, copied) = Default::default();
        Self { resolver, nullable: None, names, taken_names, to_copy, copied }
    }

    /// A reference to the schema's copy.
    pub fn refer_to(&mut self, place: Place) -> String {
        let key = (place.document.path.clone(), place.pointer.clone());
        let name = self.names.entry(key).or_insert_with(|| {
            let stem = place.document.path.file_stem().unwrap_or_default().to_string_lossy();
            let last = place.pointer.rsplit_once('/').map_or(&*stem, |(_, last)| last);
            let mut name = last.replace(|c| !is_definition_name_char(c), "_");
            if name.is_empty() || self.taken_names.contains(&name) {
                name = format!("{name}-{}", self.taken_names.len());
            }
            while !self.taken_names.insert(name.clone()) {
                name.push('_');
            }
            self.to_copy.push_back((name.clone(), place));
            name
        });
        format!("{DEFINITIONS}{name}")
    }

    /// All that has been referred to.
    pub fn definitions(&mut self) -> Result<Map<String, Value>> {
        let mut definitions = Map::new();
        while let Some((name, place)) = self.to_copy.pop_front() {
            definitions.insert(name, self.schema(&place)?);
        }
        Ok(definitions)
    }

    /// A value in which nothing is a reference.
    pub fn data(&mut self, value: &Value) -> Result<Value> {
        self.copied.add(value);
        let limit = REQUEST_BYTES >> 20;
        ensure!(self.copied.least_bytes() <= REQUEST_BYTES, "the catalog would be over the limit of {limit} MiB");
        Ok(value.clone())
    }

    pub fn schema(&mut self, place: &Place) -> Result<Value> {
        let Value::Object(members) = place.value() else {
            ensure!(place.value().is_boolean(), "{place} is not a schema");
            return self.data(place.value());
        };
        let hides_siblings = members.contains_key("$ref") && is_before_draft_2019(place);
        let mut copy = Map::new();
        for (keyword, value) in members {
            let copied = match (keyword.as_str(), holds(keyword)) {
                ("$ref", _) => self.resolver.target(place)?.map(|target| self.refer_to(target)).into(),
                ("$dynamicRef" | "$recursiveRef", _) => bail!("{keyword} at {place} is not supported; use $ref"),
                (keyword, _) if LEFT_OUT.contains(&keyword) || keyword.starts_with("x-") => continue,
                (keyword, _) if hides_siblings && !matches!(keyword, "title" | "description") => continue,
                // Many write them by name, as a media type has them, which JSON Schema forbids.
                ("examples", _) if !value.is_array() => continue,
                (_, Some(kind)) => self.subschemas(&place.child(keyword), kind)?,
                (_, None) => self.data(value)?,
            };
            self.data(&keyword.as_str().into())?;
            copy.insert(keyword.clone(), copied);
        }
        if copy.get("nullable") == Some(&Value::Bool(true)) {
            self.nullable.get_or_insert_with(|| place.clone());
        }
        update_old_keywords(&mut copy);
        Ok(copy.into())
    }

    fn subschemas(&mut self, place: &Place, kind: Holds) -> Result<Value> {
        match (kind, place.value()) {
            (Holds::Schemas, Value::Array(items)) => {
                (0..items.len()).map(|index| self.schema(&place.child(&index.to_string()))).collect()
            }
            (Holds::Schemas, _) => self.schema(place),
            (Holds::SchemasByName, Value::Object(_)) => {
                let mut copy = Map::new();
                for (name, inner) in place.members() {
                    self.data(&name.into())?;
                    // One of `dependencies` may be a list of names.
                    let copied = if inner.value().is_array() { self.data(inner.value()) } else { self.schema(&inner) };
                    copy.insert(name.to_owned(), copied?);
                }
                Ok(copy.into())
            }
            (Holds::SchemasByName, _) => bail!("{place} must be an object of schemas"),
        }
    }
}

/// Those drafts ignore all that is beside a `$ref`.
fn is_before_draft_2019(place: &Place) -> bool {
    let declared = |outer: Place| {
        let value = outer.value();
        value["$schema"].as_str().or(value["jsonSchemaDialect"].as_str()).map(|dialect| dialect.contains("/draft-0"))
    };
    place.outwards().find_map(declared).unwrap_or(false)
}

/// None of these forms is valid in draft 2020-12, so each can only mean what it did in an earlier one.
fn update_old_keywords(schema: &mut Map<String, Value>) {
    let rest = schema.shift_remove("additionalItems");
    if schema.get("items").is_some_and(Value::is_array) {
        let first = schema.shift_remove("items");
        schema.extend(first.map(|first| ("prefixItems".into(), first)));
        schema.extend(rest.map(|rest| ("items".into(), rest)));
    }
    for (exclusive, bound) in [("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")] {
        if let Some(is_exclusive) = schema.get(exclusive).and_then(Value::as_bool) {
            schema.shift_remove(exclusive);
            let bound = is_exclusive.then(|| schema.shift_remove(bound)).flatten();
            schema.extend(bound.map(|bound| (exclusive.into(), bound)));
        }
    }
}
