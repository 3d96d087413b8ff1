//! An endpoint, and the rules for making, changing and showing one.

mod credentials;
mod headers;
mod input;
mod masking;
mod patch;
mod settings;
mod signing;
mod stored;
mod target;
#[cfg(test)]
mod tests;
mod view;

pub use credentials::{Auth, ClientAuth, OAuth2, Tls, basic_authorization};
pub use input::{EndpointInput, RotationInput};
pub use masking::{MASK, mask_url};
pub use patch::EndpointPatch;
pub use patch::mark_removals;
pub use settings::{LONGEST_TIMEOUT, Settings};
pub use signing::{SecretView, Signature, SigningKeys};
pub use stored::{from_stored, to_stored};
pub use target::{HttpTarget, Origin, Target};
pub use view::EndpointView;

use super::{
    Time,
    ids::{EndpointId, TenantId},
};
use crate::error::Result;

const DISABLED_ON_REQUEST: &str = "disabled on request";

#[derive(Clone)]
pub struct Endpoint {
    pub id: EndpointId,
    pub tenant_id: TenantId,
    pub killbill: bool,
    pub state: EndpointState,
    pub disabled_reason: Option<String>,
    pub down_since: Option<Time>,
    pub down_reason: Option<String>,
    pub created_at: Time,
    pub settings: Settings,
    pub signing: SigningKeys,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, sqlx::Type, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[sqlx(type_name = "text", rename_all = "lowercase")]
pub enum EndpointState {
    Active,
    Paused,
    Disabled,
}

impl Endpoint {
    /// A new endpoint with a new id. The egress guard and the plugin names are left for the caller to check.
    pub fn create(tenant_id: TenantId, mut input: EndpointInput, now: Time) -> Result<Self> {
        masking::restore(&mut input, None)?;
        let signing = SigningKeys::new(input.signature, input.secret.as_deref())?;
        let state = input.state.unwrap_or(EndpointState::Active);
        Ok(Self {
            id: EndpointId::generate(),
            tenant_id,
            killbill: false,
            state,
            disabled_reason: (state == EndpointState::Disabled).then(|| DISABLED_ON_REQUEST.to_owned()),
            down_since: None,
            down_reason: None,
            created_at: now,
            settings: Settings::from_input(input)?,
            signing,
        })
    }

    /// A tenant's new Kill Bill callback.
    pub fn callback(tenant_id: TenantId, url: &str, now: Time) -> Result<Self> {
        let input = EndpointInput { url: callback_url(url)?, ..EndpointInput::default() };
        Ok(Self { killbill: true, ..Self::create(tenant_id, input, now)? })
    }

    /// The Kill Bill callback, registered again: only its URL changes.
    pub fn with_callback_url(&self, url: &str) -> Result<Self> {
        let url = masking::restore_url("url", &callback_url(url)?, Some(&self.settings.url))?;
        let settings = Settings::from_input(EndpointInput { url, ..self.settings.to_input() })?;
        Ok(Self { settings, ..self.clone() })
    }

    /// By `eventTypes` alone. Own events need their name or prefix, but for config events to the Kill Bill callback.
    pub fn wants(&self, event_type: &str, own: bool) -> bool {
        let patterns = &self.settings.event_types;
        let by_default =
            if own { self.killbill && event_type.starts_with("TENANT_CONFIG_") } else { patterns.is_empty() };
        by_default
            || patterns.iter().any(|pattern| match pattern.strip_suffix('*') {
                Some("") => !own,
                Some(prefix) => event_type.starts_with(prefix),
                None => pattern == event_type,
            })
    }
}

/// Kill Bill's API takes no `handler:` URL.
fn callback_url(url: &str) -> Result<String> {
    HttpTarget::parse(url).map_err(|error| error.at("url"))?;
    Ok(url.to_owned())
}
