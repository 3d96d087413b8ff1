//! Checks the references among a catalog's shared definitions, and finds how deep a validator can go by them.

use std::collections::HashMap;

use serde_json::{Map, Value};

use crate::model::json_schema::{DEFINITIONS, is_definition_name_char, subschemas};

const MAX_DEFINITIONS: usize = 10_000;
/// A compiled schema owns what it refers to, and freeing it takes a stack as deep as that goes.
const MAX_DEPTH: usize = 40_000;
/// They would change what a reference means.
const FORBIDDEN: [&str; 4] = ["$id", "$schema", "$dynamicRef", "$recursiveRef"];

struct Reference {
    target: usize,
    /// One, and one more for each `allOf` or the like around it.
    weight: usize,
    in_place: bool,
    depth: usize,
}

/// At most how much the references weigh that are followed for one level of a payload. It stops counting past `limit`.
pub fn levels(definitions: &Map<String, Value>, types: &Map<String, Value>, limit: usize) -> Result<usize, String> {
    if definitions.len() > MAX_DEFINITIONS {
        return Err(format!("$defs: more than the limit of {MAX_DEFINITIONS} definitions"));
    }
    if let Some(name) = definitions.keys().find(|name| name.is_empty() || !name.chars().all(is_definition_name_char)) {
        return Err(format!("$defs: the name {name:?} must be made of the characters A-Z a-z 0-9 . _ -"));
    }
    let numbers: HashMap<&str, usize> = definitions.keys().map(String::as_str).zip(0..).collect();
    let places = definitions.iter().map(|entry| ("$defs/", entry)).chain(types.iter().map(|it| ("the schema of ", it)));
    // The definitions' come first, so a target is an index into this.
    let references: Vec<_> = places
        .map(|(kind, (name, schema))| references(schema, &numbers).map_err(|cause| format!("{kind}{name}: {cause}")))
        .collect::<Result<_, _>>()?;
    let deepest = |of_one: &Vec<Reference>| of_one.iter().map(|reference| reference.depth).max().unwrap_or(0);
    if references[..definitions.len()].iter().map(deepest).sum::<usize>() > MAX_DEPTH {
        return Err(format!("$defs: the depths of each one's deepest $ref add up to over the limit of {MAX_DEPTH}"));
    }

    let mut chains = Vec::with_capacity(definitions.len());
    let mut reached_from = vec![usize::MAX; definitions.len()];
    for start in 0..definitions.len() {
        // A chain leaves each definition once, so it weighs no more than the heaviest way out of all that it may reach.
        let (mut open, mut chain) = (vec![start], 0);
        reached_from[start] = start;
        while let Some(definition) = open.pop().filter(|_| chain <= limit) {
            let onward = || references[definition].iter().filter(|reference| reference.in_place);
            chain += onward().map(|reference| reference.weight).max().unwrap_or(0);
            let targets = onward().map(|reference| reference.target);
            open.extend(targets.filter(|target| std::mem::replace(&mut reached_from[*target], start) != start));
        }
        chains.push(chain);
    }
    Ok(references.iter().flatten().map(|reference| reference.weight + chains[reference.target]).max().unwrap_or(0))
}

fn references(schema: &Value, numbers: &HashMap<&str, usize>) -> Result<Vec<Reference>, String> {
    let mut found = Vec::new();
    for each in subschemas(schema) {
        if let Some(keyword) = FORBIDDEN.into_iter().find(|keyword| each.members.contains_key(*keyword)) {
            return Err(format!("{keyword} cannot be used with the catalog's $defs"));
        }
        let Some(reference) = each.members.get("$ref").and_then(Value::as_str) else { continue };
        let target = reference.strip_prefix(DEFINITIONS).and_then(|name| numbers.get(name));
        let target = *target.ok_or_else(|| format!("$ref {reference} is not one of the catalog's $defs"))?;
        found.push(Reference { target, weight: 1 + each.wrappers, in_place: each.in_place, depth: 1 + each.depth });
    }
    Ok(found)
}
