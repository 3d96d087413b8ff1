//! Turns bytes into text, however an editor saved them, and shortens text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::Error;

#[derive(Debug, thiserror::Error)]
pub enum BadText {
    #[error("line {line} is not UTF-8")]
    Utf8 { line: usize, column: usize },
    #[error("it is not valid UTF-16")]
    Utf16,
}

impl From<BadText> for Error {
    fn from(error: BadText) -> Self {
        Self::invalid(match error {
            BadText::Utf8 { line, column } => format!("body: not UTF-8 at line {line} column {column}"),
            BadText::Utf16 => "body: starts as UTF-16 does, but is not valid UTF-16".into(),
        })
    }
}

/// Takes UTF-8, which is not copied, and UTF-16 with a byte order mark. Drops the mark.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, BadText> {
    decode_as(UTF_8, bytes)
}

/// Also takes UTF-16 without a mark, and the repeated mark of a file that was converted.
pub fn decode_file(bytes: &[u8]) -> Result<String, BadText> {
    Ok(decode_as(unmarked_encoding(bytes), bytes)?.trim_start_matches('\u{feff}').to_owned())
}

/// For a reader that takes UTF-8 line by line.
pub fn is_utf16_file(start: &[u8]) -> bool {
    unmarked_encoding(start).decode(start).1 != UTF_8
}

/// The library knows UTF-16 only by its mark. Settings and JSON begin with ASCII, which in UTF-16 has a zero byte.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=0x7F, 0, ..] => UTF_16LE,
        [0, 1..=0x7F, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

fn decode_as<'a>(unmarked: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, BadText> {
    match unmarked.decode(bytes) {
        (text, _, false) => Ok(text),
        (_, encoding, _) if encoding != UTF_8 => Err(BadText::Utf16),
        _ => {
            let mut lines = bytes[..Encoding::utf8_valid_up_to(bytes)].rsplit(|byte| *byte == b'\n');
            Err(BadText::Utf8 { column: 1 + lines.next().map_or(0, <[u8]>::len), line: 1 + lines.count() })
        }
    }
}

/// With an ellipsis in place of what follows its first `chars` characters.
pub fn shortened(text: &str, chars: usize) -> String {
    text.char_indices().nth(chars).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}
