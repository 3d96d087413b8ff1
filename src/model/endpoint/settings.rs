//! An endpoint's settings, and what they must meet when they are written.

use std::{sync::Arc, time::Duration};

use hyper::header::{AUTHORIZATION, HeaderName, HeaderValue};

use super::headers::{self, Headers};
use super::{Auth, Batch, EndpointInput, ExtraSignature, Format, Method, Rate, Target, Tls, target::check_url_text};
use crate::model::limits::{NAME_BYTES, check_name, check_stored_text};
use crate::model::metadata::{self, Metadata};
use crate::model::schedule::{format_duration, parse_duration_up_to};
use crate::model::{Error, Result, Schedule, channels, filter::Filter};

pub const MAX_TIMEOUT: Duration = Duration::from_secs(300);
const DEFAULT_IN_FLIGHT: u32 = 64;
pub(super) const MAX_IN_FLIGHT: u32 = 10_000;
/// What an absent `svixVersion` stands for.
pub const DEFAULT_SVIX_VERSION: u16 = 1;
pub const DESCRIPTION_BYTES: usize = 1024;
const MAX_EVENT_TYPES: usize = 256;
const MAX_CONTROL_PLUGINS: usize = 32;

/// Some members are derived from others, so change settings through `Endpoint`'s methods alone.
#[derive(Clone)]
pub struct Settings {
    /// As the user wrote it, credentials included. `mask_url` makes it fit to show.
    pub url: String,
    pub description: Option<String>,
    pub uid: Option<String>,
    pub metadata: Metadata,
    pub event_types: Vec<String>,
    pub channels: Vec<String>,
    pub filter: Option<Filter>,
    pub method: Method,
    pub format: Format,
    pub transform: Option<Arc<str>>,
    pub batch: Option<Batch>,
    pub headers: Headers,
    pub auth: Option<Arc<Auth>>,
    pub tls: Option<Arc<Tls>>,
    pub extra_signature: Option<Arc<ExtraSignature>>,
    pub retry_schedule: Option<Schedule>,
    pub timeout: Option<Duration>,
    pub max_in_flight: u32,
    pub rate_limit: Option<Rate>,
    pub ordered: bool,
    pub plugin: bool,
    pub control_plugins: Option<Vec<String>>,
    pub svix: bool,
    pub svix_version: Option<u16>,
    /// `url`, parsed.
    pub target: Target,
    /// `headers`, and the `Authorization` that `auth` or the URL stands for.
    pub request_headers: Vec<(HeaderName, HeaderValue)>,
}

impl Settings {
    /// The name in a `handler:<name>` URL.
    pub fn handler(&self) -> Option<&str> {
        match &self.target {
            Target::Handler(name) => Some(name),
            _ => None,
        }
    }

    /// Whether its messages use what an event is about, or its ordering key.
    pub fn needs_subject(&self) -> bool {
        let has_no_key = match &self.target {
            Target::Broker(broker) => !broker.is_kafka(),
            target => matches!(target, Target::Http(_)),
        };
        self.format == Format::CloudEvents || !has_no_key
    }

    pub(super) fn from_input(mut input: EndpointInput) -> Result<Self> {
        input.url = input.url.trim().to_owned();
        check_url_text(&input.url).map_err(|error| error.at("url"))?;
        headers::check(input.headers.get_or_insert_default())?;
        input.auth.as_ref().map_or(Ok(()), Auth::check)?;
        let settings = Self::parse(input)?;
        settings.check()?;
        Ok(settings)
    }

