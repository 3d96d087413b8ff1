//! An endpoint's members as Svix names them, in and out.

use std::collections::BTreeMap;
use std::num::NonZeroU16;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use url::Url;

use super::members::{self, Nullable, TextMetadata};
use crate::model::endpoint::{DEFAULT_SVIX_VERSION, mask_url};
use crate::model::merge_patch::present;
use crate::model::svix_id::{self, Kind};
use crate::model::{Endpoint, EndpointState, Error, Result, Time};
use crate::services::{Caller, endpoints::shows_url_and_headers};

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct EndpointIn {
    #[serde(default, deserialize_with = "present")]
    url: Option<String>,
    #[serde(default, deserialize_with = "present")]
    description: Nullable<String>,
    #[serde(default, deserialize_with = "present")]
    uid: Nullable<String>,
    #[serde(default, deserialize_with = "present")]
    metadata: Nullable<TextMetadata>,
    #[serde(default, deserialize_with = "present")]
    event_types: Nullable<Vec<String>>,
    /// The older name of `eventTypes`.
    #[serde(default, deserialize_with = "present")]
    filter_types: Nullable<Vec<String>>,
    #[serde(default, deserialize_with = "present")]
    channels: Nullable<Vec<String>>,
    #[serde(default, deserialize_with = "present")]
    disabled: Nullable<bool>,
    #[serde(default, deserialize_with = "present")]
    throttle_rate: Nullable<NonZeroU16>,
    #[serde(default, deserialize_with = "present")]
    rate_limit: Nullable<NonZeroU16>,
    #[serde(default, deserialize_with = "present")]
    version: Nullable<NonZeroU16>,
    pub secret: Option<String>,
    headers: Option<BTreeMap<String, String>>,
}

impl EndpointIn {
    /// For a request that is no patch: what it leaves out is removed. Headers have routes of their own, and stay.
    pub fn whole(mut self) -> Result<Self> {
        self.url.as_ref().ok_or_else(|| Error::invalid("url: is required"))?;
        self.description.get_or_insert_default();
        self.uid.get_or_insert_default();
        self.metadata.get_or_insert_default();
        self.filter_types.get_or_insert_default();
        self.channels.get_or_insert_default();
        self.disabled.get_or_insert_default();
        self.rate_limit.get_or_insert_default();
        self.version.get_or_insert_default();
        Ok(self)
    }

    pub fn uid(&self) -> Option<&str> {
        self.uid.as_ref()?.as_deref()
    }

    /// Those that it names, and that the endpoint does not have yet.
    pub fn new_event_types(&self, old: Option<&Endpoint>) -> Result<Vec<String>> {
        let mut names = self.event_types(old)?.flatten().unwrap_or_default();
        names.retain(|name| old.is_none_or(|old| !old.settings.event_types.contains(name)));
        Ok(names)
    }

    fn event_types(&self, old: Option<&Endpoint>) -> Result<Nullable<Vec<String>>> {
        let names = match (&self.event_types, &self.filter_types) {
            (Some(Some(new)), Some(Some(older))) if new != older => {
                return Err(Error::invalid("filterTypes: differs from eventTypes, whose older name it is"));
            }
            (Some(Some(names)), _) | (_, Some(Some(names))) => names,
            (None, None) => return Ok(None),
            _ => return Ok(Some(None)),
        };
        let known = old.map_or(&[][..], |old| &old.settings.event_types);
        members::checked_set("eventTypes", names, unless_among(known, members::check_name)).map(|set| Some(Some(set)))
    }

