//! Choosing events by their content.

use std::{collections::HashMap, sync::OnceLock};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Number, Value, value::RawValue};

use crate::error::{Error, Result};

const MOST_BYTES: usize = 16 << 10;
const MOST_DEPTH: usize = 16;

/// Each member must match the body's: objects member by member, an array as any of its values, the rest by equality.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Filter(Map<String, Value>);

impl Filter {
    pub fn check_limits(&self) -> Result<()> {
        if self.0.values().any(|value| depth(value) >= MOST_DEPTH) {
            return Err(Error::invalid(format!("nested deeper than the limit of {MOST_DEPTH} levels")));
        }
        if serde_json::to_vec(&self.0).map_err(Error::internal)?.len() > MOST_BYTES {
            return Err(Error::invalid(format!("longer than the limit of {MOST_BYTES} bytes")));
        }
        Ok(())
    }

    pub fn matches(&self, input: &FilterInput) -> bool {
        self.0.is_empty() || members_match(&self.0, &input.0)
    }
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
        Value::Array(values) => 1 + values.iter().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

fn members_match(wanted: &Map<String, Value>, found: &Members) -> bool {
    wanted.iter().all(|(name, wanted)| found.get(name).is_some_and(|found| value_matches(wanted, found)))
}

fn value_matches(wanted: &Value, found: &Node) -> bool {
    match (wanted, found.content()) {
        (Value::Array(choices), _) => choices.iter().any(|choice| value_matches(choice, found)),
        (Value::Object(wanted), Content::Object(found)) => members_match(wanted, found),
        (Value::String(wanted), Content::Text(found)) => wanted == found,
        (Value::Number(wanted), Content::Number { whole, real }) => number_matches(wanted, *whole, *real),
        (Value::Bool(wanted), Content::Bool(found)) => wanted == found,
        (Value::Null, Content::Null) => true,
        _ => false,
    }
}

/// By value, since Kill Bill writes 49.9 as `49.900000000`; whole numbers exactly, since ids outgrow an `f64`.
fn number_matches(wanted: &Number, whole: Option<i128>, real: f64) -> bool {
    match (wanted.as_i128(), whole) {
        (Some(wanted), Some(found)) => wanted == found,
        _ => wanted.as_f64() == Some(real),
    }
}

/// An event's body, parsed once for all the filters that look at it.
///
/// Only what a filter names is parsed. So a part that `serde_json::Value` cannot hold, such as `1e999` or very deep
/// nesting, does not keep the rest from matching.
pub struct FilterInput(Members);

impl FilterInput {
    pub fn parse(body: &[u8], killbill_form: bool) -> Self {
        let mut members: Members = serde_json::from_slice(body).unwrap_or_default();
        if killbill_form
            && let Some(meta_data) = members.get_mut("metaData")
            && let Content::Text(text) = meta_data.content()
            // Kill Bill before 0.24 puts bare words there, which stay text.
            && let Ok(held) = serde_json::from_str(text)
        {
            *meta_data = held;
        }
        Self(members)
    }
}

type Members = HashMap<String, Node>;

#[derive(Deserialize)]
#[serde(transparent)]
struct Node {
    json: Box<RawValue>,
    #[serde(skip)]
    content: OnceLock<Content>,
}

enum Content {
    Object(Members),
    Text(String),
    Number {
        whole: Option<i128>,
        real: f64,
    },
    Bool(bool),
    Null,
    /// An array, or text that is not Unicode: no filter equals it.
    Unmatchable,
}

impl Node {
    fn content(&self) -> &Content {
        self.content.get_or_init(|| {
            let json = self.json.get();
            let content = match json {
                "null" => Some(Content::Null),
                "true" | "false" => Some(Content::Bool(json == "true")),
                _ if json.starts_with('{') => serde_json::from_str(json).ok().map(Content::Object),
                _ if json.starts_with('"') => serde_json::from_str(json).ok().map(Content::Text),
                _ => json.parse().ok().map(|real| Content::Number { whole: json.parse().ok(), real }),
            };
            content.unwrap_or(Content::Unmatchable)
        })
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
