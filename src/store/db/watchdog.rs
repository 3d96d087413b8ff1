//! What the heartbeat has learnt of the database. A link that drops packets gives no error of its own.

use std::time::Instant;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::errors::UNREACHABLE;
use crate::model::{Error, Result};

#[derive(Default)]
pub struct Watchdog {
    state: Mutex<State>,
    unreachable: Notify,
}

#[derive(Default)]
struct State {
    error: Option<Error>,
    last_error_at: Option<Instant>,
    last_broken_connection_at: Option<Instant>,
}

impl Watchdog {
    pub fn record_probe(&self, error: Option<Error>) {
        let mut state = self.state.lock();
        if error.as_ref().is_some_and(|error| error.code == UNREACHABLE) {
            self.unreachable.notify_waiters();
        }
        match (&state.error, &error) {
            (None, Some(error)) => tracing::error!(%error, "the database takes no writes"),
            (Some(_), None) => tracing::info!("the database takes writes again"),
            _ => {}
        }
        if error.is_some() || state.error.is_some() {
            state.last_error_at = Some(Instant::now());
        }
        state.error = error;
    }

    /// Ends with the next heartbeat that cannot reach the database, so that statements need not wait for their deadline.
    pub async fn found_unreachable(&self) {
        self.unreachable.notified().await;
    }

    pub fn error(&self) -> Option<Error> {
        self.state.lock().error.clone()
    }

    pub fn check_reachable(&self) -> Result<()> {
        self.error().filter(|error| error.code == UNREACHABLE).map_or(Ok(()), Err)
    }

    pub fn failed_since(&self, time: Instant) -> bool {
        self.state.lock().last_error_at.is_some_and(|at| at > time)
    }

    pub fn record_broken_connection(&self) {
        self.state.lock().last_broken_connection_at = Some(Instant::now());
    }

    pub fn broke_since(&self, time: Instant) -> bool {
        self.state.lock().last_broken_connection_at.is_some_and(|at| at > time)
    }
}