    /// The native members, each to replace the old one whole. What Pushcart's own API allows and Svix's does not may
    /// come back as it was shown, and then stays.
    pub fn native(&self, old: Option<&Endpoint>) -> Result<Map<String, Value>> {
        let (mut native, settings) = (Map::new(), old.map(|old| &old.settings));
        let mut set = |name: &str, value: Value| native.insert(name.to_owned(), value);
        match &self.url {
            Some(url) if settings.is_none_or(|old| mask_url(&old.url) != *url) => set("url", http_url(url)?.into()),
            _ => None,
        };
        if let Some(description) = &self.description {
            members::check_text("description", description.as_deref())?;
            set("description", json!(description.as_ref().filter(|text| !text.is_empty())));
        }
        if let Some(uid) = self.uid.as_ref().filter(|uid| settings.is_none_or(|old| old.uid != **uid)) {
            uid.as_deref().map_or(Ok(()), |uid| members::check_uid("uid", uid, Kind::Endpoint))?;
            set("uid", json!(uid));
        }
        if let Some(metadata) = self.metadata.clone() {
            let known = settings.map(|old| old.metadata.clone()).unwrap_or_default();
            set("metadata", members::stored_metadata(&metadata.unwrap_or_default(), &known).into());
        }
        if let Some(names) = self.event_types(old)? {
            set("eventTypes", json!(names));
        }
        if let Some(names) = &self.channels {
            let check = unless_among(settings.map_or(&[][..], |old| &old.channels), members::check_name);
            set("channels", json!(names.as_ref().map(|all| members::checked_set("channels", all, check)).transpose()?));
        }
        // A paused endpoint is not disabled, and stays paused.
        if let Some(disabled) = self.disabled.map(Option::unwrap_or_default)
            && disabled != old.is_some_and(|old| old.state == EndpointState::Disabled)
        {
            set("state", json!(if disabled { EndpointState::Disabled } else { EndpointState::Active }));
        }
        if let Some(rate) = members::rate(self.throttle_rate, self.rate_limit)
            && rate != old.and_then(whole_rate)
        {
            set("rateLimit", json!(rate));
        }
        if let Some(version) = self.version {
            set("svixVersion", json!(version.map(u16::from).filter(|version| *version != DEFAULT_SVIX_VERSION)));
        }
        if let Some(headers) = &self.headers {
            set("headers", json!(headers));
        }
        Ok(native)
    }
}

fn unless_among(known: &[String], check: fn(&str, &str) -> Result<()>) -> impl Fn(&str, &str) -> Result<()> {
    move |field, name| if known.iter().any(|known| known == name) { Ok(()) } else { check(field, name) }
}

/// In the normal form, as Svix keeps it.
fn http_url(text: &str) -> Result<String> {
    let url = Url::parse(text).map_err(|cause| Error::invalid(format!("url: not a URL: {cause}")))?;
    if !["http", "https"].contains(&url.scheme()) {
        return Err(Error::invalid("url: must start with http:// or https://"));
    }
    Ok(url.into())
}

fn whole_rate(endpoint: &Endpoint) -> Option<u16> {
    let requests = endpoint.settings.rate_limit?.requests_in(std::time::Duration::from_secs(1));
    Some(requests.try_into().unwrap_or(u16::MAX))
}

pub fn shown_url(caller: &Caller, endpoint: &Endpoint) -> String {
    let url = &endpoint.settings.url;
    if shows_url_and_headers(caller, endpoint) { url.clone() } else { mask_url(url) }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct EndpointOut {
    pub id: String,
    uid: Option<String>,
    url: String,
    description: String,
    /// A message's list of endpoints has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metadata: Option<TextMetadata>,
    event_types: Option<Vec<String>>,
    filter_types: Option<Vec<String>>,
    channels: Option<Vec<String>>,
    disabled: bool,
    throttle_rate: Option<u16>,
    rate_limit: Option<u16>,
    version: u16,
    created_at: Time,
    updated_at: Time,
}

impl EndpointOut {
    pub fn new(caller: &Caller, endpoint: &Endpoint) -> Self {
        let settings = &endpoint.settings;
        Self {
            id: svix_id::of_endpoint(endpoint.id, endpoint.created_at),
            uid: settings.uid.clone(),
            url: shown_url(caller, endpoint),
            description: settings.description.clone().unwrap_or_default(),
            metadata: Some(members::text_metadata(&settings.metadata)),
            event_types: members::none_if_empty(&settings.event_types),
            filter_types: members::none_if_empty(&settings.event_types),
            channels: members::none_if_empty(&settings.channels),
            disabled: endpoint.state == EndpointState::Disabled,
            throttle_rate: whole_rate(endpoint),
            rate_limit: whole_rate(endpoint),
            version: settings.svix_version.unwrap_or(DEFAULT_SVIX_VERSION),
            created_at: endpoint.created_at,
            updated_at: endpoint.updated_at,
        }
    }
}
