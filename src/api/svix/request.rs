//! Extractors. Those that check the caller come first in a handler, so that a 403 or 404 precedes a 422.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::{Deserialize, de::DeserializeOwned};

use super::error::{BAD_REQUEST, bad_request};
use crate::api::extract::{self, Path};
use crate::api::state::WebState;
use crate::model::{Endpoint, Error, Result, Tenant};
use crate::services::{Action, Caller};

/// A caller who reaches every application. The services check its scope.
pub struct Organization(pub Caller);

impl Organization {
    pub fn check(caller: &Caller) -> Result<()> {
        match caller.own_tenant() {
            None => Ok(()),
            Some(_) => Err(Error::forbidden("this needs the organization's token, not an application's")),
        }
    }
}

impl FromRequestParts<WebState> for Organization {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        let caller = Caller::from_request_parts(parts, state).await?;
        Self::check(&caller).map(|()| Self(caller))
    }
}

/// The path's `{app}`, for a caller who may read it.
pub struct App {
    pub caller: Caller,
    pub tenant: Arc<Tenant>,
    /// The tenant's id, as the services take it.
    pub name: String,
}

impl App {
    async fn named(caller: Caller, parts: &mut Parts, state: &WebState) -> Result<Self> {
        #[derive(Deserialize)]
        struct Names {
            app: String,
        }
        let Path(Names { app }) = Path::from_request_parts(parts, state).await?;
        let tenant = caller.tenant(&app, Action::Read).await?;
        Ok(Self { name: tenant.id.to_string(), caller, tenant })
    }
}

impl FromRequestParts<WebState> for App {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        Self::named(Caller::from_request_parts(parts, state).await?, parts, state).await
    }
}

/// The same for the routes that an application's own token may not use.
pub struct OrganizationApp(pub App);

impl FromRequestParts<WebState> for OrganizationApp {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        let Organization(caller) = Organization::from_request_parts(parts, state).await?;
        App::named(caller, parts, state).await.map(Self)
    }
}

/// The path's `{ep}`: an endpoint's id or uid.
#[derive(Deserialize)]
pub struct EndpointName {
    pub ep: String,
}

impl EndpointName {
    pub fn of<'a>(&self, app: &'a App) -> Result<&'a Endpoint> {
        app.tenant.endpoint_named(&self.ep).map(Arc::as_ref)
    }
}

/// Unknown parameters are ignored, and one that cannot be read is a 400.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<WebState> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        let query = extract::Query::from_request_parts(parts, state).await;
        query.map(|query| Self(query.0)).map_err(|error| bad_request(BAD_REQUEST, error.detail))
    }
}
