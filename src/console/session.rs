//! Signing in and out, and the cookie between.

use axum::http::{HeaderMap, header};
use chrono::TimeDelta;
use sha2::{Digest, Sha256};

use super::{
    ROOT,
    passes::{self, PassKind},
};
use crate::{
    app::App,
    error::{Error, ErrorKind, Result},
    services::{self, Caller, Credentials, unauthenticated},
    store::{self, tenant_cache::Freshness},
};

const COOKIE: &str = "pushcart_session";
const LIFETIME: TimeDelta = TimeDelta::hours(12);
const MOST_FAILURES: i32 = 10;
const FAILURE_WINDOW: TimeDelta = TimeDelta::minutes(5);

pub type SetCookie = [(header::HeaderName, String); 1];

pub fn secret(headers: &HeaderMap) -> Option<&str> {
    // As bytes, because another program on this host may have set a cookie that is not ASCII.
    let cookies = headers.get_all(header::COOKIE).iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    cookies.filter_map(|pair| str::from_utf8(pair).ok()?.trim().strip_prefix(COOKIE)?.strip_prefix('=')).next()
}

pub async fn caller(app: &App, headers: &HeaderMap) -> Result<Caller> {
    passes::holder(app, PassKind::Session, secret(headers).ok_or_else(|| unauthenticated("not signed in"))?).await
}

/// The attempt is counted before the check, so that many at once cannot pass the limit.
pub async fn check_credentials(app: &App, user: &str, password: &str) -> Result<Caller> {
    let digest = Sha256::digest(user);
    let slot = u16::from_be_bytes([digest[0], digest[1]]).into();
    let ends_at = app.db.now() + FAILURE_WINDOW;
    if !store::console::count_attempt(&mut *app.db.conn().await?, slot, MOST_FAILURES, ends_at).await? {
        let detail = format!("too many failed attempts; try again in {} minutes", FAILURE_WINDOW.num_minutes());
        return Err(Error::new(ErrorKind::TooManyRequests, "too_many_sign_ins", detail));
    }
    let credentials = Credentials::Basic { user: user.to_owned(), password: password.into() };
    let caller = services::authenticate(app, &credentials, Freshness::Current).await?;
    store::console::refund_attempt(&mut *app.db.conn().await?, slot).await?;
    Ok(caller)
}

/// Replaces the session that the request came with.
pub async fn begin(app: &App, headers: &HeaderMap, caller: &Caller) -> Result<SetCookie> {
    end(app, headers).await?;
    let session = passes::issue(app, PassKind::Session, caller, LIFETIME).await?;
    Ok(cookie(app, headers, &session.secret, LIFETIME))
}

pub async fn end(app: &App, headers: &HeaderMap) -> Result<SetCookie> {
    if let Some(secret) = secret(headers) {
        passes::revoke(app, PassKind::Session, secret).await?;
    }
    Ok(cookie(app, headers, "", TimeDelta::zero()))
}

fn cookie(app: &App, headers: &HeaderMap, value: &str, lifetime: TimeDelta) -> SetCookie {
    // The browser's own word on the scheme holds behind any proxy.
    let origin = headers.get(header::ORIGIN).and_then(|origin| origin.to_str().ok());
    let address = origin.or(app.config.public_url.as_ref().map(url::Url::as_str));
    let secure = if address.is_some_and(|address| address.starts_with("https:")) { "; Secure" } else { "" };
    let seconds = lifetime.num_seconds();
    // Lax, so that a link from a chat or a ticket opens signed in.
    [(header::SET_COOKIE, format!("{COOKIE}={value}; Path={ROOT}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"))]
}
