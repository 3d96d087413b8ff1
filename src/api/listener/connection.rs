//! Tracks what each connection or HTTP/2 stream waits for, so that one sweep can time them all out and a full listener
//! can make room.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{os::fd::RawFd, sync::OnceLock, time::Duration};

use axum::http::StatusCode;
use nix::errno::Errno;
use nix::sys::socket::{MsgFlags, recv};
use parking_lot::Mutex;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
/// Longer than the minute after which common load balancers drop an idle connection, so that they close first.
const IDLE_TIMEOUT: Duration = Duration::from_secs(75);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Head,
    Body,
    Handling,
    /// Sending the response, or waiting for the next request.
    Idle,
    /// Of an HTTP/2 connection, whose client also sends what is no request.
    NoStreams,
}

struct State {
    phase: Phase,
    since: Instant,
    refused: bool,
}

pub struct Connection {
    state: Mutex<State>,
    pub(super) closed: CancellationToken,
    /// For a stream: what closes its connection.
    parent: Option<CancellationToken>,
    /// A stream has none.
    pub(super) socket: OnceLock<RawFd>,
    /// Nobody waits for its handler any more.
    abandoned: AtomicBool,
}

impl Connection {
    pub(super) fn new() -> Self {
        let state = State { phase: Phase::Head, since: Instant::now(), refused: false };
        let (closed, socket, abandoned) = Default::default();
        Self { state: Mutex::new(state), closed, parent: None, socket, abandoned }
    }

    pub(super) fn new_stream(&self) -> Self {
        let stream = Self { parent: Some(self.closed.clone()), ..Self::new() };
        stream.begin_request();
        stream
    }

    pub(super) fn end_streams(&self) {
        self.advance(Phase::Handling, Phase::NoStreams);
    }

    pub(super) fn close(&self) {
        // A response that is queued goes only with its connection.
        let parent = self.parent.as_ref().filter(|_| self.state.lock().phase == Phase::Idle);
        parent.unwrap_or(&self.closed).cancel();
    }

    /// The first bytes after a response begin the next request.
    pub(super) fn on_read(&self) {
        self.advance(Phase::Idle, Phase::Head);
    }

    pub fn begin_request(&self) {
        self.state.lock().phase = Phase::Handling;
    }

    /// Until the guard is dropped, the connection waits for its client.
    pub fn await_body(&self) -> AwaitingBody<'_> {
        self.advance(Phase::Handling, Phase::Body);
        AwaitingBody(self)
    }

    pub fn end_request(&self, status: StatusCode) {
        *self.state.lock() = State { phase: Phase::Idle, since: Instant::now(), refused: status.as_u16() >= 400 };
    }

    pub fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }

    /// Whether the client has given up on a request whose body is read. HTTP/1.1 reads nothing during a request, so
    /// this looks at the socket. Any input counts, since that is how TLS says goodbye.
    pub fn has_hung_up(&self) -> bool {
        let has_input = |socket: &RawFd| recv(*socket, &mut [0], MsgFlags::MSG_PEEK) != Err(Errno::EAGAIN);
        self.abandoned.load(Relaxed) || self.socket.get().is_some_and(has_input)
    }

    /// Whether the last request was refused, and so may have a body that was not read.
    pub(super) fn refused(&self) -> bool {
        self.state.lock().refused
    }

    /// Since when it has waited for its client, if it does.
    pub(super) fn waiting_since(&self) -> Option<Instant> {
        let state = self.state.lock();
        (state.phase != Phase::Handling).then_some(state.since)
    }

    pub(super) fn timed_out(&self) -> bool {
        let state = self.state.lock();
        match state.phase {
            Phase::Head => state.since.elapsed() > HEAD_TIMEOUT,
            Phase::Idle | Phase::NoStreams => state.since.elapsed() > IDLE_TIMEOUT,
            Phase::Body | Phase::Handling => false,
        }
    }

    fn advance(&self, from: Phase, to: Phase) {
        let mut state = self.state.lock();
        if state.phase == from {
            state.phase = to;
            state.since = Instant::now();
        }
    }
}

pub struct AwaitingBody<'a>(&'a Connection);

impl Drop for AwaitingBody<'_> {
    fn drop(&mut self) {
        self.0.advance(Phase::Body, Phase::Handling);
    }
}
