//! Serves HTTP/2 on a connection. Each stream has a slot, until its handler has ended and its response is written.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, Request, header};
use axum::response::{IntoResponse, Response};
use http_body_util::BodyExt;
use hyper::body::{Body as HttpBody, Frame, Incoming, SizeHint};
use hyper::{rt::Executor, server::conn::http2::Builder, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::timeout;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{Ending, HEAD_BYTES, LINGER, Slot};
use crate::api::request::Responder;
use crate::model::Error;

const MAX_STREAMS: u32 = 128;
/// How much of a body may arrive before its handler reads it.
const STREAM_WINDOW: u32 = 128 << 10;

pub async fn serve(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    connection: &Arc<Slot>,
    responder: &Responder,
    stop: CancellationToken,
) -> Ending {
    let mut serving = pin!(
        Builder::new(Tracked(responder.tasks.clone()))
            .max_concurrent_streams(MAX_STREAMS)
            .max_header_list_size(HEAD_BYTES as u32)
            .initial_stream_window_size(STREAM_WINDOW)
            // So that bodies which are not being read hold up no other.
            .initial_connection_window_size(MAX_STREAMS * STREAM_WINDOW)
            .serve_connection(TokioIo::new(stream), service_fn(|request| respond(connection, responder, request)))
    );
    let served = match stop.run_until_cancelled(serving.as_mut()).await {
        Some(served) => served,
        None => {
            serving.as_mut().graceful_shutdown();
            serving.await
        }
    };
    if let Err(error) = served {
        tracing::debug!(%error, "a connection ended badly");
    }
    // The client may send frames at any time.
    Ending::Linger
}

fn respond(
    connection: &Arc<Slot>,
    responder: &Responder,
    mut request: Request<Incoming>,
) -> impl Future<Output = Result<Response, h2::Error>> + use<> {
    // Routes read the host where HTTP/1.1 has it.
    if let Some(host) = request.uri().authority().and_then(|host| HeaderValue::from_str(host.as_str()).ok()) {
        request.headers_mut().insert(header::HOST, host);
    }
    let admitted = connection.admit_stream().map(|stream| {
        let request = request.map(|body| Lingering { body: Some(body), stream: stream.clone() });
        (responder.respond(&stream, request), stream)
    });
    async move {
        let Some((handler, stream)) = admitted else {
            return Ok(Error::unavailable("overloaded", "too many requests are open").into_response());
        };
        // hyper resets the stream with this reason, which also ends the handler's wait for the body.
        let Ok(response) = stream.closed.run_until_cancelled(handler).await.ok_or(h2::Reason::CANCEL)?;
        Ok(hold_until_written(response.map(Body::new), stream))
    }
}

/// hyper is done with a response once h2 has queued it, which a client that does not read can leave it for ever.
fn hold_until_written(mut response: Response, stream: Arc<Slot>) -> Response {
    if response.body().is_end_stream() {
        return response;
    }
    // The body that is mapped no longer knows its size.
    if let Some(length) = response.body().size_hint().exact() {
        response.headers_mut().insert(header::CONTENT_LENGTH, length.into());
    }
    let hold = move |bytes| Bytes::from_owner(Unwritten { bytes, _stream: stream.clone() });
    response.map(|body| Body::new(body.map_frame(move |frame| frame.map_data(&hold))))
}

struct Unwritten {
    bytes: Bytes,
    _stream: Arc<Slot>,
}

impl AsRef<[u8]> for Unwritten {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A request's body, whose rest is read for a while once it is dropped. Otherwise its stream would be reset with the
/// response, and a client such as curl that is still sending would never show the refusal.
struct Lingering {
    body: Option<Incoming>,
    stream: Arc<Slot>,
}

impl HttpBody for Lingering {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        self.body.as_mut().map_or(Poll::Ready(None), |body| Pin::new(body).poll_frame(task))
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().is_none_or(Incoming::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map(Incoming::size_hint).unwrap_or_default()
    }
}

impl Drop for Lingering {
    fn drop(&mut self) {
        let unread = self.body.take().filter(|body| !body.is_end_stream());
        if let (Some(mut body), Ok(runtime)) = (unread, tokio::runtime::Handle::try_current()) {
            let stream = self.stream.clone();
            runtime.spawn(async move {
                let drain = async { while let Some(Ok(_)) = body.frame().await {} };
                stream.closed.run_until_cancelled(timeout(LINGER, drain)).await;
            });
        }
    }
}

/// Runs the streams as tasks that the listener waits for when it stops.
#[derive(Clone)]
struct Tracked(TaskTracker);

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for Tracked {
    fn execute(&self, stream: F) {
        self.0.spawn(stream);
    }
}
