//! The result of a control call, whatever the plugin is written in.

use std::collections::BTreeMap;

use serde::{Serialize, de::DeserializeOwned};
use serde_json::value::RawValue;

use super::embedding::{FailureResult, PriorResult, SuccessResult};
use crate::model::plugin::call::{CallName, Properties};
use crate::model::plugin::failure::{Failure, fit_to_store};
use crate::model::{Time, limits::PAYLOAD_BYTES};

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ControlResult {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub aborted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payload: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub endpoint_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retry: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_retry_date: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub properties: Option<Properties>,
}

impl ControlResult {
    /// A misspelt member is an error, or `abort` would let through what `aborted` would stop. Members that belong to
    /// another call are ignored. No error quotes a value, which could be a property.
    pub fn parse(call: CallName, json: &[u8]) -> Result<Self, Failure> {
        let mut result = Self::default();
        let prior = call == CallName::PriorCall;
        let failure = call == CallName::OnFailureCall;
        for (name, value) in members(json)?.into_iter().filter(|(_, value)| value.get() != "null") {
            match name.as_str() {
                "aborted" if prior => result.aborted = member(&name, value, "true or false")?,
                "payload" if prior => result.payload = Some(value.to_owned()),
                "endpointId" if prior => result.endpoint_id = Some(member(&name, value, "a string")?),
                "retry" if failure => result.retry = Some(member(&name, value, "true or false")?),
                "nextRetryDate" if failure => result.next_retry_date = Some(member(&name, value, "an RFC 3339 time")?),
                "reason" => result.reason = Some(member(&name, value, "a string")?),
                "properties" => result.properties = Some(member(&name, value, "an object")?),
                "aborted" | "payload" | "endpointId" | "retry" | "nextRetryDate" => {}
                _ => return Err(Failure::new(format!("its result has the unknown member {name:?}"))),
            }
        }
        Ok(result)
    }

    pub fn within_limits(mut self) -> Result<Self, Failure> {
        if self.payload.as_ref().is_some_and(|payload| payload.get().len() > PAYLOAD_BYTES) {
            return Err(Failure::new(format!("its payload is larger than the limit of {} MiB", PAYLOAD_BYTES >> 20)));
        }
        if let Some(properties) = &self.properties {
            properties.check_size().map_err(|cause| Failure::new(format!("its properties are {cause}")))?;
        }
        self.reason = self.reason.as_deref().map(fit_to_store);
        Ok(self)
    }
}

/// The members of a result, which is an object or null.
pub fn members(json: &[u8]) -> Result<BTreeMap<String, &RawValue>, Failure> {
    match serde_json::from_slice::<Option<_>>(json) {
        Ok(members) => Ok(members.unwrap_or_default()),
        Err(error) if error.is_data() => Err(Failure::new("its result is not a JSON object or null")),
        Err(error) => Err(Failure::new(format!("its result is not JSON: {error}"))),
    }
}

fn member<T: DeserializeOwned>(name: &str, value: &RawValue, expected: &str) -> Result<T, Failure> {
    serde_json::from_str(value.get()).map_err(|_| Failure::new(format!("{name} in its result is not {expected}")))
}

impl From<PriorResult> for ControlResult {
    fn from(PriorResult { aborted, reason, payload, endpoint_id, properties }: PriorResult) -> Self {
        Self { aborted, reason, payload, endpoint_id, properties, ..Self::default() }
    }
}

impl From<SuccessResult> for ControlResult {
    fn from(SuccessResult { properties }: SuccessResult) -> Self {
        Self { properties, ..Self::default() }
    }
}

impl From<FailureResult> for ControlResult {
    fn from(FailureResult { retry, next_retry_date, reason, properties }: FailureResult) -> Self {
        Self { retry, next_retry_date, reason, properties, ..Self::default() }
    }
}
