//! Signing in, by credentials or by a link, and signing out.

use askama::Template;
use axum::Router;
use axum::extract::{RawQuery, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};

use crate::api::{extract::Path, state::WebState};
use crate::console::fields::{Fields, FormState};
use crate::console::{ROOT, layout::html, session};
use crate::model::{ErrorKind, Result};
use crate::services::{Caller, sessions::PassKind};

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage {
    form: FormState,
}

#[derive(Template)]
#[template(path = "enter.html")]
struct LinkPage {
    /// The tenant that the link leads to, unless the link is used or expired.
    tenant: Option<String>,
    /// A link must not sign someone out of another account without asking.
    replaces_other: bool,
}

pub fn routes() -> Router<WebState> {
    Router::new()
        .route("/console/sign-in", get(form).post(submit))
        .route("/console/sign-out", post(sign_out))
        .route("/console/enter/{secret}", get(offer_link).post(redeem_link))
}

pub async fn form(RawQuery(query): RawQuery) -> Result<Response> {
    let query = Fields::parse(query.unwrap_or_default().as_bytes())?;
    Ok(html(&SignInPage { form: FormState::new(Fields::default().with("next", query.raw("next"))) }))
}

pub async fn submit(State(state): State<WebState>, headers: HeaderMap, fields: Fields) -> Result<Response> {
    match state.sessions.check_credentials(fields.raw("user").trim(), fields.raw("password")).await {
        Ok(caller) => {
            let cookie = session::begin(&state, &headers, &caller, None).await?;
            Ok((cookie, Redirect::to(safe_redirect(fields.raw("next")))).into_response())
        }
        Err(error) => {
            let form = FormState::with_error(fields.with("password", ""), error)?;
            Ok((form.status, html(&SignInPage { form })).into_response())
        }
    }
}

/// Keeps a crafted sign-in URL from leading anywhere but into the console.
fn safe_redirect(next: &str) -> &str {
    let inside = next.strip_prefix(ROOT).is_some_and(|rest| rest.starts_with(['/', '?']));
    let path = next.split('?').next().unwrap_or_default();
    let climbs = path.to_ascii_lowercase().replace("%2e", ".").contains("/..");
    if inside && !climbs && next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\') { next } else { ROOT }
}

pub async fn sign_out(State(state): State<WebState>, headers: HeaderMap) -> Result<Response> {
    Ok((session::end(&state, &headers).await?, Redirect::to("/console/sign-in")).into_response())
}

/// Only the form that this page sends uses the link up, so a chat program's preview does not.
pub async fn offer_link(
    State(state): State<WebState>,
    Path(secret): Path<String>,
    headers: HeaderMap,
) -> Result<Response> {
    let Some(offered) = if_valid(state.sessions.holder(PassKind::Link, &secret).await)? else {
        return Ok(link_expired());
    };
    let current = if_valid(session::caller(&state, &headers).await)?;
    let tenant = |caller: &Caller| caller.own_tenant().map(|tenant| tenant.api_key.clone());
    let replaces_other = current.is_some_and(|current| tenant(&current) != tenant(&offered));
    Ok(html(&LinkPage { tenant: tenant(&offered), replaces_other }))
}

pub async fn redeem_link(
    State(state): State<WebState>,
    Path(secret): Path<String>,
    headers: HeaderMap,
) -> Result<Response> {
    let Some((caller, ends_by)) = if_valid(state.sessions.redeem_link(&secret).await)? else {
        return Ok(link_expired());
    };
    Ok((session::begin(&state, &headers, &caller, ends_by).await?, Redirect::to(ROOT)).into_response())
}

fn if_valid<T>(checked: Result<T>) -> Result<Option<T>> {
    match checked {
        Err(error) if error.kind == ErrorKind::Unauthenticated => Ok(None),
        other => other.map(Some),
    }
}

fn link_expired() -> Response {
    (StatusCode::GONE, html(&LinkPage { tenant: None, replaces_other: false })).into_response()
}
