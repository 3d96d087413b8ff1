//! One version of a catalog. It is kept as the text that it came in, so that nothing in it is rewritten.

use std::{collections::HashSet, sync::Arc};

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, SecondsFormat, SubsecRound, TimeDelta};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::listing::Listing;
use crate::model::{Error, Result, Time, json_error, json_schema};

#[derive(Clone)]
pub struct Version {
    pub effective_date: Time,
    pub enforce: bool,
    /// Or else the date was added to its text.
    pub has_own_date: bool,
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
    /// Such a body. In the server's catalog it must fit the schema.
    #[serde(borrow)]
    #[schema(value_type = Option<serde_json::Value>)]
    pub example: Option<&'a RawValue>,
    /// What Svix's API keeps of the type, such as `archived` and `featureFlags`.
    #[serde(borrow, default)]
    #[schema(value_type = Option<serde_json::Value>)]
    svix: Option<&'a RawValue>,
}

impl EventType<'_> {
    pub fn listing(&self) -> Listing {
        self.svix.and_then(Listing::read).unwrap_or_default()
    }
}

/// A version of a catalog. Other members, such as products and plans, are kept as they are.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = CatalogVersion)]
pub struct Outline<'a> {
    /// An RFC 3339 time, or a date. An upload without one is in force from now.
    #[serde(default, deserialize_with = "crate::model::merge_patch::present")]
    #[schema(nullable = false)]
    effective_date: Option<String>,
    /// In an upload: refuse to publish unknown types, and payloads that break their schema.
    enforce: Option<bool>,
    #[serde(borrow, default, deserialize_with = "crate::model::merge_patch::present")]
    #[schema(nullable = false)]
    event_types: Option<Vec<EventType<'a>>>,
    /// Schemas by name, which those of the types share as `{"$ref": "#/$defs/name"}`.
    #[serde(borrow, rename = "$defs")]
    #[schema(value_type = Option<serde_json::Value>)]
    definitions: Option<&'a RawValue>,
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
                // As the database keeps it.
                let date = date.trunc_subsecs(6);
                added.push(date_member(date));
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
        let (enforce, has_own_date) = (outline.enforce.unwrap_or(false), outline.effective_date.is_some());
        Ok(Self { effective_date, enforce, has_own_date, json: json.into() })
    }

    /// The stored version, if it came from the same text as this one.
    pub fn as_repeat_of(&self, stored_date: Time, stored: String) -> Option<Self> {
        if self.has_own_date {
            return (stored == self.json()).then(|| self.clone());
        }
        if after_added_date(self.json(), self.effective_date)? != after_added_date(&stored, stored_date)? {
            return None;
        }
        Some(Self { effective_date: stored_date, json: RawValue::from_string(stored).ok()?.into(), ..self.clone() })
    }

    /// Moves a date that was added, if need be, so that this version succeeds one of `date`.
    pub(super) fn following(self, date: Time) -> Result<Self> {
        let Some(rest) = after_added_date(self.json(), self.effective_date) else { return Ok(self) };
        if self.has_own_date || self.effective_date > date {
            return Ok(self);
        }
        let effective_date = date + TimeDelta::microseconds(1);
        let json =
            RawValue::from_string(format!("{{{}{rest}", date_member(effective_date))).map_err(Error::internal)?;
        Ok(Self { effective_date, json: json.into(), ..self })
    }

    pub fn json(&self) -> &str {
        self.json.get()
    }

    /// Reads the whole document.
    pub fn event_types(&self) -> Result<Vec<EventType<'_>>> {
        Ok(self.contents()?.0)
    }

    /// The same, with the shared definitions.
    pub(super) fn contents(&self) -> Result<(Vec<EventType<'_>>, Option<&RawValue>)> {
        let outline = outline(self.json())?;
        Ok((outline.event_types.unwrap_or_default(), outline.definitions))
    }

    /// A type's schema, with the shared definitions that it needs. Reads the whole document.
    pub fn standalone_schema(&self, name: &str) -> Result<Option<String>> {
        let (types, definitions) = self.contents()?;
        let Some(json) = types.iter().find(|each| each.name == name).and_then(|each| each.schema) else {
            return Ok(None);
        };
        let with_definitions = || {
            let schema = serde_json::from_str(json.get()).ok().filter(json_schema::uses_shared_definitions)?;
            Some(json_schema::standalone(schema, &serde_json::from_str(definitions?.get()).ok()?).to_string())
        };
        Ok(with_definitions().or_else(|| Some(json.get().to_owned())))
    }
}

pub(super) fn date_member(date: Time) -> String {
    format!(r#""effectiveDate":"{}""#, date.to_rfc3339_opts(SecondsFormat::Micros, true))
}

fn after_added_date(json: &str, date: Time) -> Option<&str> {
    json.strip_prefix('{')?.strip_prefix(&date_member(date))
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
        let at = |error: Error| error.at(format_args!("eventTypes[{index}].name"));
        check_name(name).map_err(at)?;
        if !seen.insert(name) {
            return Err(at(Error::invalid(format!("{name} is listed twice"))));
        }
    }
    Ok(())
}

pub fn check_name(name: &str) -> Result<()> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_.:/-".contains(&byte);
    if !(1..=crate::model::limits::NAME_BYTES).contains(&name.len()) || !name.bytes().all(allowed) {
        return Err(Error::invalid("must be 1 to 255 of the characters A-Z a-z 0-9 _ . : / -"));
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
