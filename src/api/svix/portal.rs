//! An application's own access: a token for this API, and a link to the console.

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use chrono::TimeDelta;
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};

use super::applications::ApplicationIn;
use super::error::{NOT_IMPLEMENTED, not_supported};
use super::{Routes, members, request::Organization};
use crate::api::extract::{Json, Path};
use crate::api::state::{Service, WebState};
use crate::model::link::{Embedding, LinkOptions};
use crate::model::{Error, ErrorKind, Result};
use crate::services::auth::{APPLICATION_TOKEN_PREFIX, FeatureFlags};
use crate::services::sessions::{PassKind, Sessions};
use crate::services::{Action, Caller, Credentials, Identity, tokens::Scope};

const TOKEN_LIFETIME: TimeDelta = TimeDelta::days(28);
const LINK_LIFETIME: TimeDelta = TimeDelta::hours(1);
/// They are stored in an index.
const FEATURE_FLAGS_BYTES: usize = 2000;
const VIEW: &str = "ViewBase";
/// What the scope `manage` allows.
const MANAGE: [&str; 6] =
    [VIEW, "ViewEndpointSecret", "ManageEndpointSecret", "ManageTransformations", "CreateAttempts", "ManageEndpoint"];

pub fn routes() -> Routes {
    vec![("/auth/app-portal-access/{app}", post(grant_access)), ("/auth/dashboard-access/{app}", post(grant_access))]
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct AccessIn {
    feature_flags: Option<FeatureFlags>,
    application: Option<ApplicationIn>,
    /// In seconds.
    expiry: Option<std::num::NonZeroU32>,
    read_only: Option<bool>,
    capabilities: Option<Vec<String>>,
}

impl AccessIn {
    fn scope(&self) -> Result<Scope> {
        match self.capabilities.as_deref() {
            _ if self.read_only == Some(true) => Ok(Scope::Read),
            None => Ok(Scope::Manage),
            Some(given) if MANAGE.iter().all(|needed| given.iter().any(|name| name == needed)) => Ok(Scope::Manage),
            Some([only]) if only == VIEW => Ok(Scope::Read),
            Some(_) => Err(not_supported("capabilities", "give ViewBase alone for reading, or all, or leave it out")),
        }
    }

    fn checked_flags(&self) -> Result<FeatureFlags> {
        let flags = self.feature_flags.clone().unwrap_or_default();
        flags.iter().try_for_each(|flag| members::check_name("featureFlags", flag))?;
        if serde_json::to_string(&flags).map_err(Error::internal)?.len() > FEATURE_FLAGS_BYTES {
            return Err(Error::invalid(format!("featureFlags: longer than the limit of {FEATURE_FLAGS_BYTES} bytes")));
        }
        Ok(flags)
    }
}

#[derive(Serialize)]
struct AccessOut {
    url: String,
    token: String,
}

/// Both end with the key that asked for them.
async fn grant_access(
    State(state): State<WebState>,
    Organization(caller): Organization,
    Path(name): Path<String>,
    headers: HeaderMap,
    Json(input): Json<AccessIn>,
) -> Result<Json<AccessOut>> {
    caller.require_server(Action::Own)?;
    let key = caller.key().ok_or_else(|| Error::forbidden("this needs a server key"))?.id;
    let (scope, feature_flags) = (input.scope()?, Some(input.checked_flags()?));
    let tenant = match (caller.tenant(&name, Action::Own).await, &input.application) {
        (Err(error), Some(application)) if error.kind == ErrorKind::NotFound => {
            application.create_as(&state, &caller, &name).await?;
            caller.tenant(&name, Action::Own).await?
        }
        (found, _) => found?,
    };
    let holder = Identity::Linked { key: Some(key), tenant: tenant.id, scope, feature_flags };
    let lifetime = input.expiry.map_or(TOKEN_LIFETIME, |it| TimeDelta::seconds(it.get().into())).min(TOKEN_LIFETIME);
    let token = state.sessions.issue(PassKind::Token, holder.clone(), lifetime).await?;
    // Svix's components put the link in a frame, and other programs redirect to it.
    let embedding = if state.console.embed_origins.is_empty() { Embedding::No } else { Embedding::IfFramed };
    let options = LinkOptions { embedding, ..LinkOptions::default() };
    let link = state.sessions.issue_link(holder, LINK_LIFETIME, Some(token.expires_at), options).await?;
    let url = state.address.sign_in_link(&headers, &link.secret);
    Ok(Json(AccessOut { url, token: token.secret }))
}

pub async fn log_out(Service(sessions): Service<Sessions>, _: Caller, credentials: Credentials) -> Result<StatusCode> {
    match credentials {
        Credentials::Svix(token) if token.expose_secret().starts_with(APPLICATION_TOKEN_PREFIX) => {
            sessions.revoke(PassKind::Token, token.expose_secret()).await.map(|()| StatusCode::NO_CONTENT)
        }
        _ => {
            Err(Error::new(ErrorKind::Forbidden, NOT_IMPLEMENTED, "only a token from portal access can be logged out"))
        }
    }
}
