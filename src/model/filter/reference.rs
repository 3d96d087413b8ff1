//! Filters as the manual describes them, on parsed values. The tests and the fuzzer compare the real matcher with this.

use std::cmp::Ordering;

use serde_json::{Number, Value};

pub fn matches(filter: &Value, body: &Value) -> bool {
    filter.as_object().is_some_and(|members| members.is_empty()) || value_matches(filter, Some(body), false)
}

/// As in the first release, which had no operators.
pub fn matches_as_released(filter: &Value, body: &Value) -> bool {
    fn same(wanted: &Value, found: &Value) -> bool {
        match (wanted, found) {
            (Value::Array(choices), _) => choices.iter().any(|choice| same(choice, found)),
            (Value::Object(wanted), Value::Object(found)) => {
                wanted.iter().all(|(name, wanted)| found.get(name).is_some_and(|found| same(wanted, found)))
            }
            (Value::Number(wanted), Value::Number(found)) if wanted.is_f64() || found.is_f64() => {
                wanted.as_f64() == found.as_f64()
            }
            _ => wanted == found,
        }
    }
    filter.as_object().is_some_and(|members| members.is_empty()) || same(filter, body)
}

fn value_matches(wanted: &Value, found: Option<&Value>, exact: bool) -> bool {
    match (wanted, found) {
        (Value::Array(choices), _) => choices.iter().any(|choice| value_matches(choice, found, exact)),
        (Value::Object(members), _) if members.is_empty() => found.is_some_and(Value::is_object),
        (Value::Object(members), _) => members.iter().all(|(name, wanted)| member_holds(name, wanted, found, exact)),
        (Value::Number(wanted), Some(Value::Number(found))) if exact => compare(found, wanted).is_eq(),
        _ => found.is_some_and(|found| matches_as_released(wanted, found)),
    }
}

fn member_holds(name: &str, wanted: &Value, found: Option<&Value>, exact: bool) -> bool {
    let order = || match (found?, wanted) {
        (Value::Number(found), Value::Number(wanted)) => Some(compare(found, wanted)),
        (Value::String(found), Value::String(wanted)) => Some(found.chars().cmp(wanted.chars())),
        _ => None,
    };
    match (name, found) {
        ("$eq" | "$or", _) => value_matches(wanted, found, true),
        ("$ne" | "$not", _) => !value_matches(wanted, found, true),
        ("$gt", _) => order().is_some_and(Ordering::is_gt),
        ("$gte", _) => order().is_some_and(Ordering::is_ge),
        ("$lt", _) => order().is_some_and(Ordering::is_lt),
        ("$lte", _) => order().is_some_and(Ordering::is_le),
        ("$exists", _) => *wanted == found.is_some(),
        ("$startsWith", Some(Value::String(text))) => wanted.as_str().is_some_and(|start| text.starts_with(start)),
        ("$contains", Some(Value::String(text))) => is_in(wanted, text),
        ("$contains", Some(Value::Array(items))) => items.iter().any(|item| value_matches(wanted, Some(item), true)),
        ("$startsWith" | "$contains", _) => false,
        _ => value_matches(wanted, found.and_then(|found| found.get(name)), exact),
    }
}

fn is_in(wanted: &Value, text: &str) -> bool {
    match wanted {
        Value::Array(choices) => choices.iter().any(|choice| is_in(choice, text)),
        _ => wanted.as_str().is_some_and(|part| text.contains(part)),
    }
}

/// Writes both out in full, padded to the widest that there is.
fn compare(a: &Number, b: &Number) -> Ordering {
    let written_out = |number: &Number| {
        let real = number.as_f64().unwrap_or_default();
        // The parser's own digits: `Display` may end a 17-digit number in another.
        let text = number.to_string();
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let width = 400_usize.saturating_add_signed(-exponent.parse::<isize>().unwrap_or_default());
        (real < 0.0, format!("{:0<800}", format!("{:0>width$}{fraction}", whole.trim_start_matches('-'))))
    };
    match (written_out(a), written_out(b)) {
        ((true, a), (true, b)) => b.cmp(&a),
        (a, b) => (!a.0, a.1).cmp(&(!b.0, b.1)),
    }
}
