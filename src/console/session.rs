//! Signing in and out, and the session cookie.

use axum::extract::FromRequestParts;
use axum::http::{HeaderMap, header, request::Parts};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use url::{Host, Url};

use super::{ROOT, frame};
use crate::api::state::WebState;
use crate::model::link::{Embedding, LinkOptions, ReturnUrl, Theme};
use crate::model::{Error, Result, TenantId, Time};
use crate::services::sessions::{PassKind, SESSION_LIFETIME};
use crate::services::{Caller, unauthenticated};

const COOKIE: &str = "pushcart_session";
/// The cookie of a link outlasts its session, so that the customer can still be shown the way back.
const LINK_COOKIE_LIFETIME: TimeDelta = TimeDelta::days(30);

pub type SetCookie = [(header::HeaderName, String); 1];

/// What a cookie remembers of the link that it came by. It gives no rights, so the browser may keep it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Arrival {
    /// The tenant, if its pages are embedded.
    pub frame: Option<TenantId>,
    pub theme: Option<Theme>,
    pub return_url: Option<ReturnUrl>,
}

impl Arrival {
    pub fn new(options: LinkOptions, tenant: Option<TenantId>) -> Self {
        let frame = tenant.filter(|_| options.embedding == Embedding::Yes);
        Self { frame, theme: options.theme, return_url: options.return_url }
    }
}

/// What a request says of its session. Nothing in it is checked yet.
#[derive(Clone, Default)]
pub struct Visit {
    secret: Option<String>,
    /// `None` unless the visitor came by a link.
    pub arrival: Option<Arrival>,
}

impl FromRequestParts<WebState> for Visit {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &WebState) -> Result<Self> {
        Ok(Self::of(parts.uri.path(), &parts.headers))
    }
}

impl Visit {
    pub fn of(path: &str, headers: &HeaderMap) -> Self {
        let mut visits = cookies(headers).map(Self::parse);
        let Some(tenant) = frame::tenant_in(path) else { return visits.next().unwrap_or_default() };
        let without_cookie =
            Self { secret: None, arrival: Some(Arrival { frame: Some(tenant), ..Arrival::default() }) };
        visits.find(|visit| visit.frame() == Some(tenant)).unwrap_or(without_cookie)
    }

    fn parse(cookie: &str) -> Self {
        let (secret, arrival) = cookie.split_once('.').unwrap_or((cookie, ""));
        let arrival = BASE64_URL_SAFE_NO_PAD.decode(arrival).ok().and_then(|json| serde_json::from_slice(&json).ok());
        Self { secret: (!secret.is_empty()).then(|| secret.to_owned()), arrival }
    }

    pub fn frame(&self) -> Option<TenantId> {
        self.arrival.as_ref()?.frame
    }

    pub fn has_secret(&self) -> bool {
        self.secret.is_some()
    }

    /// In a frame, it is always a customer of the frame's tenant.
    pub async fn caller(&self, state: &WebState) -> Result<Caller> {
        let secret = self.secret.as_deref().ok_or_else(|| unauthenticated("not signed in"))?;
        let caller = state.sessions.holder(PassKind::Session, secret).await?;
        if self.frame().is_some_and(|framed| caller.own_tenant().is_none_or(|own| own.id != framed)) {
            return Err(unauthenticated("the session is not one of this embedded page"));
        }
        Ok(caller)
    }

    /// Replaces the session that the request came with, unless the new one is embedded and so has its own cookie.
    pub async fn begin(
        &self,
        state: &WebState,
        headers: &HeaderMap,
        caller: &Caller,
        arrival: Option<Arrival>,
        ends_by: Option<Time>,
    ) -> Result<SetCookie> {
        if arrival.as_ref().is_none_or(|arrival| arrival.frame.is_none()) {
            self.revoke(state).await?;
        }
        let lifetime = ends_by.map_or(SESSION_LIFETIME, |end| SESSION_LIFETIME.min(end - state.clock.now()));
        let session = state.sessions.issue(PassKind::Session, caller.identity(), lifetime).await?;
        Self { secret: Some(session.secret), arrival }.cookie(state, headers, lifetime)
    }

    pub async fn end(&self, state: &WebState, headers: &HeaderMap) -> Result<SetCookie> {
        self.revoke(state).await?;
        Self { secret: None, arrival: self.arrival.clone() }.cookie(state, headers, TimeDelta::zero())
    }

    async fn revoke(&self, state: &WebState) -> Result<()> {
        let Some(secret) = &self.secret else { return Ok(()) };
        state.sessions.revoke(PassKind::Session, secret).await
    }

    fn cookie(&self, state: &WebState, headers: &HeaderMap, session_lifetime: TimeDelta) -> Result<SetCookie> {
        let secret = self.secret.as_deref().unwrap_or_default();
        let (value, lifetime) = match &self.arrival {
            Some(arrival) => {
                let json = serde_json::to_vec(arrival).map_err(Error::internal)?;
                (format!("{secret}.{}", BASE64_URL_SAFE_NO_PAD.encode(json)), LINK_COOKIE_LIFETIME)
            }
            None => (secret.to_owned(), session_lifetime),
        };
        // The browser's `Origin` has the right scheme behind any proxy.
        let origin = headers.get(header::ORIGIN).and_then(|origin| origin.to_str().ok());
        let address = origin.map_or_else(|| state.address.for_browsers(headers), str::to_owned);
        let is_https = address.starts_with("https:");
        let reach = match self.frame() {
            Some(_) if is_https || is_loopback(&address) => "SameSite=None; Secure; Partitioned",
            // Lax, so that a link from a chat or a ticket opens signed in.
            _ if is_https => "SameSite=Lax; Secure",
            _ => "SameSite=Lax",
        };
        let (path, seconds) = (self.frame().map_or_else(|| ROOT.to_owned(), frame::path), lifetime.num_seconds());
        Ok([(header::SET_COOKIE, format!("{COOKIE}={value}; Path={path}; Max-Age={seconds}; HttpOnly; {reach}"))])
    }
}

pub fn has_cookie(headers: &HeaderMap) -> bool {
    cookies(headers).next().is_some()
}

fn cookies(headers: &HeaderMap) -> impl Iterator<Item = &str> {
    // As bytes, because another program on this host may have set a cookie that is not ASCII.
    let pairs = headers.get_all(header::COOKIE).iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().strip_prefix(COOKIE)?.strip_prefix('='))
}

/// Browsers take `Secure` cookies from such an address without TLS.
fn is_loopback(address: &str) -> bool {
    Url::parse(address).is_ok_and(|url| match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    })
}
