//! Reads a message that is being sent, keeping its payload's exact bytes.

use std::{collections::BTreeMap, ops::RangeInclusive, time::Duration};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{error::not_supported, members};
use crate::model::event::parse;
use crate::model::{Error, NewEvent, Result, channels, json_error, svix_id::Kind, text::decode};
use crate::services::publish::SvixMessage;

const RAW_PAYLOAD: &str = "transformationsParams.rawPayload";
const HEADERS: &str = "transformationsParams.headers";
/// Of the JSON of a list, which takes many times its size once it is parsed.
const LIST_BYTES: usize = 16 << 10;
const RETENTION_DAYS: RangeInclusive<u64> = 5..=90;
const RETENTION_HOURS: RangeInclusive<u64> = 1..=90 * 24;

pub struct MessageIn {
    pub message: SvixMessage,
    /// The body, if it came as JSON. The answer can show it without parsing it again.
    pub payload: Option<Box<RawValue>>,
    /// Not read unless the path's application is unknown.
    pub application: Option<Box<RawValue>>,
}

/// Unparsed, so that an error can name its member. A null is as good as none.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Members<'a> {
    #[serde(borrow)]
    event_type: Option<&'a RawValue>,
    #[serde(alias = "data")]
    payload: Option<&'a RawValue>,
    event_id: Option<&'a RawValue>,
    channels: Option<&'a RawValue>,
    payload_retention_period: Option<&'a RawValue>,
    payload_retention_hours: Option<&'a RawValue>,
    transformations_params: Option<&'a RawValue>,
    deliver_at: Option<&'a RawValue>,
    application: Option<&'a RawValue>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Parameters<'a> {
    #[serde(borrow)]
    raw_payload: Option<&'a RawValue>,
    headers: Option<&'a RawValue>,
}

pub fn parse(json: &[u8]) -> Result<MessageIn> {
    let json = decode(json)?;
    let given = read_members(&json)?;
    if given.deliver_at.is_some() {
        return Err(not_supported("deliverAt", "the message would be delivered at once"));
    }
    let event_type: String = member("eventType", "a string", given.event_type)?.ok_or_else(|| missing("eventType"))?;
    members::check_name("eventType", &event_type)?;
    parse::check_event_type(&event_type)?;
    let unique_key: Option<String> = member("eventId", "a string", given.event_id)?;
    unique_key.iter().try_for_each(|key| members::check_uid("eventId", key, Kind::Message))?;

    let parameters: Parameters =
        member("transformationsParams", "an object", given.transformations_params)?.unwrap_or_default();
    check_headers(parameters.headers)?;
    let payload = given.payload.ok_or_else(|| missing("payload"))?;
    let (body, payload) = match member(RAW_PAYLOAD, "a string of Unicode", parameters.raw_payload)? {
        Some(text) => (parse::checked_text(RAW_PAYLOAD, text)?, None),
        None if payload.get().starts_with('{') => (parse::checked_payload(payload.get())?, Some(payload.to_owned())),
        None => return Err(Error::invalid("payload: must be an object")),
    };
    let (channels, payload_life) = (channel_names(given.channels)?, payload_life(&given)?);
    let event = NewEvent { event_type, channels, body, payload_life, ..NewEvent::default() };
    let application = given.application.map(RawValue::to_owned);
    Ok(MessageIn { message: SvixMessage { event, unique_key }, payload, application })
}

fn read_members(json: &str) -> Result<Members<'_>> {
    if !json.trim_ascii_start().starts_with('{') {
        return Err(Error::invalid("body: not a JSON object"));
    }
    serde_json::from_str(json).map_err(|error| match error.is_data() {
        true => Error::invalid(format!("body: {error}")),
        false => Error::invalid(format!("body: not valid JSON: {}", json_error::describe(json.as_bytes(), &error))),
    })
}

fn missing(field: &str) -> Error {
    Error::invalid("is required").at(field)
}

fn member<'a, T: Deserialize<'a>>(field: &str, form: &str, value: Option<&'a RawValue>) -> Result<Option<T>> {
    let parsed = value.map(|value| serde_json::from_str(value.get())).transpose();
    parsed.map_err(|_| Error::invalid(format!("{field}: must be {form}")))
}

fn list<'a, T: Deserialize<'a>>(field: &str, form: &str, value: Option<&'a RawValue>) -> Result<Option<T>> {
    if value.is_some_and(|value| value.get().len() > LIST_BYTES) {
        return Err(Error::invalid(format!("{field}: longer than the limit of {LIST_BYTES} bytes")));
    }
    member(field, form, value)
}

fn channel_names(value: Option<&RawValue>) -> Result<Vec<String>> {
    let Some(names) = list::<Vec<String>>("channels", "an array of strings", value)? else { return Ok(Vec::new()) };
    let names = members::checked_set("channels", &names, members::check_name)?;
    channels::check(&names, channels::PER_EVENT).map(|()| names)
}

/// Only the one that every delivery has anyway is allowed.
fn check_headers(value: Option<&RawValue>) -> Result<()> {
    let headers: BTreeMap<String, String> = list(HEADERS, "an object of strings", value)?.unwrap_or_default();
    let is_usual = |(name, value): (&String, &String)| {
        let media_type = value.split(';').next().unwrap_or_default().trim();
        name.eq_ignore_ascii_case("content-type") && media_type.eq_ignore_ascii_case("application/json")
    };
    if !headers.iter().all(is_usual) {
        return Err(not_supported(HEADERS, "receivers would not get them. Set them on the endpoint"));
    }
    Ok(())
}

/// The shorter, if both are given: some clients send the days' default beside the hours.
fn payload_life(given: &Members) -> Result<Option<Duration>> {
    let count = |field, value, range: RangeInclusive<u64>| match member(field, "a whole number", value) {
        Ok(count) if count.is_none_or(|count| range.contains(&count)) => Ok(count),
        _ => Err(Error::invalid(format!("{field}: must be a whole number from {} to {}", range.start(), range.end()))),
    };
    let days = count("payloadRetentionPeriod", given.payload_retention_period, RETENTION_DAYS)?;
    let hours = count("payloadRetentionHours", given.payload_retention_hours, RETENTION_HOURS)?;
    Ok(days.map(|days| days * 24).into_iter().chain(hours).min().map(Duration::from_hours))
}
