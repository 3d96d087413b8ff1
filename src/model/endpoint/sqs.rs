//! An Amazon SQS queue as an endpoint's target.

use serde::{Deserialize, Serialize};
use url::Position;

use super::{Auth, HttpTarget, Settings};
use crate::model::{Error, Result, limits::check_length};

/// What SQS allows a message.
pub const MAX_ATTRIBUTES: usize = 10;
/// Every message has these. `traceparent` is sent only if there is room.
const STANDARD_ATTRIBUTES: [&str; 6] =
    ["content-type", "webhook-id", "webhook-timestamp", "webhook-signature", "pushcart-event-type", "pushcart-attempt"];
const KEY_BYTES: usize = 8 << 10;

#[derive(Clone)]
#[cfg_attr(not(feature = "sqs"), allow(dead_code, reason = "only a build with the feature `sqs` sends"))]
pub struct SqsTarget {
    /// The queue's URL, as Amazon writes it.
    pub queue: String,
    /// The root of its host, which takes the requests.
    pub service: HttpTarget,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct AwsKeys {
    pub region: String,
    pub access_key_id: String,
    pub secret_access_key: String,
    /// For temporary keys.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session_token: Option<String>,
}

impl SqsTarget {
    /// Takes what follows `sqs+`.
    pub(super) fn parse(text: &str) -> Result<Self> {
        let malformed = || Error::invalid("must be sqs+https://host/account/queue, with the keys in auth");
        let HttpTarget { url, .. } = HttpTarget::parse(text).map_err(|_| malformed())?;
        let is_name = |name: &str| !name.is_empty();
        // With these, the masking of credentials would read another host than the one that is sent to.
        if text.contains(['@', '\\'])
            || url.query().is_some()
            || url.path().split('/').filter(|it| is_name(it)).count() < 2
        {
            return Err(malformed());
        }
        Ok(Self {
            service: HttpTarget::parse(&url[..Position::BeforePath])?,
            queue: url.as_str().trim_end_matches('/').into(),
        })
    }
}

impl AwsKeys {
    pub(super) fn check(&self) -> Result<()> {
        if !is_region(&self.region) {
            return Err(Error::invalid("auth.region: must be a region's code, such as eu-west-1"));
        }
        let keys = [("accessKeyId", &self.access_key_id), ("secretAccessKey", &self.secret_access_key)];
        for (name, key) in keys.into_iter().chain(self.session_token.as_ref().map(|token| ("sessionToken", token))) {
            check_length(&format!("auth.{name}"), key, KEY_BYTES)?;
            if key.is_empty() || !key.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(Error::invalid(format!("auth.{name}: must be visible ASCII, with no spaces")));
            }
        }
        Ok(())
    }
}

pub fn is_region(text: &str) -> bool {
    (1..64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

/// The error is the cause in words.
pub fn check_attribute(name: &str, value: &[u8]) -> Result<(), String> {
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-".contains(&b));
    if name.len() > 256 || !name.split('.').all(is_word) || name.starts_with("aws.") || name.starts_with("amazon.") {
        return Err(format!("SQS takes no attribute named {name}"));
    }
    if value.is_empty() { Err(format!("{name} is empty, and SQS takes no empty attribute")) } else { Ok(()) }
}

impl Settings {
    /// Refuses what a queue could not take, and Amazon's keys for anything else.
    pub(super) fn check_fits_sqs(&self) -> Result<()> {
        match (matches!(self.target, super::Target::Sqs(_)), matches!(self.auth.as_deref(), Some(Auth::Aws(_)))) {
            (false, false) => return Ok(()),
            (false, true) => return Err(Error::invalid("auth: the type aws is for an sqs+https URL")),
            (true, false) => return Err(Error::invalid("auth: an SQS queue needs keys, of the type aws")),
            (true, true) => {}
        }
        let own = self.headers.iter().map(|(name, value)| (name.as_str(), value.trim()));
        let signature = self.extra_signature.iter().flat_map(|it| it.header_names());
        let mut names = Vec::from(STANDARD_ATTRIBUTES.map(str::to_owned));
        for (name, value) in own.chain(signature.map(|(_, name)| (name, "set"))) {
            let name = name.to_ascii_lowercase();
            check_attribute(&name, value.as_bytes()).map_err(|cause| Error::invalid(cause).at("headers"))?;
            names.extend((!names.contains(&name)).then_some(name));
        }
        if names.len() > MAX_ATTRIBUTES {
            let room = MAX_ATTRIBUTES - STANDARD_ATTRIBUTES.len();
            return Err(Error::invalid(format!(
                "headers: SQS allows {MAX_ATTRIBUTES} attributes, which leaves {room} for headers and extraSignature together"
            )));
        }
        Ok(())
    }
}
