//! The pages about the server as a whole, and those with which a tenant is looked after.

mod catalog;
mod credentials;
mod keys;
mod profile_form;
mod recover;
mod recovery_progress;
mod server;
mod settings;
pub mod sources;
mod tenants;
mod tokens;

use axum::Router;
use axum::routing::{get, post};

use super::audit;
use crate::api::state::WebState;
use crate::console::context::PageContext;
use crate::console::widgets::{Tab, Tabs};

pub fn routes() -> Router<WebState> {
    Router::new()
        .route("/console/tenants", get(tenants::list).post(tenants::create))
        .route("/console/recover", get(recover::form_of_server).post(recover::start_of_server))
        .route("/console/recover/{id}", get(recovery_progress::of_server))
        .route("/console/catalog", get(catalog::show).post(catalog::upload))
        .route("/console/catalog/download", get(catalog::download))
        .route("/console/sources", get(sources::list))
        .route("/console/sources/{name}", get(sources::show))
        .route("/console/sources/{name}/replay", post(sources::replay))
        .route("/console/sources/{name}/discard", get(sources::ask_to_discard).post(sources::discard))
        .route("/console/keys", get(keys::list).post(keys::create))
        .route("/console/keys/{id}/delete", post(keys::delete))
        .route("/console/nodes", get(server::nodes))
        .route("/console/shards", get(server::shards))
        .route("/console/plugins", get(server::plugins))
        .route("/console/audit", get(audit::of_server))
        .route("/console/tenants/{t}/recover", get(recover::form_of_tenant).post(recover::start_of_tenant))
        .route("/console/tenants/{t}/recover/{id}", get(recovery_progress::of_tenant))
        .route("/console/tenants/{t}/settings", get(settings::show).post(settings::save))
        .route("/console/tenants/{t}/settings/secret", post(settings::rotate_secret))
        .route("/console/tenants/{t}/settings/delete", post(settings::delete))
        .route("/console/tenants/{t}/settings/tokens", get(tokens::list).post(tokens::create))
        .route("/console/tenants/{t}/settings/tokens/{id}/revoke", post(tokens::revoke))
}

/// The pages of one section, each with its label and its path under `base`.
fn tabs(ctx: &PageContext, base: &str, pages: &[(&'static str, &str)]) -> Tabs {
    // A path may name its tenant by the apiKey, so only the ends are compared.
    let tab =
        |&(label, path): &(_, &str)| Tab { label, href: format!("{base}{path}"), current: ctx.path.ends_with(path) };
    Tabs { label: "Pages of this section", tabs: pages.iter().map(tab).collect() }
}
