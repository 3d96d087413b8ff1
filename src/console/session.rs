//! Signing in and out, and the session cookie.

use axum::http::{HeaderMap, header};
use chrono::TimeDelta;

use super::ROOT;
use crate::api::state::WebState;
use crate::model::{Result, Time};
use crate::services::{Caller, sessions::PassKind, unauthenticated};

const COOKIE: &str = "pushcart_session";
const LIFETIME: TimeDelta = TimeDelta::hours(12);

pub type SetCookie = [(header::HeaderName, String); 1];

pub fn secret(headers: &HeaderMap) -> Option<&str> {
    // As bytes, because another program on this host may have set a cookie that is not ASCII.
    let cookies = headers.get_all(header::COOKIE).iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    cookies.filter_map(|pair| str::from_utf8(pair).ok()?.trim().strip_prefix(COOKIE)?.strip_prefix('=')).next()
}

pub async fn caller(state: &WebState, headers: &HeaderMap) -> Result<Caller> {
    state.sessions.holder(PassKind::Session, secret(headers).ok_or_else(|| unauthenticated("not signed in"))?).await
}

/// Replaces the session that the request came with.
pub async fn begin(state: &WebState, headers: &HeaderMap, caller: &Caller, ends_by: Option<Time>) -> Result<SetCookie> {
    end(state, headers).await?;
    let lifetime = ends_by.map_or(LIFETIME, |end| LIFETIME.min(end - state.clock.now()));
    let session = state.sessions.issue(PassKind::Session, caller.identity(), lifetime).await?;
    Ok(cookie(state, headers, &session.secret, lifetime))
}

pub async fn end(state: &WebState, headers: &HeaderMap) -> Result<SetCookie> {
    if let Some(secret) = secret(headers) {
        state.sessions.revoke(PassKind::Session, secret).await?;
    }
    Ok(cookie(state, headers, "", TimeDelta::zero()))
}

fn cookie(state: &WebState, headers: &HeaderMap, value: &str, lifetime: TimeDelta) -> SetCookie {
    // The browser's `Origin` has the right scheme behind any proxy.
    let origin = headers.get(header::ORIGIN).and_then(|origin| origin.to_str().ok());
    let address = origin.map_or_else(|| state.address.for_browsers(headers), str::to_owned);
    let secure = if address.starts_with("https:") { "; Secure" } else { "" };
    let seconds = lifetime.num_seconds();
    // Lax, so that a link from a chat or a ticket opens signed in.
    [(header::SET_COOKIE, format!("{COOKIE}={value}; Path={ROOT}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"))]
}
