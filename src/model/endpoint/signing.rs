//! Signing keys and signatures, as Standard Webhooks defines them.

use std::{sync::Arc, time::Duration};

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use ed25519_dalek::{Signer, SigningKey};
use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::RotationInput;
use crate::model::{EndpointId, Error, Result, Time, schedule::parse_duration_up_to};

const HMAC_PREFIX: &str = "whsec_";
const PRIVATE_PREFIX: &str = "whsk_";
const PUBLIC_PREFIX: &str = "whpk_";
const HMAC_BYTES: std::ops::RangeInclusive<usize> = 16..=128;
const DEFAULT_OVERLAP: Duration = Duration::from_secs(86_400);
const MAX_OVERLAP: Duration = Duration::from_secs(365 * 86_400);
/// Each retiring key adds a signature to every request.
const MAX_RETIRING: usize = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Signature {
    #[default]
    Hmac,
    Ed25519,
}

/// What a receiver verifies with: `secret` for hmac, `publicKey` for ed25519.
#[derive(Clone, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = SigningSecret)]
pub struct SecretView {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub public_key: Option<String>,
}

/// Its serialised form holds the keys in the clear, and is a stored format.
#[derive(Clone, Serialize, Deserialize)]
pub struct SigningKeys {
    current: Key,
    /// Newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    retiring: Vec<RetiringKey>,
}

#[derive(Clone, Serialize, Deserialize)]
struct RetiringKey {
    key: Key,
    until: Time,
}

#[derive(Clone)]
enum Key {
    /// The `Hmac` has taken the key in already, which saves two of its blocks on each signature.
    Hmac(Arc<(Vec<u8>, Hmac<Sha256>)>),
    Ed25519(Arc<SigningKey>),
}

impl RotationInput {
    pub fn overlap(&self) -> Result<Duration> {
        let parse = |text: &str| parse_duration_up_to(text, MAX_OVERLAP).map_err(|error| error.at("overlap"));
        self.overlap.as_deref().map_or(Ok(DEFAULT_OVERLAP), parse)
    }
}

impl SigningKeys {
    /// From the user's secret, else a new one. With no `signature`, the secret's prefix decides.
    pub fn new(signature: Option<Signature>, secret: Option<&str>) -> Result<Self> {
        let current = match secret {
            Some(secret) => Key::parse(secret.trim()).map_err(|error| error.at("secret"))?,
            None => Key::generate(signature.unwrap_or_default()),
        };
        if signature.is_some_and(|signature| signature != current.signature()) {
            return Err(Error::invalid(format!(
                "secret: does not fit signature; hmac takes {HMAC_PREFIX}… and ed25519 takes {PRIVATE_PREFIX}…"
            )));
        }
        Ok(Self { current, retiring: Vec::new() })
    }

    /// From an HMAC key, or an Ed25519 seed or key pair.
    pub fn from_bytes(signature: Signature, bytes: &[u8]) -> Result<Self> {
        let prefix = if signature == Signature::Hmac { HMAC_PREFIX } else { PRIVATE_PREFIX };
        Ok(Self { current: Key::parse(&(prefix.to_owned() + &BASE64_STANDARD.encode(bytes)))?, retiring: Vec::new() })
    }

    /// With the current key of each of `earlier` also signing, until its own time.
    pub fn with_retiring(self, earlier: Vec<(Self, Time)>, now: Time) -> Result<Self> {
        let mut retiring: Vec<_> =
            earlier.into_iter().map(|(keys, until)| RetiringKey { key: keys.current, until }).collect();
        retiring.sort_by_key(|old| std::cmp::Reverse(old.until));
        if retiring.get(MAX_RETIRING).is_some_and(|old| old.until > now) {
            return Err(Error::invalid(format!("more old keys still sign than the limit of {MAX_RETIRING}")));
        }
        retiring.truncate(MAX_RETIRING);
        Ok(Self { retiring, ..self })
    }

    pub fn signature(&self) -> Signature {
        self.current.signature()
    }

    pub fn overlaps(&self, now: Time) -> Vec<Time> {
        self.retiring.iter().map(|old| old.until).filter(|until| *until > now).collect()
    }

    pub fn reveal(&self) -> SecretView {
        match &self.current {
            Key::Hmac(_) => SecretView { secret: Some(self.current.to_text()), public_key: None },
            Key::Ed25519(key) => {
                let public = BASE64_STANDARD.encode(key.verifying_key().as_bytes());
                SecretView { secret: None, public_key: Some(format!("{PUBLIC_PREFIX}{public}")) }
            }
        }
    }

