//! Between the endpoint form's fields and the API's JSON. The rules for the values are the API's alone.

use serde_json::{Map, Value, json};

use crate::api::extract::parse_object;
use crate::console::fields::Fields;
use crate::model::endpoint::{EndpointInput, EndpointPatch, EndpointView, mark_removals};
use crate::model::{Error, Result};

/// In the field for the schedule, where the empty text means the tenant's.
const NO_RETRIES: &str = "none";
const TEXTS: [&str; 3] = ["url", "description", "timeout"];
const NUMBERS: [&str; 2] = ["maxInFlight", "rateLimit"];
const TLS_MEMBERS: [&str; 3] = ["ca", "clientCertificate", "clientKey"];

/// The members that a type of `auth` needs, and those that it may have.
fn auth_members(kind: &str) -> (&'static [&'static str], &'static [&'static str]) {
    match kind {
        "basic" => (&["username", "password"], &[]),
        "bearer" => (&["token"], &[]),
        "oauth2" => (&["tokenUrl", "clientId", "clientSecret"], &["scope", "audience", "clientAuth"]),
        "aws" => (&["region", "accessKeyId", "secretAccessKey"], &["sessionToken"]),
        _ => (&[], &[]),
    }
}

pub fn fields(endpoint: &EndpointView) -> Fields {
    let (view, mut fields) = (json!(endpoint), Fields::default());
    let text = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    for name in TEXTS.into_iter().chain(NUMBERS).chain(["filter"]) {
        fields.add(name, text(&view[name]));
    }
    for group in ["auth", "tls"] {
        for (name, value) in view[group].as_object().into_iter().flatten() {
            fields.add(&format!("{group}.{name}"), text(value));
        }
    }
    fields.add("eventTypes", endpoint.event_types.join(", "));
    let headers: Vec<_> = endpoint.headers.iter().map(|(name, value)| format!("{name}: {value}")).collect();
    fields.add("headers", headers.join("\n"));
    if let Some(schedule) = &endpoint.retry_schedule {
        fields.add("retrySchedule", if schedule.is_empty() { NO_RETRIES } else { schedule });
    }
    fields
}

/// Moves the event types that have a checkbox to `eventType`, and the rest to the text `eventTypes`.
pub fn sort_event_types(fields: &Fields, has_checkbox: impl Fn(&str) -> bool) -> Fields {
    let (ticked, typed): (Vec<_>, _) = event_types(fields).partition(|name| has_checkbox(name));
    let mut sorted = fields.with("eventType", "").with("eventTypes", typed.join(", "));
    ticked.into_iter().for_each(|name| sorted.add("eventType", name));
    sorted
}

fn event_types(fields: &Fields) -> impl Iterator<Item = &str> {
    let typed = fields.raw("eventTypes").split(|c: char| c == ',' || c.is_whitespace());
    fields.all("eventType").chain(typed).filter(|name| !name.is_empty())
}

pub fn input(fields: &Fields) -> Result<EndpointInput> {
    let mut members = members(fields)?;
    members.insert("ordered".into(), fields.has("ordered", "on").into());
    members.insert("signature".into(), fields.text("signature").into());
    parse_object(Value::from(members).to_string().as_bytes())
}

/// Names only what differs, so that the audit log does too.
pub fn patch(fields: &Fields, endpoint: &EndpointView) -> Result<EndpointPatch> {
    let (old, mut members) = (json!(endpoint), members(fields)?);
    // The form has no field for them.
    if let (Some(Value::Object(auth)), Some(parameters)) = (members.get_mut("auth"), old["auth"].get("parameters"))
        && auth["type"] == old["auth"]["type"]
    {
        auth.insert("parameters".into(), parameters.clone());
    }
    members.retain(|name, new| *new != old[name]);
    mark_removals(&old, &mut members)?;
    Ok(EndpointPatch(members))
}

/// Every member that can be edited; null for those left empty.
fn members(fields: &Fields) -> Result<Map<String, Value>> {
    let mut members: Map<_, _> = TEXTS.into_iter().map(|name| (name.to_owned(), fields.text(name).into())).collect();
    if members["url"].is_null() {
        return Err(Error::invalid("url: is required"));
    }
    for name in NUMBERS {
        let number = fields.text(name).map(|text| text.parse::<f64>()).transpose();
        let number = number.ok().filter(|number| number.is_none_or(f64::is_finite));
        members.insert(
            name.into(),
            number.ok_or_else(|| Error::invalid("must be a number").at(name))?.map(as_json).into(),
        );
    }
    crate::model::filter::check_numbers(fields.raw("filter"))?;
    let filter = fields.text("filter").map(|text| serde_json::from_str::<Value>(&text)).transpose();
    let filter = filter.map_err(|cause| Error::invalid(format!("filter: not valid JSON: {cause}")))?;
    let schedule = fields.text("retrySchedule");
    let schedule = schedule.map(|text| if text.eq_ignore_ascii_case(NO_RETRIES) { String::new() } else { text });
    let tls = filled(fields, "tls", &TLS_MEMBERS);
    members.extend([
        ("eventTypes".into(), event_types(fields).collect()),
        ("filter".into(), filter.into()),
        ("retrySchedule".into(), schedule.into()),
        ("headers".into(), headers(fields.raw("headers"))?.into()),
        ("auth".into(), auth(fields).into()),
        ("tls".into(), Some(tls).filter(|tls| !tls.is_empty()).into()),
    ]);
    Ok(members)
}

fn as_json(number: f64) -> Value {
    if number.fract() == 0.0 { (number as i64).into() } else { number.into() }
}

fn headers(text: &str) -> Result<Map<String, Value>> {
    let mut headers = Map::new();
    for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
        let error = |cause| Error::invalid(format!("headers: line {} {cause}", index + 1));
        let (name, value) = line.split_once(':').ok_or_else(|| error("is not of the form Name: value"))?;
        if headers.insert(name.trim().to_owned(), value.trim().into()).is_some() {
            return Err(error("repeats a name"));
        }
    }
    Ok(headers)
}

fn auth(fields: &Fields) -> Option<Map<String, Value>> {
    let kind = fields.text("auth.type")?;
    let (needed, optional) = auth_members(&kind);
    let mut auth = filled(fields, "auth", optional);
    auth.extend(needed.iter().map(|name| ((*name).to_owned(), fields.raw(&format!("auth.{name}")).into())));
    auth.insert("type".into(), kind.into());
    Some(auth)
}

fn filled(fields: &Fields, group: &str, names: &[&str]) -> Map<String, Value> {
    let values = names.iter().map(|name| (name, fields.raw(&format!("{group}.{name}"))));
    values
        .filter(|(_, value)| !value.trim().is_empty())
        .map(|(name, value)| ((*name).to_owned(), value.into()))
        .collect()
}
