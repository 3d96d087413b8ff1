//! Finds the credentials in a request's headers.

use axum::extract::FromRequestParts;
use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use base64::{Engine, engine::general_purpose::STANDARD};

use crate::api::state::WebState;
use crate::model::{Error, Result};
use crate::services::{Caller, Credentials, unauthenticated};
use crate::store::Freshness;

/// Where Svix's API is.
pub const SVIX_BASE: &str = "/api/v1";

/// Not checked yet: for publishing, which checks them against the cache.
impl FromRequestParts<WebState> for Credentials {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &WebState) -> Result<Self> {
        from_head(parts)
    }
}

/// Checked against the database as it is now.
impl FromRequestParts<WebState> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        if let Some(checked) = parts.extensions.remove() {
            return Ok(checked);
        }
        state.auth.authenticate(&from_head(parts)?, Freshness::Current).await
    }
}

pub(super) fn from_head(Parts { uri, headers, .. }: &Parts) -> Result<Credentials> {
    if uri.path().starts_with(SVIX_BASE) {
        let Ok(Some(Credentials::Token(token))) = authorization(headers) else {
            return Err(unauthenticated("Authorization: must be Bearer and a token"));
        };
        return Ok(Credentials::Svix(token));
    }
    match authorization(headers)? {
        Some(credentials) => Ok(credentials),
        None => tenant_headers(headers)?.ok_or_else(|| {
            unauthenticated("no credentials: send HTTP Basic, a bearer token, or Kill Bill's two tenant headers")
        }),
    }
}

pub fn authorization(headers: &HeaderMap) -> Result<Option<Credentials>> {
    let Some(header) = headers.get(AUTHORIZATION) else { return Ok(None) };
    let malformed = || unauthenticated("Authorization: neither valid Basic credentials nor a bearer token");
    let (scheme, value) = header.to_str().ok().and_then(|text| text.split_once(' ')).ok_or_else(malformed)?;
    if scheme.eq_ignore_ascii_case("bearer") {
        return Ok(Some(Credentials::Token(value.trim().into())));
    }
    if !scheme.eq_ignore_ascii_case("basic") {
        return Err(malformed());
    }
    // A browser adds the Basic credentials that it remembers to a form that another site posts here.
    if headers.get("sec-fetch-site").is_some_and(|site| site == "cross-site" || site == "same-site") {
        return Err(Error::forbidden("a browser may not use Basic credentials on behalf of another site"));
    }
    let pair = text(&STANDARD.decode(value.trim()).map_err(|_| malformed())?);
    let (user, password) = pair.split_once(':').ok_or_else(malformed)?;
    Ok(Some(Credentials::Basic { user: user.to_owned(), password: password.into() }))
}

/// Browsers set these headers themselves, and no page can forge them. `Sec-Fetch-Site` is missing over plain HTTP.
/// `None` if the request does not say where it came from.
pub fn is_same_origin(headers: &HeaderMap) -> Option<bool> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    text("sec-fetch-site").map(|site| site == "same-origin").or_else(|| {
        let hosts = text("origin")?.split_once("://").zip(text("host"));
        Some(hosts.is_some_and(|((_, authority), host)| authority.eq_ignore_ascii_case(host)))
    })
}

pub fn tenant_headers(headers: &HeaderMap) -> Result<Option<Credentials>> {
    match (headers.get("x-killbill-apikey"), headers.get("x-killbill-apisecret")) {
        (None, None) => Ok(None),
        (Some(key), Some(secret)) => {
            Ok(Some(Credentials::Tenant { api_key: text(key.as_bytes()), secret: text(secret.as_bytes()).into() }))
        }
        _ => Err(unauthenticated("X-Killbill-ApiKey and X-Killbill-ApiSecret must come together")),
    }
}

/// UTF-8, else Latin-1, which is how Java, Node and Python write headers.
pub fn text(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned)
}
