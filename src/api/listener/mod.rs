//! Accepts connections and serves HTTP/1.1 on them, so that slow clients cannot hold it.

mod connection;

use std::{collections::HashMap, pin::pin, sync::Arc, time::Duration};

use axum::Router;
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use nix::sys::resource::{Resource, getrlimit};
use parking_lot::Mutex;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{interval, sleep, timeout};
use tokio_util::{io::InspectReader, sync::CancellationToken, task::TaskTracker};

pub use self::connection::Connection;
use super::{extract::body_budget, request::Responder};
use crate::model::Result;

const MAX_CONNECTIONS: u64 = 4096;
const HEAD_BYTES: usize = 32 << 10;
const BUFFER_BYTES: usize = 64 << 10;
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

#[derive(Default)]
struct Connections(Mutex<HashMap<u64, Arc<Connection>>>);

impl Connections {
    /// At the cap, the connection that has waited longest for its client makes room. `None` if all are being served.
    fn admit(&self, number: u64, cap: usize) -> Option<Arc<Connection>> {
        let mut open = self.0.lock();
        if open.len() >= cap {
            let waiting = open.iter().filter_map(|(number, connection)| Some((connection.waiting_since()?, *number)));
            let (_, slowest) = waiting.min()?;
            open.remove(&slowest)?.close.cancel();
        }
        Some(open.entry(number).or_insert_with(|| Arc::new(Connection::new())).clone())
    }

    fn close(&self, should_close: impl Fn(&Connection) -> bool) {
        self.0
            .lock()
            .values()
            .filter(|connection| should_close(connection))
            .for_each(|connection| connection.close.cancel());
    }
}

/// Serves until `stop`, then lets open requests finish.
pub async fn serve(router: Router, listener: Arc<TcpListener>, stop: CancellationToken) -> Result<()> {
    let tasks = TaskTracker::new();
    let responder = Arc::new(Responder { router, budget: body_budget(), tasks: tasks.clone() });
    let connections = Arc::new(Connections::default());
    let cap = connection_cap();
    let mut sweep = interval(SWEEP_INTERVAL);
    for number in 0.. {
        let accepted = tokio::select! {
            biased;
            () = stop.cancelled() => break,
            _ = sweep.tick() => {
                connections.close(Connection::timed_out);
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
        let Some(connection) = connections.admit(number, cap) else {
            reject_overloaded(stream);
            continue;
        };
        let (responder, connections, stop) = (responder.clone(), connections.clone(), stop.child_token());
        tasks.spawn(async move {
            connection.close.run_until_cancelled(serve_socket(stream, &connection, &responder, stop)).await;
            connections.0.lock().remove(&number);
        });
        // Lets connections that were evicted close their sockets before more are opened.
        tokio::task::yield_now().await;
    }

    tasks.close();
    while timeout(SWEEP_INTERVAL, tasks.wait()).await.is_err() {
        connections.close(|open| open.waiting_since().is_some_and(|since| since.elapsed() > SHUTDOWN_CLIENT_TIMEOUT));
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
    connection: &Arc<Connection>,
    responder: &Responder,
    stop: CancellationToken,
) {
    if let Err(error) = stream.set_nodelay(true) {
        tracing::debug!(%error, "cannot set TCP_NODELAY");
    }
    let served = {
        let mut serving = pin!(
            http1::Builder::new()
                .half_close(true)
                .header_read_timeout(None)
                .max_header_size(HEAD_BYTES)
                .max_buf_size(BUFFER_BYTES)
                .serve_connection(
                    TokioIo::new(InspectReader::new(&mut stream, |_: &[u8]| connection.on_read())),
                    service_fn(|request| responder.respond(connection, request)),
                )
        );
        match stop.run_until_cancelled(serving.as_mut()).await {
            Some(served) => served,
            None => {
                serving.as_mut().graceful_shutdown();
                serving.await
            }
        }
    };
    if let Err(error) = &served {
        tracing::debug!(%error, "a connection ended badly");
    }
    if served.is_err() || connection.refused() {
        linger(stream).await;
    }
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
