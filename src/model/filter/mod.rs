//! Choosing events by their content.

mod compile;
mod decimal;
mod input;
mod pattern;
#[cfg(test)]
mod reference;
#[cfg(test)]
pub mod samples;
#[cfg(test)]
mod tests;
mod writing;

use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer, ser::Error as _};
use serde_json::{Map, Value};

use self::compile::{Compiled, compile};
pub use self::input::FilterInput;
use self::input::Scalar;
use self::pattern::{Choices, Test};
pub use self::writing::{check_numbers, check_numbers_in_endpoint, merge};
use super::{Error, Result};

const MAX_BYTES: usize = 16 << 10;
const MAX_DEPTH: usize = 16;

/// Each member must match the body's: objects member by member or by their operators, an array as any of its values,
/// the rest by equality.
#[derive(Clone, Deserialize)]
#[serde(from = "Map<String, Value>")]
pub struct Filter(Arc<Inner>);

/// A `Value` would take five times the memory, and a list of choices in it could only be scanned.
struct Inner {
    json: Box<str>,
    compiled: Compiled,
    depth: usize,
}

/// A member that must have one of some scalar values, whatever else the filter asks. An index can find filters by it.
pub struct Requirement<'a> {
    pub path: Vec<&'a str>,
    choices: &'a Choices,
}

impl From<Map<String, Value>> for Filter {
    fn from(members: Map<String, Value>) -> Self {
        let compiled = compile(&members);
        let written = Value::Object(members);
        Self(Arc::new(Inner { json: written.to_string().into(), compiled, depth: depth(&written) }))
    }
}

impl std::fmt::Debug for Filter {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0.json)
    }
}

impl Serialize for Filter {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde_json::from_str::<Value>(&self.0.json).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl PartialEq for Filter {
    fn eq(&self, other: &Self) -> bool {
        self.0.json == other.0.json
    }
}

impl Filter {
    pub fn check_limits(&self) -> Result<()> {
        if self.0.depth > MAX_DEPTH {
            return Err(Error::invalid(format!("nested deeper than the limit of {MAX_DEPTH} levels")));
        }
        if self.0.json.len() > MAX_BYTES {
            return Err(Error::invalid(format!("longer than the limit of {MAX_BYTES} bytes")));
        }
        Ok(())
    }

    /// For a filter that is new. A stored one that fails this is matched as if there were no operators.
    pub fn check_operators(&self) -> Result<()> {
        self.0.compiled.fault.as_ref().map_or(Ok(()), |fault| Err(Error::invalid(format!("filter: {fault}"))))
    }

    pub fn matches(&self, input: &FilterInput) -> bool {
        let pattern = &self.0.compiled.pattern;
        pattern.is_empty() || pattern.matches(Some(&input.0))
    }

    /// The most members and operators that matching looks at.
    pub fn conditions(&self) -> usize {
        self.0.compiled.size.conditions
    }

    /// The most passes that matching makes over texts and arrays of the body.
    pub fn scans(&self) -> usize {
        self.0.compiled.size.scans
    }

    /// Roughly the memory that it holds beyond its text.
    pub fn compiled_bytes(&self) -> usize {
        self.0.compiled.size.bytes
    }

    pub fn requirements(&self) -> Vec<Requirement<'_>> {
        let (mut found, mut open) = (Vec::new(), vec![(Vec::new(), &self.0.compiled.pattern)]);
        while let Some((parent, pattern)) = open.pop() {
            let members = pattern.members.iter().map(|(name, choices)| ([&parent[..], &[&**name]].concat(), choices));
            let tests = pattern.tests.iter().filter_map(|test| match test {
                Test::AnyOf(choices) => Some((parent.clone(), choices)),
                _ => None,
            });
            for (path, choices) in members.chain(tests) {
                match &choices.objects[..] {
                    [] => found.push(Requirement { path, choices }),
                    [only] if choices.scalars().next().is_none() => open.push((path, only)),
                    _ => {}
                }
            }
        }
        found
    }
}

impl Requirement<'_> {
    /// A body can match only if [`FilterInput::digest_at`] gives one of these for the path.
    pub fn digests(&self) -> impl Iterator<Item = u64> {
        self.choices.scalars().map(Scalar::digest)
    }
}

pub(super) fn depth(value: &Value) -> usize {
    match value {
        Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
        Value::Array(values) => 1 + values.iter().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