    /// Parses with no look at the rules for writing, so that a stricter rule never locks a stored endpoint.
    pub(super) fn parse(input: EndpointInput) -> Result<Self> {
        let mut target = Target::parse(&input.url).map_err(|error| error.at("url"))?;
        let headers = input.headers.unwrap_or_default();
        let mut request_headers = headers::parse(&headers)?;
        let authorization = match (&input.auth, &mut target) {
            (Some(auth), Target::Broker(broker)) => {
                broker.log_in_with(auth);
                None
            }
            (Some(auth), _) => auth.fixed_header()?,
            (None, Target::Http(http)) => http.authorization.clone(),
            (None, _) => None,
        };
        request_headers.extend(authorization.map(|value| (AUTHORIZATION, value)));
        let retry_schedule = input.retry_schedule.map(|text| text.parse::<Schedule>()).transpose();
        let timeout = input.timeout.map(|text| parse_duration_up_to(&text, MAX_TIMEOUT)).transpose();
        Ok(Self {
            url: input.url,
            description: input.description,
            uid: input.uid,
            metadata: input.metadata.unwrap_or_default(),
            event_types: input.event_types.unwrap_or_default(),
            channels: input.channels.unwrap_or_default(),
            filter: input.filter,
            method: input.method.unwrap_or_default(),
            format: input.format.unwrap_or_default(),
            transform: input.transform.map(Into::into),
            batch: input.batch.map(|batch| Batch::parse(batch, &target)).transpose()?,
            headers,
            auth: input.auth.map(Arc::new),
            tls: input.tls.filter(|tls| *tls != Tls::default()).map(Arc::new),
            extra_signature: input.extra_signature.map(Arc::new),
            retry_schedule: retry_schedule.map_err(|error| error.at("retrySchedule"))?,
            timeout: timeout.map_err(|error| error.at("timeout"))?,
            max_in_flight: input.max_in_flight.unwrap_or(default_in_flight(&target)),
            rate_limit: input.rate_limit,
            ordered: input.ordered.unwrap_or(false),
            plugin: input.plugin.unwrap_or(false) || matches!(target, Target::Handler(_)),
            control_plugins: input.control_plugins,
            svix: input.svix.unwrap_or(false),
            svix_version: input.svix_version,
            target,
            request_headers,
        })
    }

    /// The input that gives these settings, credentials included.
    pub(super) fn to_input(&self) -> EndpointInput {
        EndpointInput {
            url: self.url.clone(),
            description: self.description.clone(),
            uid: self.uid.clone(),
            metadata: Some(self.metadata.clone()).filter(|metadata| !metadata.is_empty()),
            event_types: Some(self.event_types.clone()),
            channels: Some(self.channels.clone()).filter(|channels| !channels.is_empty()),
            filter: self.filter.clone(),
            method: Some(self.method).filter(|method| *method != Method::default()),
            format: Some(self.format).filter(|format| *format != Format::default()),
            transform: self.transform.as_deref().map(str::to_owned),
            batch: self.batch.map(Batch::to_input),
            headers: Some(self.headers.clone()),
            auth: self.auth.as_deref().cloned(),
            tls: self.tls.as_deref().cloned(),
            retry_schedule: self.retry_schedule.as_ref().map(Schedule::to_string),
            timeout: self.timeout.map(format_duration),
            max_in_flight: Some(self.max_in_flight),
            rate_limit: self.rate_limit,
            ordered: Some(self.ordered),
            plugin: Some(self.plugin),
            control_plugins: self.control_plugins.clone(),
            svix: self.svix.then_some(true),
            svix_version: self.svix_version,
            signature: None,
            secret: None,
            extra_signature: self.extra_signature.as_deref().cloned(),
            state: None,
        }
    }

