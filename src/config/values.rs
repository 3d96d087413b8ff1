//! Turns raw values into typed ones. An error gives the cause, and quotes no value that may be secret.

use std::net::{Ipv4Addr, SocketAddr};
use std::{fmt::Display, path::PathBuf, str::FromStr, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD};
use secrecy::SecretString;
use toml::Value;
use tracing::Level;
use url::Url;

use super::database_url::{DatabaseUrl, ONE_HOST};
use super::{AllowedNetwork, HostPattern, LogFormat};
use crate::model::schedule::{format_duration, parse_duration_up_to};
use crate::model::{Schedule, limits::EVENTS_PER_SECOND};

type Parsed<T> = Result<T, String>;

/// A value from the file, or the text of a flag or variable.
pub struct Raw(pub Value);

impl From<&str> for Raw {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl Raw {
    fn exact_text(&self) -> Parsed<&str> {
        self.0.as_str().ok_or_else(|| format!("expected text in quotes, found a TOML {}", self.0.type_str()))
    }

    pub fn text(&self) -> Parsed<&str> {
        self.exact_text().map(str::trim)
    }

    fn text_or_number(&self) -> Parsed<String> {
        self.0.as_integer().map_or_else(|| self.text().map(str::to_owned), |number| Ok(number.to_string()))
    }

    /// An array of texts, or one text with commas or lines.
    pub fn list(&self) -> Parsed<Vec<String>> {
        let items: Vec<&str> = match &self.0 {
            Value::Array(items) => {
                items.iter().map(Value::as_str).collect::<Option<_>>().ok_or("every item must be text in quotes")?
            }
            _ => self.text()?.split([',', '\n']).collect(),
        };
        Ok(items.into_iter().map(str::trim).filter(|item| !item.is_empty()).map(str::to_owned).collect())
    }
}

pub fn address(raw: &Raw) -> Parsed<SocketAddr> {
    let text = raw.text_or_number()?;
    let by_name = text.strip_prefix("localhost:").and_then(|port| port.parse().ok());
    by_name
        .map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)))
        .or_else(|| text.parse().ok())
        .ok_or_else(|| format!("{text:?} is not an address with a port, such as 127.0.0.1:8081 or [::]:8081"))
}

pub fn database_url(raw: &Raw) -> Parsed<DatabaseUrl> {
    const FORM: &str = "postgres://user:password@host:5432/database";
    let text = raw.text()?;
    if text.is_empty() {
        return Err(format!("empty; give {FORM}, or leave it out to use the embedded PostgreSQL"));
    }
    if !["postgres://", "postgresql://"].iter().any(|scheme| text.starts_with(scheme)) {
        return Err(format!("expected a PostgreSQL URL: {FORM}"));
    }
    let authority = text.split(['/', '?', '#']).nth(2).unwrap_or_default();
    // With an @ further on, this is a part of the password.
    let is_truncated = text.contains('@') && !authority.contains('@');
    if authority.rsplit('@').next().is_some_and(|hosts| hosts.contains(',')) && !is_truncated {
        return Err(ONE_HOST.into());
    }
    let encode = "percent-encode any / ? # or @ in the password";
    let url = Url::parse(text).map_err(|error| format!("{error}; expected {FORM}, and {encode}"))?;
    if url.fragment().is_some() || url.path().contains('@') {
        return Err(format!("expected {FORM}; {encode}"));
    }
    Ok(DatabaseUrl::new(url))
}

/// Taken as written, so it is safe in SQL between double quotes.
pub fn schema(raw: &Raw) -> Parsed<Option<String>> {
    const MAX_BYTES: usize = 63;
    let name = raw.text()?;
    if name.len() > MAX_BYTES || !name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)) {
        return Err(format!("must be one name of at most {MAX_BYTES} letters, digits, `_` and `-`"));
    }
    if name.starts_with("pg_") {
        return Err("PostgreSQL reserves the names that start with pg_".into());
    }
    Ok((!name.is_empty()).then(|| name.into()))
}

pub fn boolean(raw: &Raw) -> Parsed<bool> {
    let text = raw.0.as_bool().map_or_else(|| raw.text_or_number(), |value| Ok(value.to_string()))?;
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => Err("expected true or false".into()),
    }
}

pub fn path(raw: &Raw) -> Parsed<PathBuf> {
    let text = raw.exact_text()?;
    // No shell expands a tilde in a file.
    let path = match (text.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => text.into(),
    };
    std::path::absolute(path).map_err(|error| error.to_string())
}

pub fn optional_path(raw: &Raw) -> Parsed<Option<PathBuf>> {
    (!raw.text()?.is_empty()).then(|| path(raw)).transpose()
}

