use serde_json::Value;

use crate::model::filter::{Filter, FilterInput};

/// The first line is a filter and the rest a body. The lazy matcher must agree with a plain one.
pub fn check(input: &[u8]) {
    let mut parts = input.splitn(2, |byte| *byte == b'\n');
    let (Some(written), Some(body)) = (parts.next(), parts.next()) else { return };
    let Ok(filter) = serde_json::from_slice::<Filter>(written) else { return };
    if filter.check_limits().is_err() {
        return;
    }
    let stored = serde_json::to_vec(&filter).unwrap();
    assert_eq!(serde_json::from_slice::<Filter>(&stored).unwrap(), filter, "a filter changes by being stored");

    filter.matches(&FilterInput::parse(body, true));
    let matches = filter.matches(&FilterInput::parse(body, false));
    if let (Ok(wanted), Ok(found @ Value::Object(_))) = (serde_json::from_slice(written), serde_json::from_slice(body))
    {
        assert_eq!(matches, plainly_matches(&wanted, &found));
    }
}

fn plainly_matches(wanted: &Value, found: &Value) -> bool {
    match (wanted, found) {
        (Value::Array(choices), _) => choices.iter().any(|choice| plainly_matches(choice, found)),
        (Value::Object(wanted), Value::Object(found)) => {
            wanted.iter().all(|(name, wanted)| found.get(name).is_some_and(|found| plainly_matches(wanted, found)))
        }
        (Value::Number(wanted), Value::Number(found)) if wanted.is_f64() || found.is_f64() => {
            wanted.as_f64() == found.as_f64()
        }
        _ => wanted == found,
    }
}