    fn check(&self) -> Result<()> {
        self.check_fits_pull()?;
        check_stored_text("description", self.description.as_deref().unwrap_or_default(), DESCRIPTION_BYTES)?;
        self.uid.as_deref().map_or(Ok(()), check_uid)?;
        metadata::check(&self.metadata)?;
        check_event_types(&self.event_types)?;
        channels::check(&self.channels, channels::PER_ENDPOINT)?;
        self.filter.as_ref().map_or(Ok(()), Filter::check_limits).map_err(|error| error.at("filter"))?;
        self.tls.as_deref().map_or(Ok(()), Tls::check)?;
        if self.timeout.is_some_and(|timeout| timeout.is_zero()) {
            return Err(Error::invalid("timeout: must be more than zero"));
        }
        check_range("maxInFlight", self.max_in_flight, MAX_IN_FLIGHT)?;
        self.rate_limit.map_or(Ok(()), |rate| rate.check("rateLimit"))?;
        if self.batch.is_some()
            && (self.plugin || !matches!(self.target, Target::Http(_) | Target::Broker(_) | Target::Sqs(_)))
        {
            return Err(Error::invalid(
                "batch: needs an http, https or broker's url, and an endpoint that is no plugin",
            ));
        }
        check_control_plugins(self.control_plugins.as_deref().unwrap_or_default())?;
        self.check_request()?;
        self.check_fits_sqs()?;
        self.check_credentials_fit()
    }

    /// Refuses credentials that would never be sent.
    fn check_credentials_fit(&self) -> Result<()> {
        if let Target::Broker(broker) = &self.target {
            return broker.check(self);
        }
        if matches!(self.target, Target::Sqs(_)) {
            return Ok(());
        }
        let Target::Http(http) = &self.target else {
            if self.auth.is_some() || self.tls.is_some() || !self.headers.is_empty() {
                return Err(Error::invalid("url: a handler gets no HTTP request, so it takes no headers, auth or tls"));
            }
            return Ok(());
        };
        let sources = [
            ("auth", self.auth.is_some()),
            ("headers.Authorization", headers::find(&self.headers, AUTHORIZATION.as_str()).is_some()),
            ("the user and password in url", http.authorization.is_some()),
        ];
        let mut given = sources.into_iter().filter(|(_, given)| *given).map(|(source, _)| source);
        match (given.next(), given.next()) {
            (Some(first), Some(second)) => {
                Err(Error::invalid(format!("{first}: clashes with {second}; a request has one Authorization header")))
            }
            _ => Ok(()),
        }
    }
}

/// A poller says itself how much it takes.
pub(super) fn default_in_flight(target: &Target) -> u32 {
    if matches!(target, Target::Pull) { MAX_IN_FLIGHT } else { DEFAULT_IN_FLIGHT }
}

/// It must survive as one segment of a path.
pub fn check_uid(uid: &str) -> Result<()> {
    let well_formed = uid.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.:@-".contains(&byte));
    if !well_formed || uid.len() > NAME_BYTES || uid.bytes().all(|byte| byte == b'.') {
        return Err(Error::invalid(format!("uid: must be 1 to {NAME_BYTES} letters, digits or _.:@-, not all dots")));
    }
    Ok(())
}

fn check_event_types(patterns: &[String]) -> Result<()> {
    if patterns.len() > MAX_EVENT_TYPES {
        return Err(Error::invalid(format!("eventTypes: more than the limit of {MAX_EVENT_TYPES}")));
    }
    for (index, pattern) in patterns.iter().enumerate() {
        let name = pattern.strip_suffix('*').or(pattern.strip_prefix('*')).unwrap_or(pattern);
        let well_formed = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.:/-".contains(&byte));
        if pattern.is_empty() || name.len() > NAME_BYTES || !well_formed {
            return Err(Error::invalid(format!(
                "eventTypes[{index}]: must be 1 to {NAME_BYTES} letters, digits or _.:/-, with one * at most, first or last"
            )));
        }
    }
    Ok(())
}

fn check_control_plugins(names: &[String]) -> Result<()> {
    if names.len() > MAX_CONTROL_PLUGINS {
        return Err(Error::invalid(format!("controlPlugins: more than the limit of {MAX_CONTROL_PLUGINS}")));
    }
    names.iter().try_for_each(|name| check_name("controlPlugins", name))
}

fn check_range(field: &str, value: u32, max: u32) -> Result<()> {
    if !(1..=max).contains(&value) {
        return Err(Error::invalid(format!("{field}: must be from 1 to {max}")));
    }
    Ok(())
}
