//! Checks a push as a receiver should, by Standard Webhooks.

use anyhow::{Context, Result};
use axum::http::HeaderMap;
use base64::{Engine, prelude::BASE64_STANDARD};
use chrono::Utc;
use ed25519_dalek::{Signature, VerifyingKey};
use subtle::ConstantTimeEq;

use crate::model::endpoint::SigningKeys;

const TOLERANCE_SECONDS: u64 = 5 * 60;

pub enum Verifier {
    Secret(SigningKeys),
    PublicKey(Box<VerifyingKey>),
}

impl Verifier {
    pub fn new(secret: &str) -> Result<Self> {
        let Some(base64) = secret.trim().strip_prefix("whpk_") else {
            return Ok(Self::Secret(SigningKeys::new(None, Some(secret))?));
        };
        let key = BASE64_STANDARD.decode(base64).ok().and_then(|key| VerifyingKey::try_from(key.as_slice()).ok());
        Ok(Self::PublicKey(Box::new(key.context("secret: not an ed25519 public key")?)))
    }

    pub fn verify(&self, headers: &HeaderMap, body: &[u8]) -> Result<(), &'static str> {
        let header = |name| headers.get(name).and_then(|value| value.to_str().ok()).ok_or("the request is not signed");
        let (id, timestamp) = (header("webhook-id")?, header("webhook-timestamp")?);
        let mut signatures = header("webhook-signature")?.split(' ');
        let matches = match self {
            Self::Secret(keys) => {
                let expected = keys.sign_for(None, id, timestamp, body, Utc::now());
                signatures.any(|given| given.as_bytes().ct_eq(expected.as_bytes()).into())
            }
            Self::PublicKey(key) => {
                let content = [id.as_bytes(), b".", timestamp.as_bytes(), b".", body].concat();
                let decode = |given: &str| {
                    Signature::from_slice(&BASE64_STANDARD.decode(given.strip_prefix("v1a,")?).ok()?).ok()
                };
                signatures.filter_map(decode).any(|given| key.verify_strict(&content, &given).is_ok())
            }
        };
        if !matches {
            return Err("no signature fits the secret");
        }
        let fresh = timestamp.parse().is_ok_and(|at| Utc::now().timestamp().abs_diff(at) <= TOLERANCE_SECONDS);
        if fresh { Ok(()) } else { Err("the timestamp is more than five minutes off") }
    }
}
