//! The web console. Its pages call the same services as the API, so they have the API's rules and scopes.
//!
//! Pages write paths from `/console` on. `api::prefix` adds the path of `public_url`, and says which attributes get it.

mod appearance;
mod assets;
mod brand;
mod color;
mod context;
mod curl;
mod display;
mod edit;
mod error_page;
mod fields;
mod frame;
mod guard;
mod layout;
mod navigation;
mod notice;
mod pages;
mod session;
mod widgets;
mod wording;

use axum::{Router, routing::any};

use crate::api::state::WebState;
use crate::model::{Error, ErrorKind};

const ROOT: &str = "/console";

pub fn routes(state: &WebState) -> Router<WebState> {
    let pages = pages::routes()
        .merge(assets::routes())
        .merge(brand::routes(&state.console.brand))
        .route("/console/{*rest}", any(async || Error::not_found("page")))
        .method_not_allowed_fallback(async || {
            Error::new(ErrorKind::MethodNotAllowed, "method_not_allowed", "this address cannot be opened that way")
        });
    guard::protect(state, pages)
}
