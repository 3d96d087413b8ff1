//! One line of a payload.

use askama::{Template, filters::HtmlSafe};

use crate::model::{search::spellings, text::shortened};

const LINE_CHARS: usize = 160;
const CHARS_BEFORE_MATCH: usize = 30;

/// The start, or the text around what was searched for.
#[derive(Template)]
#[template(
    ext = "html",
    source = "{{ before }}{% if !found.is_empty() %}<mark>{{ found }}</mark>{% endif %}{{ after }}"
)]
pub struct Preview {
    before: String,
    found: String,
    after: String,
}

impl HtmlSafe for Preview {}

impl Preview {
    pub fn new(body: &str, searched: Option<&str>) -> Self {
        let spellings = searched.and_then(|text| spellings(text).ok()).unwrap_or_default();
        let Some((at, found)) = spellings.into_iter().filter_map(|text| Some((body.find(&text)?, text))).min() else {
            return Self { before: shortened(body, LINE_CHARS), found: String::new(), after: String::new() };
        };
        let from = body[..at].char_indices().rev().nth(CHARS_BEFORE_MATCH).map_or(0, |(index, _)| index);
        let before = format!("{}{}", if from > 0 { "…" } else { "" }, &body[from..at]);
        Self { before, after: shortened(&body[at + found.len()..], LINE_CHARS - CHARS_BEFORE_MATCH), found }
    }
}
