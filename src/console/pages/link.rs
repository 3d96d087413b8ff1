//! Signing in by a link.

use askama::Template;
use axum::extract::{RawQuery, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Router, routing::get};

use super::sign_in::safe_redirect;
use crate::api::{extract::Path, state::WebState};
use crate::console::appearance::Appearance;
use crate::console::frame::{self, Frameable};
use crate::console::session::{Arrival, Visit};
use crate::console::{ROOT, fields::Fields, layout::html};
use crate::model::link::{Embedding, LinkOptions};
use crate::model::{Error, Result, TenantId};
use crate::services::Caller;
use crate::services::sessions::{Link, PassKind, if_valid};

enum Offer {
    Open {
        customer: String,
        /// A link must not sign someone out of another account without asking.
        replaces_other: bool,
    },
    /// It has expired, or has been used.
    Gone {
        is_signed_in: bool,
    },
    CookieRefused,
}

#[derive(Template)]
#[template(path = "enter.html")]
struct LinkPage {
    layout: Appearance,
    offer: Offer,
}

pub fn routes() -> Router<WebState> {
    Router::new()
        .route("/console/enter/{secret}", get(offer).post(redeem))
        .route("/console/tenants/{t}/entered/{secret}", get(check_frame))
}

/// Only the form that this page sends uses the link up, so a chat program's preview does not.
async fn offer(
    State(state): State<WebState>,
    Path(secret): Path<String>,
    visit: Visit,
    headers: HeaderMap,
) -> Result<Response> {
    let link = state.sessions.link(PassKind::Link, &secret).await?;
    let Some(Link { caller: Some(offered), options, .. }) = &link else {
        return reopen(&state, &visit, &secret, link).await;
    };
    let embeds =
        options.embedding == Embedding::Yes || (options.embedding == Embedding::IfFramed && is_frame(&headers));
    let current = if embeds { None } else { if_valid(visit.caller(&state).await)? };
    let replaces_other = current.is_some_and(|current| tenant_of(&current) != tenant_of(offered));
    let customer = offered.own_tenant().map(|tenant| tenant.display_name().to_owned()).unwrap_or_default();
    Ok(page(&state, Some(options.clone()), Offer::Open { customer, replaces_other }))
}

async fn redeem(
    State(state): State<WebState>,
    Path(secret): Path<String>,
    visit: Visit,
    headers: HeaderMap,
    fields: Fields,
) -> Result<Response> {
    let embeds = |embedding| match embedding {
        _ if fields.has("window", "new") => false,
        Embedding::IfFramed => fields.has("framed", "yes") || is_frame(&headers),
        Embedding::Yes => true,
        Embedding::No => false,
    };
    let (caller, options, ends_by) = match state.sessions.redeem_link(&secret, embeds).await? {
        Some(Link { caller: Some(caller), options, session_ends_by }) => (caller, options, session_ends_by),
        link => return reopen(&state, &visit, &secret, link).await,
    };
    let arrival = Arrival::new(options, tenant_of(&caller));
    let target = arrival.frame.map_or_else(
        || ROOT.to_owned(),
        |tenant| {
            let next = fields.raw("next").strip_prefix(state.address.prefix()).unwrap_or_default();
            Fields::default().with("first", "yes").with("next", next).to_url(&check_path(tenant, &secret))
        },
    );
    let cookie = visit.begin(&state, &headers, &caller, Some(arrival), ends_by).await?;
    Ok((cookie, Redirect::to(&target)).into_response())
}

/// For a link that signs nobody in any more. A frame that is loaded again goes on with the session that it has.
async fn reopen(state: &WebState, visit: &Visit, secret: &str, expired: Option<Link>) -> Result<Response> {
    let used = state.sessions.link(PassKind::Used, secret).await?;
    let embedded = used.as_ref().filter(|used| used.options.embedding == Embedding::Yes);
    if let Some(tenant) = embedded.and_then(|used| tenant_of(used.caller.as_ref()?)) {
        // Only there does the browser show the frame's cookie.
        return Ok(Redirect::to(&check_path(tenant, secret)).into_response());
    }
    let is_signed_in = if_valid(visit.caller(state).await)?.is_some();
    Ok(page(state, used.or(expired).map(|link| link.options), Offer::Gone { is_signed_in }))
}

/// Tells a cookie that the browser has refused from a session that has ended. A new link would not mend the first.
async fn check_frame(
    State(state): State<WebState>,
    Path((_, secret)): Path<(String, String)>,
    RawQuery(query): RawQuery,
    visit: Visit,
) -> Result<Response> {
    let tenant = visit.frame().ok_or_else(|| Error::not_found("page"))?;
    let query = Fields::parse(query.unwrap_or_default().as_bytes())?;
    if if_valid(visit.caller(&state).await)?.is_some() {
        let next = Some(safe_redirect(query.raw("next"))).filter(|next| frame::tenant_in(next) == Some(tenant));
        return Ok(Redirect::to(next.unwrap_or(&frame::path(tenant))).into_response());
    }
    let used = state.sessions.link(PassKind::Used, &secret).await?;
    let was_refused = query.has("first", "yes") && used.as_ref().is_some_and(|used| used.caller.is_some());
    let offer = if was_refused { Offer::CookieRefused } else { Offer::Gone { is_signed_in: false } };
    Ok(page(&state, used.map(|used| used.options), offer))
}

/// `options` are `None` for a link that is forgotten, which may well be in a frame.
fn page(state: &WebState, options: Option<LinkOptions>, offer: Offer) -> Response {
    let is_frameable = options.as_ref().is_none_or(|options| options.embedding != Embedding::No);
    let layout = Appearance::for_customer(state, Some(&Arrival::new(options.unwrap_or_default(), None)));
    let layout = if is_frameable && !state.console.embed_origins.is_empty() { layout.embedded(state) } else { layout };
    let status = match offer {
        Offer::Open { .. } => StatusCode::OK,
        Offer::Gone { .. } => StatusCode::GONE,
        Offer::CookieRefused => StatusCode::FORBIDDEN,
    };
    (status, is_frameable.then_some(Extension(Frameable)), html(&LinkPage { layout, offer })).into_response()
}

fn check_path(tenant: TenantId, secret: &str) -> String {
    format!("{}/entered/{secret}", frame::path(tenant))
}

fn tenant_of(caller: &Caller) -> Option<TenantId> {
    caller.own_tenant().map(|tenant| tenant.id)
}

/// Browsers say so over HTTPS and on loopback only, so the page's script says it too.
fn is_frame(headers: &HeaderMap) -> bool {
    headers.get("sec-fetch-dest").is_some_and(|destination| destination == "iframe")
}
