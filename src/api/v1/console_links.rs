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
use crate::model::{Error, Result, schedule::parse_lifetime};
use crate::services::{Action, Caller, Identity, sessions::PassKind, tokens::Scope};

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
    /// With a server key: `manage`, the default, or `read`.
    scope: Option<Scope>,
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
/// of scope `provision` or `admin`, it reaches this tenant alone, and ends with the key.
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
    let tenant = caller.tenant(&tenant, if caller.key().is_some() { Action::Own } else { Action::Read }).await?.id;
    if !matches!(caller.identity(), Identity::Token { .. } | Identity::Key { .. }) {
        let detail = "a link takes its rights from a token of scope read or manage, or from a server key: send one";
        return Err(Error::forbidden(detail));
    }
    let ConsoleLinkInput { expires_in, scope } = input?.0;
    let holder = match (caller.key(), scope) {
        (Some(_), Some(Scope::Publish | Scope::Relay | Scope::Pull)) => {
            return Err(Error::invalid("scope: must be read or manage"));
        }
        (Some(key), scope) => {
            Identity::Linked { key: key.id, tenant, scope: scope.unwrap_or(Scope::Manage), feature_flags: None }
        }
        (None, Some(_)) => {
            return Err(Error::invalid("scope: is for server keys; a token's link has the token's scope"));
        }
        (None, None) => caller.identity(),
    };
    let lifetime = parse_lifetime(expires_in.as_deref().unwrap_or(DEFAULT_LIFETIME), Some(MAX_LIFETIME))
        .map_err(|error| error.at("expiresIn"))?;
    let link = state.sessions.issue(PassKind::Link, holder, lifetime).await?;
    let url = state.address.sign_in_link(&headers, &link.secret);
    Ok((StatusCode::CREATED, Json(ConsoleLink { url, expires_at: link.expires_at })))
}
