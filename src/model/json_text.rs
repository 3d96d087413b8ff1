//! Work on JSON as text, where parsing it would change its bytes.

use std::fmt::Write;

/// The characters of valid JSON, each with whether it is part of a string.
fn scan(json: &str) -> impl Iterator<Item = (char, bool)> {
    let (mut in_string, mut escaped) = (false, false);
    json.chars().map(move |character| {
        let was_in_string = in_string;
        in_string ^= character == '"' && !escaped;
        escaped = in_string && character == '\\' && !escaped;
        (character, was_in_string || in_string)
    })
}

pub fn nests_deeper_than(json: &str, limit: usize) -> bool {
    if json.bytes().filter(|byte| matches!(byte, b'{' | b'[')).count() <= limit {
        return false;
    }
    let mut depth = 0_usize;
    scan(json).any(|part| {
        match part {
            ('{' | '[', false) => depth += 1,
            ('}' | ']', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > limit
    })
}

/// Drops the space between tokens. Numbers keep their spelling.
pub fn compact(json: &str) -> String {
    scan(json)
        .filter(|(character, in_string)| *in_string || !character.is_ascii_whitespace())
        .map(|part| part.0)
        .collect()
}

/// Appends a string or null as Kill Bill's serialiser writes it, which is with upper-case hexadecimal escapes.
pub fn push_nullable(json: &mut String, text: Option<&str>) {
    let Some(text) = text else { return json.push_str("null") };
    json.push('"');
    for character in text.chars() {
        match character {
            '"' => json.push_str("\\\""),
            '\\' => json.push_str("\\\\"),
            '\u{8}' => json.push_str("\\b"),
            '\u{c}' => json.push_str("\\f"),
            '\n' => json.push_str("\\n"),
            '\r' => json.push_str("\\r"),
            '\t' => json.push_str("\\t"),
            ..' ' => write!(json, "\\u{:04X}", u32::from(character)).expect("a string takes any text"),
            _ => json.push(character),
        }
    }
    json.push('"');
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::{Value, json};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn written_strings_read_back(text in r#"[\x00-\x20"\\/aé😀]{0,20}"#) {
            let mut json = String::new();
            push_nullable(&mut json, Some(&text));
            prop_assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
        }

        #[test]
        fn strings_hide_brackets_and_keep_spaces(text in r#"[\[\]{} "\\]{0,20}"#, depth in 1..20_usize) {
            let value = (0..depth).fold(Value::from(text.as_str()), |inner, _| json!({ &text: inner }));
            let pretty = serde_json::to_string_pretty(&value).unwrap();
            prop_assert!(nests_deeper_than(&pretty, depth - 1));
            prop_assert!(!nests_deeper_than(&pretty, depth));
            prop_assert_eq!(compact(&pretty), value.to_string());
        }
    }
}
