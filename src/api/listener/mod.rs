//! Accepts connections and serves HTTP or HTTPS on them, so that slow clients cannot hold it.

mod certificate;
mod connection;
mod http1;
mod http2;
mod slots;
mod tls;

use std::{os::fd::AsRawFd, sync::Arc, time::Duration};

use axum::Router;
use nix::sys::resource::{Resource, getrlimit};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{interval, sleep, timeout};
use tokio_util::{io::InspectReader, sync::CancellationToken, task::TaskTracker};

pub use self::{certificate::Certificate, slots::Slot, tls::Tls};
use self::{connection::Connection, slots::Slots};
use super::{extract::body_budget, request::Responder};
use crate::model::Result;

const MAX_CONNECTIONS: u64 = 4096;
const HEAD_BYTES: usize = 32 << 10;
const SWEEP_INTERVAL: Duration = Duration::from_millis(500);
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(100);
const LINGER: Duration = Duration::from_secs(2);
/// While stopping, how long a connection may keep us waiting for its client.
const SHUTDOWN_CLIENT_TIMEOUT: Duration = Duration::from_secs(2);

const OVERLOADED: &str = concat!(
    "HTTP/1.1 503 Service Unavailable\r\nretry-after: 1\r\nconnection: close\r\n",
    "content-type: application/problem+json\r\n\r\n",
    r#"{"title":"Service Unavailable","status":503,"code":"overloaded","detail":"too many requests are open"}"#
);
const HTTPS_REQUIRED: &str = concat!(
    "HTTP/1.1 400 Bad Request\r\nconnection: close\r\ncontent-type: application/problem+json\r\n\r\n",
    r#"{"title":"Bad Request","status":400,"code":"https_required","detail":"this port speaks HTTPS; use https://"}"#
);

/// What to do with a socket that has been served.
#[derive(PartialEq)]
enum Ending {
    Close,
    /// Its client may still be sending.
    Linger,
}

/// Serves until `stop`, then lets open requests finish.
pub async fn serve(
    router: Router,
    listener: Arc<TcpListener>,
    tls: Option<Arc<Tls>>,
    stop: CancellationToken,
) -> Result<()> {
    let tasks = TaskTracker::new();
    let responder = Arc::new(Responder { router, budget: body_budget(), tasks: tasks.clone() });
    let slots = Slots::new(connection_cap());
    let mut sweep = interval(SWEEP_INTERVAL);
    loop {
        let accepted = tokio::select! {
            biased;
            () = stop.cancelled() => break,
            _ = sweep.tick() => {
                slots.close(Connection::timed_out);
                continue;
            }
            accepted = listener.accept() => accepted,
        };
        let stream = match accepted {
            Ok((stream, _)) => stream,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(PAUSE_AFTER_ACCEPT_ERROR).await;
                continue;
            }
        };
        let Some(connection) = slots.admit() else {
            // Over TLS a response would need a handshake, and so the room that is lacking.
            if tls.is_none() {
                reject_overloaded(stream);
            }
            continue;
        };
        let (responder, tls, stop) = (responder.clone(), tls.clone(), stop.child_token());
        tasks.spawn(async move {
            let serving = serve_socket(stream, tls.as_deref(), &connection, &responder, stop);
            connection.closed.run_until_cancelled(serving).await;
        });
        // Lets connections that were evicted close their sockets before more are opened.
        tokio::task::yield_now().await;
    }

    tasks.close();
    while timeout(SWEEP_INTERVAL, tasks.wait()).await.is_err() {
        slots.close(|open| open.waiting_since().is_some_and(|since| since.elapsed() > SHUTDOWN_CLIENT_TIMEOUT));
    }
    Ok(())
}

/// Leaves most file descriptors to deliveries and the database.
pub fn connection_cap() -> usize {
    getrlimit(Resource::RLIMIT_NOFILE).map_or(MAX_CONNECTIONS, |(files, _)| (files / 4).clamp(1, MAX_CONNECTIONS))
        as usize
}

/// Responds without waiting for anything, so that a rejected client holds no descriptor.
fn reject_overloaded(stream: TcpStream) {
    use std::io::{Read, Write};
    let responded = stream.into_std().and_then(|mut stream| {
        stream.write_all(OVERLOADED.as_bytes())?;
        stream.read(&mut [0; 4096])
    });
    tracing::debug!(?responded, "rejected a connection");
}

async fn serve_socket(
    mut stream: TcpStream,
    tls: Option<&Tls>,
    connection: &Arc<Slot>,
    responder: &Responder,
    stop: CancellationToken,
) {
    connection.socket.get_or_init(|| stream.as_raw_fd());
    if let Err(error) = stream.set_nodelay(true) {
        tracing::debug!(%error, "cannot set TCP_NODELAY");
    }
    let ending = match tls {
        None => http1::serve(watched(&mut stream, connection), connection, responder, stop).await,
        // Boxed, to keep the task of a plain connection small.
        Some(tls) => Box::pin(serve_tls(&mut stream, tls, connection, responder, stop)).await.unwrap_or_else(|error| {
            tracing::debug!(%error, "a TLS handshake failed");
            Ending::Linger
        }),
    };
    if ending == Ending::Linger {
        linger(stream).await;
    }
}

/// The handshake counts as part of the first request's head, and shares its time.
async fn serve_tls(
    socket: &mut TcpStream,
    tls: &Tls,
    connection: &Arc<Slot>,
    responder: &Responder,
    stop: CancellationToken,
) -> anyhow::Result<Ending> {
    let mut first = [0];
    socket.peek(&mut first).await?;
    // A method begins with a letter, and a TLS record never does.
    if first[0].is_ascii_uppercase() {
        socket.write_all(HTTPS_REQUIRED.as_bytes()).await?;
        return Ok(Ending::Linger);
    }
    let stream = tls.accept(watched(socket, connection)).await?;
    Ok(match stream.ssl().selected_alpn_protocol() {
        Some(b"h2") => http2::serve(stream, connection, responder, stop).await,
        _ => http1::serve(stream, connection, responder, stop).await,
    })
}

fn watched(socket: &mut TcpStream, connection: &Connection) -> impl AsyncRead + AsyncWrite + Unpin {
    InspectReader::new(socket, |_: &[u8]| connection.on_read())
}

/// Closing a socket with unread input resets it, and a client that is still sending would never see the refusal.
async fn linger(mut stream: TcpStream) {
    let drained = timeout(LINGER, async {
        stream.shutdown().await?;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    });
    if let Ok(Err(error)) = drained.await {
        tracing::debug!(%error, "a refused client left abruptly");
    }
}
