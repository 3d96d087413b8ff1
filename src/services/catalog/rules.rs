//! A version of a catalog in the form that events and endpoints are checked against.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use super::listing::Listing;
use super::schema::{Schema, Source};
use super::version::Version;
use crate::fair::cache::Size;
use crate::model::event::{own, pattern_matches};
use crate::model::json_schema::uses_shared_definitions;
use crate::model::{Error, Result, event::parse::payload_event};
use crate::services::auth::FeatureFlags;

/// A guess at how much larger a schema is compiled than as text.
const COMPILED_GROWTH: usize = 10;

pub struct Rules {
    pub version: Version,
    pub types: HashMap<String, TypeRules>,
    bytes: usize,
}

pub struct TypeRules {
    pub schema: Option<Arc<LazySchema>>,
    pub has_example: bool,
    pub listing: Listing,
}

/// Compiled when an event first needs it, as most of a large catalog's types never come.
pub struct LazySchema {
    source: Source,
    compiled: OnceLock<Result<Box<Schema>, String>>,
}

impl LazySchema {
    fn new(source: Source) -> Arc<Self> {
        Arc::new(Self { source, compiled: OnceLock::new() })
    }

    pub fn compiled(&self) -> Result<&Schema, String> {
        self.compiled.get_or_init(|| Schema::compile(&self.source).map(Box::new)).as_deref().map_err(String::clone)
    }
}

impl Size for Arc<Rules> {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Rules {
    pub fn new(version: Version) -> Result<Self> {
        let (listed, definitions) = version.contents()?;
        let uses_definitions = |json: &str| {
            definitions.is_some()
                && json.contains("$defs")
                && serde_json::from_str(json).is_ok_and(|schema| uses_shared_definitions(&schema))
        };
        let (mut types, mut sharing, mut bytes) = (HashMap::new(), Vec::new(), version.json().len());
        for each in listed {
            let json = each.schema.map(|schema| schema.get());
            bytes += size_of::<(String, TypeRules)>() + each.name.len() + json.map_or(0, str::len) * COMPILED_GROWTH;
            let (shared, alone) = if json.is_some_and(uses_definitions) { (json, None) } else { (None, json) };
            sharing.extend(shared.map(|json| (each.name.clone(), json)));
            let schema = alone.map(|json| LazySchema::new(Source::Alone(json.to_owned())));
            let listing = Listing { schemas: None, ..each.listing() };
            types.insert(each.name, TypeRules { schema, has_example: each.example.is_some(), listing });
        }
        if let Some(definitions) = definitions.filter(|_| !sharing.is_empty()) {
            bytes += definitions.get().len() * COMPILED_GROWTH;
            // A type's name needs no escape.
            let properties: Vec<_> = sharing.iter().map(|(name, json)| format!(r#""{name}":{json}"#)).collect();
            let json = format!(r#"{{"$defs":{definitions},"properties":{{{}}}}}"#, properties.join(","));
            let schema = LazySchema::new(Source::Shared(json));
            for (name, _) in sharing {
                types.entry(name).and_modify(|rules| rules.schema = Some(schema.clone()));
            }
        }
        Ok(Self { version, types, bytes })
    }

    /// Whether an entry of an endpoint's `eventTypes` matches a type of the catalog, or one of Pushcart's own.
    pub fn matches(&self, pattern: &str) -> bool {
        pattern == "*"
            || self.types.contains_key(pattern)
            || own::event_types().any(|name| pattern_matches(pattern, name, true))
            || self.types.keys().any(|name| pattern_matches(pattern, name, false))
    }

    /// The type that was probably meant, of those that everyone may see.
    pub fn nearest(&self, name: &str) -> Option<&str> {
        let open = self.types.iter().filter(|(_, rules)| rules.listing.is_offered(Some(&FeatureFlags::new())));
        let near = open.map(|(known, _)| known).filter(|known| known.len().abs_diff(name.len()) <= 2);
        let distances = near.map(|known| (strsim::damerau_levenshtein(known, name), known.as_str()));
        distances.min().filter(|(distance, _)| *distance <= 2).map(|(_, known)| known)
    }
}

/// An example that could not be published as its type's payload.
pub struct BadExample {
    /// In `eventTypes`.
    pub index: usize,
    pub cause: String,
}

/// Refuses a version with a schema that could not be used. It may take long, and needs a large stack.
pub fn examine(version: &Version) -> Result<Vec<BadExample>> {
    let (rules, mut seen, mut bad) = (Rules::new(version.clone())?, HashSet::new(), Vec::new());
    for (index, each) in version.event_types()?.into_iter().enumerate() {
        let lazy = rules.types.get(&each.name).and_then(|rules| rules.schema.as_deref());
        let alone;
        let schema = match lazy.map(|lazy| (lazy, &lazy.source)) {
            None => None,
            Some((shared, Source::Shared(_))) => Some(shared.compiled().map_err(Error::invalid)?),
            Some((_, Source::Alone(json))) if !seen.insert(json) && each.example.is_none() => None,
            // Not kept, since all of them together could be huge.
            Some((_, source)) => {
                let refusal = |cause| Error::invalid(format!("eventTypes[{index}].schema: {cause} (in {})", each.name));
                alone = Schema::compile(source).map_err(refusal)?;
                Some(&alone)
            }
        };
        // Svix takes any example.
        let Some(example) = each.example.filter(|_| !each.listing().is_edited()) else { continue };
        let event = payload_event("example", example.get().as_bytes()).map_err(|error| error.detail);
        let checked = event.and_then(|event| schema.map_or(Ok(()), |schema| schema.check(&each.name, &event.body)));
        bad.extend(checked.err().map(|cause| BadExample { index, cause: format!("{cause} (in {})", each.name) }));
    }
    Ok(bad)
}
