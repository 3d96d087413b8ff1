//! A version taken apart, so that one type can change while all else keeps its text.

use std::sync::Arc;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde::ser::{Serialize, Serializer};
use serde_json::json;
use serde_json::value::{RawValue, to_raw_value};

use super::listing::Listing;
use super::version::{EventType, Version};
use crate::fair::cache::Size;
use crate::model::{Error, Result, Time};

#[derive(Clone)]
pub struct Document {
    pub enforce: bool,
    /// All but `effectiveDate` and `eventTypes`.
    others: Arc<Members>,
    pub entries: Vec<Arc<Entry>>,
}

/// One of `eventTypes`.
pub struct Entry {
    pub name: String,
    pub listing: Listing,
    json: Box<RawValue>,
}

/// Those of an object, in their order and as their text.
#[derive(Default)]
pub struct Members(Vec<(String, Box<RawValue>)>);

impl Document {
    pub fn empty() -> Self {
        Self { enforce: false, others: Arc::default(), entries: Vec::new() }
    }

    /// `json` is the text of a [`Version`].
    pub fn parse(json: &str) -> Result<Self> {
        let mut others: Members = serde_json::from_str(json).map_err(Error::internal)?;
        let types = others.get("eventTypes").map_or("[]", RawValue::get);
        let types: Vec<Box<RawValue>> = serde_json::from_str(types).map_err(Error::internal)?;
        let entries = types.into_iter().map(|json| Entry::parse(json).map(Arc::new)).collect::<Result<_>>()?;
        others.set("eventTypes", None);
        others.set("effectiveDate", None);
        let enforce = others.get("enforce").is_some_and(|json| json.get() == "true");
        Ok(Self { enforce, others: Arc::new(others), entries })
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.entries.iter().position(|entry| entry.name == name)
    }

    pub fn definitions(&self) -> Option<&RawValue> {
        self.others.get("$defs")
    }

    /// About the length of its text.
    pub fn text_bytes(&self) -> usize {
        const FRAME: usize = 64;
        let others = self.others.0.iter().map(|(name, json)| name.len() + json.get().len() + 4);
        FRAME + others.chain(self.entries.iter().map(|entry| entry.bytes())).sum::<usize>()
    }

    pub fn text(&self, effective_date: Time) -> Result<String> {
        let types: Vec<_> = self.entries.iter().map(|entry| entry.json.get()).collect();
        let others = serde_json::to_string(&*self.others).map_err(Error::internal)?;
        let (date, types) = (super::version::date_member(effective_date), types.join(","));
        let comma = if self.others.0.is_empty() { "" } else { "," };
        Ok(format!(r#"{{{date},"eventTypes":[{types}]{comma}{}"#, &others[1..]))
    }
}

impl Size for Arc<Document> {
    fn bytes(&self) -> usize {
        self.text_bytes() + self.entries.len() * size_of::<Entry>()
    }
}

impl Version {
    /// The same version with only some of its types.
    pub(super) fn retaining(self, keeps: impl Fn(&Listing) -> bool) -> Result<Self> {
        if self.event_types()?.iter().all(|each| keeps(&each.listing())) {
            return Ok(self);
        }
        let mut document = Document::parse(self.json())?;
        document.entries.retain(|entry| keeps(&entry.listing));
        Self::parse(&document.text(self.effective_date)?, None)
    }
}

impl Entry {
    pub fn parse(json: Box<RawValue>) -> Result<Self> {
        let each: EventType<'_> = serde_json::from_str(json.get()).map_err(Error::internal)?;
        Ok(Self { listing: each.listing(), name: each.name, json })
    }

    pub fn bytes(&self) -> usize {
        self.json.get().len() + 1
    }

    pub fn event_type(&self) -> Result<EventType<'_>> {
        serde_json::from_str(self.json.get()).map_err(Error::internal)
    }

    pub fn members(&self) -> Result<Members> {
        if self.json.get().starts_with('{') {
            return serde_json::from_str(self.json.get()).map_err(Error::internal);
        }
        // An upload may give a type as the array of its members' values.
        let EventType { name, description, schema, example, .. } = self.event_type()?;
        let mut members = Members::default();
        members.set("name", Some(raw(&name)?));
        members.set("description", Some(raw(&json!(description))?));
        members.set("schema", schema.map(RawValue::to_owned));
        members.set("example", example.map(RawValue::to_owned));
        Ok(members)
    }
}

pub fn raw(value: &impl Serialize) -> Result<Box<RawValue>> {
    to_raw_value(value).map_err(Error::internal)
}

impl Members {
    fn get(&self, name: &str) -> Option<&RawValue> {
        self.0.iter().find(|member| member.0 == name).map(|member| &*member.1)
    }

    /// A member keeps its place. `None` removes it.
    pub fn set(&mut self, name: &str, json: Option<Box<RawValue>>) {
        match (self.0.iter().position(|member| member.0 == name), json) {
            (Some(index), Some(json)) => self.0[index].1 = json,
            (Some(index), None) => drop(self.0.remove(index)),
            (None, json) => self.0.extend(json.map(|json| (name.to_owned(), json))),
        }
    }
}

impl Serialize for Members {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, json)| (name, json)))
    }
}

impl<'de> Deserialize<'de> for Members {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Members {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
