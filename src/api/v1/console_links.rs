//! Sign-in links to the console.

use std::time::Duration;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path};
use crate::api::state::WebState;
use crate::model::link::{Embedding, LinkOptions, ReturnUrl, Theme};
use crate::model::{Error, Result, schedule::parse_lifetime};
use crate::services::{Action, Caller, Identity, tokens::Scope};

const DEFAULT_LIFETIME: &str = "5m";
const MAX_LIFETIME: Duration = Duration::from_secs(3600);

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(create))
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct ConsoleLinkInput {
    /// How long the link may wait to be opened: `5m` if absent, `1h` at most.
    #[schema(example = "5m")]
    expires_in: Option<String>,
    /// From the admin or a server key: `manage`, the default, or `read`.
    scope: Option<Scope>,
    /// The link is for a frame in a page of one of `console.embed_origins`.
    #[schema(example = false)]
    embed: Option<bool>,
    /// By default the pages follow the browser's setting.
    theme: Option<Theme>,
    /// Where the pages lead back to: an `http` or `https` URL.
    #[schema(max_length = 2000, example = "https://app.example.com/settings")]
    return_url: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct ConsoleLink {
    /// Signs one browser in, once.
    url: String,
    expires_at: DateTime<Utc>,
}

/// Create a sign-in link to the console
///
/// With a token of scope `read` or `manage`, the session has the token's scope, and ends with the token. With a server key
/// of scope `provision` or `admin`, it reaches this tenant alone, and ends with the key. From the admin, it reaches
/// this tenant alone, and ends when the admin's password changes.
#[utoipa::path(post, path = "/v1/tenants/{t}/console-links", tag = "tokens", operation_id = "createConsoleLink",
    request_body = ConsoleLinkInput,
    responses((status = 201, description = "The link, shown this once", body = ConsoleLink)))]
async fn create(
    State(state): State<WebState>,
    caller: Caller,
    Path(tenant): Path<String>,
    headers: HeaderMap,
    input: Result<Json<ConsoleLinkInput>>,
) -> Result<(StatusCode, Json<ConsoleLink>)> {
    let is_staff = caller.is_staff();
    let tenant = caller.tenant(&tenant, if is_staff { Action::Own } else { Action::Read }).await?.id;
    if !is_staff && !matches!(caller.identity(), Identity::Token { .. }) {
        let detail =
            "a link takes its rights from a token of scope read or manage, a server key or the admin: send one";
        return Err(Error::forbidden(detail));
    }
    let ConsoleLinkInput { expires_in, scope, embed, theme, return_url } = input?.0;
    let holder = match (is_staff, scope) {
        (true, Some(Scope::Publish | Scope::Relay | Scope::Pull)) => {
            return Err(Error::invalid("scope: must be read or manage"));
        }
        (true, scope) => {
            let key = caller.key().map(|key| key.id);
            Identity::Linked { key, tenant, scope: scope.unwrap_or(Scope::Manage), feature_flags: None }
        }
        (false, Some(_)) => {
            return Err(Error::invalid(
                "scope: is for the admin and server keys; a token's link has the token's scope",
            ));
        }
        (false, None) => caller.identity(),
    };
    let embedding = if embed == Some(true) { Embedding::Yes } else { Embedding::No };
    if embedding == Embedding::Yes && state.console.embed_origins.is_empty() {
        return Err(Error::invalid(
            "embed: no site may frame the pages until the setting console.embed_origins lists it",
        ));
    }
    let return_url = return_url.map(ReturnUrl::try_from).transpose().map_err(|error| error.at("returnUrl"))?;
    let lifetime = parse_lifetime(expires_in.as_deref().unwrap_or(DEFAULT_LIFETIME), Some(MAX_LIFETIME))
        .map_err(|error| error.at("expiresIn"))?;
    let link = state.sessions.issue_link(holder, lifetime, None, LinkOptions { embedding, theme, return_url }).await?;
    let url = state.address.sign_in_link(&headers, &link.secret);
    Ok((StatusCode::CREATED, Json(ConsoleLink { url, expires_at: link.expires_at })))
}
