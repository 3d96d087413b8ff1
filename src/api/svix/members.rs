//! Members that several of Svix's objects have, and its rules for them.

use std::collections::BTreeMap;
use std::num::NonZeroU16;

use serde_json::Value;

use crate::model::{Error, Result, limits::NAME_BYTES, metadata::Metadata, svix_id::Kind};

pub type TextMetadata = BTreeMap<String, String>;

/// `None` if the member is absent, and `Some(None)` if it is null.
pub type Nullable<T> = Option<Option<T>>;

/// A uid, a channel, an event type or a feature flag.
pub fn check_name(field: &str, name: &str) -> Result<()> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    if !(1..=NAME_BYTES).contains(&name.len()) || !name.bytes().all(is_allowed) {
        return Err(Error::invalid(format!("{field}: must be 1 to {NAME_BYTES} letters, digits or -_.")));
    }
    Ok(())
}

/// A name or a description.
pub fn check_text(field: &str, text: Option<&str>) -> Result<()> {
    match text.is_some_and(|text| text.contains(|character| character < '\t')) {
        true => Err(Error::invalid(format!("{field}: must hold no character below U+0009"))),
        false => Ok(()),
    }
}

pub fn check_uid(field: &str, uid: &str, kind: Kind) -> Result<()> {
    if uid.starts_with(kind.prefix()) {
        return Err(Error::invalid(format!("{field}: must not start with {}, as ids do", kind.prefix())));
    }
    check_name(field, uid)
}

/// A set of channels or event types: each once, and never empty, since null is how Svix says "all".
pub fn checked_set(field: &str, names: &[String], check: impl Fn(&str, &str) -> Result<()>) -> Result<Vec<String>> {
    if names.is_empty() {
        return Err(Error::invalid(format!("{field}: must have at least one item, or be null")));
    }
    let mut seen = std::collections::HashSet::new();
    names.iter().filter(|name| seen.insert(*name)).map(|name| check(field, name).map(|()| name.clone())).collect()
}

pub fn none_if_empty(names: &[String]) -> Option<Vec<String>> {
    (!names.is_empty()).then(|| names.to_vec())
}

/// `throttleRate`, or the same under its older name `rateLimit`.
pub fn rate(throttle_rate: Nullable<NonZeroU16>, rate_limit: Nullable<NonZeroU16>) -> Nullable<u16> {
    throttle_rate.or(rate_limit).map(|first| first.or(rate_limit.flatten()).map(u16::from))
}

/// Svix's clients take only text, so any other value shows as its JSON.
pub fn text_metadata(metadata: &Metadata) -> TextMetadata {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    metadata.iter().map(|(name, value)| (name.clone(), text(value))).collect()
}

/// A value that comes back as [`text_metadata`] showed it stays what it was.
pub fn stored_metadata(given: &TextMetadata, old: &Metadata) -> Metadata {
    let shown = text_metadata(old);
    let value = |name: &String, text: &String| match old.get(name) {
        Some(value) if shown.get(name) == Some(text) => value.clone(),
        _ => text.as_str().into(),
    };
    given.iter().map(|(name, text)| (name.clone(), value(name, text))).collect()
}
