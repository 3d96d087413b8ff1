//! What a filter could lose on its way in: digits to the JSON parser, and nulls to a merge patch.

use std::collections::BTreeMap;

use serde_json::{Map, Number, Value, value::RawValue};

use super::{MAX_DEPTH, compile::Operator, decimal::Decimal};
use crate::model::{Error, Result};

/// Refuses a filter's text if parsing it would round a number inside an operator. Other faults are left to the parser.
pub fn check_numbers(json: &str) -> Result<()> {
    let Some(number) = serde_json::from_str(json).ok().and_then(|json| rounded_number(json, false, 0)) else {
        return Ok(());
    };
    Err(Error::invalid(format!(
        "filter: {number:.40} would be rounded; an operator takes whole numbers of 64 bits, and others of 15 digits"
    )))
}

/// The same for the text of an endpoint.
pub fn check_numbers_in_endpoint(json: &[u8]) -> Result<()> {
    let members: BTreeMap<String, &RawValue> = serde_json::from_slice(json).unwrap_or_default();
    members.get("filter").map_or(Ok(()), |filter| check_numbers(filter.get()))
}

fn rounded_number(json: &RawValue, in_operator: bool, depth: usize) -> Option<&str> {
    let text = json.get();
    match text.bytes().next()? {
        _ if depth > MAX_DEPTH => None,
        b'{' => {
            serde_json::from_str::<BTreeMap<String, &RawValue>>(text).ok()?.into_iter().find_map(|(name, value)| {
                rounded_number(value, in_operator || Operator::named(&name).is_some(), depth + 1)
            })
        }
        b'[' => {
            let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
            items.into_iter().find_map(|item| rounded_number(item, in_operator, depth + 1))
        }
        b'-' | b'0'..=b'9' if in_operator => {
            (Decimal::of(&text.parse::<Number>().ok()?) != Decimal::parse(text)).then_some(text)
        }
        _ => None,
    }
}

/// JSON Merge Patch, but `{"$ne": null}` compares with null where a removal would remove nothing, or would leave `{}`.
pub fn merge(filter: &mut Value, patch: Value) {
    merge_at(filter, patch, true);
}

fn merge_at(target: &mut Value, patch: Value, is_root: bool) {
    let Value::Object(changes) = patch else {
        *target = patch;
        return;
    };
    let mut members = if let Value::Object(members) = target.take() { members } else { Map::new() };
    let leaves_nothing =
        !is_root && changes.values().all(Value::is_null) && members.keys().all(|name| changes.contains_key(name));
    for (name, change) in changes {
        let is_operand = Operator::named(&name).is_some_and(Operator::takes_null)
            && (leaves_nothing || !members.contains_key(&name));
        if change.is_null() && !is_operand {
            members.shift_remove(&name);
        } else {
            merge_at(members.entry(name).or_insert(Value::Null), change, false);
        }
    }
    *target = Value::Object(members);
}
