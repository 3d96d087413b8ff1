//! The HTTP surface: the native API, Kill Bill's, Svix's, and the routes for operators.

mod address;
mod cors;
pub mod extract;
mod idempotency;
mod killbill;
mod listener;
mod openapi;
mod operations;
mod prefix;
mod problem;
mod request;
pub mod state;
mod svix;
mod v1;

use axum::{Router, http::Method, middleware::from_fn_with_state};
use tower::util::MapRequestLayer;

pub use self::address::Address;
pub use self::listener::{Certificate, Tls, connection_cap, serve};
pub use self::prefix::insert_in_paths;
pub use self::problem::{public_detail, status};
use self::state::WebState;
use crate::model::{Error, Result};

/// `pages` are routes that are no part of an API.
pub fn router(state: WebState, cors_origins: &[String], pages: Router<WebState>) -> Result<Router> {
    let managing = v1::managing().layer(from_fn_with_state(state.clone(), idempotency::answer_repeats));
    let (documented, document) = managing.merge(v1::publishing()).merge(operations::routes()).split_for_parts();
    let prefix = state.address.prefix();
    let own = documented
        .merge(openapi::routes(&document, prefix)?)
        .merge(killbill::routes())
        .method_not_allowed_fallback(async |method: Method| problem::method_not_allowed(&method));
    let routes = cors::allow(cors_origins, own)?
        .merge(svix::routes(&state))
        .merge(pages)
        .fallback(async || Error::not_found("route"))
        .layer(MapRequestLayer::new(request::record_route))
        .with_state(state.clone());
    Ok(prefix::serve_under(prefix, routes))
}
