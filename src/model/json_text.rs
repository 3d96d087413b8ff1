//! Work on valid JSON as text, so that numbers such as 1.10, escapes and repeated names stay as they were sent.

use std::{borrow::Cow, fmt::Write, iter};

#[derive(Clone, Copy)]
pub enum TokenKind {
    Punctuation,
    Name,
    String,
    /// A number, `true`, `false` or `null`.
    Literal,
}

fn tokens(mut json: &str) -> impl Iterator<Item = &str> {
    let is_punctuation = |byte| matches!(byte, b'{' | b'}' | b'[' | b']' | b',' | b':');
    iter::from_fn(move || {
        let rest = json.trim_ascii_start();
        let (mut bytes, mut escaped) = (rest.bytes(), false);
        let length = match bytes.next()? {
            b'"' => bytes
                .position(|byte| {
                    let closes = byte == b'"' && !escaped;
                    escaped = byte == b'\\' && !escaped;
                    closes
                })
                .map(|inside| inside + 2),
            first if is_punctuation(first) => Some(1),
            _ => rest.bytes().position(|byte| is_punctuation(byte) || byte.is_ascii_whitespace()),
        };
        let token;
        (token, json) = rest.split_at(length.unwrap_or(rest.len()));
        Some(token)
    })
}

pub fn nests_deeper_than(json: &str, limit: usize) -> bool {
    // Counting is quicker than scanning, and decides nearly every payload.
    if json.bytes().filter(|byte| matches!(byte, b'{' | b'[')).count() <= limit {
        return false;
    }
    let mut depth = 0_usize;
    tokens(json).any(|token| {
        match token {
            "{" | "[" => depth += 1,
            "}" | "]" => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > limit
    })
}

/// Drops the space between tokens.
pub fn compact(json: &str) -> String {
    tokens(json).collect()
}

/// One member or item a line. Punctuation comes with the space around it.
pub fn layout(json: &str, max_indent: usize) -> impl Iterator<Item = (TokenKind, Cow<'_, str>)> {
    let (mut tokens, mut depth) = (tokens(json).peekable(), 0_usize);
    let new_line = move |depth: usize| format!("\n{}", "  ".repeat(depth.min(max_indent)));
    iter::from_fn(move || {
        let token = tokens.next()?;
        let punctuation = match token {
            "{" | "[" if matches!(tokens.peek(), Some(&("}" | "]"))) => [token, tokens.next()?].concat(),
            "{" | "[" | "," => {
                depth += usize::from(token != ",");
                [token, &new_line(depth)].concat()
            }
            "}" | "]" => {
                depth = depth.saturating_sub(1);
                new_line(depth) + token
            }
            ":" => ": ".to_owned(),
            _ if tokens.peek() == Some(&":") => return Some((TokenKind::Name, token.into())),
            _ if token.starts_with('"') => return Some((TokenKind::String, token.into())),
            _ => return Some((TokenKind::Literal, token.into())),
        };
        Some((TokenKind::Punctuation, punctuation.into()))
    })
}

/// The whole [`layout`]. Its indent is bounded, or the text would grow with the square of the depth.
pub fn indented(json: &str) -> String {
    layout(json, 32).map(|(_, text)| text).collect()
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
        fn strings_hide_brackets_and_keep_spaces(text in r#"[\[\]{},: "\\é]{0,20}"#, depth in 1..=16_usize) {
            let value = (0..depth).fold(Value::from(text.as_str()), |inner, _| json!([{ &text: inner }, {}, [], -1.5, null]));
            let pretty = serde_json::to_string_pretty(&value).unwrap();
            prop_assert!(nests_deeper_than(&pretty, 2 * depth - 1));
            prop_assert!(!nests_deeper_than(&pretty, 2 * depth));
            prop_assert_eq!(compact(&pretty), value.to_string());
            prop_assert_eq!(indented(&value.to_string()), pretty);
        }

        #[test]
        fn layout_changes_only_space_in_any_text(text in r#"[\[\]{},: \r\n"\\1é]{0,20}"#) {
            let visible = |text: &str| text.split_ascii_whitespace().collect::<String>();
            prop_assert_eq!(visible(&indented(&text)), visible(&text));
        }
    }
}