pub fn username(raw: &Raw) -> Parsed<String> {
    let name = raw.text()?;
    if name.is_empty() || name.contains(|c: char| c == ':' || c.is_control()) {
        return Err("must not be empty, nor hold a colon or a control character".into());
    }
    Ok(name.into())
}

pub fn password(raw: &Raw) -> Parsed<SecretString> {
    match raw.exact_text()? {
        "" => Err("must not be empty".into()),
        password => Ok(password.into()),
    }
}

pub fn svix_organization(raw: &Raw) -> Parsed<String> {
    match raw.exact_text()?.trim() {
        id if id.starts_with("org_") => Ok(id.to_owned()),
        _ => Err("must be an organization's id, which starts with org_".into()),
    }
}

pub fn encryption_keys(raw: &Raw) -> Parsed<Vec<SecretString>> {
    let check = |(index, key): (usize, String)| match STANDARD.decode(&key) {
        Ok(bytes) if bytes.len() == 32 => Ok(key.into()),
        _ => Err(format!("key {} is not the Base64 of 32 bytes; `pushcart keygen` prints one", index + 1)),
    };
    raw.list()?.into_iter().enumerate().map(check).collect()
}

pub fn schedule(raw: &Raw) -> Parsed<Schedule> {
    let text = if raw.0.is_array() { raw.list()?.join(",") } else { raw.text_or_number()? };
    text.parse::<Schedule>().map_err(|error| error.to_string())
}

pub fn duration(min: Duration, max: Duration) -> impl Fn(&Raw) -> Parsed<Duration> {
    move |raw| match parse_duration_up_to(&raw.text_or_number()?, max) {
        Ok(duration) if duration < min => Err(format!("must be at least {}", format_duration(min))),
        parsed => parsed.map_err(|error| error.to_string()),
    }
}

pub fn duration_or_never(raw: &Raw) -> Parsed<Option<Duration>> {
    match raw.text_or_number()?.trim() {
        text if text.is_empty() || text.eq_ignore_ascii_case("never") => Ok(None),
        _ => duration(Duration::from_secs(1), Duration::from_hours(24 * 3650))(raw).map(Some),
    }
}

pub fn rate_or_none(raw: &Raw) -> Parsed<Option<u32>> {
    match raw.text_or_number()?.trim() {
        text if text.is_empty() || text.eq_ignore_ascii_case("none") => Ok(None),
        _ => number(1, EVENTS_PER_SECOND)(raw).map(Some).map_err(|cause| format!("{cause}, or \"none\"")),
    }
}

pub fn number<T: FromStr + PartialOrd + Display>(min: T, max: T) -> impl Fn(&Raw) -> Parsed<T> {
    move |raw| {
        let number = raw.text_or_number().ok().and_then(|text| text.parse().ok());
        number
            .filter(|number| *number >= min && *number <= max)
            .ok_or_else(|| format!("expected a whole number from {min} to {max}"))
    }
}

pub fn networks(raw: &Raw) -> Parsed<Vec<AllowedNetwork>> {
    raw.list()?.iter().map(|item| network(item)).collect()
}

fn network(item: &str) -> Parsed<AllowedNetwork> {
    let (range, api_key) = item.split_once('@').map_or((item, None), |(range, key)| (range.trim(), Some(key.trim())));
    if api_key == Some("") {
        return Err(format!("{item:?} names no apiKey after the @"));
    }
    Ok(AllowedNetwork { hosts: range.parse()?, api_key: api_key.map(str::to_owned) })
}

pub fn hosts(raw: &Raw) -> Parsed<Vec<HostPattern>> {
    raw.list()?.iter().map(|item| item.parse()).collect()
}

pub fn http_url(raw: &Raw) -> Parsed<Option<Url>> {
    let text = raw.text()?;
    if text.is_empty() {
        return Ok(None);
    }
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.map(Some).ok_or_else(|| "expected a URL that starts with http:// or https://".into())
}

pub fn proxy(raw: &Raw) -> Parsed<Option<SecretString>> {
    match http_url(raw) {
        Ok(url) if url.iter().all(|url| url.scheme() == "http") => Ok(url.map(|url| url.as_str().into())),
        _ => Err("expected a URL that starts with http://; HTTPS to receivers is tunnelled through it".into()),
    }
}

pub fn log_format(raw: &Raw) -> Parsed<LogFormat> {
    one_of(raw, &[("text", LogFormat::Text), ("json", LogFormat::Json)])
}

pub fn log_level(raw: &Raw) -> Parsed<Level> {
    one_of(raw, &[("error", Level::ERROR), ("warn", Level::WARN), ("info", Level::INFO), ("debug", Level::DEBUG)])
}

fn one_of<T: Copy>(raw: &Raw, choices: &[(&str, T)]) -> Parsed<T> {
    let text = raw.text()?;
    choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        format!("{text:?} is not one of {}", names.join(", "))
    })
}
