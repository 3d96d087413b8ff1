//! Settings from `PUSHCART_` variables, and from the files that `PUSHCART_…_FILE` variables name.

use std::{collections::HashMap, ffi::OsString, path::Path};

use toml::Table;

use super::{ConfigError, file, keys, layers::Layers, sources};

pub(super) fn add(
    layers: &mut Layers,
    variables: impl Iterator<Item = (OsString, OsString)>,
) -> Result<(), ConfigError> {
    let mut variables: Vec<_> = variables.map(|(name, value)| (name.to_string_lossy().into_owned(), value)).collect();
    // Shorter names first, so that source 2 comes before source 10.
    variables.sort_by_key(|(name, _)| (name.split("__").nth(1).map(str::len), name.clone()));
    let mut given_by = HashMap::new();
    for (variable, value) in &variables {
        let Some(name) = variable.strip_prefix(keys::PREFIX) else { continue };
        if keys::is_not_a_setting(name, &value.to_string_lossy()) {
            continue;
        }
        let value = value.to_str().ok_or_else(|| ConfigError(format!("{variable}: not UTF-8")))?;
        // Left by an env file saved on Windows, or by a secret made with `echo`.
        let value = value.trim_end_matches(['\r', '\n']);
        let path = name.to_lowercase().replace("__", ".");
        let in_file = path.strip_suffix("_file").filter(|_| !names_a_file_itself(&path));
        let setting = in_file.unwrap_or(&path);
        if let Some((other, _)) = given_by
            .insert(setting.to_owned(), (variable, in_file.is_some()))
            .filter(|(_, other_in_file)| *other_in_file != in_file.is_some())
        {
            return Err(ConfigError(format!("{other} and {variable} are both set; give one of them")));
        }
        let text = || if in_file.is_some() { read(variable, value) } else { Ok(value.to_owned()) };
        if setting.split('.').next() == Some("sources") {
            set_in_source(&mut layers.sources, setting, text()?, variable)?;
        } else {
            let key = keys::find(setting).ok_or_else(|| unknown(variable, setting, in_file.is_some()))?;
            layers.set(key, text()?.as_str(), variable);
        }
    }
    Ok(())
}

/// One setting's text, for a command that reads no others.
pub fn text_of(key: &str) -> Result<Option<String>, ConfigError> {
    let variable = keys::variable_of(key);
    let of_file = format!("{variable}_FILE");
    match (std::env::var(&variable), std::env::var(&of_file)) {
        (Err(_), Ok(path)) => read(&of_file, &path).map(Some),
        (text, _) => Ok(text.ok()),
    }
}

/// Such as `tls.key_file`, whose value is a path.
fn names_a_file_itself(path: &str) -> bool {
    keys::find(path).is_some() || source_key(path).is_some_and(|(_, key)| sources::is_key(key))
}

/// The error leaves out the path, which may be the secret itself, set in the wrong variable.
fn read(variable: &str, path: &str) -> Result<String, ConfigError> {
    let text = file::read(Path::new(path))
        .map_err(|cause| ConfigError(format!("cannot read the file that {variable} names: {cause}")))?;
    let line = text.strip_suffix('\n').unwrap_or(&text);
    Ok(line.strip_suffix('\r').unwrap_or(line).to_owned())
}

fn unknown(variable: &str, setting: &str, in_file: bool) -> ConfigError {
    let nearest = keys::nearest(setting);
    let suffix = if in_file && !nearest.ends_with("_file") { "_FILE" } else { "" };
    ConfigError(format!(
        "unknown variable {}; the nearest valid one is {}{suffix} (`{nearest}`)",
        variable.escape_debug(),
        keys::variable_of(nearest)
    ))
}

fn source_key(path: &str) -> Option<(usize, &str)> {
    let (index, key) = path.strip_prefix("sources.")?.split_once('.')?;
    Some((index.parse().ok()?, key))
}

/// `sources.0.url` changes the file's first source; the number after the last one adds a source.
fn set_in_source(sources: &mut Vec<Table>, path: &str, value: String, variable: &str) -> Result<(), ConfigError> {
    let refuse = |cause: &str| ConfigError(format!("{variable}: {cause}"));
    let (index, key) =
        source_key(path).ok_or_else(|| refuse("name a source by its number, as in PUSHCART_SOURCES__0__URL"))?;
    let count = sources.len();
    if index == count {
        sources.push(Table::new());
    }
    let source = (sources.get_mut(index))
        .ok_or_else(|| refuse(&format!("sources are numbered from 0 without gaps, and the next is {count}")))?;
    // Kafka's properties have dots in their names.
    match key.strip_prefix("options.") {
        Some(property) => {
            let options = source.entry("options").or_insert_with(|| Table::new().into()).as_table_mut();
            options.ok_or_else(|| refuse("the source's options must be a table"))?.insert(property.into(), value.into())
        }
        None => source.insert(key.into(), value.into()),
    };
    Ok(())
}
