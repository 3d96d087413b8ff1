//! Choosing events by their content.

mod input;

use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer, ser::Error as _};
use serde_json::{Map, Number, Value};

pub use self::input::FilterInput;
use self::input::{Content, Members, Node, Scalar};
use super::{Error, Result};

const MAX_BYTES: usize = 16 << 10;
const MAX_DEPTH: usize = 16;

/// Each member must match the body's: objects member by member, an array as any of its values, the rest by equality.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "Map<String, Value>")]
pub struct Filter(Arc<Compiled>);

/// A `Value` would take five times the memory, and a list of choices in it could only be scanned.
#[derive(Debug)]
struct Compiled {
    json: Box<str>,
    conditions: Conditions,
    depth: usize,
    size: Size,
}

type Conditions = Box<[(Box<str>, Choices)]>;

/// The values that one member may have. Texts and numbers are sorted.
#[derive(Debug, Default)]
struct Choices {
    texts: Vec<Box<str>>,
    numbers: Vec<Number>,
    /// `None` is null.
    constants: Vec<Option<bool>>,
    objects: Vec<Conditions>,
}

#[derive(Debug, Default)]
struct Size {
    conditions: usize,
    bytes: usize,
}

/// A member that must have one of some scalar values, whatever else the filter asks. An index can find filters by it.
pub struct Requirement<'a> {
    pub path: Vec<&'a str>,
    choices: &'a Choices,
}