    /// The keys after a rotation. No earlier key outlasts the overlap, so `0s` revokes them all.
    pub fn rotated(&self, rotation: &RotationInput, now: Time) -> Result<Self> {
        let end = now + rotation.overlap()?;
        let earlier = self.retiring.iter().map(|old| RetiringKey { key: old.key.clone(), until: old.until.min(end) });
        let retiring: Vec<_> = std::iter::once(RetiringKey { key: self.current.clone(), until: end })
            .chain(earlier)
            .filter(|old| old.until > now)
            .take(MAX_RETIRING)
            .collect();
        let kind = Some(self.signature()).filter(|_| !rotation.may_change_kind || rotation.secret.is_none());
        Ok(Self { retiring, ..Self::new(kind, rotation.secret.as_deref())? })
    }

    /// The `webhook-signature` header: the current key's signature, then those of the keys that still overlap.
    pub fn sign_for(&self, endpoint: Option<EndpointId>, id: &str, timestamp: &str, body: &[u8], now: Time) -> String {
        let content = [id.as_bytes(), b".", timestamp.as_bytes(), b".", body];
        let mut header = String::with_capacity("v1,".len() + 44);
        self.current.append_signature(endpoint, &content, &mut header);
        for old in self.retiring.iter().filter(|old| old.until > now) {
            header.push(' ');
            old.key.append_signature(endpoint, &content, &mut header);
        }
        header
    }
}

impl Key {
    fn generate(signature: Signature) -> Self {
        let bytes: [u8; 32] = rand::random();
        match signature {
            Signature::Hmac => Self::hmac(bytes.to_vec()),
            Signature::Ed25519 => Self::Ed25519(Arc::new(SigningKey::from_bytes(&bytes))),
        }
    }

    fn hmac(bytes: Vec<u8>) -> Self {
        let keyed = Hmac::new_from_slice(&bytes).expect("HMAC takes a key of any length");
        Self::Hmac(Arc::new((bytes, keyed)))
    }

    fn parse(text: &str) -> Result<Self> {
        let decode = |base64: &str| BASE64_STANDARD_NO_PAD.decode(base64.trim_end_matches('=')).ok();
        if let Some(base64) = text.strip_prefix(PRIVATE_PREFIX) {
            let bytes = decode(base64).unwrap_or_default();
            let from_seed = bytes.as_slice().try_into().ok().map(SigningKey::from_bytes);
            let from_pair = || SigningKey::from_keypair_bytes(bytes.as_slice().try_into().ok()?).ok();
            return from_seed.or_else(from_pair).map(|key| Self::Ed25519(Arc::new(key))).ok_or_else(|| {
                Error::invalid(format!(
                    "must be {PRIVATE_PREFIX} and the Base64 of a 32-byte seed or a 64-byte key pair"
                ))
            });
        }
        let bytes = decode(text.strip_prefix(HMAC_PREFIX).unwrap_or(text));
        bytes.filter(|bytes| HMAC_BYTES.contains(&bytes.len())).map(Self::hmac).ok_or_else(|| {
            let (min, max) = (HMAC_BYTES.start(), HMAC_BYTES.end());
            Error::invalid(format!("must be {HMAC_PREFIX} and the Base64 of {min} to {max} bytes"))
        })
    }

    fn to_text(&self) -> String {
        match self {
            Self::Hmac(key) => format!("{HMAC_PREFIX}{}", BASE64_STANDARD.encode(&key.0)),
            Self::Ed25519(key) => format!("{PRIVATE_PREFIX}{}", BASE64_STANDARD.encode(key.as_bytes())),
        }
    }

    fn signature(&self) -> Signature {
        match self {
            Self::Hmac(_) => Signature::Hmac,
            Self::Ed25519(_) => Signature::Ed25519,
        }
    }

    fn append_signature(&self, endpoint: Option<EndpointId>, content: &[&[u8]], header: &mut String) {
        match self {
            Self::Hmac(key) => {
                let mut mac = key.1.clone();
                content.iter().for_each(|part| mac.update(part));
                header.push_str("v1,");
                BASE64_STANDARD.encode_string(mac.finalize().into_bytes(), header);
            }
            Self::Ed25519(key) => {
                let content = content.concat();
                header.push_str("v1a,");
                BASE64_STANDARD.encode_string(key.sign(&content).to_bytes(), header);
                // Version 1.0 of the specification has `v1a`, but today's official libraries verify only this.
                if let Some(endpoint) = endpoint {
                    let digest = Sha256::new().chain_update(format!("{endpoint}.")).chain_update(content).finalize();
                    header.push_str(" v2a,");
                    BASE64_STANDARD.encode_string(key.sign(&digest).to_bytes(), header);
                }
            }
        }
    }
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_text())
    }
}

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
