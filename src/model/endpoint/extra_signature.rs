//! An HMAC in a form that a receiver already verifies, sent beside the standard headers.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// An HMAC sent beside the standard headers.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ExtraSignature {
    pub header: String,
    pub secret: String,
}
