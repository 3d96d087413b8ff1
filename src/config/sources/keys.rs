//! Reads the values of one `[[sources]]` table.

use std::path::PathBuf;

use crate::config::values::Raw;

/// One source's table. Each error starts with the key's name.
pub struct Keys(pub toml::Table);

/// PEM files for a broker's TLS.
#[derive(Clone)]
pub struct TlsFiles {
    pub ca: Option<PathBuf>,
    /// A client certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

impl TlsFiles {
    pub fn is_set(&self) -> bool {
        self.ca.is_some() || self.identity.is_some()
    }
}

impl Keys {
    pub fn value(&self, key: &str) -> Option<&toml::Value> {
        self.0.get(key)
    }

    pub fn text(&self, key: &str) -> Result<Option<String>, String> {
        match self.value(key) {
            None => Ok(None),
            Some(toml::Value::String(text)) if text.is_empty() => Err(format!("{key}: must not be empty")),
            Some(toml::Value::String(text)) if text.contains('\0') => Err(format!("{key}: holds a NUL character")),
            Some(toml::Value::String(text)) => Ok(Some(text.clone())),
            Some(other) => Err(format!("{key}: must be a string, not {}", other.type_str())),
        }
    }

    pub fn parse<T>(&self, key: &str, parse: impl Fn(&Raw) -> Result<T, String>) -> Result<Option<T>, String> {
        self.value(key).map(|value| parse(&Raw(value.clone())).map_err(|cause| format!("{key}: {cause}"))).transpose()
    }

    pub fn required(&self, key: &str) -> Result<String, String> {
        self.text(key)?.ok_or_else(|| format!("{key}: is required"))
    }

    pub fn file(&self, key: &str) -> Result<Option<PathBuf>, String> {
        let Some(path) = self.text(key)? else { return Ok(None) };
        std::fs::File::open(&path).map_err(|error| format!("{key}: cannot read {path}: {error}"))?;
        Ok(Some(path.into()))
    }

    pub fn tls(&self) -> Result<TlsFiles, String> {
        let identity = match (self.file("cert_file")?, self.file("key_file")?) {
            (Some(certificate), Some(key)) => Some((certificate, key)),
            (None, None) => None,
            (Some(_), None) => return Err("key_file: is required with cert_file".into()),
            (None, Some(_)) => return Err("cert_file: is required with key_file".into()),
        };
        Ok(TlsFiles { ca: self.file("ca_file")?, identity })
    }
}
