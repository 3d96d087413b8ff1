//! The HTTP surface: the native API, Kill Bill's, and the routes for operators.

pub mod extract;
mod listener;
mod problem;
mod request;
pub mod v1;

use std::sync::Arc;

use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

pub use problem::{Problem, public_detail, status};

use crate::{app::App, error::Result};

/// Serves until `stop`, then lets open requests finish.
pub async fn serve(app: App, listener: Arc<TcpListener>, stop: CancellationToken) -> Result<()> {
    listener::run(axum::Router::new().with_state(app), listener, stop).await;
    Ok(())
}
