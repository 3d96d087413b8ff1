//! A made-up product's page, with the portal inside it. The page is that of examples/portal.

use axum::extract::State;
use axum::http::{HeaderMap, header::CONTENT_TYPE};
use axum::routing::{get, post};
use axum::{Json, Router, response::Html};
use chrono::TimeDelta;
use serde_json::{Value, json};

use crate::api::{extract::is_same_origin, state::WebState};
use crate::model::link::{Embedding, LinkOptions, Theme};
use crate::model::{Error, Result};
use crate::services::{Action, Identity, tokens::Scope};

pub const BRAND: &str = "console.brand = { name = 'Acme Billing', color = '#0a7d55' }";
pub const CUSTOMER: &str = "bookshop";

const PAGE: &str = include_str!("../../../examples/portal/index.html");
const SCRIPT: &str = include_str!("../../../examples/portal/embed.js");
const LINK_LIFETIME: TimeDelta = TimeDelta::minutes(5);

pub fn routes(services: WebState, server_url: String) -> Router {
    Router::new()
        .route("/", get(Html(PAGE)))
        .route("/embed.js", get(([(CONTENT_TYPE, "text/javascript; charset=utf-8")], SCRIPT)))
        .route("/portal-link", post(portal_link))
        .with_state((services, server_url))
}

async fn portal_link(State((services, url)): State<(WebState, String)>, headers: HeaderMap) -> Result<Json<Value>> {
    if is_same_origin(&headers) == Some(false) {
        return Err(Error::forbidden("only the product's own page may ask for a link"));
    }
    let tenant = services.auth.admin().tenant(CUSTOMER, Action::Own).await?.id;
    let holder = Identity::Linked { key: None, tenant, scope: Scope::Manage, feature_flags: None };
    let options = LinkOptions { embedding: Embedding::Yes, theme: Some(Theme::Light), return_url: None };
    let link = services.sessions.issue_link(holder, LINK_LIFETIME, None, options).await?;
    Ok(Json(json!({ "url": format!("{url}/console/enter/{}", link.secret) })))
}
