//! Signing in by credentials, and signing out.

use askama::Template;
use axum::Router;
use axum::extract::{RawQuery, State};
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};

use super::ended;
use crate::api::state::WebState;
use crate::console::fields::{Fields, FormState};
use crate::console::{ROOT, appearance::Appearance, layout::html, session::Visit};
use crate::model::Result;

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage {
    layout: Appearance,
    form: FormState,
}

pub fn routes() -> Router<WebState> {
    Router::new().route("/console/sign-in", get(form).post(submit)).route("/console/sign-out", post(sign_out))
}

async fn form(RawQuery(query): RawQuery) -> Result<Response> {
    let query = Fields::parse(query.unwrap_or_default().as_bytes())?;
    let fields = Fields::default().with("next", query.raw("next")).with("unsaved", query.raw("unsaved"));
    Ok(html(&SignInPage { layout: Appearance::for_staff(), form: FormState::new(fields) }))
}

async fn submit(State(state): State<WebState>, visit: Visit, headers: HeaderMap, fields: Fields) -> Result<Response> {
    match state.sessions.check_credentials(fields.raw("user").trim(), fields.raw("password")).await {
        Ok(caller) => {
            let cookie = visit.begin(&state, &headers, &caller, None, None).await?;
            Ok((cookie, Redirect::to(safe_redirect(fields.raw("next")))).into_response())
        }
        Err(error) => {
            let form = FormState::with_error(fields.with("password", ""), error)?;
            Ok((form.status, html(&SignInPage { layout: Appearance::for_staff(), form })).into_response())
        }
    }
}

/// Keeps a crafted sign-in URL from leading anywhere but into the console.
pub fn safe_redirect(next: &str) -> &str {
    let inside = next.strip_prefix(ROOT).is_some_and(|rest| rest.starts_with(['/', '?']));
    let path = next.split('?').next().unwrap_or_default();
    let climbs = path.to_ascii_lowercase().replace("%2e", ".").contains("/..");
    if inside && !climbs && next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\') { next } else { ROOT }
}

async fn sign_out(State(state): State<WebState>, visit: Visit, headers: HeaderMap) -> Result<Response> {
    let target = if visit.arrival.is_some() { ended::PATH } else { "/console/sign-in" };
    Ok((visit.end(&state, &headers).await?, Redirect::to(target)).into_response())
}
