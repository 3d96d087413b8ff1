//! What routes can reach: the services, and no part below them.

use std::{convert::Infallible, sync::Arc};

use axum::{extract::FromRequestParts, http::request::Parts};

use super::Address;
use crate::config::console::ConsoleSettings;
use crate::fair::Threads;
use crate::model::Result;
use crate::services::across_tenants::AcrossTenants;
use crate::services::audit_log::AuditLog;
use crate::services::auth::Authenticator;
use crate::services::broadcasts::Broadcasts;
use crate::services::browsing::Browsing;
use crate::services::bulk_recoveries::BulkRecoveries;
use crate::services::catalog::Catalogs;
use crate::services::concerns::Concerns;
use crate::services::deliveries::Deliveries;
use crate::services::endpoints::Endpoints;
use crate::services::erasure::Erasure;
use crate::services::events::Events;
use crate::services::idempotency::Idempotency;
use crate::services::keys::Keys;
use crate::services::monitoring::Monitoring;
use crate::services::plugins::PluginAdmin;
use crate::services::profiles::Profiles;
use crate::services::publish::{MessagePublisher, Publisher, SvixPublisher};
use crate::services::pull::Pull;
use crate::services::recoveries::Recoveries;
use crate::services::rejects::Rejects;
use crate::services::replay::Replay;
use crate::services::schedule::Schedules;
use crate::services::sessions::Sessions;
use crate::services::sources::Sources;
use crate::services::stats::Stats;
use crate::services::tenants::Tenants;
use crate::services::tokens::Tokens;
use crate::services::transforms::Transforms;
use crate::services::values::Values;
use crate::store::Clock;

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
            pub address: Address,
            pub console: ConsoleSettings,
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
    across_tenants: AcrossTenants,
    audit_log: AuditLog,
    auth: Authenticator,
    broadcasts: Broadcasts,
    browsing: Browsing,
    bulk_recoveries: BulkRecoveries,
    catalogs: Catalogs,
    concerns: Concerns,
    deliveries: Deliveries,
    endpoints: Endpoints,
    erasure: Erasure,
    events: Events,
    idempotency: Idempotency,
    keys: Keys,
    messages: MessagePublisher,
    monitoring: Monitoring,
    plugins: PluginAdmin,
    profiles: Profiles,
    publisher: Publisher,
    pull: Pull,
    recoveries: Recoveries,
    rejects: Rejects,
    replay: Replay,
    schedules: Schedules,
    sessions: Sessions,
    sources: Sources,
    stats: Stats,
    svix_publisher: SvixPublisher,
    tenants: Tenants,
    tokens: Tokens,
    transforms: Transforms,
    values: Values,
}
