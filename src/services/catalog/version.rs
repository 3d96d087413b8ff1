//! One version of a catalog. It is kept as the text that it came in, so that nothing in it is rewritten.

use std::{collections::HashSet, sync::Arc};

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, SecondsFormat};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::model::{Error, Result, Time, json_error};

#[derive(Clone)]
pub struct Version {
    pub effective_date: Time,
    pub enforce: bool,
    json: Arc<RawValue>,
}

#[derive(Deserialize, ToSchema)]
#[schema(as = CatalogEventType)]
pub struct EventType<'a> {
    pub name: String,
    pub description: Option<String>,
    /// A JSON Schema for the body that receivers get.
    #[serde(borrow)]
    #[schema(value_type = Option<serde_json::Value>)]
    pub schema: Option<&'a RawValue>,
}

/// A version of a catalog. Other members, such as products and plans, are kept as they are.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = CatalogVersion)]
pub struct Outline<'a> {
    /// An RFC 3339 time, or a date. An upload without one is in force from now.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(nullable = false)]
    effective_date: Option<String>,
    /// In an upload: refuse to publish unknown types, and payloads that break their schema.
    enforce: Option<bool>,
    #[serde(borrow, default, deserialize_with = "not_null")]
    #[schema(nullable = false)]
    event_types: Option<Vec<EventType<'a>>>,
}

fn not_null<'de, D: serde::Deserializer<'de>, T: Deserialize<'de>>(member: D) -> Result<Option<T>, D::Error> {
    T::deserialize(member).map(Some)
}

impl Version {
    /// Adds `eventTypes` if it is missing, and likewise `effectiveDate` if there is a `default_date`.
    pub fn parse(json: &str, default_date: Option<Time>) -> Result<Self> {
        let Some(members) = json.trim_ascii_start().strip_prefix('{') else {
            return Err(Error::invalid("a catalog version must be a JSON object"));
        };
        let outline = outline(json)?;
        let mut added = Vec::new();
        let effective_date = match (&outline.effective_date, default_date) {
            (Some(text), _) => parse_date(text).map_err(|error| error.at("effectiveDate"))?,
            (None, Some(date)) => {
                added.push(format!(r#""effectiveDate":"{}""#, date.to_rfc3339_opts(SecondsFormat::Micros, true)));
                date
            }
            (None, None) => return Err(Error::invalid("effectiveDate: is missing")),
        };
        match &outline.event_types {
            Some(types) => check_names(types)?,
            None => added.push(r#""eventTypes":[]"#.into()),
        }
        let comma = if added.is_empty() || members.trim_ascii_start().starts_with('}') { "" } else { "," };
        let whole = format!("{{{}{comma}{members}", added.join(","));
        let json: Box<RawValue> = serde_json::from_str(&whole).map_err(|cause| not_json(&whole, &cause))?;
        Ok(Self { effective_date, enforce: outline.enforce.unwrap_or(false), json: json.into() })
    }

    pub fn json(&self) -> &str {
        self.json.get()
    }

    /// Reads the whole document.
    pub fn event_types(&self) -> Result<Vec<EventType<'_>>> {
        Ok(outline(self.json())?.event_types.unwrap_or_default())
    }
}

impl Serialize for Version {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json.serialize(serializer)
    }
}

fn outline(json: &str) -> Result<Outline<'_>> {
    let mut parser = serde_json::Deserializer::from_str(json);
    let outline = serde_path_to_error::deserialize(&mut parser).map_err(|problem| {
        let path = problem.path().to_string();
        match problem.into_inner() {
            cause if !cause.is_data() => not_json(json, &cause),
            cause if path == "." => Error::invalid(cause.to_string()),
            cause => Error::invalid(cause.to_string()).at(path),
        }
    })?;
    // Here, since the members that are added later would shift the column.
    parser.end().map_err(|cause| not_json(json, &cause))?;
    Ok(outline)
}

fn not_json(json: &str, cause: &serde_json::Error) -> Error {
    Error::invalid(format!("not valid JSON: {}", json_error::describe(json.as_bytes(), cause)))
}

fn check_names(types: &[EventType<'_>]) -> Result<()> {
    let mut seen = HashSet::with_capacity(types.len());
    for (index, EventType { name, .. }) in types.iter().enumerate() {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_.:/-".contains(&byte);
        let problem = if !(1..=crate::model::limits::NAME_BYTES).contains(&name.len()) || !name.bytes().all(allowed) {
            "must be 1 to 255 of the characters A-Z a-z 0-9 _ . : / -".into()
        } else if !seen.insert(name) {
            format!("{name} is listed twice")
        } else {
            continue;
        };
        return Err(Error::invalid(format!("eventTypes[{index}].name: {problem}")));
    }
    Ok(())
}

/// An RFC 3339 time, or a date alone, which means its first moment in UTC.
pub fn parse_date(text: &str) -> Result<Time> {
    let day = || NaiveDate::parse_from_str(text, "%Y-%m-%d").map(|day| day.and_time(NaiveTime::MIN).and_utc());
    let time = DateTime::parse_from_rfc3339(text).map(|time| time.to_utc()).or_else(|_| day()).ok();
    time.filter(|time| (-1..=10_000).contains(&time.year()))
        .ok_or_else(|| Error::invalid("must be a time such as 2026-03-01T09:30:00Z, or a date such as 2026-03-01"))
}
