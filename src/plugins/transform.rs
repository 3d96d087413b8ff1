//! Endpoints' transforms. They are tenants' code, so they run apart from the admin's plugins.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use serde_json::value::RawValue;

use super::result::members;
use super::script::{TransformScripts, UNDEFINED};
use crate::fair::{Limits, Permit, Resource};
use crate::model::attempt::{HeaderList, Message};
use crate::model::limits::PAYLOAD_BYTES;
use crate::model::{Endpoint, EventId, endpoint::Settings, event, plugin::failure::Failure};

/// For the bodies of attempts under way, where they are larger than their events', which the scheduler has counted.
const GROWTH_BYTES: usize = 64 << 20;
/// Less growth needs no share of that: the limit on attempts bounds it.
const FREE_GROWTH_BYTES: usize = 16 << 10;
/// A body at its limit, with every byte escaped.
const RESULT_BYTES: usize = 7 * PAYLOAD_BYTES;

/// What a transform is given.
pub struct Input {
    pub id: EventId,
    pub event_type: String,
    pub payload: Bytes,
}

pub struct Output {
    pub body: String,
    pub headers: HeaderList,
}

pub struct Transforms {
    scripts: TransformScripts,
    growth: Resource,
}

impl Transforms {
    pub fn new(timeout: Duration) -> Self {
        let limits = Limits::new("large transformed bodies are being sent", GROWTH_BYTES, Duration::ZERO);
        Self {
            scripts: TransformScripts::new(timeout),
            growth: Resource::new(Limits { allowance: PAYLOAD_BYTES, ..limits }),
        }
    }

    /// Runs the top level of a script, and looks for its function.
    pub async fn check(&self, endpoint: &Endpoint, source: &Arc<str>) -> Result<(), Failure> {
        self.scripts.check(endpoint.tenant_id, source.clone()).await
    }

    /// `None` if the event is to be skipped. The permit is to be held for as long as the body.
    pub async fn run(
        &self,
        endpoint: &Arc<Endpoint>,
        source: &Arc<str>,
        message: &Message,
    ) -> Result<Option<(Output, Option<Permit>)>, Failure> {
        let input =
            Input { id: message.event_id, event_type: message.event_type.clone(), payload: message.body.clone() };
        let read = reader(endpoint);
        let Some(output) = self.scripts.call(endpoint.tenant_id, source.clone(), input, read).await? else {
            return Ok(None);
        };
        let growth = output.body.len().saturating_sub(message.body.len());
        let permit = (growth > FREE_GROWTH_BYTES).then(|| self.growth.try_acquire(endpoint.tenant_id, growth));
        Ok(Some((output, permit.transpose().map_err(|refusal| Failure::local(refusal.detail))?)))
    }

    /// The same for a draft, which leaves nothing behind for deliveries to see.
    pub async fn try_out(
        &self,
        endpoint: &Arc<Endpoint>,
        source: Arc<str>,
        input: Input,
    ) -> Result<Option<Output>, Failure> {
        self.scripts.call_draft(endpoint.tenant_id, source, input, reader(endpoint)).await
    }
}

impl Input {
    pub(super) fn to_json(&self) -> Result<String, Failure> {
        let json = event::entry(self.id, &self.event_type, &event::as_json(&self.payload));
        String::from_utf8(json).map_err(|_| Failure::new("the payload is not UTF-8"))
    }
}

/// A result may be large, so it is read on the script's thread, in the tenant's turn.
fn reader(endpoint: &Arc<Endpoint>) -> impl FnOnce(&str) -> Result<Option<Output>, Failure> + Send + 'static {
    let endpoint = endpoint.clone();
    move |json| read_result(&endpoint.settings, json)
}

fn read_result(settings: &Settings, json: &str) -> Result<Option<Output>, Failure> {
    match json {
        "null" => return Ok(None),
        UNDEFINED => return Err(Failure::new("it returned nothing; return {body}, or null to skip the event")),
        _ if json.len() > RESULT_BYTES => return Err(too_large()),
        _ => {}
    }
    let mut members = members(json.as_bytes())?;
    let (body, headers) = (members.remove("body"), members.remove("headers"));
    if let Some(name) = members.keys().next() {
        return Err(Failure::new(format!("its result has the unknown member {name:?}; return {{body, headers}}")));
    }
    let body = read_body(body.ok_or_else(|| Failure::new("its result has no body"))?)?;
    let headers = headers.map(|headers| read_headers(settings, headers)).transpose()?.unwrap_or_default();
    Ok(Some(Output { body, headers }))
}

fn read_body(value: &RawValue) -> Result<String, Failure> {
    let body = match value.get() {
        text if text.starts_with('"') => serde_json::from_str(text)
            .map_err(|_| Failure::new("its body has half of a surrogate pair, which UTF-8 cannot hold"))?,
        json => json.to_owned(),
    };
    if body.len() > PAYLOAD_BYTES { Err(too_large()) } else { Ok(body) }
}

/// No error quotes a value, which could be a credential.
fn read_headers(settings: &Settings, value: &RawValue) -> Result<HeaderList, Failure> {
    let headers: Option<_> = serde_json::from_str(value.get())
        .map_err(|_| Failure::new("headers in its result is not an object whose values are strings"))?;
    let headers = settings.transform_headers(&headers.unwrap_or_default());
    let headers = headers.map_err(|error| Failure::new(error.detail))?;
    if settings.batch.is_some() && !headers.is_empty() {
        return Err(Failure::new("it returned headers, which one event of a batch cannot have"));
    }
    Ok(headers)
}

fn too_large() -> Failure {
    Failure::new(format!("its body is larger than the limit of {} MiB", PAYLOAD_BYTES >> 20))
}
