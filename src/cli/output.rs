//! Standard output: tables for people, JSON for scripts. Control characters are escaped.

use std::io::{self, ErrorKind, Write};

use anyhow::Result;
use comfy_table::{Table, presets::NOTHING};
use serde_json::Value;

use crate::telemetry::logs::escape_controls;

const MAX_CELL_CHARS: usize = 100;

/// The reader closed the pipe, as `head` does. That is no failure.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub struct OutputClosed;

/// A heading, and the member that goes under it.
pub type Column = (&'static str, &'static str);

/// Comes first in a list across tenants.
pub const TENANT_COLUMN: Column = ("TENANT", "apiKey");

#[derive(Clone, Copy, clap::Args)]
pub struct Output {
    /// Print JSON, for scripts
    #[arg(long, global = true)]
    pub json: bool,
}

impl Output {
    /// A table of the columns, or a JSON array of the whole objects.
    pub fn list(self, rows: &[Value], columns: &[Column]) -> Result<()> {
        if self.json {
            return line(serde_json::to_string(rows)?);
        }
        let headings = columns.iter().map(|(heading, _)| heading.to_string()).collect();
        let cells = rows.iter().map(|row| columns.iter().map(|(_, member)| shorten(text(&row[member]))).collect());
        table(std::iter::once(headings).chain(cells))
    }

    /// One member a line, or the JSON.
    pub fn object(self, object: &Value) -> Result<()> {
        match object.as_object() {
            Some(members) if !self.json => table(members.iter().map(|(name, value)| vec![name.clone(), text(value)])),
            _ => line(object.to_string()),
        }
    }

    /// A sentence on what was done, or the server's response as JSON.
    pub fn done(self, sentence: impl AsRef<str>, response: &Value) -> Result<()> {
        if self.json { line(response.to_string()) } else { line(sentence) }
    }
}

pub fn line(text: impl AsRef<str>) -> Result<()> {
    verbatim((escape_controls(text.as_ref()) + "\n").as_bytes())
}

/// For text of our own only.
pub fn verbatim(text: &[u8]) -> Result<()> {
    match io::stdout().write_all(text) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(OutputClosed.into()),
        written => Ok(written?),
    }
}

/// A remark for the person, on standard error, where it stays out of a script's way.
pub fn note(text: impl AsRef<str>) {
    writeln!(io::stderr(), "{}", escape_controls(text.as_ref())).ok();
}

pub fn table(rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
    let mut table = Table::new();
    table.load_style(NOTHING);
    table.add_rows(rows.into_iter().map(|row| row.iter().map(|cell| escape_controls(cell)).collect::<Vec<_>>()));
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.lines().try_for_each(|row| line(row.trim_end()))
}

/// A JSON value as a person would write it.
pub fn text(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => text.clone(),
        Value::Array(items) if items.is_empty() => "-".into(),
        Value::Array(items) if items.iter().all(Value::is_string) => {
            items.iter().map(text).collect::<Vec<_>>().join(",")
        }
        other => other.to_string(),
    }
}

fn shorten(mut cell: String) -> String {
    if let Some((end, _)) = cell.char_indices().nth(MAX_CELL_CHARS) {
        cell.replace_range(end.., "…");
    }
    cell
}
