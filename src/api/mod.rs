pub mod v1;
use crate::{
    app::App,
    error::{Error, Result},
};
/// Serves until `stop`, then lets open requests finish.
pub async fn serve(
    app: App,
    listener: std::sync::Arc<tokio::net::TcpListener>,
    stop: tokio_util::sync::CancellationToken,
) -> Result<()> {
    todo!()
}
impl axum::response::IntoResponse for Error {
    fn into_response(self) -> axum::response::Response {
        todo!()
    }
}
