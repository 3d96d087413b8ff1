//! Reads events from JSON, keeping each payload's exact bytes.

use std::{borrow::Cow, fmt};

use bytes::Bytes;
use serde::de::{IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::{Dedupe, NewEvent, OWN_PREFIX, is_json};
use crate::model::limits::{self, EVENTS_PER_REQUEST, NAME_BYTES, NESTING, PAYLOAD_BYTES};
use crate::model::{Error, Result, channels, json_error, json_text, text::decode};

const MEMBERS: [&str; 10] = [
    "eventType",
    "payload",
    "accountId",
    "objectType",
    "objectId",
    "metaData",
    "idempotencyKey",
    "orderingKey",
    "tenantId",
    "channels",
];

/// An event as written, with the tenant that it names.
#[derive(Clone)]
pub struct Parsed {
    pub tenant: Option<String>,
    pub event: NewEvent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnknownMembers {
    Refuse,
    Ignore,
}

/// The body of a publish request.
pub struct Published {
    pub events: Vec<Parsed>,
    pub is_array: bool,
}

pub fn parse_request(json: &[u8]) -> Result<Published> {
    let json = &decode(json)?;
    if !json.trim_ascii_start().starts_with('[') {
        return Ok(Published { events: vec![read_event(json, UnknownMembers::Refuse)?], is_array: false });
    }
    let Items(items) = read(json)?;
    if items.len() > EVENTS_PER_REQUEST {
        return Err(Error::too_large(format!("body: more than the limit of {EVENTS_PER_REQUEST} events")));
    }
    let parse = |(index, item): (usize, &RawValue)| {
        read_event(item.get(), UnknownMembers::Refuse).map_err(|error| error.at(format_args!("[{index}]")))
    };
    Ok(Published { events: items.into_iter().enumerate().map(parse).collect::<Result<_>>()?, is_array: true })
}

pub fn parse_event(json: &[u8], unknown: UnknownMembers) -> Result<Parsed> {
    read_event(&decode(json)?, unknown)
}

fn read_event(json: &str, unknown: UnknownMembers) -> Result<Parsed> {
    if !json.trim_ascii_start().starts_with('{') {
        read::<IgnoredAny>(json)?;
        return Err(Error::invalid("an event must be a JSON object"));
    }
    let members: Members = read(json)?;
    if let (Some(name), UnknownMembers::Refuse) = (&members.unknown, unknown) {
        return Err(unknown_member(name));
    }
    if let Some(name) = members.repeated {
        return Err(Error::invalid("given twice").at(name));
    }
    let [event_type, payload, account_id, object_type, object_id, meta_data, key, ordering_key, tenant, channels] =
        members.known;
    let event_type = text("eventType", event_type)?.ok_or_else(|| Error::invalid("eventType: missing"))?;
    check_event_type(&event_type)?;
    let mut event = NewEvent {
        event_type,
        account_id: name("accountId", account_id)?,
        object_type: name("objectType", object_type)?,
        object_id: name("objectId", object_id)?,
        ordering_key: name("orderingKey", ordering_key)?,
        // On Kill Bill's bus, a member of this name would be Kill Bill's own.
        channels: channel_names(channels.filter(|_| unknown == UnknownMembers::Refuse))?,
        dedupe: text("idempotencyKey", key)?.map(|key| check_key("idempotencyKey", key)).transpose()?,
        killbill_form: payload.is_none(),
        ..NewEvent::default()
    };
    event.body = match (payload, meta_data_text(meta_data)?) {
        (Some(_), Some(_)) => {
            return Err(Error::invalid("metaData: receivers get only the payload, so put this inside it"));
        }
        (Some(payload), None) => checked_payload(payload.get())?,
        (None, meta_data) => within_size("metaData", killbill_body(&event, meta_data.as_deref()).into())?,
    };
    Ok(Parsed { tenant: name("tenantId", tenant)?, event })
}

/// An event whose payload is the whole of `json`.
pub fn payload_event(event_type: &str, json: &[u8]) -> Result<NewEvent> {
    check_event_type(event_type)?;
    let json = &decode(json)?;
    read::<IgnoredAny>(json)?;
    Ok(NewEvent { event_type: event_type.to_owned(), body: checked_payload(json)?, ..NewEvent::default() })
}

pub fn check_key(field: &str, key: String) -> Result<Dedupe> {
    limits::check_name(field, &key)?;
    // An unset variable in the publisher would otherwise make all of its events one.
    if key.is_empty() { Err(Error::invalid("empty").at(field)) } else { Ok(Dedupe::Key(key)) }
}

pub fn killbill_body(event: &NewEvent, meta_data: Option<&str>) -> String {
    let mut body = String::with_capacity(256);
    for (opening, value) in [
        ("{\"eventType\":", Some(event.event_type.as_str())),
        (",\"accountId\":", event.account_id.as_deref()),
        (",\"objectType\":", event.object_type.as_deref()),
        (",\"objectId\":", event.object_id.as_deref()),
        (",\"metaData\":", meta_data),
    ] {
        body.push_str(opening);
        json_text::push_nullable(&mut body, value);
    }
    body.push('}');
    body
}

fn read<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| {
        Error::invalid(format!("body: not valid JSON: {}", json_error::describe(json.as_bytes(), &error)))
    })
}

