//! The web console. Its pages call the same functions as the API, so they have the API's rules and scopes.

mod assets;
mod curl;
mod fields;
mod frame;
mod guard;
mod links;
mod pages;
mod passes;
mod session;
mod show;
mod visit;
mod widgets;

use axum::{Router, middleware, routing::any};

use crate::{
    app::App,
    error::{Error, ErrorKind},
};

const ROOT: &str = "/console";

pub use links::api_routes;

pub fn routes() -> Router<App> {
    pages::routes()
        .merge(assets::routes())
        .route("/console/{*rest}", any(async || Error::not_found("page")))
        .method_not_allowed_fallback(async || {
            Error::new(ErrorKind::MethodNotAllowed, "method_not_allowed", "this address cannot be opened that way")
        })
        .route_layer(middleware::from_fn(guard::surround))
}
