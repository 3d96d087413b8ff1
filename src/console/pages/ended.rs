//! The end of a session that began with a link. Its holder has no password, so the sign-in form would be no help.

use askama::Template;
use axum::extract::{RawQuery, State};
use axum::response::Response;
use axum::{Router, http::StatusCode, routing::get};

use crate::api::state::WebState;
use crate::console::appearance::Appearance;
use crate::console::{context::TenantContext, fields::Fields, layout::html, session::Visit};
use crate::model::Result;

pub const PATH: &str = "/console/sign-in/again";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Expired,
    /// It had expired when a form was sent.
    Unsaved,
    SignedOut,
}

#[derive(Template)]
#[template(path = "ended.html")]
struct EndedPage {
    layout: Appearance,
    ending: Ending,
    /// The page that the next session in this frame should open.
    resume: String,
}

pub fn routes() -> Router<WebState> {
    // An idle frame asks the second whether its session still holds.
    Router::new()
        .route(PATH, get(show))
        .route("/console/tenants/{t}/session", get(async |_: TenantContext| StatusCode::NO_CONTENT))
}

async fn show(State(state): State<WebState>, visit: Visit, RawQuery(query): RawQuery) -> Result<Response> {
    let query = Fields::parse(query.unwrap_or_default().as_bytes())?;
    let ending = if query.has("unsaved", "yes") {
        Ending::Unsaved
    } else if visit.arrival.is_some() && !visit.has_secret() {
        Ending::SignedOut
    } else {
        Ending::Expired
    };
    Ok(page(&state, &visit, ending, String::new()))
}

pub fn page(state: &WebState, visit: &Visit, ending: Ending, resume: String) -> Response {
    html(&EndedPage { layout: Appearance::for_customer(state, visit.arrival.as_ref()), ending, resume })
}
