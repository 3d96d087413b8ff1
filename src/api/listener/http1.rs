//! Serves HTTP/1.1 on a connection.

use std::{pin::pin, sync::Arc};

use hyper::{server::conn::http1::Builder, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_util::sync::CancellationToken;

use super::{Ending, HEAD_BYTES, Slot};
use crate::api::request::Responder;

const BUFFER_BYTES: usize = 64 << 10;

pub async fn serve(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    connection: &Arc<Slot>,
    responder: &Responder,
    stop: CancellationToken,
) -> Ending {
    let mut serving = pin!(
        Builder::new()
            .half_close(true)
            .header_read_timeout(None)
            .max_header_size(HEAD_BYTES)
            .max_buf_size(BUFFER_BYTES)
            .serve_connection(TokioIo::new(stream), service_fn(|request| responder.respond(connection, request)))
    );
    let served = match stop.run_until_cancelled(serving.as_mut()).await {
        Some(served) => served,
        None => {
            serving.as_mut().graceful_shutdown();
            serving.await
        }
    };
    if let Err(error) = &served {
        tracing::debug!(%error, "a connection ended badly");
    }
    if served.is_err() || connection.refused() { Ending::Linger } else { Ending::Close }
}
