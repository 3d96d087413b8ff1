//! The HTTP surface: the native API, Kill Bill's, and the routes for operators.

pub mod extract;
mod killbill;
mod listener;
mod openapi;
mod operations;
mod problem;
mod request;
mod v1;

use std::sync::Arc;

use axum::{Router, http::Method};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tower::util::MapRequestLayer;

pub use listener::connection_cap;
pub use problem::{public_detail, status};

use crate::{
    app::App,
    error::{Error, ErrorKind, Result},
};

/// Serves until `stop`, then lets open requests finish.
pub async fn serve(app: App, listener: Arc<TcpListener>, stop: CancellationToken) -> Result<()> {
    listener::run(router(app)?, listener, stop).await;
    Ok(())
}

fn router(app: App) -> Result<Router> {
    let (documented, document) =
        v1::routes().merge(operations::routes()).merge(crate::console::api_routes()).split_for_parts();
    Ok(documented
        .merge(openapi::routes(&document)?)
        .merge(killbill::routes())
        .method_not_allowed_fallback(async |method: Method| {
            Error::new(ErrorKind::MethodNotAllowed, "method_not_allowed", format!("this route does not take {method}"))
        })
        .merge(crate::console::routes())
        .fallback(async || Error::not_found("route"))
        .layer(MapRequestLayer::new(request::note_route))
        .with_state(app))
}
