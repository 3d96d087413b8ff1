//! Signing keys as Svix stores them.

use base64::prelude::{BASE64_STANDARD, Engine};
use chacha20poly1305::{XChaCha20Poly1305, XNonce, aead::Aead};
use hmac::{Hmac, KeyInit, Mac};
use serde::Deserialize;
use serde_json::Value;
use sha2::Sha256;

use crate::model::endpoint::{Signature, SigningKeys};
use crate::model::{Error, Result, Time};

/// An HMAC key of this length has no marker before it.
const BARE_BYTES: usize = 24;
const ENCRYPTED: u8 = 0x80;
const NONCE_BYTES: usize = 24;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct OldKey {
    signing_key: String,
    expiration: Time,
}

pub struct KeyReader(Option<XChaCha20Poly1305>);

impl KeyReader {
    pub fn new(main_secret: Option<&str>) -> Self {
        Self(main_secret.map(|secret| {
            let mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).expect("HMAC takes a key of any length");
            XChaCha20Poly1305::new(&mac.chain_update("main").finalize().into_bytes())
        }))
    }

    /// One message for all endpoints, if the secret is missing or opens none of these.
    pub fn check(&self, encrypted: &[String]) -> anyhow::Result<()> {
        if encrypted.is_empty() || encrypted.iter().any(|key| self.read(key).is_ok()) {
            return Ok(());
        }
        anyhow::bail!(match self.0 {
            None => "the signing keys are encrypted; give Svix's main_secret as SVIX_MAIN_SECRET or --main-secret",
            Some(_) => "the main secret does not open the signing keys; it must be the main_secret that Svix runs with",
        })
    }

    /// Expired keys are kept, as Pushcart keeps its own, so that time alone changes no endpoint.
    pub fn signing(&self, key: &str, old_keys: &Value, now: Time) -> Result<SigningKeys> {
        let old_keys = Option::<Vec<OldKey>>::deserialize(old_keys);
        let mut earlier = Vec::new();
        for old in old_keys.map_err(|_| Error::invalid("old_keys: is not a list of keys"))?.unwrap_or_default() {
            match self.read(&old.signing_key) {
                Ok(key) => earlier.push((key, old.expiration)),
                Err(_) if old.expiration <= now => {}
                Err(error) => return Err(error.at("old_keys")),
            }
        }
        self.read(key).map_err(|error| error.at("key"))?.with_retiring(earlier, now)
    }

    fn read(&self, text: &str) -> Result<SigningKeys> {
        let malformed = || Error::invalid("is not in a form that Svix writes");
        let plain = text.strip_prefix("whsec_");
        let bytes = BASE64_STANDARD.decode(plain.unwrap_or(text)).map_err(|_| malformed())?;
        if plain.is_some() || bytes.len() == BARE_BYTES {
            return SigningKeys::from_bytes(Signature::Hmac, &bytes);
        }
        let (marker, rest) = bytes.split_first().ok_or_else(malformed)?;
        let signature = match marker & !ENCRYPTED {
            1 => Signature::Hmac,
            2 => Signature::Ed25519,
            _ => return Err(malformed()),
        };
        if marker & ENCRYPTED == 0 {
            return SigningKeys::from_bytes(signature, rest);
        }
        let cipher = self.0.as_ref().ok_or_else(|| Error::invalid("is encrypted, and no main secret was given"))?;
        let (nonce, sealed) = rest.split_first_chunk::<NONCE_BYTES>().ok_or_else(malformed)?;
        let key = cipher.decrypt(&XNonce::from(*nonce), sealed);
        SigningKeys::from_bytes(signature, &key.map_err(|_| Error::invalid("is encrypted with another main secret"))?)
    }
}
