//! Splits input into events without rewriting a byte of them.

use std::io::{BufRead, BufReader, Read};

use anyhow::Result;
use serde_json::value::RawValue;

use crate::cli::arguments::read_whole;
use crate::model::{json_error, limits::REQUEST_BYTES, text};

pub struct Entry {
    /// Where it begins, from 1.
    pub line: usize,
    pub json: String,
}

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct BadLine {
    pub line: usize,
    pub cause: String,
}

pub struct Splitter<F> {
    /// An array is several events, but it is one payload.
    pub split_arrays: bool,
    pub from_line: usize,
    pub take: F,
}

impl<F: FnMut(Entry) -> Result<()>> Splitter<F> {
    /// Reads JSON Lines as they come. JSON that is spread over lines, and UTF-16, are read whole.
    pub fn read(&mut self, input: impl Read) -> Result<()> {
        let mut input = BufReader::new(input);
        if text::is_utf16_file(input.fill_buf()?) {
            return self.read_lines(read_whole(input)?.as_bytes());
        }
        self.read_lines(input)
    }

    fn read_lines(&mut self, mut input: impl BufRead) -> Result<()> {
        let mut first = true;
        for line in 1.. {
            let mut bytes = Vec::new();
            if input.by_ref().take(REQUEST_BYTES as u64 + 1).read_until(b'\n', &mut bytes)? == 0 {
                break;
            }
            if bytes.len() > REQUEST_BYTES {
                return Err(BadLine { line, cause: "longer than the limit of 16 MiB".into() }.into());
            }
            let text = text::decode_file(&bytes).ok();
            let trimmed = text.as_deref().map(str::trim);
            if trimmed == Some("") {
                continue;
            }
            if std::mem::take(&mut first) && trimmed.is_some_and(continues_on_next_line) {
                return self.split(&read_whole(bytes.as_slice().chain(input))?, line);
            }
            if line >= self.from_line {
                self.split(text.ok_or_else(|| BadLine { line, cause: "not UTF-8".into() })?.trim_end(), line)?;
            }
        }
        Ok(())
    }

    /// Takes nothing from the text unless all of it is JSON.
    fn split(&mut self, text: &str, first_line: usize) -> Result<()> {
        let values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>().collect::<Result<Vec<_>, _>>();
        let values = values.map_err(|error| {
            let cause = json_error::cause(text.as_bytes(), &error);
            let line = first_line + error.line().saturating_sub(1);
            BadLine { line, cause: format!("not JSON: {cause} at column {}", error.column()) }
        })?;
        let (mut line, mut counted) = (first_line, 0);
        for value in values {
            let is_batch = self.split_arrays && value.get().starts_with('[');
            for event in if is_batch { serde_json::from_str(value.get())? } else { vec![value] } {
                // Each event is a slice of the text.
                let offset = event.get().as_ptr().addr() - text.as_ptr().addr();
                line += text[counted..offset].matches('\n').count();
                counted = offset;
                if line >= self.from_line {
                    (self.take)(Entry { line, json: event.get().to_owned() })?;
                }
            }
        }
        Ok(())
    }
}

/// As opposed to a first line that is whole, or was cut short.
fn continues_on_next_line(line: &str) -> bool {
    let unfinished = serde_json::from_str::<&RawValue>(line).is_err_and(|error| error.is_eof());
    unfinished && (line.starts_with('[') || line.ends_with(['{', '[', ',', ':']))
}
