//! What routes can reach: the services, and no part below them.

use std::{convert::Infallible, net::SocketAddr, sync::Arc};

use axum::{extract::FromRequestParts, http::request::Parts};
use url::Url;

use crate::{
    error::Result,
    fair::Threads,
    services::{
        audit_log::AuditLog,
        auth::Authenticator,
        catalog::Catalogs,
        deliveries::Deliveries,
        endpoints::Endpoints,
        events::Events,
        monitoring::Monitoring,
        plugins::PluginAdmin,
        publish::{MessagePublisher, Publisher},
        recoveries::Recoveries,
        rejects::Rejects,
        replay::Replay,
        schedule::Schedules,
        sessions::Sessions,
        sources::Sources,
        stats::Stats,
        tenants::Tenants,
        tokens::Tokens,
        values::Values,
    },
    store::Clock,
};

pub type WebState = Arc<Services>;

/// Gives a handler the one service that it calls.
pub struct Service<T>(pub Arc<T>);

macro_rules! services {
    ($($name:ident: $service:ty,)*) => {
        pub struct Services {
            $(pub $name: Arc<$service>,)*
            /// For large bodies.
            pub threads: Threads,
            pub clock: Arc<Clock>,
            pub listen: SocketAddr,
            pub public_url: Option<Url>,
        }

        $(impl FromRequestParts<WebState> for Service<$service> {
            type Rejection = Infallible;

            async fn from_request_parts(_: &mut Parts, state: &WebState) -> Result<Self, Infallible> {
                Ok(Self(state.$name.clone()))
            }
        })*
    };
}

services! {
    audit_log: AuditLog,
    auth: Authenticator,
    catalogs: Catalogs,
    deliveries: Deliveries,
    endpoints: Endpoints,
    events: Events,
    messages: MessagePublisher,
    monitoring: Monitoring,
    plugins: PluginAdmin,
    publisher: Publisher,
    recoveries: Recoveries,
    rejects: Rejects,
    replay: Replay,
    schedules: Schedules,
    sessions: Sessions,
    sources: Sources,
    stats: Stats,
    tenants: Tenants,
    tokens: Tokens,
    values: Values,
}
