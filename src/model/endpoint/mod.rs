//! An endpoint, and the rules for making, changing and showing one.

mod batch;
mod broker;
mod credentials;
mod extra_signature;
mod headers;
mod input;
mod masking;
mod patch;
mod pull;
mod rate;
mod request;
mod settings;
mod signing;
pub mod sqs;
mod stored;
mod target;
#[cfg(test)]
mod tests;
mod url_parts;
mod view;

pub use self::batch::{Batch, BatchInput};
pub use self::broker::{Address, Broker, BrokerTarget, Exchange, Login};
pub use self::credentials::{Auth, ClientAuth, OAuth2, Tls, basic_authorization};
pub use self::extra_signature::ExtraSignature;
pub use self::headers::SVIX as SVIX_HEADERS;
pub use self::input::{EndpointInput, RotationInput};
pub use self::masking::{MASK, mask_url};
pub use self::patch::{EndpointPatch, mark_removals};
pub use self::rate::Rate;
pub use self::request::{Format, Method};
pub use self::settings::{DEFAULT_SVIX_VERSION, DESCRIPTION_BYTES, MAX_TIMEOUT, Settings, check_uid};
pub use self::signing::{SecretView, Signature, SigningKeys};
pub use self::stored::{from_stored, to_stored};
pub use self::target::{HttpTarget, Origin, Target};
pub use self::url_parts::origin_of;
pub use self::view::EndpointView;
use super::{EndpointId, EventId, Result, TenantId, Time, svix_id};
use super::{event::pattern_matches, filter::Filter};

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
    pub failing_since: Option<Time>,
    pub failing_reason: Option<String>,
    pub created_at: Time,
    /// Of its settings or keys.
    pub updated_at: Time,
    pub settings: Settings,
    pub signing: SigningKeys,
    /// Of the settings and keys as they were read from the database.
    pub sealed: SealedAs,
}

#[derive(Clone, Copy, Default)]
pub struct SealedAs {
    pub digest: [u8; 16],
    pub bytes: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = EndpointHealth)]
pub enum Health {
    #[default]
    Ok,
    /// Ten attempts in a row have failed, over at least two deliveries.
    Failing,
    /// Failing, and the receiver is unreachable or overloaded, so the backlog waits.
    Down,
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
        input.filter.as_ref().map_or(Ok(()), Filter::check_operators)?;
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
            failing_since: None,
            failing_reason: None,
            sealed: SealedAs::default(),
            created_at: now,
            updated_at: now,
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

    /// Whether the two have the same settings, keys and state.
    pub fn is_stored_like(&self, other: &Self) -> Result<bool> {
        let stored = |endpoint: &Self| to_stored(&endpoint.settings, &endpoint.signing);
        Ok(self.state == other.state && stored(self)? == stored(other)?)
    }

    /// The event's id as this endpoint's receiver gets it.
    pub fn message_id(&self, event: EventId) -> String {
        if self.settings.svix {
            svix_id::of_event(event)
        } else {
            event.0.hyphenated().encode_lower(&mut uuid::Uuid::encode_buffer()).to_owned()
        }
    }

    pub fn health(&self) -> Health {
        match (self.down_since, self.failing_since) {
            (Some(_), _) => Health::Down,
            (None, Some(_)) => Health::Failing,
            (None, None) => Health::Ok,
        }
    }

    /// A period of failing, and an outage, each keep the time and the cause that they began with.
    pub fn set_health(&mut self, health: Health, cause: &str, now: Time) {
        let mark = |holds: bool, since: &mut Option<Time>, reason: &mut Option<String>| {
            if holds != since.is_some() {
                (*since, *reason) = holds.then(|| (now, cause.to_owned())).unzip();
            }
        };
        mark(health != Health::Ok, &mut self.failing_since, &mut self.failing_reason);
        mark(health == Health::Down, &mut self.down_since, &mut self.down_reason);
    }

    /// By `eventTypes` alone. Own events need their name or prefix, but for config events to the Kill Bill callback.
    pub fn wants(&self, event_type: &str, own: bool) -> bool {
        let patterns = &self.settings.event_types;
        let by_default =
            if own { self.killbill && event_type.starts_with("TENANT_CONFIG_") } else { patterns.is_empty() };
        by_default || patterns.iter().any(|pattern| pattern_matches(pattern, event_type, own))
    }

    /// By `channels` alone. Own events have none, and reach whichever endpoint names their type.
    pub fn wants_channels(&self, of_event: &[String], own: bool) -> bool {
        let channels = &self.settings.channels;
        own || channels.is_empty() || of_event.iter().any(|channel| channels.contains(channel))
    }
}

/// Kill Bill's API takes only HTTP URLs.
fn callback_url(url: &str) -> Result<String> {
    HttpTarget::parse(url).map_err(|error| error.at("url"))?;
    Ok(url.to_owned())
}