fn unknown_member(name: &str) -> Error {
    let name: String = name.chars().take(64).collect();
    let distance = |known: &&str| strsim::damerau_levenshtein(&known.to_lowercase(), &name.to_lowercase());
    let hint = match MEMBERS.into_iter().min_by_key(distance).filter(|nearest| distance(nearest) <= 3) {
        Some(nearest) => format!("did you mean {nearest}?"),
        None => "your own data goes inside payload".to_owned(),
    };
    Error::invalid(format!("{}: not a member of an event; {hint}", name.escape_debug()))
}

pub fn check_event_type(event_type: &str) -> Result<()> {
    let is_allowed = |character: char| character.is_ascii_alphanumeric() || "_.:/-".contains(character);
    let cause = if let Some(character) = event_type.chars().find(|character| !is_allowed(*character)) {
        format!("holds {character:?}; use letters, digits and _ . : / -")
    } else if !(1..=NAME_BYTES).contains(&event_type.len()) {
        format!("must have at least 1 and at most the limit of {NAME_BYTES} characters")
    } else if event_type.starts_with(OWN_PREFIX) {
        format!("types that start with {OWN_PREFIX} are the server's own")
    } else {
        return Ok(());
    };
    Err(Error::invalid(cause).at("eventType"))
}

fn text(field: &str, value: Option<&RawValue>) -> Result<Option<String>> {
    let Some(json) = value.map(RawValue::get) else { return Ok(None) };
    serde_json::from_str(json).map_err(|_| {
        Error::invalid(if json.starts_with('"') { "holds half of a surrogate pair" } else { "must be a string" })
            .at(field)
    })
}

fn name(field: &str, value: Option<&RawValue>) -> Result<Option<String>> {
    text(field, value)?.map(|name| limits::check_name(field, &name).map(|()| name)).transpose()
}

fn channel_names(value: Option<&RawValue>) -> Result<Vec<String>> {
    let Some(json) = value.map(RawValue::get).filter(|json| *json != "null") else { return Ok(Vec::new()) };
    let malformed = |_| Error::invalid("channels: must be an array of strings");
    let Items(items) = serde_json::from_str(json).map_err(malformed)?;
    let names = items.iter().map(|item| serde_json::from_str(item.get()).map_err(malformed));
    let names = names.collect::<Result<Vec<_>>>()?;
    channels::check(&names, channels::PER_EVENT)?;
    Ok(names)
}

fn meta_data_text(value: Option<&RawValue>) -> Result<Option<String>> {
    match value.map(RawValue::get) {
        Some(json) if json.starts_with('{') => {
            check_nesting("metaData", json)?;
            Ok(Some(json_text::compact(json)))
        }
        Some(json) if json != "null" && !json.starts_with('"') => {
            Err(Error::invalid("metaData: must be a string, an object or null"))
        }
        _ => text("metaData", value),
    }
}

fn check_nesting(field: &str, json: &str) -> Result<()> {
    if json_text::nests_deeper_than(json, NESTING) {
        return Err(Error::invalid(format!("{field}: nested deeper than the limit of {NESTING}")));
    }
    Ok(())
}

fn within_size(field: &str, body: Bytes) -> Result<Bytes> {
    if body.len() > PAYLOAD_BYTES {
        return Err(Error::too_large(format!("{field}: larger than the limit of {} MiB", PAYLOAD_BYTES >> 20)));
    }
    Ok(body)
}

/// A copy, so that a waiting delivery does not keep the whole request in memory.
pub fn checked_payload(json: &str) -> Result<Bytes> {
    check_nesting("payload", json)?;
    within_size("payload", Bytes::copy_from_slice(json.as_bytes()))
}

/// A body of any text. If that is JSON, it has the limits of a payload.
pub fn checked_text(field: &str, text: String) -> Result<Bytes> {
    check_nesting(field, &text).or_else(|error| if is_json(text.as_bytes()) { Err(error) } else { Ok(()) })?;
    within_size(field, text.into())
}

/// An event's members, unparsed, in the order of [`MEMBERS`].
#[derive(Default)]
struct Members<'a> {
    known: [Option<&'a RawValue>; MEMBERS.len()],
    unknown: Option<String>,
    repeated: Option<&'static str>,
}

#[derive(Deserialize)]
struct MemberName<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an event")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((MemberName(name), value)) = map.next_entry()? {
            match MEMBERS.iter().position(|known| *known == name) {
                Some(index) if self.known[index].is_some() => self.repeated = Some(MEMBERS[index]),
                Some(index) => self.known[index] = Some(value),
                None => self.unknown = self.unknown.or_else(|| Some(name.into_owned())),
            }
        }
        Ok(self)
    }
}

/// An array's items, unparsed. It keeps one more than the limit at most.
struct Items<'a>(Vec<&'a RawValue>);

impl<'de> Deserialize<'de> for Items<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Items<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an array of events")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element()? {
            if self.0.len() <= EVENTS_PER_REQUEST {
                self.0.push(item);
            }
        }
        Ok(self)
    }
}
