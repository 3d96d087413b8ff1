//! What plugins did during one attempt, as it is shown with the attempt. It never holds a property.

use serde::Serialize;

use super::result::ControlResult;
use crate::model::{EndpointId, Time, plugin::call::CallName};

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Log {
    pub calls: Vec<Entry>,
    /// Absent if nothing was sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sent: Option<Sent>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retry_nb: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub original_effective_date: Option<Time>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Sent {
    pub endpoint_id: EndpointId,
    /// The exact text, if it is not the event's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub body: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub truncated: bool,
    /// The names of those that the transform set. Any value may be a credential.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    plugin: String,
    call: CallName,
    /// Which of `payload` and `properties` it replaced.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    replaced: Vec<&'static str>,
    #[serde(flatten)]
    decisions: ControlResult,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

impl Entry {
    pub fn succeeded(plugin: &str, call: CallName, result: &ControlResult) -> Self {
        let replaced = [("payload", result.payload.is_some()), ("properties", result.properties.is_some())];
        Self {
            plugin: plugin.into(),
            call,
            replaced: replaced.into_iter().filter_map(|(name, given)| given.then_some(name)).collect(),
            decisions: ControlResult {
                aborted: result.aborted,
                reason: result.reason.clone(),
                endpoint_id: result.endpoint_id.clone(),
                retry: result.retry,
                next_retry_date: result.next_retry_date,
                payload: None,
                properties: None,
            },
            error: None,
        }
    }

    pub fn failed(plugin: &str, call: CallName, cause: &str) -> Self {
        Self { error: Some(cause.into()), ..Self::succeeded(plugin, call, &ControlResult::default()) }
    }
}
