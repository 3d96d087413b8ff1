use axum::routing::MethodRouter;

use crate::api::state::WebState;

pub fn route() -> MethodRouter<WebState> {
    MethodRouter::new()
}
