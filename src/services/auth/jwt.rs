//! The JWTs that a Svix server has issued.

use std::{collections::BTreeSet, sync::Arc};

use hmac::{Hmac, KeyInit, Mac};
use jsonwebtoken::{Algorithm, DecodingKey, Validation, errors::ErrorKind};
use secrecy::ExposeSecret;
use serde::Deserialize;
use sha2::Sha256;
use uuid::Uuid;

use super::unauthenticated;
use crate::config::SvixSettings;
use crate::model::svix_id::{Kind, SvixId};
use crate::model::{KeyId, Result, TenantId, Time};
use crate::store::server_key::{KeyScope, ServerKey};

const ISSUER: &str = "svix-server";
/// The organization that holds a Svix server's operational endpoints.
pub const MANAGEMENT_ORGANIZATION: &str = "org_00000000000SvixManagement00";
/// By which the issuer's clock may be ahead.
const LEEWAY_SECONDS: u64 = 60;

/// They show an application's token the event types that have one of them.
pub type FeatureFlags = BTreeSet<String>;

pub enum Subject {
    Organization,
    Application(TenantId, FeatureFlags),
}

#[derive(Deserialize)]
struct Claims {
    sub: String,
    org: Option<String>,
    #[serde(default)]
    feature_flags: FeatureFlags,
}

pub struct JwtVerifier {
    secret: DecodingKey,
    validation: Validation,
    organization: Option<String>,
    /// What all of these tokens count as. Its id depends on the secret, so that a new one ends the links that they made.
    pub key: Arc<ServerKey>,
}

impl JwtVerifier {
    pub fn new(settings: &SvixSettings) -> Option<Self> {
        let secret = settings.jwt_secret.as_ref()?.expose_secret().as_bytes();
        let mut validation = Validation::new(Algorithm::HS256);
        validation.set_issuer(&[ISSUER]);
        validation.set_required_spec_claims(&["iss"]);
        (validation.validate_nbf, validation.validate_aud) = (true, false);
        // The second takes the leeway back for the expiry.
        (validation.leeway, validation.reject_tokens_expiring_in_less_than) = (LEEWAY_SECONDS, LEEWAY_SECONDS);
        let mac = Hmac::<Sha256>::new_from_slice(secret).expect("HMAC takes a key of any length");
        let id = KeyId(Uuid::from_bytes(*mac.chain_update("key id").finalize().into_bytes().first_chunk()?));
        let (name, created_at) = ("svix-jwt".to_owned(), Time::default());
        let key = Arc::new(ServerKey { id, name, scope: KeyScope::Admin, created_at, expires_at: None });
        // The settings refuse an empty secret, and nothing else fails here.
        Some(Self {
            secret: DecodingKey::from_secret(secret).ok()?,
            validation,
            organization: settings.org_id.clone(),
            key,
        })
    }

    pub fn verify(&self, token: &str) -> Result<Subject> {
        let decoded = jsonwebtoken::decode(token, &self.secret, &self.validation).map_err(|error| {
            unauthenticated(match error.kind() {
                ErrorKind::InvalidAlgorithm => "the JWT is not signed with HS256",
                ErrorKind::InvalidSignature => "the JWT is not signed with svix.jwt_secret",
                ErrorKind::ExpiredSignature => "the JWT has expired",
                ErrorKind::ImmatureSignature => "the JWT is not valid yet",
                ErrorKind::InvalidIssuer | ErrorKind::MissingRequiredClaim(_) => "the JWT's iss is not svix-server",
                _ => "the token is neither a server key nor a valid JWT",
            })
        });
        let Claims { sub, org, feature_flags } = decoded?.claims;
        let organization = org.as_ref().unwrap_or(&sub);
        let is_served = self.organization.as_ref().map_or(organization.starts_with("org_"), |own| own == organization);
        if !is_served || organization == MANAGEMENT_ORGANIZATION {
            return Err(unauthenticated("the JWT is not of this server's organization"));
        }
        match (org, SvixId::parse(Kind::Application, &sub)) {
            (None, _) => Ok(Subject::Organization),
            (Some(_), Some(id)) => Ok(Subject::Application(TenantId(id.uuid), feature_flags)),
            (Some(_), None) => Err(unauthenticated("the JWT's sub is not an application's id")),
        }
    }
}
