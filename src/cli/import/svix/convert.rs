//! Svix's rows in Pushcart's form. What does not fit is adapted, with a warning, only if deliveries stay right.

use std::collections::{BTreeMap, BTreeSet};

use chrono::TimeDelta;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

use super::keys::KeyReader;
use super::rows::{ApplicationRow, EndpointRow};
use crate::model::endpoint::{DEFAULT_SVIX_VERSION, DESCRIPTION_BYTES, EndpointInput, Rate, check_uid};
use crate::model::metadata::{self, Metadata};
use crate::model::profile::{TenantLimits, TenantProfile};
use crate::model::svix_id::{Kind, SvixId};
use crate::model::{Endpoint, EndpointId, EndpointState, Error, Result, TenantId, Time, limits::NAME_BYTES};
use crate::services::tenants::check_api_key;
use crate::store::tenant_profile::TenantRow;

/// Svix takes these, but they are about the connection or a trace, and no receiver's logic reads them.
const DROPPED_HEADERS: [&str; 4] = ["connection", "expect", "traceparent", "trailer"];

pub struct Converted<T> {
    pub value: T,
    pub warnings: Vec<String>,
}

pub fn id(kind: Kind, text: &str) -> Result<SvixId> {
    let id = SvixId::parse(kind, text).filter(|id| SvixId::new(id.created_at(), id.uuid) == *id);
    id.ok_or_else(|| Error::invalid("id: is not one that Svix makes"))
}

/// The id that is shown is made from this time's second. Svix reads its clock twice, so its own may lie in another.
fn created_at(id: SvixId, stored: Time) -> Time {
    stored.clamp(id.created_at(), id.created_at() + TimeDelta::microseconds(999_999))
}

pub fn tenant(row: &ApplicationRow, id: SvixId, admin_name: &str) -> Result<Converted<TenantRow>> {
    let mut warnings = Vec::new();
    let api_key = row.uid.clone().unwrap_or_else(|| row.id.clone());
    check_api_key(&api_key, admin_name).map_err(|error| error.at("its uid cannot be the tenant's"))?;
    let limits = TenantLimits { endpoint_rate: rate(row.rate_limit, &mut warnings), ..TenantLimits::default() };
    let name = shortened("name", &row.name, NAME_BYTES, &mut warnings);
    let profile = TenantProfile::checked(name, fitting_metadata(&row.metadata, &mut warnings), Some(limits), None)?;
    let (created_at, updated_at) = (created_at(id, row.created_at), row.updated_at);
    let value = TenantRow { id: TenantId(id.uuid), api_key, external_key: None, profile, created_at, updated_at };
    Ok(Converted { value, warnings })
}

pub fn endpoint(row: &EndpointRow, tenant: TenantId, keys: &KeyReader, now: Time) -> Result<Converted<Endpoint>> {
    let (id, mut warnings) = (id(Kind::Endpoint, &row.id)?, Vec::new());
    let signing = keys.signing(&row.key, &row.old_keys, now)?;
    let headers = headers(&row.headers, &mut warnings)?;
    // Svix keeps them in no fixed order.
    let event_types: Option<BTreeSet<String>> = column("eventTypes", &row.event_types_ids)?;
    let channels: Option<BTreeSet<String>> = column("channels", &row.channels)?;
    if event_types.iter().flatten().any(|name| name.contains('*')) {
        return Err(Error::invalid("eventTypes: a name holds a *, which would make it a pattern"));
    }
    let mut disabled_reason = row.disabled.then(|| "disabled in Svix".to_owned());
    for (field, set) in [("eventTypes", &event_types), ("channels", &channels)] {
        if set.as_ref().is_some_and(BTreeSet::is_empty) {
            let reason = format!("its empty list of {field} matched nothing in Svix, and would match everything here");
            warnings.push(format!("it is disabled, because {reason}"));
            disabled_reason = Some(reason);
        }
    }
    let is_uid = |uid: &String| check_uid(uid).map_err(|error| warnings.push(left_out(&error))).is_ok();
    let input = EndpointInput {
        uid: row.uid.clone().filter(is_uid),
        url: url(&row.url, &headers, &mut warnings)?,
        description: shortened("description", &row.description, DESCRIPTION_BYTES, &mut warnings),
        metadata: fitting_metadata(&row.metadata, &mut warnings),
        event_types: event_types.map(Vec::from_iter),
        channels: channels.map(Vec::from_iter),
        headers: Some(headers),
        rate_limit: rate(row.rate_limit, &mut warnings).map(Rate::from),
        state: disabled_reason.is_some().then_some(EndpointState::Disabled),
        svix: Some(true),
        svix_version: u16::try_from(row.version).ok().filter(|version| *version != DEFAULT_SVIX_VERSION),
        ..EndpointInput::default()
    };
    let new = Endpoint::create(tenant, input, created_at(id, row.created_at))?;
    let value = Endpoint { id: EndpointId(id.uuid), signing, disabled_reason, updated_at: row.updated_at, ..new };
    Ok(Converted { value, warnings })
}

/// The parser's own message could quote a secret.
fn column<T: DeserializeOwned>(field: &str, value: &Value) -> Result<Option<T>> {
    serde::Deserialize::deserialize(value).map_err(|_| Error::invalid("is not in a form that Svix writes").at(field))
}

fn headers(value: &Value, warnings: &mut Vec<String>) -> Result<BTreeMap<String, String>> {
    let mut headers: BTreeMap<String, String> = column("headers", value)?.unwrap_or_default();
    headers.retain(|name, _| {
        let is_dropped = DROPPED_HEADERS.iter().any(|dropped| dropped.eq_ignore_ascii_case(name));
        warnings
            .extend(is_dropped.then(|| format!("headers.{name}: is left out, since Pushcart or HTTP itself sets it")));
        !is_dropped
    });
    Ok(headers)
}

fn url(text: &str, headers: &BTreeMap<String, String>, warnings: &mut Vec<String>) -> Result<String> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let mut url = url.ok_or_else(|| Error::invalid("url: is not an http or https URL"))?;
    let has_user = !url.username().is_empty() || url.password().is_some();
    if !has_user || !headers.keys().any(|name| name.eq_ignore_ascii_case("authorization")) {
        return Ok(text.to_owned());
    }
    // Only a URL without a host refuses these.
    url.set_password(None).and(url.set_username("")).ok();
    warnings.push("url: its user is left out, since Svix sent the Authorization header in its place".into());
    Ok(url.into())
}

fn shortened(field: &str, text: &str, max_bytes: usize, warnings: &mut Vec<String>) -> Option<String> {
    warnings.extend((text.len() > max_bytes).then(|| format!("{field}: is cut to {max_bytes} bytes")));
    (!text.is_empty()).then(|| text[..text.floor_char_boundary(max_bytes)].to_owned())
}

fn fitting_metadata(value: &Value, warnings: &mut Vec<String>) -> Option<Metadata> {
    let checked = column("metadata", value)
        .and_then(|read: Option<Metadata>| read.as_ref().map_or(Ok(()), metadata::check).map(|()| read));
    checked.map_err(|error| warnings.push(left_out(&error))).ok().flatten()
}

fn rate(stored: Option<i32>, warnings: &mut Vec<String>) -> Option<u32> {
    let rate = u32::try_from(stored?).unwrap_or_default();
    Rate::from(rate).check("rateLimit").map_err(|error| warnings.push(left_out(&error))).ok().map(|()| rate)
}

fn left_out(error: &Error) -> String {
    format!("{error}, so it is left out")
}
