//! Writes the log to standard error, one line an entry.

use std::io::{self, IsTerminal};

use tracing::Level;
use tracing_subscriber::{Layer, field::MakeExt, filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt};

use crate::config::{LogFormat, LogSettings};

/// Only the first call in a process has an effect.
pub fn start(settings: LogSettings) {
    // Libraries stay at warnings: their debug output can hold URLs, statements and credentials.
    let filter = Targets::new().with_default(settings.level.min(Level::WARN)).with_target("pushcart", settings.level);
    // It quotes malformed lines of ~/.pgpass.
    let filter = filter.with_target("sqlx_postgres::options", Level::ERROR);
    // They would log each fault of a tenant's broker, in its words. Sources and attempts report their own failures.
    let filter =
        filter.with_targets(["lapin", "async_nats"].map(|name| (name, tracing::level_filters::LevelFilter::OFF)));
    // A closed standard error must not take the server down.
    let layer = fmt::layer().with_writer(io::stderr).log_internal_errors(false);
    let layer = match settings.format {
        LogFormat::Json => layer.json().flatten_event(true).with_span_list(false).boxed(),
        LogFormat::Text => {
            let fields = fmt::format::debug_fn(|writer, field, value| {
                let value = escape_controls(&format!("{value:?}"));
                if field.name() == "message" { write!(writer, "{value}") } else { write!(writer, "{field}={value}") }
            });
            let coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
            layer.with_ansi(coloured).fmt_fields(fields.delimited(" ")).boxed()
        }
    };
    // Not `layer.with_filter`: that drops a thread's next entry after a library has asked whether a level is on.
    tracing_subscriber::registry().with(layer).with(filter).try_init().ok();
}

/// Makes others' text fit for a text column, a log line and a terminal.
pub fn printable(text: &str) -> String {
    const MAX_CHARACTERS: usize = 1000;
    text.chars().take(MAX_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Escapes the characters with which text could forge a line, drive a terminal or reverse what is shown.
/// The escapes are JSON's, so a line of JSON keeps its meaning.
pub fn escape_controls(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' => shown.push_str("\\n"),
            '\r' => shown.push_str("\\r"),
            '\t' => shown.push_str("\\t"),
            '\0'..='\x1f' | '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                shown.push_str(&format!("\\u{:04x}", u32::from(c)));
            }
            _ => shown.push(c),
        }
    }
    shown
}
