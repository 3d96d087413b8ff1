//! JSON laid out for reading.

use askama::{Template, filters::HtmlSafe};

use crate::model::event::is_json;
use crate::model::json_text::{self, TokenKind};

/// Keeps the page of a megabyte's payload quick.
const SHOWN_BYTES: usize = 32 << 10;

#[derive(Template)]
#[template(path = "widgets/json.html")]
pub struct JsonBlock {
    /// The class, which is empty for punctuation, and the text.
    tokens: Vec<(&'static str, String)>,
    truncated: bool,
}

impl HtmlSafe for JsonBlock {}

impl JsonBlock {
    /// For what may be other text than JSON.
    pub fn of_body(body: &str) -> Self {
        if is_json(body.as_bytes()) {
            return Self::new(body);
        }
        let start = &body[..body.floor_char_boundary(SHOWN_BYTES)];
        Self { tokens: vec![("", start.to_owned())], truncated: start.len() < body.len() }
    }

    pub fn new(json: &str) -> Self {
        let (mut tokens, mut remaining) = (Vec::new(), SHOWN_BYTES);
        for (kind, text) in json_text::layout(json, usize::MAX) {
            let class = match kind {
                TokenKind::Punctuation => "",
                TokenKind::Name => "json-name",
                TokenKind::String => "json-string",
                TokenKind::Literal => "json-literal",
            };
            if remaining > 0 {
                tokens.push((class, text[..text.floor_char_boundary(remaining)].to_owned()));
            }
            let Some(left) = remaining.checked_sub(text.len()) else { return Self { tokens, truncated: true } };
            remaining = left;
        }
        Self { tokens, truncated: false }
    }
}
