//! JSON laid out for reading. It works on the text, so numbers, escapes and repeated names stay as they were sent.

use askama::{Template, filters::HtmlSafe};

/// Keeps the page of a megabyte's payload quick.
const SHOWN_BYTES: usize = 32 << 10;

#[derive(Template)]
#[template(path = "widgets/json.html")]
pub struct JsonBlock {
    /// The class, which is empty for punctuation, and the text.
    tokens: Vec<(&'static str, String)>,
    cut: bool,
}

impl HtmlSafe for JsonBlock {}

impl JsonBlock {
    pub fn new(json: &str) -> Self {
        let (mut tokens, mut depth, mut room) = (Vec::new(), 0_usize, SHOWN_BYTES);
        let mut rest = json.trim_ascii();
        let new_line = |depth: usize| format!("\n{}", "  ".repeat(depth));
        while !rest.is_empty() && room > 0 {
            let (token, after) = rest.split_at(token_length(rest));
            rest = after.trim_ascii_start();
            let (class, mut text) = match token {
                "{" | "[" if rest.starts_with(['}', ']']) => {
                    let empty = format!("{token}{}", &rest[..1]);
                    rest = rest[1..].trim_ascii_start();
                    ("", empty)
                }
                "{" | "[" => {
                    depth += 1;
                    ("", format!("{token}{}", new_line(depth)))
                }
                "}" | "]" => {
                    depth = depth.saturating_sub(1);
                    ("", new_line(depth) + token)
                }
                "," => ("", format!(",{}", new_line(depth))),
                ":" => ("", ": ".to_owned()),
                _ if rest.starts_with(':') => ("json-name", token.to_owned()),
                _ if token.starts_with('"') => ("json-string", token.to_owned()),
                _ => ("json-literal", token.to_owned()),
            };
            if text.len() > room {
                text.truncate(text.floor_char_boundary(room));
                tokens.push((class, text));
                return Self { tokens, cut: true };
            }
            room -= text.len();
            tokens.push((class, text));
        }
        Self { tokens, cut: !rest.is_empty() }
    }
}

fn token_length(text: &str) -> usize {
    if let Some(inside) = text.strip_prefix('"') {
        let mut escaped = false;
        let closing = inside.bytes().position(|byte| {
            let closes = byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            closes
        });
        return closing.map_or(text.len(), |index| index + 2);
    }
    text.find(|c: char| "{}[],:".contains(c) || c.is_ascii_whitespace()).unwrap_or(text.len()).max(1)
}
