//! What a plugin is given. Scripts and HTTP plugins get the same as JSON.

use std::{collections::BTreeMap, fmt, sync::Arc};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::value::RawValue;

use crate::model::{Endpoint, Result, attempt::Message, event::json_value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = PluginCall)]
pub enum CallName {
    OnEvent,
    PriorCall,
    OnSuccessCall,
    OnFailureCall,
    GetLatestCatalogVersion,
    GetVersionedPluginCatalog,
}

impl CallName {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::OnEvent => "onEvent",
            Self::PriorCall => "priorCall",
            Self::OnSuccessCall => "onSuccessCall",
            Self::OnFailureCall => "onFailureCall",
            Self::GetLatestCatalogVersion => "getLatestCatalogVersion",
            Self::GetVersionedPluginCatalog => "getVersionedPluginCatalog",
        }
    }
}

impl fmt::Display for CallName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// One call of a plugin.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Call<Context> {
    pub(crate) call: CallName,
    /// What the call is about.
    pub context: Context,
    /// As the publisher gave them or the last plugin left them. Empty in catalog calls.
    pub properties: Properties,
    /// The text that the tenant uploaded to `uploadPluginConfig/<this plugin's name>`.
    pub config: Option<Arc<str>>,
}

/// An attempt at a delivery, with the changes of the plugins before this one.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct DeliveryContext {
    /// The tenant's id, not its `apiKey`.
    pub tenant_id: String,
    /// The same on every attempt.
    pub event_id: String,
    /// As published.
    pub event_type: String,
    /// As published.
    pub account_id: Option<String>,
    /// As published.
    pub object_type: Option<String>,
    /// As published.
    pub object_id: Option<String>,
    /// The endpoint that gets this attempt.
    pub endpoint_id: String,
    /// From 1.
    pub attempt: u32,
    /// The JSON that is sent. A body that is not JSON is a string here.
    pub payload: Arc<RawValue>,
    /// After sending: the receiver's HTTP status, if it gave one.
    pub status: Option<u16>,
    /// After a failure: its cause in words.
    pub error: Option<String>,
    /// After sending: the first 4 KiB of the receiver's response, if it gave one.
    pub response: Option<String>,
}

impl DeliveryContext {
    pub(crate) fn new(endpoint: &Endpoint, message: &Message) -> Result<Self> {
        let payload = json_value(&message.body)?;
        let subject = message.subject.clone().unwrap_or_default();
        Ok(Self {
            tenant_id: endpoint.tenant_id.to_string(),
            event_id: message.event_id.to_string(),
            event_type: message.event_type.clone(),
            account_id: subject.account_id,
            object_type: subject.object_type,
            object_id: subject.object_id,
            endpoint_id: endpoint.id.to_string(),
            attempt: message.attempt,
            payload: payload.into(),
            status: None,
            error: None,
            response: None,
        })
    }
}

/// Whose catalog is wanted.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct CatalogContext {
    /// The tenant's id, not its `apiKey`.
    pub tenant_id: String,
    /// The account that the reader named. Left out when the result is to be cached for the whole tenant.
    pub account_id: Option<String>,
}

/// Named JSON values that travel with a delivery from plugin to plugin. They are stored encrypted and never shown.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Properties(BTreeMap<String, Box<RawValue>>);

impl Properties {
    const MAX_BYTES: usize = 64 << 10;

    /// The value of `key`, if there is one of type `T`. Those from `pluginProperty` are strings.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        serde_json::from_str(self.0.get(key)?.get()).ok()
    }

    /// Sets `key`.
    pub fn insert(&mut self, key: impl Into<String>, value: impl Into<serde_json::Value>) {
        let json = serde_json::value::to_raw_value(&value.into()).expect("a JSON value can be written as JSON");
        self.0.insert(key.into(), json);
    }

    /// Removes `key`, and says whether it was there.
    pub fn remove(&mut self, key: &str) -> bool {
        self.0.remove(key).is_some()
    }

    /// The keys, in order.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(crate) fn check_size(&self) -> Result<(), String> {
        let bytes: usize = self.0.iter().map(|(key, value)| key.len() + value.get().len()).sum();
        if bytes > Self::MAX_BYTES {
            return Err(format!("larger than the limit of {} KiB", Self::MAX_BYTES >> 10));
        }
        Ok(())
    }
}

/// Shows the keys alone.
impl fmt::Debug for Properties {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.keys()).finish()
    }
}