impl From<Map<String, Value>> for Filter {
    fn from(members: Map<String, Value>) -> Self {
        let mut size = Size::default();
        let conditions = compile(&members, &mut size);
        let written = Value::Object(members);
        Self(Arc::new(Compiled { json: written.to_string().into(), conditions, depth: depth(&written), size }))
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

    pub fn matches(&self, input: &FilterInput) -> bool {
        members_match(&self.0.conditions, &input.0)
    }

    /// The most members that matching looks at.
    pub fn conditions(&self) -> usize {
        self.0.size.conditions
    }

    /// Roughly the memory that it holds beyond its text.
    pub fn compiled_bytes(&self) -> usize {
        self.0.size.bytes
    }

    pub fn requirements(&self) -> Vec<Requirement<'_>> {
        let (mut found, mut open) = (Vec::new(), vec![(Vec::new(), &self.0.conditions)]);
        while let Some((parent, conditions)) = open.pop() {
            for (name, choices) in conditions {
                let path = [&parent[..], &[&**name]].concat();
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

fn compile(members: &Map<String, Value>, size: &mut Size) -> Conditions {
    let condition = |(name, wanted): (&String, &Value)| {
        let mut choices = Choices::default();
        choices.add(wanted, size);
        choices.texts.sort_unstable();
        choices.numbers.sort_unstable_by(|a, b| real(a).total_cmp(&real(b)));
        choices.numbers.dedup();
        choices.constants.sort_unstable();
        choices.constants.dedup();
        choices.texts.shrink_to_fit();
        choices.numbers.shrink_to_fit();
        choices.objects.shrink_to_fit();
        size.conditions += 1;
        size.bytes += size_of_val(&choices.objects[..]);
        size.bytes += size_of::<(Box<str>, Choices)>() + name.len() + size_of_val(&choices.numbers[..]);
        size.bytes += choices.texts.iter().map(|text| size_of_val(text) + text.len()).sum::<usize>();
        (name.as_str().into(), choices)
    };
    members.iter().map(condition).collect()
}

impl Choices {
    fn add(&mut self, wanted: &Value, size: &mut Size) {
        match wanted {
            Value::Array(choices) => choices.iter().for_each(|choice| self.add(choice, size)),
            Value::Object(members) => self.objects.push(compile(members, size)),
            Value::String(text) => self.texts.push(text.as_str().into()),
            Value::Number(number) => self.numbers.push(number.clone()),
            Value::Bool(_) | Value::Null => self.constants.push(wanted.as_bool()),
        }
    }

    fn matches(&self, found: &Node) -> bool {
        match found.content() {
            Content::Object(found) => self.objects.iter().any(|wanted| members_match(wanted, found)),
            Content::Text(found) => self.texts.binary_search_by(|wanted| (**wanted).cmp(found)).is_ok(),
            Content::Number { whole, real: found } => {
                let from_equal = &self.numbers[self.numbers.partition_point(|wanted| real(wanted) < *found)..];
                let mut equal = from_equal.iter().take_while(|wanted| real(wanted) == *found);
                equal.any(|wanted| number_matches(wanted, *whole, *found))
            }
            Content::Constant(found) => self.constants.contains(found),
            Content::Unmatchable => false,
        }
    }

    fn scalars(&self) -> impl Iterator<Item = Scalar<'_>> {
        let texts = self.texts.iter().map(|text| Scalar::Text(text));
        let numbers = self.numbers.iter().map(|number| Scalar::number(real(number)));
        texts.chain(numbers).chain(self.constants.iter().copied().map(Scalar::Constant))
    }
}

pub(super) fn depth(value: &Value) -> usize {
    match value {
        Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
        Value::Array(values) => 1 + values.iter().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

fn members_match(wanted: &Conditions, found: &Members) -> bool {
    wanted.iter().all(|(name, choices)| found.get(&**name).is_some_and(|found| choices.matches(found)))
}

fn real(number: &Number) -> f64 {
    number.as_f64().unwrap_or_default()
}

/// By value, since Kill Bill writes 49.9 as `49.900000000`; whole numbers exactly, since ids outgrow an `f64`.
fn number_matches(wanted: &Number, whole: Option<i128>, real: f64) -> bool {
    match (wanted.as_i128(), whole) {
        (Some(wanted), Some(found)) => wanted == found,
        _ => wanted.as_f64() == Some(real),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(filter: &str, body: &str, killbill_form: bool) -> bool {
        serde_json::from_str::<Filter>(filter).unwrap().matches(&FilterInput::parse(body.as_bytes(), killbill_form))
    }

    #[test]
    fn members_match_by_kind() {
        for (filter, body, expected) in [
            (r#"{}"#, r#"[1]"#, true),
            (r#"{"a":1}"#, r#"[1]"#, false),
            (r#"{"a":1,"b":"é"}"#, r#" { "b" : "\u00e9" , "c":0, "\u0061" : 1 } "#, true),
            (r#"{"a":1,"b":2}"#, r#"{"a":1,"b":3}"#, false),
            (r#"{"a":{"b":true}}"#, r#"{"a":{"b":true,"c":1}}"#, true),
            (r#"{"a":{}}"#, r#"{"a":1}"#, false),
            (r#"{"a":["x",{"b":1}]}"#, r#"{"a":{"b":1}}"#, true),
            (r#"{"a":["x","y"]}"#, r#"{"a":"z"}"#, false),
            (r#"{"a":[]}"#, r#"{"a":[]}"#, false),
            (r#"{"a":"x"}"#, r#"{"a":["x"]}"#, false),
            (r#"{"a":null}"#, r#"{"a":null}"#, true),
            (r#"{"a":null}"#, r#"{}"#, false),
            (r#"{"a":1}"#, r#"{"a":"1"}"#, false),
            (r#"{"a":49.9,"b":100}"#, r#"{"a":49.900000000,"b":1.0e2}"#, true),
            (r#"{"a":9007199254740993}"#, r#"{"a":9007199254740992}"#, false),
            (r#"{"a":1}"#, r#"{"huge":1e999,"half":"\ud800","a":1}"#, true),
        ] {
            assert_eq!(matches(filter, body, false), expected, "{filter} on {body}");
        }
    }

    #[test]
    fn deep_nesting_elsewhere_does_not_hide_a_match() {
        let body = format!(r#"{{"deep":{}{},"a":1}}"#, "[".repeat(127), "]".repeat(127));
        assert!(matches(r#"{"a":1}"#, &body, false));
    }

    #[test]
    fn meta_data_is_opened_in_kill_bills_form_alone() {
        let (filter, body) = (r#"{"metaData":{"currency":"EUR"}}"#, r#"{"metaData":"{\"currency\":\"EUR\"}"}"#);
        assert!(matches(filter, body, true));
        assert!(!matches(filter, body, false));
        assert!(matches(r#"{"metaData":"AUTO_PAY_OFF"}"#, r#"{"metaData":"AUTO_PAY_OFF"}"#, true));
    }
}
