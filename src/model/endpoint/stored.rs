//! Settings and signing keys as they are stored, before encryption.
//!
//! Every later release must read this form. The settings are an `EndpointInput`, whose members the API promises for
//! ever; a test holds a document of the first release. Absent members are left out, so that during an upgrade older
//! nodes can still read every endpoint that uses nothing new.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{EndpointInput, Settings, SigningKeys};
use crate::model::{Error, Result};

#[derive(Serialize, Deserialize)]
struct Stored<S, K> {
    settings: S,
    signing: K,
}

pub fn to_stored(settings: &Settings, signing: &SigningKeys) -> Result<Vec<u8>> {
    let mut settings = serde_json::to_value(settings.to_input()).map_err(Error::internal)?;
    if let Value::Object(members) = &mut settings {
        members.retain(|_, value| !value.is_null());
    }
    serde_json::to_vec(&Stored { settings, signing }).map_err(Error::internal)
}

pub fn from_stored(json: &[u8]) -> Result<(Settings, SigningKeys)> {
    // The parser's own message could quote a credential.
    let stored: Stored<EndpointInput, SigningKeys> = serde_json::from_slice(json).map_err(|error| {
        Error::internal(format!(
            "a stored endpoint is unreadable at byte {}; is it from a newer release?",
            error.column()
        ))
    })?;
    let settings = Settings::parse(stored.settings).map_err(|error| Error::internal(error.at("a stored endpoint")))?;
    Ok((settings, stored.signing))
}
