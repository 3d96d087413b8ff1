//! The native API, one file a resource.

mod across_tenants;
mod audit;
mod broadcasts;
mod catalog;
mod console_links;
mod deliveries;
mod endpoints;
mod events;
mod keys;
mod nodes;
mod plugins;
mod publish;
mod pull;
mod recoveries;
mod relay;
mod replay;
mod schedule;
mod shards;
mod sources;
mod stats;
mod tenants;
mod tokens;
mod transforms;

use utoipa_axum::router::OpenApiRouter;

use super::state::WebState;

/// Apart from the others, to spare it their middleware.
pub fn publishing() -> OpenApiRouter<WebState> {
    publish::routes().merge(relay::routes())
}

pub fn managing() -> OpenApiRouter<WebState> {
    OpenApiRouter::new()
        .merge(tenants::routes())
        .merge(tokens::routes())
        .merge(keys::routes())
        .merge(schedule::routes())
        .merge(endpoints::routes())
        .merge(pull::routes())
        .merge(transforms::routes())
        .merge(broadcasts::routes())
        .merge(events::routes())
        .merge(deliveries::routes())
        .merge(across_tenants::routes())
        .merge(replay::routes())
        .merge(recoveries::routes())
        .merge(stats::routes())
        .merge(audit::routes())
        .merge(catalog::routes())
        .merge(plugins::routes())
        .merge(sources::routes())
        .merge(nodes::routes())
        .merge(shards::routes())
        .merge(console_links::routes())
}
