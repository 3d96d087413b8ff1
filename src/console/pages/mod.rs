//! The pages, one file a subject. A GET changes nothing, and a POST that succeeds redirects.

mod attention;
mod audit;
mod catalog;
mod deliveries;
pub mod ended;
mod endpoints;
mod events;
mod link;
mod list_query;
mod overview;
mod schedule;
mod sign_in;
mod staff;

use axum::routing::{get, post};
use axum::{Router, response::Redirect};

use super::ROOT;
use crate::api::state::WebState;
use crate::services::page::PageQuery;

pub fn routes() -> Router<WebState> {
    Router::new()
        .route("/console/", get(async || Redirect::to(ROOT)))
        .merge(overview::routes())
        .merge(sign_in::routes())
        .merge(link::routes())
        .merge(ended::routes())
        .merge(staff::routes())
        .merge(of_tenant())
}

fn of_tenant() -> Router<WebState> {
    Router::new()
        .route("/console/tenants/{t}/endpoints", get(endpoints::list))
        .route("/console/tenants/{t}/endpoints/new", get(endpoints::form::new_form).post(endpoints::form::create))
        .route("/console/tenants/{t}/endpoints/try", post(endpoints::form::trial::run))
        .route("/console/tenants/{t}/endpoints/{id}", get(endpoints::show))
        .route("/console/tenants/{t}/endpoints/{id}/edit", get(endpoints::form::edit_form).post(endpoints::form::save))
        .route("/console/tenants/{t}/endpoints/{id}/pause", post(endpoints::pause))
        .route("/console/tenants/{t}/endpoints/{id}/resume", post(endpoints::resume))
        .route("/console/tenants/{t}/endpoints/{id}/test", post(endpoints::test))
        .route("/console/tenants/{t}/endpoints/{id}/delete", post(endpoints::delete))
        .route(
            "/console/tenants/{t}/endpoints/{id}/secret",
            get(endpoints::secret::reveal).post(endpoints::secret::rotate),
        )
        .route(
            "/console/tenants/{t}/endpoints/{id}/recover",
            get(endpoints::recover::count).post(endpoints::recover::start),
        )
        .route("/console/tenants/{t}/endpoints/{id}/recovery", get(endpoints::recover::progress))
        .route("/console/tenants/{t}/endpoints/{id}/subscribe", post(catalog::subscribe))
        .route("/console/tenants/{t}/deliveries", get(deliveries::list))
        .route("/console/tenants/{t}/deliveries/{id}", get(deliveries::show))
        .route("/console/tenants/{t}/deliveries/{id}/retry", post(deliveries::retry))
        .route("/console/tenants/{t}/deliveries/{id}/cancel", post(deliveries::cancel))
        .route("/console/tenants/{t}/events", get(events::list))
        .route("/console/tenants/{t}/events/{id}", get(events::show))
        .route("/console/tenants/{t}/events/{id}/payload", get(events::download))
        .route("/console/tenants/{t}/events/{id}/send", post(events::send))
        .route("/console/tenants/{t}/events/{id}/erase", post(events::erase))
        .route("/console/tenants/{t}/catalog", get(catalog::show))
        .route("/console/tenants/{t}/schedule", get(schedule::show).post(schedule::save))
        .route("/console/tenants/{t}/schedule/preview", get(schedule::preview))
        .route("/console/tenants/{t}/schedule/reset", post(schedule::reset))
        .route("/console/tenants/{t}/audit", get(audit::of_tenant))
}

/// For the lists whose own limits keep them within one page.
const WHOLE_LIST: PageQuery = first_page(1000);

const fn first_page(limit: u32) -> PageQuery {
    PageQuery { limit: Some(limit), cursor: None }
}
