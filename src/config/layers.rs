//! Gathers raw values by key, each layer replacing the one before, and remembers where each came from.

use std::collections::HashMap;

use toml::{Table, Value};

use super::{ConfigError, keys, values::Raw};

#[derive(Default)]
pub struct Layers {
    values: HashMap<&'static str, (Raw, String)>,
    pub sources: Vec<Table>,
}

impl Layers {
    pub fn set(&mut self, key: &'static str, value: impl Into<Raw>, origin: &str) {
        self.values.insert(key, (value.into(), origin.to_owned()));
    }

    pub fn get<T>(&self, key: &str, parse: impl Fn(&Raw) -> Result<T, String>) -> Result<Option<T>, ConfigError> {
        let Some((raw, origin)) = self.values.get(key) else { return Ok(None) };
        parse(raw).map(Some).map_err(|cause| ConfigError(format!("{key} (from {origin}): {cause}")))
    }

    pub fn get_or<T>(
        &self,
        key: &str,
        default: &str,
        parse: impl Fn(&Raw) -> Result<T, String>,
    ) -> Result<T, ConfigError> {
        self.get(key, &parse)?.map_or_else(|| parse(&default.into()).map_err(ConfigError), Ok)
    }

    pub fn add_toml(&mut self, text: &str, origin: &str) -> Result<(), ConfigError> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let table = text.parse().map_err(|error| syntax_error(&text, &error, origin))?;
        self.add_table(table, "", origin)
    }

    fn add_table(&mut self, table: Table, section: &str, origin: &str) -> Result<(), ConfigError> {
        for (name, value) in table {
            let path = if section.is_empty() { name } else { format!("{section}.{name}") };
            match (keys::find(&path), value) {
                (Some("sources"), value) => self.sources = source_tables(value, origin)?,
                (Some(key), value) => self.set(key, Raw(value), origin),
                (None, Value::Table(inner)) if keys::is_section(&path) || !inner.is_empty() => {
                    self.add_table(inner, &path, origin)?;
                }
                (None, _) => {
                    let nearest = keys::nearest(&path);
                    let misplaced = !section.is_empty() && !nearest.contains('.');
                    let hint = if misplaced { ", which belongs above the first [section]" } else { "" };
                    return Err(ConfigError(format!(
                        "unknown key `{}` in {origin}; the nearest valid one is `{nearest}`{hint}",
                        path.escape_debug()
                    )));
                }
            }
        }
        Ok(())
    }
}

fn source_tables(value: Value, origin: &str) -> Result<Vec<Table>, ConfigError> {
    let tables = value.as_array().and_then(|items| items.iter().map(|item| item.as_table().cloned()).collect());
    tables.ok_or_else(|| ConfigError(format!("sources (from {origin}): begin each source with a line [[sources]]")))
}

/// The parser's own message quotes the line, which may hold a secret.
fn syntax_error(text: &str, error: &toml::de::Error, origin: &str) -> ConfigError {
    let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
    let number = 1 + before.matches('\n').count();
    let line = text.lines().nth(number - 1).unwrap_or_default();
    let key = line.split_once('=').map(|(key, _)| key.trim());
    let key = key.filter(|key| keys::KEYS.iter().any(|known| known.ends_with(key)) && !key.is_empty());
    let location = key.map(|key| format!(" (`{key}`)")).unwrap_or_default();
    let hint = if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes, not curly ones"
    } else if line.contains('\u{a0}') {
        "; the line holds a no-break space"
    } else if line.starts_with("```") {
        "; remove the Markdown code fence"
    } else if key.is_some() && !line.contains(['"', '\'']) {
        "; text goes in quotes, as in timeout = \"15s\""
    } else {
        ""
    };
    ConfigError(format!("{origin}, line {number}{location}: not valid TOML: {}{hint}", error.message().trim()))
}
